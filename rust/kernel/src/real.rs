//! Real domains. A bound is stored as its rank among the doubles, so reals share the trail, the
//! events and the queue with integers. Ranks are not numbers, so no clause may speak of them:
//! a propagator that reads a real bound gives `Decisions` as its reason.

use crate::{Atom, Conflict, Decisions, Domains, Var, View};

/// A variable whose domain is a closed interval, possibly unbounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RealVar(pub(crate) Var);

/// Order-preserving, with both zeros at 0 and `rank(-x) == -rank(x)`.
#[inline]
pub(crate) fn rank(value: f64) -> i64 {
    debug_assert!(!value.is_nan());
    let magnitude = value.abs().to_bits() as i64;
    if value < 0.0 { -magnitude } else { magnitude }
}

#[inline]
fn unrank(rank: i64) -> f64 {
    let magnitude = f64::from_bits(rank.unsigned_abs());
    if rank < 0 { -magnitude } else { magnitude }
}

impl RealVar {
    /// What to subscribe to.
    pub fn events(self) -> View {
        self.0.into()
    }

    /// For branching while learning is off. Both halves of a split must include the cut.
    pub fn at_least(self, value: f64) -> Atom {
        Atom::at_least(self.0, rank(value))
    }

    pub fn at_most(self, value: f64) -> Atom {
        Atom::at_least(-self.0, -rank(value))
    }
}

impl Domains {
    #[inline]
    pub fn real_bounds(&self, var: RealVar) -> (f64, f64) {
        (unrank(self.lb(var.0)), unrank(self.ub(var.0)))
    }

    /// Intersects the domain with `lo..=hi`.
    #[inline]
    pub fn narrow_real(&mut self, var: RealVar, lo: f64, hi: f64) -> Result<bool, Conflict> {
        let (lo, hi) = (rank(lo), rank(hi));
        if lo.max(self.lb(var.0)) > hi.min(self.ub(var.0)) {
            return Err(self.fail(Decisions));
        }
        Ok(self.raise(var.0, lo, Decisions)? | self.raise(-var.0, -hi, Decisions)?)
    }
}
