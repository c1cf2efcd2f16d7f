//! Global constraints that are to hold under a guard.

use std::sync::Arc;

use secateur_kernel::{Atom, View};
use secateur_model::{Automaton, Expr, Global, IntSet, MAX_VALUE, SharedRule, Strength, Table};

use super::comparison::Test;
use super::linear::Form;
use super::{Built, Compiler};
use crate::Constraint;
use crate::table::TableIndex;

impl Compiler<'_> {
    /// Compiles every operand, and returns the atoms that make them defined.
    pub(super) fn compile_operands(&mut self, global: &Global) -> Built<Vec<Atom>> {
        let (mut operands, mut defined) = (Vec::new(), Vec::new());
        global.for_each_operand(|operand| operands.push(operand));
        self.views(&operands, &mut defined)?;
        Ok(defined)
    }

    /// The views of operands that were compiled before.
    pub(super) fn items(&mut self, exprs: &[Expr]) -> Built<Vec<View>> {
        self.views(exprs, &mut Vec::new())
    }

    pub(super) fn item(&mut self, expr: Expr) -> Built<View> {
        Ok(self.term(expr)?.view)
    }

    pub(super) fn enforce_global(&mut self, guard: Atom, global: &Global) -> Built<()> {
        match global {
            Global::AllDifferent { items, except, strength } => {
                let items = self.items(items)?;
                self.all_different(guard, &items, except, *strength)
            }
            Global::Member { item, set } => {
                let item = self.item(*item)?;
                self.enforce_member(guard, item, set, true)
            }
            Global::Table { items, table } => {
                let items = self.items(items)?;
                self.table(guard, &items, table)
            }
            Global::Cardinality { items, values, counts, closed } => {
                let (items, counts) = (self.items(items)?, self.items(counts)?);
                self.cardinality(guard, &items, values, &counts, *closed)
            }
            Global::Inverse { forward, backward } => {
                let (forward, backward) = (self.items(forward)?, self.items(backward)?);
                self.inverse(guard, &forward, &backward)
            }
            Global::Circuit { successors, partial } => {
                let successors = self.items(successors)?;
                self.circuit(guard, successors.into(), *partial)
            }
            Global::Regular { items, automaton } => {
                let items = self.items(items)?;
                self.regular(guard, &items, automaton)
            }
            Global::Lex { left, right, strict } => self.lex(guard, left, right, *strict),
            Global::BinPacking { bins, sizes, loads } => {
                let (bins, loads) = (self.items(bins)?, self.items(loads)?);
                self.enforce_indices(guard, &bins, loads.len())?;
                for imbalance in self.imbalances(&bins, sizes, &loads)? {
                    self.enforce_form(guard, imbalance, Test::Zero)?;
                }
                let total = sizes.iter().map(|&size| (-1, View::constant(size)));
                self.enforce_form(
                    guard,
                    Form::of(loads.iter().map(|&load| (1, load)).chain(total)),
                    Test::Zero,
                )
            }
            Global::NoOverlap { tasks, transitions } => self.no_overlap(guard, tasks, transitions.as_deref()),
            Global::NoOverlap2d { xs, ys } => self.no_overlap_2d(guard, xs, ys),
            Global::Cumulative { tasks, demands, capacity } => {
                self.cumulative(guard, tasks, demands, *capacity)
            }
            Global::Custom { items, rule } => self.custom(guard, items, rule, true),
        }
    }

    pub(super) fn custom(
        &mut self,
        guard: Atom,
        items: &[Expr],
        rule: &SharedRule,
        expected: bool,
    ) -> Built<()> {
        let items = self.items(items)?;
        let is_separated = self.compiled.separated_rules.contains(rule);
        self.emit_if(
            guard,
            Constraint::Custom { items: items.into(), rule: rule.clone(), expected, is_separated },
        );
        self.step()
    }

    fn enforce_indices(&mut self, guard: Atom, items: &[View], count: usize) -> Built<()> {
        let mut bounds = items.iter().flat_map(|&item| Self::within(item, 0, count as i64 - 1));
        bounds.try_for_each(|bound| self.clause(&[!guard, bound]))
    }

    fn all_different(
        &mut self,
        guard: Atom,
        items: &[View],
        except: &IntSet,
        strength: Strength,
    ) -> Built<()> {
        let mut sorted = items.to_vec();
        sorted.sort_unstable();
        for pair in sorted.windows(2).filter(|pair| pair[0] == pair[1]) {
            self.enforce_member(guard, pair[0], except, true)?;
        }
        if items.len() > 1 {
            let except = Box::new(except.clone());
            self.emit_if(guard, Constraint::AllDifferent { items: items.into(), except, strength });
        }
        self.spend(8 * items.len())
    }

    fn table(&mut self, guard: Atom, items: &[View], table: &Arc<Table>) -> Built<()> {
        let address = Arc::as_ptr(table) as usize;
        let index = match self.compiled.caches.tables.get(&address) {
            Some(known) => known.clone(),
            None => {
                let is_possible =
                    |cell: &Option<i64>| cell.is_none_or(|cell| (-MAX_VALUE..=MAX_VALUE).contains(&cell));
                if !table.cells.iter().all(is_possible) {
                    let rows = || table.rows().filter(|row| row.iter().all(is_possible));
                    let cells = rows().flatten().copied().collect();
                    return self.table(
                        guard,
                        items,
                        &Arc::new(Table { row_count: rows().count(), cells, ..**table }),
                    );
                }
                let index = Arc::new(TableIndex::new(table.clone(), &self.engine.stop)?);
                self.compiled.caches.tables.insert(address, index.clone());
                index
            }
        };
        if table.row_count == 0 {
            return self.clause(&[!guard]);
        }
        if !items.is_empty() {
            self.emit_if(guard, Constraint::Table { items: items.into(), index });
        }
        self.spend(64 + table.cells.len())
    }

    pub(super) fn occurrences(&mut self, items: &[View], value: i64, target: Option<View>) -> Built<View> {
        let matches = items.iter().map(|&item| self.has_value(item, value)).collect();
        self.count(matches, target)
    }

    fn cardinality(
        &mut self,
        guard: Atom,
        items: &[View],
        values: &[i64],
        counts: &[View],
        closed: bool,
    ) -> Built<()> {
        self.ensure_pieces(items.len(), values.len())?;
        let set: IntSet = values.iter().copied().collect();
        if closed {
            items.iter().try_for_each(|&item| self.enforce_member(guard, item, &set, true))?;
        }
        for (&value, &count) in values.iter().zip(counts) {
            let found = self.occurrences(items, value, Some(count).filter(|_| guard == Atom::TRUE))?;
            self.enforce_equal(guard, found, count)?;
        }
        let mut distinct: Vec<_> = values.iter().zip(counts).collect();
        distinct.sort_unstable();
        distinct.dedup_by_key(|pair| pair.0);
        let is_covered = |&item: &View| {
            let (lb, ub) = self.bounds(item);
            let ranges = set.ranges();
            ranges.get(ranges.partition_point(|range| range.1 < ub)).is_some_and(|range| range.0 <= lb)
        };
        let test = if closed || items.iter().all(is_covered) { Test::Zero } else { Test::NonPositive };
        let total = distinct.into_iter().map(|(_, &count)| (1, count));
        self.enforce_form(guard, Form::of(total.chain([(-1, View::constant(items.len() as i64))])), test)
    }

    fn inverse(&mut self, guard: Atom, forward: &[View], backward: &[View]) -> Built<()> {
        self.ensure_pieces(forward.len(), 2 * backward.len())?;
        self.enforce_indices(guard, forward, forward.len())?;
        self.enforce_indices(guard, backward, forward.len())?;
        for (source, &there) in (0..).zip(forward) {
            for (target, &back) in (0..).zip(backward) {
                let (leads, returns) = (self.has_value(there, target), self.has_value(back, source));
                self.clause(&[!guard, !leads, returns])?;
                self.clause(&[!guard, leads, !returns])?;
            }
        }
        Ok(())
    }

    fn circuit(&mut self, guard: Atom, successors: Box<[View]>, partial: bool) -> Built<()> {
        self.enforce_indices(guard, &successors, successors.len())?;
        if !partial && successors.len() > 1 {
            (0..).zip(&successors).try_for_each(|(node, next)| self.clause(&[!guard, next.differs(node)]))?;
        }
        self.all_different(guard, &successors, &IntSet::default(), Strength::Value)?;
        self.emit_if(guard, Constraint::Circuit { successors, partial });
        Ok(())
    }

    fn regular(&mut self, guard: Atom, items: &[View], automaton: &Automaton) -> Built<()> {
        let rows = automaton
            .transitions
            .iter()
            .map(|&(source, symbol, target)| [source.into(), symbol, target.into()]);
        let cells = rows.flatten().map(Some).collect();
        let table = Arc::new(Table { arity: 3, row_count: automaton.transitions.len(), cells });
        let mut state = View::constant(automaton.start.into());
        for &item in items {
            let next = self.new_view(0, i128::from(automaton.states) - 1)?;
            self.table(guard, &[state, item, next], &table)?;
            state = next;
        }
        let accepting = automaton.accepting.iter().map(|&state| i64::from(state)).collect();
        self.enforce_member(guard, state, &accepting, true)
    }

    pub(super) fn lex(&mut self, guard: Atom, left: &[Expr], right: &[Expr], strict: bool) -> Built<()> {
        let mut is_tied = guard;
        for (&left, &right) in left.iter().zip(right) {
            if is_tied == Atom::FALSE {
                break;
            }
            let (left, right) = (self.item(left)?, self.item(right)?);
            self.enforce_less_equal(is_tied, left, right)?;
            let is_level = self.less_equal(right, left)?;
            is_tied = self.all([is_tied, is_level])?;
        }
        self.clause(&[!is_tied, (left.len() + usize::from(strict) <= right.len()).into()])
    }

    /// For each bin, the sizes in it minus its load.
    pub(super) fn imbalances(&mut self, bins: &[View], sizes: &[i64], loads: &[View]) -> Built<Vec<Form>> {
        self.ensure_pieces(bins.len(), loads.len())?;
        let imbalance = |(bin, &load): (i64, &View)| {
            self.spend(8 * bins.len())?;
            let mut form = Form::of([(-1, load)]);
            for (&choice, &size) in bins.iter().zip(sizes) {
                form.add(size.into(), self.flag(self.has_value(choice, bin))?.view());
            }
            Ok(form)
        };
        (0..).zip(loads).map(imbalance).collect()
    }
}
