//! Global constraints that are to be false under a guard: one of the ways to break them has to hold.

use secateur_kernel::{Atom, View};
use secateur_model::{Automaton, Expr, Global, IntSet, Task};

use super::comparison::Test;
use super::linear::Form;
use super::{Built, Compiler};

impl Compiler<'_> {
    pub(super) fn enforce_violation(&mut self, guard: Atom, global: &Global) -> Built<()> {
        let mut ways = vec![!guard];
        match global {
            Global::Member { item, set } => {
                let item = self.item(*item)?;
                return self.enforce_member(guard, item, set, false);
            }
            Global::Table { items, table } => {
                let items = self.items(items)?;
                return table.rows().try_for_each(|row| {
                    let cells = row
                        .iter()
                        .zip(&items)
                        .filter_map(|(cell, &item)| Some(!self.has_value(item, (*cell)?)));
                    self.clause(&cells.chain([!guard]).collect::<Vec<_>>())
                });
            }
            Global::Regular { items, automaton } => return self.reject(guard, items, automaton),
            Global::Lex { left, right, strict } => return self.lex(guard, right, left, !strict),
            Global::Custom { items, rule } => return self.custom(guard, items, rule, false),
            Global::AllDifferent { items, except, .. } => {
                let items = self.items(items)?;
                self.repeats(&items, except, &mut ways)?;
            }
            Global::Cardinality { items, values, counts, closed } => {
                let items = self.items(items)?;
                self.ensure_pieces(items.len(), values.len())?;
                for (&value, count) in values.iter().zip(self.items(counts)?) {
                    let found = self.occurrences(&items, value, None)?;
                    ways.push(!self.equal(found, count)?);
                }
                let set = values.iter().copied().collect();
                for &item in items.iter().filter(|_| *closed) {
                    ways.push(!self.member(item, &set)?);
                }
            }
            Global::Inverse { forward, backward } => {
                let (forward, backward) = (self.items(forward)?, self.items(backward)?);
                self.ensure_pieces(forward.len(), backward.len())?;
                ways.extend(strays(&forward, forward.len()));
                for (source, there) in (0..).zip(forward) {
                    for (target, back) in (0..).zip(&backward) {
                        ways.push(self.witness(&[there.equals(target), back.differs(source)])?);
                    }
                }
            }
            Global::Circuit { successors, partial } => {
                let successors = self.items(successors)?;
                ways.extend(strays(&successors, successors.len()));
                self.repeats(&successors, &IntSet::default(), &mut ways)?;
                ways.push(self.short_cycle(&successors, *partial)?);
            }
            Global::BinPacking { bins, sizes, loads } => {
                let (bins, loads) = (self.items(bins)?, self.items(loads)?);
                ways.extend(strays(&bins, loads.len()));
                for imbalance in self.imbalances(&bins, sizes, &loads)? {
                    ways.push(self.reify_form(imbalance, Test::NonZero, None)?);
                }
            }
            Global::NoOverlap { tasks, transitions } => {
                self.overlaps(&[tasks], transitions.as_deref(), &mut ways)?
            }
            Global::NoOverlap2d { xs, ys } => self.overlaps(&[xs, ys], None, &mut ways)?,
            Global::Cumulative { tasks, demands, capacity } => {
                self.overloads(tasks, demands, *capacity, &mut ways)?
            }
        }
        self.clause(&ways)
    }

    fn repeats(&mut self, items: &[View], except: &IntSet, ways: &mut Vec<Atom>) -> Built<()> {
        self.ensure_pieces(items.len(), items.len())?;
        for (place, &item) in items.iter().enumerate() {
            let may_repeat = self.member(item, except)?;
            for &other in &items[..place] {
                let is_equal = self.equal(item, other)?;
                ways.push(self.all([is_equal, !may_repeat])?);
            }
        }
        Ok(())
    }

    /// An atom that implies a set of nodes that no arc leaves, with a visited node inside and one outside.
    fn short_cycle(&mut self, successors: &[View], partial: bool) -> Built<Atom> {
        self.ensure_pieces(successors.len(), successors.len())?;
        let exists = self.new_atom();
        let inside: Vec<Atom> = successors.iter().map(|_| self.new_atom()).collect();
        let mut sides = [vec![!exists], vec![!exists]];
        for (node, (&next, &is_inside)) in (0..).zip(successors.iter().zip(&inside)) {
            for (target, &target_is_inside) in (0..).zip(&inside) {
                self.clause(&[!is_inside, next.differs(target), target_is_inside])?;
            }
            let is_visited = if partial { next.differs(node) } else { Atom::TRUE };
            sides[0].push(self.witness(&[is_visited, is_inside])?);
            sides[1].push(self.witness(&[is_visited, !is_inside])?);
        }
        sides.iter().try_for_each(|side| self.clause(side)).map(|()| exists)
    }

    /// No state that the word reaches is accepting.
    fn reject(&mut self, guard: Atom, items: &[Expr], automaton: &Automaton) -> Built<()> {
        self.ensure_pieces(items.len(), automaton.transitions.len().max(automaton.states as usize))?;
        let mut reached: Vec<Atom> =
            (0..automaton.states).map(|state| (state == automaton.start).into()).collect();
        for item in self.items(items)? {
            self.spend(automaton.transitions.len())?;
            let mut next = vec![Atom::FALSE; reached.len()];
            for &(source, symbol, target) in &automaton.transitions {
                let (is_there, reads) = (reached[source as usize], self.has_value(item, symbol));
                if is_there != Atom::FALSE && reads != Atom::FALSE {
                    if next[target as usize] == Atom::FALSE {
                        next[target as usize] = self.new_atom();
                    }
                    self.clause(&[!is_there, !reads, next[target as usize]])?;
                }
            }
            reached = next;
        }
        automaton.accepting.iter().try_for_each(|&state| self.clause(&[!guard, !reached[state as usize]]))
    }

    fn negative_when_present(&mut self, task: &Task, value: Expr) -> Built<Atom> {
        let parts = [self.reify(task.present)?, self.item(value)?.at_most(-1)];
        self.all(parts)
    }

    /// Two tasks, or two boxes, meet along every axis.
    fn overlaps(
        &mut self,
        axes: &[&Vec<Task>],
        transitions: Option<&[i64]>,
        ways: &mut Vec<Atom>,
    ) -> Built<()> {
        let count = axes[0].len();
        self.ensure_pieces(count, count)?;
        let mut activities = Vec::new();
        for task in axes.iter().copied().flatten() {
            ways.push(self.negative_when_present(task, task.duration)?);
            activities.push(self.activity(Atom::TRUE, task)?);
        }
        for (i, j) in (0..count).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let mut parts = Vec::new();
            for axis in activities.chunks(count) {
                for (first, second) in [(i, j), (j, i)] {
                    let gap = transitions.map_or(0, |times| times[first * count + second]);
                    let reach =
                        Form::of([(1, axis[first].end), (1, View::constant(gap)), (-1, axis[second].start)]);
                    parts.extend([axis[first].active, self.reify_form(reach, Test::Positive, None)?]);
                }
            }
            ways.push(self.all(parts)?);
        }
        Ok(())
    }

    /// The load peaks when some task starts.
    fn overloads(
        &mut self,
        tasks: &[Task],
        demands: &[Expr],
        capacity: Expr,
        ways: &mut Vec<Atom>,
    ) -> Built<()> {
        self.ensure_pieces(tasks.len(), 4 * tasks.len())?;
        let capacity = self.item(capacity)?;
        ways.push(capacity.at_most(-1));
        let mut uses = Vec::new();
        for (task, &demand) in tasks.iter().zip(demands) {
            ways.extend([
                self.negative_when_present(task, task.duration)?,
                self.negative_when_present(task, demand)?,
            ]);
            uses.push((self.activity(Atom::TRUE, task)?, self.item(demand)?));
        }
        for &(starting, _) in &uses {
            let mut excess = Form::of([(-1, capacity)]);
            for &(task, demand) in &uses {
                let parts = [
                    task.active,
                    self.less_equal(task.start, starting.start)?,
                    !self.less_equal(task.end, starting.start)?,
                ];
                let is_running = self.all(parts)?;
                let is_running = self.flag(is_running)?.view();
                excess.add(1, self.product(is_running, demand, None)?);
            }
            ways.push(self.reify_form(excess, Test::Positive, None)?);
        }
        Ok(())
    }
}

/// The ways in which an item can lie outside `0..count`.
fn strays(items: &[View], count: usize) -> impl Iterator<Item = Atom> + '_ {
    items.iter().flat_map(move |item| [item.at_most(-1), item.at_least(count as i64)])
}
