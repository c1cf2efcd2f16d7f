//! Sums and multiples of expressions, flattened into linear forms.

use std::collections::BinaryHeap;

use secateur_kernel::{Atom, Var, View};
use secateur_model::{BinaryOp, Expr, Kind, Model, NaryOp, Node, UnaryOp};

use super::comparison::Test;
use super::{Abort, Built, Compiler, PartialInteger, fits};

/// A sum that was spelled out this often gets a variable, or a chain of running totals would be quadratic.
pub(super) const MAX_EXPANSIONS: u8 = 8;

/// A sum of multiples of variables, and a constant.
#[derive(Clone, Default)]
pub(crate) struct Form {
    pub terms: Vec<(i128, Var)>,
    pub constant: i128,
    has_overflowed: bool,
}

impl Form {
    pub fn of(terms: impl IntoIterator<Item = (i64, View)>) -> Self {
        let mut form = Self::default();
        terms.into_iter().for_each(|(factor, view)| form.add(factor.into(), view));
        form
    }

    fn add_constant(&mut self, factor: i128, value: i64) {
        let sum = factor.checked_mul(value.into()).and_then(|product| product.checked_add(self.constant));
        self.has_overflowed |= sum.is_none() || factor == i128::MIN;
        self.constant = sum.unwrap_or(0);
    }

    pub fn add(&mut self, factor: i128, view: View) {
        self.add_constant(factor, view.offset);
        self.terms
            .push((if view.var.is_negated() { factor.wrapping_neg() } else { factor }, view.var.positive()));
    }
}

/// The constant and the other operand of a product, if it has one.
pub(super) fn scaling(model: &Model, left: Expr, right: Expr) -> Option<(i64, Expr)> {
    model.constant(left).map(|scale| (scale, right)).or_else(|| Some((model.constant(right)?, left)))
}

fn is_linear(model: &Model, expr: Expr) -> bool {
    match model.node(expr) {
        Node::Unary(UnaryOp::Neg, _)
        | Node::Binary(BinaryOp::Add | BinaryOp::Sub, ..)
        | Node::Nary(NaryOp::Sum, _) => true,
        Node::Binary(BinaryOp::Mul, left, right) => scaling(model, left, right).is_some(),
        _ => false,
    }
}

/// Whether an expression is a number that needs a propagator of its own.
pub(super) fn is_function(model: &Model, expr: Expr) -> bool {
    model.kind(expr) == Kind::Int
        && !is_linear(model, expr)
        && !matches!(model.node(expr), Node::Var(_) | Node::Int(_))
}

