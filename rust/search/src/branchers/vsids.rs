//! VSIDS with phase saving and Luby restarts.
//!
//! After Moskewicz and others, "Chaff: Engineering an Efficient SAT Solver", 2001, and Luby, Sinclair and Zuckerman,
//! "Optimal Speedup of Las Vegas Algorithms", 1993. Once there is a solution, the phases are its values, as in
//! Demirović, Chu and Stuckey, "Solution-Based Phase Saving for CP", 2018.

use secateur_kernel::{Atom, Engine, Nogood, Var};

use super::Brancher;
use crate::formula::luby;

pub struct Vsids {
    /// Conflicts in the shortest run between two restarts.
    restart_unit: u64,
    conflicts: u64,
    next_restart: u64,
    restarts: u64,
}

impl Vsids {
    pub const RESTART_UNIT: u64 = 64;

    pub fn new(restart_unit: u64) -> Self {
        Self { restart_unit: restart_unit.max(1), conflicts: 0, next_restart: 0, restarts: 0 }
    }
}

impl Default for Vsids {
    fn default() -> Self {
        Self::new(Self::RESTART_UNIT)
    }
}

impl Brancher for Vsids {
    fn decide(&mut self, engine: &mut Engine, guide: &dyn Fn(Var) -> Option<i64>) -> Option<Atom> {
        let (atom, _) = engine.most_active_atom()?;
        let value = guide(atom.var).unwrap_or_else(|| engine.domains.saved_value(atom.var));
        Some(if atom.holds_for(value) { atom } else { !atom })
    }

    fn on_conflict(&mut self, _: &Nogood) {
        self.conflicts += 1;
    }

    /// A very long path takes more conflicts to pay for walking it again.
    fn wants_restart(&self, level: usize) -> bool {
        self.conflicts >= self.next_restart.saturating_add(level as u64 / 64)
    }

    fn on_restart(&mut self) {
        self.restarts += 1;
        self.next_restart =
            self.conflicts.saturating_add(self.restart_unit.saturating_mul(luby(self.restarts)));
    }
}
