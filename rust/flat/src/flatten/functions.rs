//! Numbers: each function gets a result that is determined even where the function is undefined.

use std::sync::Arc;

use secateur_kernel::{Atom, ValueSet, View};
use secateur_model::{BinaryOp, Expr, IntSet, Kind, ModelError, NaryOp, Node, UnaryOp};

use super::linear::{Form, is_function};
use super::{Abort, Built, Compiler, PartialInteger, is_listed};
use crate::Constraint;
use crate::arithmetic::{power_range, product_range};

impl PartialInteger {
    fn total(view: View) -> Self {
        Self { view, defined: Atom::TRUE }
    }
}

/// A count of this many atoms gives each a flag, for as long as the engine stays small.
const LONG_COUNT: usize = 32;
const MAX_VARS_WITH_COUNT_FLAGS: usize = 200_000;

impl Compiler<'_> {
    pub(super) fn term(&mut self, expr: Expr) -> Built<PartialInteger> {
        match (self.model.kind(expr), self.model.node(expr)) {
            (Kind::Real, _) => {
                let message = format!("{} is real, where an integer is needed", self.model.display(expr));
                Err(Abort::Error(ModelError::Invalid(message)))
            }
            (_, Node::Var(var)) => {
                Ok(PartialInteger::total(self.declare(var).expect("an integer has bounds")))
            }
            (_, Node::Int(value)) => self.new_view(value.into(), value.into()).map(PartialInteger::total),
            (Kind::Bool, _) => {
                let atom = self.reify(expr)?;
                Ok(PartialInteger::total(self.flag(atom)?.view()))
            }
            _ if let Some(&known) = self.compiled.caches.terms.get(&expr) => Ok(known),
            _ => {
                let term = self.nested(|this| match is_function(this.model, expr) {
                    true => this.define(expr, None),
                    false => this.define_linear(expr),
                })?;
                self.compiled.caches.terms.insert(expr, term);
                Ok(term)
            }
        }
    }

    /// The views of some numbers; what makes them defined is appended.
    pub(super) fn views(&mut self, exprs: &[Expr], defined: &mut Vec<Atom>) -> Built<Vec<View>> {
        self.spend(exprs.len())?;
        exprs.iter().map(|&expr| self.operand(expr, defined)).collect()
    }

    pub(super) fn operand(&mut self, expr: Expr, defined: &mut Vec<Atom>) -> Built<View> {
        let term = self.term(expr)?;
        defined.extend(Some(term.defined).filter(|&atom| atom != Atom::TRUE));
        Ok(term.view)
    }

    /// A function's result. If it needs a variable, that is the target, which equals it in every solution.
    pub(super) fn define(&mut self, expr: Expr, target: Option<View>) -> Built<PartialInteger> {
        let mut conditions = Vec::new();
        let defined = &mut conditions;
        let view = match self.model.node(expr) {
            Node::Unary(UnaryOp::Abs, operand) => {
                let operand = self.operand(operand, defined)?;
                self.absolute(operand, target)?
            }
            Node::Binary(op, left, right) => {
                let (left, right) = (self.operand(left, defined)?, self.operand(right, defined)?);
                match op {
                    BinaryOp::Mul => self.product(left, right, target)?,
                    BinaryOp::Pow => {
                        let exponent = self.confined(right, 0, i64::MAX, defined)?;
                        self.power(left, exponent, target)?
                    }
                    _ => self.divide(op, left, right, defined)?,
                }
            }
            Node::Nary(op, span) => {
                let items = self.views(self.model.operands(span), defined)?;
                match op {
                    NaryOp::Max => self.maximum(items, target)?,
                    NaryOp::Min => -self
                        .maximum(items.into_iter().map(|item| -item).collect(), target.map(|view| -view))?,
                    NaryOp::Count => {
                        let matches = items[1..]
                            .iter()
                            .map(|&item| self.equal(item, items[0]))
                            .collect::<Built<_>>()?;
                        self.count(matches, target)?
                    }
                    _ => self.distinct_count(&items, target)?,
                }
            }
            Node::IfThenElse { condition, then, otherwise } => {
                self.branch(condition, [otherwise, then], target, defined)?
            }
            Node::Element { index, items } => self.element(index, items, target, defined)?,
            Node::Position { row, column, columns } => self.position(row, column, columns.into(), defined)?,
            _ => unreachable!("the other nodes are linear, logical or real"),
        };
        Ok(PartialInteger { view, defined: self.all(conditions)? })
    }

    /// Notes a condition without which the current function is undefined.
    pub(super) fn needs(&mut self, atoms: &[Atom], defined: &mut Vec<Atom>) -> Built<Atom> {
        if self.is_required {
            atoms.iter().try_for_each(|&atom| self.clause(&[atom]))?;
            return Ok(Atom::TRUE);
        }
        let all = self.all(atoms.iter().copied())?;
        defined.push(all);
        Ok(all)
    }

    /// A view within a range that equals the given one whenever that is in the range.
    pub(super) fn confined(&mut self, view: View, lo: i64, hi: i64, defined: &mut Vec<Atom>) -> Built<View> {
        let [above, below] = Self::within(view, lo, hi);
        let is_inside = self.needs(&[above, below, (lo <= hi).into()], defined)?;
        let (lb, ub) = self.bounds(view);
        match is_inside {
            Atom::TRUE => Ok(view),
            Atom::FALSE => Ok(View::constant(lo)),
            _ => self.substitute(is_inside, view, (lb.max(lo), ub.min(hi)), lb.max(lo)),
        }
    }

    /// A new variable: the view if the condition holds, and else the fallback.
    pub(super) fn substitute(
        &mut self,
        condition: Atom,
        view: View,
        (lo, hi): (i64, i64),
        fallback: i64,
    ) -> Built<View> {
        let copy = self.new_view(lo.into(), hi.into())?;
        self.enforce_equal(condition, copy, view)?;
        self.clause(&[condition, copy.equals(fallback)])?;
        Ok(copy)
    }

    pub(super) fn result(&mut self, lo: i128, hi: i128, target: Option<View>) -> Built<View> {
        match target {
            Some(target) => self.restrict(target, lo, hi).map(|()| target),
            None => self.new_view(lo, hi),
        }
    }

    pub(super) fn absolute(&mut self, operand: View, target: Option<View>) -> Built<View> {
        match self.bounds(operand) {
            (0.., _) => Ok(operand),
            (_, ..=0) => Ok(-operand),
            _ => {
                let result = self.maximum(vec![operand, -operand], target)?;
                self.clause(&[result.at_least(0)]).map(|()| result)
            }
        }
    }

    pub(super) fn maximum(&mut self, mut items: Vec<View>, target: Option<View>) -> Built<View> {
        let floor = items.iter().map(|&item| self.bounds(item).0).max().expect("there is an item");
        items.retain(|&item| self.bounds(item).1 >= floor);
        items.sort_unstable();
        items.dedup();
        if let [only] = items[..] {
            return Ok(only);
        }
        let ceiling = items.iter().map(|&item| self.bounds(item).1).max().expect("there is an item");
        let result = self.result(floor.into(), ceiling.into(), target)?;
        items.iter().for_each(|&item| self.precede(item, result));
        self.emit(Constraint::Maximum { items: items.into(), result });
        self.step().map(|()| result)
    }

    pub(super) fn product(&mut self, left: View, right: View, target: Option<View>) -> Built<View> {
        for (factor, other) in [(left, right), (right, left)] {
            if let Some(value) = self.engine.domains.value(factor) {
                return self.view_of(Form::of([(value, other)]));
            }
        }
        if self.is_boolean(left) && self.is_boolean(right) {
            let both = self.all([left.at_least(1), right.at_least(1)])?;
            return Ok(self.flag(both)?.view());
        }
        if left == right {
            return self.power(left, View::constant(2), target);
        }
        let (lo, hi) = product_range(&self.engine.domains, left, right);
        let result = self.result(lo, hi, target)?;
        self.emit(Constraint::Product(Box::new([left, right, result])));
        Ok(result)
    }

    pub(super) fn power(&mut self, base: View, exponent: View, target: Option<View>) -> Built<View> {
        if self.engine.domains.value(exponent) == Some(1) {
            return Ok(base);
        }
        let (lo, hi) = power_range(&self.engine.domains, base, exponent);
        let result = self.result(lo.into(), hi.into(), target)?;
        self.emit(Constraint::Power(Box::new([base, exponent, result])));
        Ok(result)
    }

    /// How many of the atoms hold.
    pub(super) fn count(&mut self, mut atoms: Vec<Atom>, target: Option<View>) -> Built<View> {
        self.spend(8 * atoms.len())?;
        atoms.retain(|&atom| !self.engine.domains.is_false(atom));
        if atoms.len() >= LONG_COUNT
            && self.engine.domains.var_count() + atoms.len() <= MAX_VARS_WITH_COUNT_FLAGS
        {
            // A flag wakes the count when its own value goes, and not with every other.
            atoms = atoms
                .into_iter()
                .map(|atom| self.flag(atom).map(|flag| flag.atom()))
                .collect::<Built<_>>()?;
        }
        let total = self.result(0, atoms.len() as i128, target)?;
        self.emit(Constraint::Count { atoms: atoms.into(), total });
        Ok(total)
    }

    /// Counts the values that are used or, if the domains are wide, the items that are first with theirs.
    fn distinct_count(&mut self, items: &[View], target: Option<View>) -> Built<View> {
        let domains = &self.engine.domains;
        let size = items.iter().fold(0, |size: u64, &item| size.saturating_add(domains.size(item)));
        let mut witnesses = Vec::new();
        if size <= (items.len() * (items.len() + 64)) as u64 {
            self.ensure_pieces(size as usize, 1)?;
            self.engine.stop.reserve::<(i64, View)>(size as usize)?;
            let mut uses = Vec::with_capacity(size as usize);
            for &item in items {
                uses.extend(domains.values(item).map(|value| (value, item)));
                self.spend(domains.size(item) as usize)?;
            }
            self.engine.stop.sort_by(&mut uses, &Ord::cmp)?;
            for run in uses.chunk_by(|a, b| a.0 == b.0) {
                witnesses.push(self.any(run.iter().map(|&(value, item)| item.equals(value)))?);
            }
        } else {
            self.ensure_pieces(items.len(), items.len())?;
            for (place, &item) in items.iter().enumerate() {
                let repeats =
                    items[..place].iter().map(|&other| self.equal(item, other)).collect::<Built<Vec<_>>>()?;
                witnesses.push(!self.any(repeats)?);
            }
        }
        let total = self.count(witnesses, target)?;
        self.restrict(total, items.len().min(1) as i128, items.len() as i128).map(|()| total)
    }

    /// A result that takes only the given values.
    pub(super) fn result_in(&mut self, values: &IntSet, target: Option<View>) -> Built<View> {
        let (lo, hi) = values.bounds().expect("a function has a value");
        match target {
            Some(target) => self.restrict_to_set(target, values).map(|()| target),
            None if lo == hi => Ok(View::constant(lo)),
            None if is_listed(values) => {
                Ok(self.engine.new_var_in(Arc::new(ValueSet::new(values.ranges().iter().copied()))).into())
            }
            None => Ok(self.engine.new_var_with_gaps(lo, hi, values.gaps()).into()),
        }
    }
}
