//! Choosing one of several numbers: elements of arrays and matrices, and if-then-else.

use std::sync::Arc;

use secateur_kernel::{Atom, View};
use secateur_model::{Expr, Span};

use super::linear::Form;
use super::{Built, Compiler};
use crate::Constraint;
use crate::arithmetic::MAX_SCANNED_VALUES;

impl Compiler<'_> {
    pub(super) fn branch(
        &mut self,
        condition: Expr,
        branches: [Expr; 2],
        target: Option<View>,
        defined: &mut Vec<Atom>,
    ) -> Built<View> {
        let condition = self.reify(condition)?;
        if let Some(truth) = self.engine.domains.truth(condition) {
            return self.operand(branches[usize::from(truth)], defined);
        }
        let mut items = Vec::new();
        for (branch, is_avoided) in branches.into_iter().zip([condition, !condition]) {
            let term = self.requiring(false, |this| this.term(branch))?;
            let is_safe = self.any([is_avoided, term.defined])?;
            self.needs(&[is_safe], defined)?;
            items.push(term.view);
        }
        let index = self.flag(condition)?.view();
        self.select(index, items.into(), target)
    }

    pub(super) fn element(
        &mut self,
        index: Expr,
        span: Span,
        target: Option<View>,
        defined: &mut Vec<Atom>,
    ) -> Built<View> {
        let index = self.operand(index, defined)?;
        if !self.compiled.caches.arrays.contains_key(&span) {
            let mut conditions = Vec::new();
            let items = self.views(self.model.operands(span), &mut conditions)?;
            let all_defined = self.all(conditions)?;
            self.compiled.caches.arrays.insert(span, (items.into(), all_defined));
        }
        let (items, all_defined) = self.compiled.caches.arrays[&span].clone();
        defined.push(all_defined);
        if items.is_empty() {
            return self.needs(&[Atom::FALSE], defined).map(|_| View::constant(0));
        }
        let index = self.confined(index, 0, items.len() as i64 - 1, defined)?;
        self.select(index, items, target)
    }

    /// The index lies within the items.
    pub(super) fn select(&mut self, index: View, items: Arc<[View]>, target: Option<View>) -> Built<View> {
        self.spend(8 * items.len())?;
        let domains = &self.engine.domains;
        let candidates = || domains.values(index).map(|place| (items[place as usize], place));
        if let Some(place) = domains.value(index) {
            return Ok(items[place as usize]);
        }
        if let Some(entries) = candidates().map(|(item, place)| Some((domains.value(item)?, place))).collect()
        {
            return self.look_up(index, entries, target);
        }
        let ranges = candidates().map(|(item, _)| domains.bounds(item));
        let (lo, hi) = ranges.fold((i64::MAX, i64::MIN), |(lo, hi), (lb, ub)| (lo.min(lb), hi.max(ub)));
        let result = self.result(lo.into(), hi.into(), target)?;
        self.emit(Constraint::Element(items, Box::new([index, result])));
        Ok(result)
    }

    /// The entries pair a result with each value of the index.
    pub(super) fn look_up(
        &mut self,
        index: View,
        entries: Vec<(i64, i64)>,
        target: Option<View>,
    ) -> Built<View> {
        let result = self.result_in(&entries.iter().map(|entry| entry.0).collect(), target)?;
        if entries.len() <= 4 {
            for &(value, place) in &entries {
                let sources = entries
                    .iter()
                    .filter(|entry| entry.0 == value)
                    .map(|entry| self.has_value(index, entry.1));
                let has_value = self.has_value(result, value);
                let clause: Vec<Atom> = sources.chain([!has_value]).collect();
                self.clause(&clause)?;
                self.clause(&[!self.has_value(index, place), has_value])?;
            }
        } else {
            self.emit(Constraint::Lookup(entries.into(), Box::new([index, result])));
        }
        Ok(result)
    }

    pub(super) fn position(
        &mut self,
        row: Expr,
        column: Expr,
        columns: i64,
        defined: &mut Vec<Atom>,
    ) -> Built<View> {
        let (row, column) = (self.operand(row, defined)?, self.operand(column, defined)?);
        let column = self.confined(column, 0, columns - 1, defined)?;
        let rows = self.bounds(row);
        let [first, end] = [rows.0, rows.1 + 1].map(|row| i128::from(row) * i128::from(columns));
        if rows.0 == rows.1 || columns == 0 || end - first > 4 * i128::from(MAX_SCANNED_VALUES) {
            return self.view_of(Form::of([(columns, row), (1, column)]));
        }
        let position = self.new_view(first, end - 1)?;
        self.emit(Constraint::Position { views: Box::new([row, column, position]), columns, rows });
        Ok(position)
    }
}
