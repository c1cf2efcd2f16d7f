//! Totals that are never worse for being less, or for being greater.
//!
//! Of two states that differ only in such a total so far, the better one can do all that the other can.

use rustc_hash::FxHashSet;
use secateur_model::{BinaryOp, Expr, Model, NaryOp, Node, Sense, UnaryOp};

use crate::Description;
use crate::requests::Better;

/// Which changes of an expression's value may do harm.
#[derive(Clone, Copy, Default, PartialEq)]
struct Harm {
    rising: bool,
    falling: bool,
}

impl Harm {
    const ANY: Harm = Harm { rising: true, falling: true };
    const FALLING: Harm = Harm { rising: false, falling: true };

    fn flipped(self) -> Self {
        Self { rising: self.falling, falling: self.rising }
    }

    fn add(&mut self, other: Self) {
        self.rising |= other.rising;
        self.falling |= other.falling;
    }
}

/// By column.
pub(crate) fn trends(model: &Model, description: &Description) -> Vec<Option<Better>> {
    let mut trends = vec![None; description.columns.len()];
    if description.totals.is_empty() {
        return trends;
    }
    let own: FxHashSet<Expr> = description.totals.iter().flat_map(|total| &total.links).copied().collect();
    let mut harms = vec![Harm::default(); model.node_count()];
    let conditions = model.constraints().iter().chain(model.definitions()).chain(&description.constraints);
    conditions.filter(|each| !own.contains(each)).for_each(|each| harms[each.index()].add(Harm::FALLING));
    if let Some(objective) = model.objective() {
        let harm = if objective.sense == Sense::Maximize { Harm::FALLING } else { Harm::FALLING.flipped() };
        objective.terms.iter().for_each(|term| harms[term.index()].add(harm));
    }
    for id in (0..harms.len()).rev() {
        let harm = harms[id];
        if harm != Harm::default() {
            pass_down(model, Expr(id as u32), harm, |operand, harm| harms[operand.index()].add(harm));
        }
    }
    for total in &description.totals {
        trends[total.column] = match harms[total.variable.index()] {
            Harm::ANY => None,
            Harm::FALLING => Some(Better::More),
            _ => Some(Better::Less),
        };
    }
    trends
}

fn pass_down(model: &Model, expr: Expr, harm: Harm, mut visit: impl FnMut(Expr, Harm)) {
    use BinaryOp::*;
    let scaled = |factor: i64| if factor < 0 { harm.flipped() } else { harm };
    match model.node(expr) {
        Node::Unary(UnaryOp::Neg | UnaryOp::Not, operand) => visit(operand, harm.flipped()),
        Node::Binary(Sub, kept, flipped) | Node::Binary(Le | Lt | Implies, flipped, kept) => {
            visit(kept, harm);
            visit(flipped, harm.flipped());
        }
        Node::Binary(Mul, left, right) if let Some(factor) = model.constant(left) => {
            visit(right, scaled(factor))
        }
        Node::Binary(Mul, left, right) if let Some(factor) = model.constant(right) => {
            visit(left, scaled(factor))
        }
        Node::Element { index, items } => {
            visit(index, Harm::ANY);
            model.operands(items).iter().for_each(|&item| visit(item, harm));
        }
        Node::Binary(Add | And | Or, ..)
        | Node::Nary(NaryOp::Sum | NaryOp::Min | NaryOp::Max | NaryOp::All | NaryOp::Any, _) => {
            model.for_each_operand(expr, |operand| visit(operand, harm))
        }
        _ => model.for_each_operand(expr, |operand| visit(operand, Harm::ANY)),
    }
}