impl Compiler<'_> {
    /// A weighted sum of expressions, and the atoms that make it defined.
    /// Newer nodes go first, so that each is expanded once, however often it is shared.
    pub(crate) fn linearise(&mut self, parts: &[(Expr, i128)]) -> Built<(Form, Vec<Atom>)> {
        let model = self.model;
        let (mut form, mut defined) = (Form::default(), Vec::new());
        let mut pending: BinaryHeap<(Expr, i128)> = parts.iter().copied().collect();
        while let Some((expr, mut factor)) = pending.pop() {
            while let Some(&(_, more)) = pending.peek().filter(|next| next.0 == expr) {
                factor = factor.checked_add(more).ok_or_else(|| self.too_wide())?;
                pending.pop();
            }
            if let Some(value) = model.constant(expr) {
                form.add_constant(factor, value);
            } else if let Some(term) = self.summand(expr, parts)? {
                form.add(factor, term.view);
                defined.extend(Some(term.defined).filter(|&atom| atom != Atom::TRUE));
            } else {
                let mut push = |operand: Expr, scale: i64| {
                    let scaled = factor.checked_mul(scale.into());
                    form.has_overflowed |= scaled.is_none();
                    pending.push((operand, scaled.unwrap_or(0)));
                };
                match model.node(expr) {
                    Node::Unary(_, operand) => push(operand, -1),
                    Node::Binary(BinaryOp::Sub, left, right) => {
                        [(left, 1), (right, -1)].into_iter().for_each(|(operand, sign)| push(operand, sign))
                    }
                    Node::Binary(BinaryOp::Mul, left, right) => {
                        let (scale, operand) = scaling(model, left, right).expect("the product is linear");
                        push(operand, scale);
                    }
                    _ => model.for_each_operand(expr, |operand| push(operand, 1)),
                }
            }
            self.step()?;
        }
        Ok((form, defined))
    }

    /// The term that stands for an expression in a sum, unless it is to be spelled out.
    pub(super) fn summand(&mut self, expr: Expr, roots: &[(Expr, i128)]) -> Built<Option<PartialInteger>> {
        if !is_linear(self.model, expr) || self.model.kind(expr) == Kind::Real {
            return self.term(expr).map(Some);
        }
        if let Some(&known) = self.compiled.caches.terms.get(&expr) {
            return Ok(Some(known));
        }
        let count = self.count_expansion(expr);
        let is_sum =
            matches!(self.model.node(expr), Node::Binary(BinaryOp::Add | BinaryOp::Sub, ..) | Node::Nary(..));
        if count != MAX_EXPANSIONS || !is_sum || roots == [(expr, 1)] {
            return Ok(None);
        }
        match self.term(expr) {
            // It is too wide for a variable, though not for a sum.
            Err(Abort::Error(_)) if !self.engine.stop.is_due() => Ok(None),
            term => term.map(Some),
        }
    }

    /// How often a sum has been spelled out, this time included.
    #[inline]
    pub(super) fn count_expansion(&mut self, expr: Expr) -> u8 {
        if self.compiled.expansions.len() <= expr.index() {
            self.compiled.expansions.resize(self.model.node_count(), 0);
        }
        let count = &mut self.compiled.expansions[expr.index()];
        *count = count.saturating_add(1);
        *count
    }

    pub(super) fn define_linear(&mut self, expr: Expr) -> Built<PartialInteger> {
        let (form, defined) = self.linearise(&[(expr, 1)])?;
        Ok(PartialInteger { view: self.view_of(form)?, defined: self.all(defined)? })
    }

    /// Merges equal variables and folds fixed ones. Returns the least and the greatest sum of the terms
    /// that are left. Afterwards each coefficient fits 64 bits, and every partial sum 127.
    pub(crate) fn tidy(&self, form: &mut Form) -> Built<(i128, i128)> {
        let mut terms = std::mem::take(&mut form.terms);
        terms.sort_unstable_by_key(|term| term.1);
        terms.dedup_by(|next, kept| {
            if next.1 == kept.1 {
                let sum = kept.0.checked_add(next.0);
                form.has_overflowed |= sum.is_none();
                kept.0 = sum.unwrap_or(0);
            }
            next.1 == kept.1
        });
        terms.retain(|&(factor, var)| {
            let value = self.engine.domains.value(var);
            value.into_iter().for_each(|value| form.add_constant(factor, value));
            value.is_none() && factor != 0
        });
        let (mut least, mut greatest, mut magnitude) = (0, 0, form.constant.unsigned_abs());
        for &(factor, var) in &terms {
            if factor.unsigned_abs() > i64::MAX as u128 || magnitude > 1 << 124 {
                return Err(self.too_wide());
            }
            let (lb, ub) = self.bounds(var.into());
            let (a, b) = (factor * i128::from(lb), factor * i128::from(ub));
            (least, greatest) = (least + a.min(b), greatest + a.max(b));
            magnitude += a.unsigned_abs().max(b.unsigned_abs());
        }
        form.terms = terms;
        if form.has_overflowed || magnitude > 1 << 124 { Err(self.too_wide()) } else { Ok((least, greatest)) }
    }

    /// A view that equals the form.
    pub(super) fn view_of(&mut self, mut form: Form) -> Built<View> {
        let (least, greatest) = self.tidy(&mut form)?;
        if !fits(least + form.constant, greatest + form.constant) || !fits(least, greatest) {
            return Err(self.too_wide());
        }
        let Some(&(first, var)) = form.terms.first() else { return Ok(View::constant(form.constant as i64)) };
        let (sign, offset) = (first.signum(), form.constant as i64);
        let var = if form.terms.len() == 1 && first == sign {
            var
        } else {
            let key: Box<[_]> =
                form.terms.iter().map(|&(factor, var)| ((sign * factor) as i64, var)).collect();
            match self.compiled.caches.sums.get(&key) {
                Some(&known) => known,
                None => {
                    let ends = [sign * least, sign * greatest].map(|end| end as i64);
                    let total = self.engine.new_var(ends[0].min(ends[1]), ends[0].max(ends[1]));
                    form.constant = 0;
                    form.add(-sign, total.into());
                    self.enforce_form(Atom::TRUE, form, Test::Zero)?;
                    self.compiled.caches.sums.insert(key, total);
                    total
                }
            }
        };
        Ok(View::from(if sign < 0 { -var } else { var }) + offset)
    }
}
