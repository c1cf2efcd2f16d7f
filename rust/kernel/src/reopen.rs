//! Variables that are used again, each time with a new domain.

use crate::history::Change;
use crate::holes::Holes;
use crate::{Atom, Domains, Engine, Relation, Var};

impl Engine {
    /// Gives a variable the domain `lo..=hi` without the gaps, until this level is left. No constraint may
    /// mention the variable, learning must be off, and propagation must be at its fixpoint.
    pub fn reopen(&mut self, var: Var, lo: i64, hi: i64, gaps: &[(i64, i64)]) {
        let domains = &mut self.domains;
        assert!(!domains.learning && self.propagated == domains.trail.len() && !var.is_negated());
        let mut holes = if gaps.is_empty() && hi - lo >= 64 { Holes::None } else { Holes::covering(lo, hi) };
        gaps.iter().for_each(|&(first, last)| holes.insert_gap(first, last));
        let former = std::mem::replace(&mut domains.holes[var.index()], holes);
        let is_trailed = !domains.levels.is_empty();
        if is_trailed {
            // Without learning, nothing else puts an equality on the trail.
            domains.trail.push(Change { atom: Atom::new(var, Relation::Equal, lo), old: lo });
            domains.former_holes.push(former);
        }
        for (side, bound) in [(var, lo), (-var, -hi)] {
            let old = std::mem::replace(&mut domains.lower[side.slot()], bound);
            domains.initial[side.slot()] = domains.initial[side.slot()].min(bound);
            if is_trailed && old != bound {
                domains.trail.push(Change { atom: Atom::at_least(side, bound), old });
            }
        }
        self.propagated = domains.trail.len();
        self.queue.woken = self.propagated;
    }
}

impl Domains {
    /// What has become true since `change_count` had the given value.
    pub fn changes_since(&self, count: usize) -> impl Iterator<Item = Atom> + '_ {
        self.trail[count.min(self.trail.len())..].iter().map(|change| change.atom)
    }
}
