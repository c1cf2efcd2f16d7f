//! A worker: one engine, and the interpreter that searches on it.

mod arrays;
mod auto;
mod backtrack;
mod evaluate;
mod exchange;
mod execute;
mod goals;
mod growing;
mod interleave;
mod limits;
mod machine;
mod program;
mod rounds;
mod scout;
mod setup;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use rand_xoshiro::Xoshiro256PlusPlus;
use secateur_base::threads;
use secateur_kernel::{Atom, Engine, Relation};
use secateur_model::{Checker, Model, Rule};
use secateur_propagators::Compiled;

use crate::pool::Pool;
use crate::{Comparison, Cut, Exploration, Goal, Number, Profile, Separator, SolveError, Stats, TraceEvent};
use arrays::Arrays;
use auto::Brancher;
use goals::Slot;
pub(crate) use machine::Doubt;
use machine::Machine;
use scout::Scout;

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
pub(crate) enum Pause {
    Time,
    Solution,
    /// Its search is over; `doubt` says whether that is a proof.
    Finished,
    Stopped,
}

pub(crate) struct Worker {
    pub number: usize,
    pub model: Arc<Model>,
    pub engine: Engine,
    pub compiled: Compiled,
    checker: Checker,
    growth: Option<Box<dyn crate::Growth>>,
    goal: Goal,
    arrays: Arrays,
    machine: Machine,
    phase: Phase,
    slots: Vec<Slot>,
    brancher: Brancher,
    rng: Xoshiro256PlusPlus,
    fault: Option<String>,
    keys: Vec<Number>,
    /// Changes with each backtrack and each new value of a cell.
    epoch: u32,
    effort: u32,
    idle_rounds: u64,
    last_cut: Option<Cut>,
    outside_work: u64,
    /// Whether each solution's bound holds for the rest of the search.
    is_strict: bool,
    may_repeat: bool,

    /// Posted before the search, each on a level of its own, and those of them that a refutation rests on.
    assumptions: Vec<Atom>,
    pub core: Vec<Atom>,
    pub doubt: Doubt,

    scout: Option<Box<Scout>>,
    /// The reading of `work` at which it makes way for its scout, or as a scout for its lead.
    turn_end: u64,

    pool: Arc<Pool>,
    has_news: bool,
    /// Whether it gives parts of its tree away.
    pub splits: bool,
    shares_clauses: bool,
    /// The kernel variables that are the same in all workers.
    common_vars: usize,
    outbox: Vec<Box<[Atom]>>,
    clauses_seen: usize,
    solutions_seen: u64,
    /// Those of the model's rules whose code can meet an error.
    rules: Vec<Arc<dyn Rule>>,
    separators: Vec<(Arc<dyn Separator>, usize)>,

