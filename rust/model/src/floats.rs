//! Whole floats. They are stored as integers, so that `2.0 * x` keeps a model exact. Only a power can tell the
//! difference: `10 ** -3` is undefined on integers, but `10.0 ** -3` is 0.001.

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::{Expr, Kind, Model, NaryOp, Node};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct WholeFloats {
    /// The integer nodes that were written as floats, ascending.
    pub nodes: Vec<Expr>,
    pub small: FxHashMap<i16, Expr>,
}

impl Model {
    /// Whether the node itself was written as a float.
    pub fn is_whole_float(&self, expr: Expr) -> bool {
        self.whole_floats.nodes.binary_search(&expr).is_ok()
    }

    /// Notes that the newest node would be a float in Python.
    pub fn mark_as_float(&mut self) {
        self.whole_floats.nodes.push(Expr(self.node_count() as u32 - 1));
    }

    /// Whether Python would compute one of these integer expressions as a float.
    pub fn stems_from_float(&self, exprs: &[Expr]) -> bool {
        let (mut pending, mut seen) = (exprs.to_vec(), FxHashSet::default());
        while let Some(expr) = pending.pop().filter(|_| !self.whole_floats.nodes.is_empty()) {
            match self.node(expr) {
                _ if self.is_whole_float(expr) => return true,
                _ if self.kind(expr) == Kind::Bool || !seen.insert(expr) => {}
                Node::Nary(NaryOp::Count | NaryOp::NValues, _) => {}
                Node::Element { items, .. } => pending.extend(self.operands(items)),
                _ => self.for_each_operand(expr, |operand| pending.push(operand)),
            }
        }
        false
    }

    /// The kind of a power of integers.
    pub(crate) fn kind_of_power(&self, base: Expr, exponent: Expr) -> Kind {
        let is_real = self.constant(exponent).is_none_or(|exponent| exponent < 0)
            && self.stems_from_float(&[base, exponent])
            && self.bounds(&[exponent], &FxHashMap::default())[&exponent].lo < 0;
        if is_real { Kind::Real } else { Kind::Int }
    }
}
