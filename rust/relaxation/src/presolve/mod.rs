//! Presolve on the rows of a program. A new pass is a file here, and a line in `PASSES`.
//!
//! After Achterberg, Bixby, Gu, Rothberg and Weninger, "Presolve Reductions in Mixed Integer Programming", 2020.
//! The kernel keeps the whole model and completes each point, so no reduction needs a way back. The engine serves
//! one search for the best solution, so a pass may drop solutions as long as one of the best is left.

pub(crate) mod activity;
mod clique_merging;
mod compaction;
mod dominated_columns;
mod duplicate_rows;
mod probing;
mod substitution;
mod switched_rows;
mod tightening;

use secateur_base::{Parameter, Stop, Tuning};
use secateur_flat::presolve::ALL;
use secateur_kernel::{Atom, Decisions, Engine, Halt};

use crate::Program;

/// In the order in which they run.
pub const PASSES: &[Pass] = &[
    tightening::PASS,
    duplicate_rows::PASS,
    substitution::PASS,
    dominated_columns::PASS,
    probing::PASS,
    switched_rows::PASS,
    clique_merging::PASS,
];

const MAX_ROUNDS: usize = 8;
/// Of the time that is left.
const TIME_SHARE: f64 = 0.1;

pub struct Pass {
    pub switch: Parameter,
    /// A slow one runs once, and only when a thorough presolve is asked for.
    is_slow: bool,
    /// Returns whether it changed anything.
    run: fn(&mut Presolve<'_>) -> Result<bool, Halt>,
}

impl Pass {
    const fn new(
        name: &'static str,
        meaning: &'static str,
        run: fn(&mut Presolve<'_>) -> Result<bool, Halt>,
    ) -> Self {
        Self { switch: Parameter { name, default: 1.0, meaning }, is_slow: false, run }
    }

    const fn slow(self) -> Self {
        Self { is_slow: true, ..self }
    }
}

/// A conflict means that the engine's level has no solution that is still wanted.
pub struct Presolve<'a> {
    program: &'a mut Program,
    engine: &'a mut Engine,
    deadline: Stop,
    /// What it has made true on the engine's level.
    pub imposed: Vec<Atom>,
    /// Beside the engine's.
    pub work: u64,
}

impl<'a> Presolve<'a> {
    pub fn new(program: &'a mut Program, engine: &'a mut Engine) -> Self {
        let deadline = Stop::default().within(TIME_SHARE * engine.stop.seconds_left());
        Self { program, engine, deadline, imposed: Vec::new(), work: 0 }
    }

    pub fn run(&mut self, tuning: &Tuning, is_thorough: bool) -> Result<(), Halt> {
        let passes = PASSES.iter().filter(|pass| tuning.is_on(&ALL) && tuning.is_on(&pass.switch));
        self.compact()?;
        self.run_quick(passes.clone())?;
        if is_thorough && self.run_each(passes.clone().filter(|pass| pass.is_slow))? {
            self.run_quick(passes)?;
        }
        self.program.find_cost_step();
        Ok(())
    }

    /// Goes on for as long as a round shrinks the program by a hundredth.
    fn run_quick(&mut self, passes: impl Iterator<Item = &'static Pass> + Clone) -> Result<(), Halt> {
        for _ in 0..MAX_ROUNDS {
            let size = self.size();
            if !self.run_each(passes.clone().filter(|pass| !pass.is_slow))? || 100 * self.size() > 99 * size {
                break;
            }
        }
        Ok(())
    }

    fn run_each(&mut self, passes: impl Iterator<Item = &'static Pass>) -> Result<bool, Halt> {
        let mut has_changed = false;
        for pass in passes {
            self.spend_sweep()?;
            if !self.deadline.is_due() && (pass.run)(self)? {
                has_changed = true;
                self.compact()?;
            }
        }
        Ok(has_changed)
    }

    fn size(&self) -> usize {
        self.program.entries.entry_count() + self.program.column_count() + self.program.rows.len()
    }

    /// Accounts for one reading of the program.
    fn spend_sweep(&mut self) -> Result<(), Halt> {
        self.work += self.size() as u64 / 2;
        Ok(self.engine.stop.spend(self.size())?)
    }

    fn impose(&mut self, atom: Atom) {
        if !self.engine.domains.is_true(atom) {
            self.engine.impose(atom, Decisions);
            self.imposed.push(atom);
        }
    }

    fn infeasible(&mut self) -> Halt {
        self.impose(Atom::FALSE);
        Halt::Conflict
    }
}
