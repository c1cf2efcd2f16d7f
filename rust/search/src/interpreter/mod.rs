//! A worker: one engine, and the interpreter that searches on it.

mod arrays;
mod auto;
mod backtrack;
mod dive;
mod dynamic;
mod evaluate;
mod exchange;
mod execute;
mod goals;
mod interleave;
mod limits;
mod machine;
mod program;
mod rounds;
mod rules;
mod setup;
mod trace;
mod turns;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use rand_xoshiro::Xoshiro256PlusPlus;
use secateur_base::threads;
use secateur_flat::{Compiled, ObjectiveTerm};
use secateur_kernel::{Atom, Engine, Handle};
use secateur_model::{Checker, Model};
use secateur_relaxation::Reals;

use crate::branchers::{Brancher, FirstFail};
use crate::{Goal, Number, SolveError, Stats, Truncation};
use arrays::Arrays;
use exchange::Sharing;
use goals::Slot;
pub use machine::Incompleteness;
use machine::Machine;
use program::Program;
use rules::Rules;
use trace::Record;

/// Steps between two looks at the clock and at the other workers.
const EFFORT_PER_CHECK: u32 = 128;
/// One propagation in this many is timed.
const TIMING_INTERVAL: u64 = 31;
const LARGE_ENGINE: usize = 200_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// Executes the next instruction.
    Run,
    /// Propagates, and then runs.
    Propagate,
    /// Goes on with the top frame.
    Advance,
    /// Propagates, and then advances.
    Resume,
    Finished,
    Stopped,
}

/// Why a worker's turn ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    Time,
    Solution,
    /// Its search is over; `incompleteness` says whether that is a proof.
    Finished,
    Stopped,
}

/// What the searches that are loaded allow.
#[derive(Clone, Copy, Default)]
struct Traits {
    /// Whether each solution's bound holds for the rest of the search.
    is_strict: bool,
    /// Whether one solution can be reached twice.
    may_repeat: bool,
}

/// Counts of work, which are the same in every run.
#[derive(Default)]
struct Clock {
    /// Steps since the last look at the time.
    effort: u32,
    /// What was done outside the engine, in its units.
    outside_work: u64,
    idle_rounds: u64,
    /// The reading of `Worker::work` at which it pauses.
    limit: Option<u64>,
}

pub struct Worker {
    pub number: usize,
    pub model: Arc<Model>,
    pub engine: Engine,
    pub compiled: Compiled,
    /// The terms of the objective, if it is optimised.
    pub objective: Vec<ObjectiveTerm>,
    reals: Option<Handle<Reals>>,
    checker: Checker,
    rules: Rules,
    dynamic: Option<Box<dyn crate::DynamicModel>>,
    goal: Goal,

    programs: Vec<Program>,
    traits: Traits,
    arrays: Arrays,
    pub brancher: Box<dyn Brancher>,
    first_fail: FirstFail,
    dive: dive::Dive,

    machine: Machine,
    phase: Phase,
    slots: Vec<Slot>,
    rng: Xoshiro256PlusPlus,
    fault: Option<String>,
    keys: Vec<Number>,
    /// Changes with each backtrack and each new value of a cell.
    epoch: u32,
    last_cut: Option<Truncation>,
    /// Posted before the search, each on a level of its own, and those of them that a refutation rests on.
    assumptions: Vec<Atom>,
    pub core: Vec<Atom>,
    /// Of the search since its start.
    pub incompleteness: Incompleteness,

    clock: Clock,
    sharing: Sharing,
    pub record: Record,
}

impl Drop for Worker {
    /// Freeing a large engine takes longer than a stop may, so another thread does it.
    fn drop(&mut self) {
        if self.engine.size() > LARGE_ENGINE {
            threads::discard((std::mem::take(&mut self.engine), std::mem::take(&mut self.compiled)));
        }
    }
}

impl Worker {
    pub fn stats(&self) -> Stats {
        let solutions = self.sharing.pool.solutions.load(Ordering::Relaxed);
        let (seconds, propagations) = (self.sharing.pool.seconds(), self.engine.propagations());
        Stats { seconds, propagations, solutions, ..self.record.stats }
    }

