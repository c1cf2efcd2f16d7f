//! Searches parts of a tree for a short while each, on behalf of a coordinator in another process.
//!
//! Compiling a model gives the same kernel variables everywhere, so a part is just a list of atoms.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use secateur_kernel::Atom;
use secateur_model::{Model, ModelError, Rational};
use secateur_search::{Found, Goal, Options, Pause, Shared, SolveError, Stats};

use crate::assembly::assemble;
use crate::scheduler::Scheduler;

/// How many parts of like size a counting task leaves at least, if it can.
const LARGE_PARTS: usize = 4;

/// What one task has found, and what it leaves to do.
pub struct TaskResult {
    /// The best that this explorer knows, so that none is lost with an earlier result.
    pub best: Option<Arc<Found>>,
    /// No solution better than that has a better first term of the objective.
    pub bound: Option<Rational>,
    /// The same, if no task finds a better solution.
    pub final_bound: Option<Rational>,
    /// The largest come first.
    pub rest: Vec<Vec<Atom>>,
    /// An atom on which to divide the rest, if that is one part.
    pub pivot: Option<Atom>,
    /// Of this task alone.
    pub stats: Stats,
}

/// It keeps what it has learned from one part to the next.
pub struct Explorer {
    scheduler: Scheduler,
    pool: Arc<Shared>,
    is_counting: bool,
}

impl Explorer {
    /// The goal is to solve or to count, by the default search.
    pub fn new(model: Arc<Model>, options: &Options) -> Result<Self, SolveError> {
        let (pool, is_counting) = (Arc::<Shared>::default(), options.goal != Goal::Solve);
        let terms = model.objective().filter(|_| !is_counting).map_or(0, |objective| objective.terms.len());
        let (scheduler, covered) =
            assemble(model, options, pool.clone(), 0, &[])?.expect("the first worker has work");
        let reals = &scheduler.lead.compiled.reals;
        if !reals.columns.is_empty() || reals.objective.is_some() {
            return Err(ModelError::Nonlinear("it needs a linear program for its real numbers".into()).into());
        }
        if covered < terms {
            let message =
                "on an executor, the ranges of an objective's terms must multiply to less than 2**58";
            return Err(ModelError::Limit(message.into()).into());
        }
        Ok(Self { scheduler, pool, is_counting })
    }

    /// Returns whether the part is done.
    fn search(&mut self, part: Vec<Atom>, until: Instant) -> Result<bool, SolveError> {
        self.scheduler.start(part);
        loop {
            match self.scheduler.run(until)? {
                Pause::Finished if self.scheduler.incompleteness.cut.is_some() => {
                    return Err(SolveError::Search(
                        "on an executor, learning_search has to stay switched on".into(),
                    ));
                }
                Pause::Finished => return Ok(true),
                Pause::Stopped => return Err(SolveError::Stopped),
                Pause::Time if !self.is_counting || self.scheduler.lead.can_hand_over() => return Ok(false),
                Pause::Time | Pause::Solution => {}
            }
        }
    }

    /// Backtracking leaves one part that holds nearly all of the work, so that one is cut up further.
    fn hand_over(&mut self, rest: &mut Vec<Vec<Atom>>) {
        let mut open = self.scheduler.lead.hand_over().into_iter();
        if rest.len() < LARGE_PARTS {
            let mut large: Vec<_> = open.next().into_iter().collect();
            for _ in 0..LARGE_PARTS.ilog2() {
                large = large.into_iter().flat_map(|part| self.scheduler.lead.halves(part)).collect();
            }
            rest.extend(large);
        }
        rest.extend(open);
    }

    /// Works off the parts from the last to the first.
    pub fn explore(
        &mut self,
        mut rest: Vec<Vec<Atom>>,
        best: Option<Found>,
        span: Duration,
    ) -> Result<TaskResult, SolveError> {
        if let Some(best) = best {
            self.pool.offer(
                &Arc::new(best),
                self.scheduler.lead.model.objective().map(|objective| objective.sense),
            );
        }
        let (before, until, mut pivot) = (self.scheduler.stats(), Instant::now() + span, None);
        while let Some(part) = rest.pop() {
            match self.search(part.clone(), until)? {
                true if Instant::now() < until => continue,
                true => {}
                false if self.is_counting => self.hand_over(&mut rest),
                false => {
                    pivot = self.scheduler.lead.pivot(&part).filter(|_| rest.is_empty());
                    rest.push(part);
                }
            }
            break;
        }
        let worker = &self.scheduler.lead;
        let (now, mut contents) = (self.scheduler.stats(), self.pool.lock());
        contents.news.clear();
        let stats = Stats {
            seconds: now.seconds - before.seconds,
            nodes: now.nodes - before.nodes,
            failures: now.failures - before.failures,
            backtracks: now.backtracks - before.backtracks,
            restarts: now.restarts - before.restarts,
            propagations: now.propagations - before.propagations,
            solutions: self.pool.solutions.load(Ordering::Relaxed) - before.solutions,
        };
        let (best, bound) = (contents.best.clone(), worker.objective_bound());
        let final_bound = || {
            let (value, sense) =
                (best.as_ref()?.solution.objective.first()?, worker.model.objective()?.sense);
            Some(worker.objective.first()?.scale.proved_bound(value, sense))
        };
        Ok(TaskResult { final_bound: final_bound(), best, bound, rest, pivot, stats })
    }
}
