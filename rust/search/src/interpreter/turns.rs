//! How a scheduler starts, limits and ends a worker's searches. All keep what the engine has learned.

use std::sync::Arc;

use secateur_kernel::{Atom, Halt, View};

use super::machine::{Incompleteness, Machine};
use super::{Phase, Worker};
use crate::{Found, Number, SolveError, value_in};

impl Worker {
    /// Starts one of its searches afresh, under these assumptions.
    pub fn start(&mut self, search: usize, assumptions: Vec<Atom>) {
        self.backtrack(0);
        self.machine = Machine::new(self.programs[search].clone());
        self.fit_memory();
        self.exchange();
        self.engine.assumption_levels = 0;
        (self.assumptions, self.phase, self.incompleteness) =
            (assumptions, Phase::Propagate, Incompleteness::default());
        self.core.clear();
    }

    /// Gives a search that has just been started one of its arguments.
    pub fn set_register(&mut self, register: u32, value: Number) {
        self.machine.memory.registers[register as usize] = value;
    }

    /// Has `run` pause after about this much more work.
    pub fn allow_work(&mut self, work: u64) {
        self.clock.limit = Some(self.work() + work);
    }

    pub fn is_out_of_work(&self) -> bool {
        self.clock.limit.is_some_and(|limit| self.work() >= limit)
    }

    /// Goes back to the root, and propagates there what it and the others have found.
    /// Returns whether any solution that is still wanted can be left.
    pub fn settle_root(&mut self) -> Result<bool, SolveError> {
        self.backtrack(0);
        self.exchange();
        self.exchange_at_root(Phase::Propagate);
        let outcome = self.engine.propagate();
        self.rules.check()?;
        self.exchange();
        if outcome == Err(Halt::Stopped) { Err(SolveError::Stopped) } else { Ok(outcome.is_ok()) }
    }

    /// The value of a view in the best solution that it knows.
    pub fn best_value(&self, view: View) -> Option<i64> {
        value_in(&self.slots[0].found.as_ref()?.values, view)
    }

    /// By variable of the kernel, in that solution.
    pub fn best_values(&self) -> Option<&[i64]> {
        Some(&self.slots[0].found.as_ref()?.values)
    }

    /// Has it drop all that is no better than the best solution of any worker, though it has no search loaded.
    pub fn demand_improvement(&mut self) {
        self.traits.is_strict = true;
    }

    /// Takes a bound that was proved on another engine.
    pub fn raise_cost_bound(&mut self, bound: i64) {
        if let Some(cost) = self.cost().filter(|&cost| bound > self.engine.domains.root_lb(cost)) {
            self.engine.add_fact(cost.at_least(bound));
        }
    }

    /// Takes the solution of the last search, if it had one.
    pub fn take_solution(&mut self) -> Option<Arc<Found>> {
        self.slots[0].found.take()
    }
}
