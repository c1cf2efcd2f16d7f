//! A descent that keeps no history but its last few levels, so that its memory does not grow with its depth.
//!
//! The way back to the root is a copy, where the rest of the kernel has a trail. Compare Schulte, "Comparing Trailing
//! and Copying for Constraint Programming", 1999.

use crate::holes::HoleTable;
use crate::{Domains, Engine};

/// What the root's bounds do not say of the root.
pub(crate) struct RootCopy {
    holes: HoleTable,
    cells: Vec<i64>,
    was_learning: bool,
}

impl Engine {
    /// Starts the first level, with learning off. Backtracking to the root ends the dive. Until then, nothing may be
    /// created or posted, and no propagator may keep state by the numbers of levels.
    pub fn begin_dive(&mut self) {
        assert!(self.level() == 0, "a dive starts at the root");
        let was_learning = std::mem::replace(&mut self.domains.learning, false);
        self.push_level();
        let domains = &mut self.domains;
        let copy = RootCopy { holes: domains.holes.clone(), cells: domains.cells.clone(), was_learning };
        domains.root_copy = Some(Box::new(copy));
    }

    pub fn is_diving(&self) -> bool {
        self.domains.root_copy.is_some()
    }

    /// Makes so many levels above the first a part of it. Only in a dive, and at a fixpoint.
    pub fn merge_levels(&mut self, count: usize) {
        assert!(self.is_diving(), "only a dive can do without its trail");
        let domains = &mut self.domains;
        self.levels.drain(1..=count);
        domains.levels.drain(1..=count);
        let (changes, cells) = match domains.levels.get(1) {
            Some(next) => (next.trail, next.cell_trail),
            None => (domains.trail.len() as u32, domains.cell_trail.len() as u32),
        };
        domains.trail.drain(..changes as usize);
        domains.cell_trail.drain(..cells as usize);
        for level in &mut domains.levels[1..] {
            level.trail -= changes;
            level.cell_trail -= cells;
        }
        self.propagated = domains.trail.len();
        self.queue.woken = self.propagated;
    }

    /// The changes that backtracking would undo one by one.
    pub fn trail_length(&self) -> usize {
        self.domains.trail.len() + self.domains.cell_trail.len()
    }
}

impl Domains {
    pub(crate) fn end_dive(&mut self, RootCopy { holes, cells, was_learning }: RootCopy) {
        (self.holes, self.cells, self.learning) = (holes, cells, was_learning);
        self.lower.copy_from_slice(&self.initial);
        self.levels.clear();
        self.trail.clear();
        self.cell_trail.clear();
    }
}
