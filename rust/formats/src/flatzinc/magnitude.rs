//! Finds out whether the default range of integers without bounds could have cut off a solution.

use rustc_hash::FxHashMap;
use secateur_base::Pacer;
use secateur_model::{BinaryOp, Expr, Kind, Model, NaryOp, Node};

use super::{DEFAULT_BOUND, Read, STEP};

/// Each pass follows one more step of definitions that come in an awkward order.
const MAX_PASSES: usize = 20;

struct Magnitudes<'a> {
    model: &'a Model,
    /// For the variables without bounds: what their absolute values cannot exceed.
    inferred: FxHashMap<Expr, f64>,
}

/// The first of the variables that no equation keeps within the default range.
pub fn first_doubtful(model: &Model, unbounded: &[Expr], pacer: &Pacer) -> Read<Option<usize>> {
    let mut magnitudes =
        Magnitudes { model, inferred: unbounded.iter().map(|&each| (each, f64::INFINITY)).collect() };
    let mut pending = if unbounded.is_empty() { Vec::new() } else { model.constraints().to_vec() };
    for _ in 0..MAX_PASSES {
        let count = pending.len();
        for constraint in std::mem::take(&mut pending) {
            pacer.spend(STEP)?;
            pending.extend((!magnitudes.settle(constraint)).then_some(constraint));
        }
        if pending.len() == count {
            break;
        }
        pending.reverse();
    }
    // The margin covers rounding.
    Ok(unbounded.iter().position(|variable| magnitudes.inferred[variable] > 0.99 * DEFAULT_BOUND as f64))
}

impl Magnitudes<'_> {
    /// Bounds the one unknown of an equation by its other terms, and says whether the constraint is used up.
    fn settle(&mut self, constraint: Expr) -> bool {
        let Node::Binary(BinaryOp::Eq, left, right) = self.model.node(constraint) else { return true };
        let summands = match self.model.node(left) {
            Node::Nary(NaryOp::Sum, span) => self.model.operands(span),
            _ => std::slice::from_ref(&left),
        };
        let terms = || summands.iter().copied().chain([right]);
        let Some((place, unknown)) =
            terms().enumerate().find_map(|(place, term)| Some((place, self.unknown_in(term)?)))
        else {
            return true;
        };
        let others = terms().enumerate().filter(|&(other, _)| other != place);
        let total: f64 = others.map(|(_, term)| self.of(term)).sum();
        if total.is_finite() {
            self.inferred.insert(unknown, total);
        }
        total.is_finite()
    }

    /// The variable of a term `x` or `c * x`, if it has no bound yet.
    fn unknown_in(&self, term: Expr) -> Option<Expr> {
        let variable = match self.model.node(term) {
            Node::Binary(BinaryOp::Mul, factor, variable)
                if self.model.constant(factor).is_some_and(|c| c != 0) =>
            {
                variable
            }
            _ => term,
        };
        self.inferred.get(&variable)?.is_infinite().then_some(variable)
    }

    fn of(&self, expr: Expr) -> f64 {
        let model = self.model;
        let (mut sum, mut largest, mut count) = (0.0, 0.0f64, 0.0);
        match (model.kind(expr), model.node(expr)) {
            (Kind::Bool, _) => 1.0,
            (Kind::Real, _) | (_, Node::Position { .. }) => f64::INFINITY,
            (_, Node::Int(value)) => value.unsigned_abs() as f64,
            (_, Node::Var(var)) => self.inferred.get(&expr).copied().unwrap_or_else(|| {
                let bounds = model.variables()[var.index()].domain.int_bounds();
                bounds.map_or(f64::INFINITY, |(lo, hi)| lo.abs().max(hi.abs()) as f64)
            }),
            (_, Node::Binary(BinaryOp::Mul, left, right)) => self.of(left).max(1.0) * self.of(right).max(1.0),
            (_, Node::Binary(BinaryOp::Pow, base, exponent)) => {
                self.of(base).max(1.0).powf(self.of(exponent))
            }
            (_, Node::Binary(BinaryOp::TruncDiv, dividend, _)) => self.of(dividend),
            (_, Node::Binary(BinaryOp::TruncMod, dividend, divisor)) => {
                self.of(dividend).min(self.of(divisor))
            }
            (_, Node::Element { items, .. }) => {
                model.operands(items).iter().map(|&item| self.of(item)).fold(0.0, f64::max)
            }
            (_, node) => {
                model.for_each_operand(expr, |operand| {
                    let size = self.of(operand);
                    (sum, largest, count) = (sum + size, largest.max(size), count + 1.0);
                });
                match node {
                    Node::Nary(NaryOp::Count | NaryOp::NValues, _) => count,
                    Node::Nary(NaryOp::Min | NaryOp::Max, _) => largest,
                    _ => sum,
                }
            }
        }
    }
}
