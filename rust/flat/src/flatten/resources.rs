//! Tasks on machines, on shared resources and in the plane.

use std::cmp::Reverse;

use secateur_kernel::{Atom, BoolLiteral, View};
use secateur_model::{Expr, Global, Node, Task};

use super::comparison::Test;
use super::linear::Form;
use super::{Built, Compiler, fits};
use crate::Activity;
use crate::{Constraint, Precedence, Resource};

/// A flag for each pair of tasks is what learning is best at, but beyond this many pairs in a model, each
/// change of a bound would visit too many of them.
const MAX_PAIRS: usize = 60_000;

impl Compiler<'_> {
    pub(super) fn count_task_pairs(&mut self, constraints: impl Iterator<Item = Expr>) {
        let pairs = constraints.map(|constraint| match self.model.node(constraint) {
            Node::Global(index) if let Global::NoOverlap { tasks, .. } = self.model.global_at(index) => {
                tasks.len().pow(2) / 2
            }
            _ => 0,
        });
        self.compiled.has_many_tasks = pairs.sum::<usize>() > MAX_PAIRS;
    }

    fn has_room_for_pairs(&self, tasks: usize) -> bool {
        !self.compiled.has_many_tasks
            && tasks.pow(2) / 2 <= MAX_PAIRS
            && self.compiled.structure.orders.len() <= 4 * MAX_PAIRS
    }

    /// Whether the tasks of each machine have a flag for the order of each pair.
    pub(crate) fn separates_all_pairs(&self) -> bool {
        let is_small = |resource: &Resource| self.has_room_for_pairs(resource.uses.len());
        self.compiled.structure.resources.iter().all(is_small)
    }

    /// The task is active only while the guard is true.
    pub(super) fn activity(&mut self, guard: Atom, task: &Task) -> Built<Activity> {
        let (start, duration, end) =
            (self.item(task.start)?, self.item(task.duration)?, self.item(task.end)?);
        let present = self.reify(task.present)?;
        Ok(Activity { start, duration, end, active: self.all([guard, present, duration.at_least(1)])? })
    }

    fn not_negative_when_present(&mut self, guard: Atom, task: &Task, value: Expr) -> Built<()> {
        let clause = [!guard, !self.reify(task.present)?, self.item(value)?.at_least(0)];
        self.clause(&clause)
    }

    fn activities(&mut self, guard: Atom, tasks: &[Task]) -> Built<Vec<Activity>> {
        tasks.iter().try_for_each(|task| self.not_negative_when_present(guard, task, task.duration))?;
        tasks.iter().map(|task| self.activity(guard, task)).collect()
    }

    pub(crate) fn sum_fits(&self, views: impl Iterator<Item = View>) -> bool {
        fits(0, views.map(|view| i128::from(self.bounds(view).1.max(0))).sum())
    }

    pub(super) fn no_overlap(
        &mut self,
        guard: Atom,
        tasks: &[Task],
        transitions: Option<&[i64]>,
    ) -> Built<()> {
        let tasks = self.activities(guard, tasks)?;
        let count = tasks.len();
        let has_edge_finding = self.sum_fits(tasks.iter().map(|task| task.duration));
        let has_pairs = transitions.is_some() || !has_edge_finding || self.has_room_for_pairs(count);
        if has_pairs {
            self.ensure_pieces(count, count)?;
            for (i, j) in (0..count).flat_map(|i| (i + 1..count).map(move |j| (i, j))) {
                let gaps = transitions.map_or([0; 2], |times| [times[i * count + j], times[j * count + i]]);
                self.separate([tasks[i], tasks[j]], gaps)?;
            }
        }
        if has_edge_finding && (count > 2 || !has_pairs) {
            self.emit(Constraint::NoOverlap { tasks: tasks[..].into(), is_redundant: has_pairs });
        }
        let uses = tasks.into_iter().map(|task| (task, View::constant(1))).collect();
        let transitions = transitions.map(<[i64]>::to_vec);
        self.compiled.structure.resources.push(Resource { uses, capacity: View::constant(1), transitions });
        Ok(())
    }

    /// If both are active, one ends its gap before the other starts.
    fn separate(&mut self, pair: [Activity; 2], gaps: [i64; 2]) -> Built<()> {
        let [a, b] = pair;
        let orders = [(a.end + gaps[0], b.start), (b.end + gaps[1], a.start)];
        let domains = &self.engine.domains;
        if pair.iter().any(|task| domains.is_false(task.active))
            || orders.iter().any(|&(before, after)| domains.ub(before) <= domains.lb(after))
            // A pair that is apart already may still lack its gaps.
            || gaps == [0; 2] && (self.compiled.caches.separated.contains(&[b, a]) || !self.compiled.caches.separated.insert(pair))
        {
            return self.step();
        }
        let first = self.engine.new_literal();
        let guards = if pair.iter().all(|task| self.engine.domains.is_true(task.active)) {
            [first, !first]
        } else {
            let guards = [first, self.engine.new_literal()];
            let [first, second] = guards.map(BoolLiteral::atom);
            self.clause(&[!a.active, !b.active, first, second])?;
            for clause in [
                [!first, !second],
                [!first, a.active],
                [!first, b.active],
                [!second, a.active],
                [!second, b.active],
            ] {
                self.clause(&clause)?;
            }
            guards
        };
        for (guard, (before, after)) in guards.into_iter().zip(orders) {
            self.emit(Constraint::Difference(Precedence { guard, before, after }));
            self.compiled.structure.orders.push(Precedence { guard, before, after });
        }
        self.step()
    }

    pub(super) fn cumulative(
        &mut self,
        guard: Atom,
        tasks: &[Task],
        demands: &[Expr],
        capacity: Expr,
    ) -> Built<()> {
        let capacity = self.item(capacity)?;
        self.clause(&[!guard, capacity.at_least(0)])?;
        let mut uses = Vec::new();
        for ((task, activity), &demand) in tasks.iter().zip(self.activities(guard, tasks)?).zip(demands) {
            self.not_negative_when_present(guard, task, demand)?;
            let demand = self.item(demand)?;
            self.enforce_less_equal(activity.active, demand, capacity)?;
            if self.bounds(demand).1 > 0 && !self.engine.domains.is_false(activity.active) {
                uses.push((activity, demand));
            }
        }
        if !self.sum_fits(uses.iter().map(|usage| usage.1)) {
            return Err(self.too_wide());
        }
        self.emit(Constraint::Cumulative { uses: uses[..].into(), capacity });
        self.separate_large_uses(&uses, capacity)?;
        self.compiled.structure.resources.push(Resource { uses, capacity, transitions: None });
        Ok(())
    }

    /// The demands whose atoms are true fit together. Each atom implies that its task is active.
    pub(crate) fn limit_load(
        &mut self,
        uses: impl Iterator<Item = (Atom, View)>,
        capacity: View,
    ) -> Built<()> {
        let mut excess = Form::of([(-1, capacity)]);
        for (runs, demand) in uses {
            if self.engine.domains.is_true(runs) {
                excess.add(1, demand);
            } else {
                excess.add(self.bounds(demand).0.max(0).into(), self.flag(runs)?.view());
            }
        }
        // Under a false condition, a resource can have any capacity.
        self.enforce_form(capacity.at_least(0), excess, Test::NonPositive)
    }

    /// The load fits when each task starts. This is redundant, so heuristics do not hear of its differences.
    pub(crate) fn limit_load_at_starts(&mut self, uses: &[(Activity, View)], capacity: View) -> Built<()> {
        let stated = self.compiled.structure.precedences.len();
        for (task, _) in uses {
            let mut loads = Vec::new();
            for &(other, demand) in uses {
                let has_begun = self.less_equal(other.start, task.start)?;
                let has_ended = if other.start != task.start {
                    self.less_equal(other.end, task.start)?
                } else {
                    Atom::FALSE
                };
                loads.push((self.all([other.active, has_begun, !has_ended])?, demand));
            }
            self.limit_load(loads.into_iter(), capacity)?;
        }
        self.compiled.structure.precedences.truncate(stated);
        Ok(())
    }

    /// Tasks whose demands do not fit side by side are as on one machine.
    fn separate_large_uses(&mut self, uses: &[(Activity, View)], capacity: View) -> Built<()> {
        let room = self.bounds(capacity).1;
        let mut by_demand: Vec<_> =
            uses.iter().map(|&(task, demand)| (self.bounds(demand).0, task)).collect();
        by_demand.sort_by_key(|usage| Reverse(usage.0));
        let clashing = by_demand.partition_point(|usage| usage.0 + by_demand[0].0 > room);
        if self.has_room_for_pairs(clashing) {
            for (place, &(demand, task)) in by_demand[..clashing].iter().enumerate() {
                for &(_, other) in by_demand[place + 1..].iter().take_while(|other| demand + other.0 > room) {
                    self.separate([task, other], [0; 2])?;
                }
            }
        }
        let exclusive = 1 + by_demand.windows(2).take_while(|pair| pair[0].0 + pair[1].0 > room).count();
        let tasks: Vec<Activity> = by_demand.iter().take(exclusive).map(|usage| usage.1).collect();
        if tasks.len() > 2 && self.sum_fits(tasks.iter().map(|task| task.duration)) {
            self.emit(Constraint::NoOverlap { tasks: tasks.into(), is_redundant: true });
        }
        Ok(())
    }

    pub(super) fn no_overlap_2d(&mut self, guard: Atom, xs: &[Task], ys: &[Task]) -> Built<()> {
        self.ensure_pieces(xs.len(), 2 * xs.len())?;
        let mut boxes = Vec::new();
        for (x, y) in self.activities(guard, xs)?.into_iter().zip(self.activities(guard, ys)?) {
            let active = self.all([x.active, y.active])?;
            boxes.push([Activity { active, ..x }, Activity { active, ..y }]);
        }
        for (place, a) in boxes.iter().enumerate() {
            for b in &boxes[..place] {
                let mut ways = vec![!a[0].active, !b[0].active];
                for (a, b) in a.iter().zip(b) {
                    ways.extend([self.less_equal(a.end, b.start)?, self.less_equal(b.end, a.start)?]);
                }
                self.clause(&ways)?;
            }
        }
        // The boxes that cross any line fit along it.
        for (along, across) in [(0, 1), (1, 0)].into_iter().filter(|_| boxes.len() > 2) {
            let first = boxes.iter().map(|sides| self.bounds(sides[across].start).0).min().unwrap_or(0);
            let last = boxes.iter().map(|sides| self.bounds(sides[across].end).1).max().unwrap_or(0);
            let uses: Vec<_> = boxes.iter().map(|sides| (sides[along], sides[across].duration)).collect();
            if fits(0, (last - first).into()) && self.sum_fits(uses.iter().map(|usage| usage.1)) {
                let capacity = View::constant((last - first).max(0));
                self.emit(Constraint::Cumulative { uses: uses.into(), capacity });
            }
        }
        Ok(())
    }
}