    pub fn work(&self) -> u64 {
        self.engine.work() + self.clock.outside_work + 8 * self.record.stats.nodes
    }

    /// Searches until the given time, or until there is something to report.
    pub fn run(&mut self, until: Instant) -> Result<Pause, SolveError> {
        let started = Instant::now();
        let pause = match self.interpret(until) {
            Err(SolveError::Stopped) => Ok(Pause::Stopped),
            pause => pause,
        };
        let pause = self.rules.check().and(pause);
        self.record.profile.total_seconds += started.elapsed().as_secs_f64();
        if matches!(pause, Err(_) | Ok(Pause::Stopped)) {
            self.unwind(Truncation::Stop, 1);
            self.phase = Phase::Stopped;
        }
        self.exchange();
        pause
    }

    fn interpret(&mut self, until: Instant) -> Result<Pause, SolveError> {
        let mut code = self.machine.fragments[0].clone();
        loop {
            self.phase = match self.phase {
                Phase::Run => {
                    let position = self.machine.position;
                    let fragment = &self.machine.fragments[position.fragment as usize];
                    if !Arc::ptr_eq(&code, fragment) {
                        code = fragment.clone();
                    }
                    self.execute(&code[position.address as usize])?
                }
                Phase::Advance => self.advance(),
                phase @ (Phase::Propagate | Phase::Resume) => {
                    self.clock.effort += 4;
                    // A step on a large domain can take any time, which its effort does not show.
                    self.engine.stop.glance()?;
                    let next = if phase == Phase::Propagate { Phase::Run } else { Phase::Advance };
                    match self.propagate() {
                        Some(phase) => phase,
                        None if self.rules.separators.is_empty() => next,
                        None => self.add_separated(next)?,
                    }
                }
                Phase::Finished => return Ok(Pause::Finished),
                Phase::Stopped => return Ok(Pause::Stopped),
            };
            self.clock.effort += 1;
            let must_check = self.clock.effort >= EFFORT_PER_CHECK
                || self.sharing.has_news
                || self.fault.is_some()
                || self.engine.stop.has_stopped();
            if must_check && let Some(pause) = self.check(until)? {
                return Ok(pause);
            }
        }
    }

    fn check(&mut self, until: Instant) -> Result<Option<Pause>, SolveError> {
        self.rules.check()?;
        if let Some(message) = self.fault.take() {
            return if self.engine.stop.has_stopped() {
                Ok(Some(Pause::Stopped))
            } else {
                Err(SolveError::Search(message))
            };
        }
        if std::mem::take(&mut self.sharing.has_news) {
            // The effort stands, or a quick run of solutions would put off the clock for ever.
            return Ok(Some(Pause::Solution));
        }
        self.clock.effort = 0;
        self.exchange();
        self.feed_others();
        Ok(match self.phase {
            Phase::Finished => None,
            _ if self.engine.stop.is_due() => Some(Pause::Stopped),
            _ => (self.is_out_of_work() || self.is_time_up(until)).then_some(Pause::Time),
        })
    }

    pub fn is_time_up(&self, until: Instant) -> bool {
        self.sharing.pool.is_turn_over.load(Ordering::Relaxed) || Instant::now() >= until
    }

    /// Nothing if propagation reaches a fixpoint; else what to do about it.
    #[inline]
    fn propagate(&mut self) -> Option<Phase> {
        let (work, started) =
            (self.engine.work(), self.record.stats.nodes.is_multiple_of(TIMING_INTERVAL).then(Instant::now));
        let outcome = match &mut self.dynamic {
            None => self.engine.propagate().map_err(crate::Failure::Halt),
            Some(dynamic) => dynamic.settle(&mut self.engine),
        };
        if let Some(started) = started {
            let weight = if self.record.stats.nodes == 0 { 1 } else { TIMING_INTERVAL };
            self.record.profile.propagation_seconds += weight as f64 * started.elapsed().as_secs_f64();
        }
        self.clock.effort += ((self.engine.work() - work) >> 8).min(EFFORT_PER_CHECK.into()) as u32;
        self.react(outcome)
    }
}