    stats: Stats,
    pub profile: Profile,
    pub explorations: Vec<Exploration>,
    pub events: Vec<TraceEvent>,
    max_events: usize,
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
        let solutions = self.pool.solutions.load(Ordering::Relaxed);
        let (seconds, propagations) = (self.pool.seconds(), self.engine.propagations());
        let own = Stats { seconds, propagations, solutions, ..self.stats };
        self.scout.as_ref().map_or(own, |scout| own.with_effort_of(scout.worker.stats()))
    }

    fn work(&self) -> u64 {
        self.engine.work() + self.outside_work + 8 * self.stats.nodes
    }

    pub fn is_finished(&self) -> bool {
        self.phase == Phase::Finished
    }

    /// Searches until the given time, or until there is something to report.
    pub fn run(&mut self, until: Instant) -> Result<Pause, SolveError> {
        if let Some(mut scout) = self.scout.take() {
            let pause = self.run_with(&mut scout, until);
            self.scout = Some(scout);
            return pause;
        }
        let started = Instant::now();
        let pause = match self.interpret(until) {
            Err(SolveError::Stopped) => Ok(Pause::Stopped),
            pause => pause,
        };
        let pause = self.check_rules().and(pause);
        self.profile.total_seconds += started.elapsed().as_secs_f64();
        if matches!(pause, Err(_) | Ok(Pause::Stopped)) {
            self.unwind(Cut::Stop, 1);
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
                    self.effort += 4;
                    // A step on a large domain can take any time, which its effort does not show.
                    self.engine.stop.glance()?;
                    let next = if phase == Phase::Propagate { Phase::Run } else { Phase::Advance };
                    match self.propagate() {
                        Some(phase) => phase,
                        None if self.separators.is_empty() => next,
                        None => self.add_separated(next)?,
                    }
                }
                Phase::Finished => return Ok(Pause::Finished),
                Phase::Stopped => return Ok(Pause::Stopped),
            };
            self.effort += 1;
            let must_check = self.effort >= EFFORT_PER_CHECK
                || self.has_news
                || self.fault.is_some()
                || self.engine.stop.has_stopped();
            if must_check && let Some(pause) = self.check(until)? {
                return Ok(pause);
            }
        }
    }

    fn check_rules(&self) -> Result<(), SolveError> {
        self.rules
            .iter()
            .find_map(|rule| rule.take_error())
            .map_or(Ok(()), |error| Err(SolveError::Callback(error)))
    }

    fn check(&mut self, until: Instant) -> Result<Option<Pause>, SolveError> {
        self.check_rules()?;
        if let Some(message) = self.fault.take() {
            return if self.engine.stop.has_stopped() {
                Ok(Some(Pause::Stopped))
            } else {
                Err(SolveError::Search(message))
            };
        }
        if std::mem::take(&mut self.has_news) {
            // The effort stands, or a quick run of solutions would put off the clock for ever.
            return Ok(Some(Pause::Solution));
        }
        self.effort = 0;
        self.exchange();
        self.feed_others();
        Ok(match self.phase {
            Phase::Finished => None,
            _ if self.engine.stop.is_due() => Some(Pause::Stopped),
            _ => (self.work() >= self.turn_end || self.is_time_up(until)).then_some(Pause::Time),
        })
    }

    fn is_time_up(&self, until: Instant) -> bool {
        self.pool.is_turn_over.load(Ordering::Relaxed) || Instant::now() >= until
    }

    /// Nothing if propagation reaches a fixpoint; else what to do about it.
    #[inline]
    fn propagate(&mut self) -> Option<Phase> {
        let (work, started) =
            (self.engine.work(), self.stats.nodes.is_multiple_of(TIMING_INTERVAL).then(Instant::now));
        let outcome = match &mut self.growth {
            None => self.engine.propagate().map_err(crate::Setback::Halt),
            Some(growth) => growth.settle(&mut self.engine),
        };
        if let Some(started) = started {
            let weight = if self.stats.nodes == 0 { 1 } else { TIMING_INTERVAL };
            self.profile.propagation_seconds += weight as f64 * started.elapsed().as_secs_f64();
        }
        self.effort += ((self.engine.work() - work) >> 8).min(EFFORT_PER_CHECK.into()) as u32;
        self.react(outcome)
    }

    #[inline]
    fn trace(&mut self, event: impl FnOnce(&Self) -> TraceEvent) {
        if self.events.len() < self.max_events {
            self.events.push(event(self));
        }
    }

    #[inline]
    fn trace_node(&mut self, atom: Atom, cut: Option<Cut>) {
        self.trace(|this| TraceEvent::Node {
            depth: this.machine.position.depth + 1,
            label: this.label(atom),
            cut,
        });
    }

    #[cold]
    fn label(&self, atom: Atom) -> Option<(secateur_model::Expr, Comparison, i64)> {
        let listed = self
            .arrays
            .sources
            .iter()
            .flatten()
            .copied()
            .zip(self.arrays.variables.iter().flatten().copied());
        let own = (0..).zip(self.model.variables()).filter_map(|(index, variable)| {
            Some((variable.expr, self.compiled.variable(secateur_model::VarId(index))?))
        });
        let (expr, view) = listed
            .chain(own)
            .find(|(_, view)| view.var.index() == atom.var.index() && atom.var.index() > 0)?;
        Some(match atom.relation {
            Relation::AtLeast if atom.var == view.var => (expr, Comparison::Ge, atom.value + view.offset),
            Relation::AtLeast => (expr, Comparison::Le, view.offset - atom.value),
            Relation::Equal => (expr, Comparison::Eq, view.value_in(atom)),
            Relation::NotEqual => (expr, Comparison::Ne, view.value_in(atom)),
        })
    }
}
