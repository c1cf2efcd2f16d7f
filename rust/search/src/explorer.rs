//! Searches parts of a tree for a short while each, on behalf of a coordinator in another process.
//!
//! Compiling a model gives the same kernel variables everywhere, so a part is just a list of atoms.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use secateur_kernel::Atom;
use secateur_model::{Model, ModelError};

use crate::interpreter::{Pause, Worker};
use crate::pool::{Found, Pool};
use crate::{Goal, Options, SolveError, Solver, Stats};

/// What one task has found, and what it leaves to do.
pub struct Harvest {
    /// The best that this explorer knows, so that none is lost with an earlier harvest.
    pub best: Option<Arc<Found>>,
    /// No solution better than that has a better first term of the objective.
    pub bound: Option<i64>,
    pub rest: Vec<Vec<Atom>>,
    /// An atom on which to divide the rest, if that is the whole part.
    pub pivot: Option<Atom>,
    /// Of this task alone.
    pub stats: Stats,
}

/// It keeps what it has learned from one part to the next.
pub struct Explorer {
    worker: Worker,
    pool: Arc<Pool>,
    is_counting: bool,
}

impl Explorer {
    /// The goal is to solve or to count, by the default search.
    pub fn new(model: Arc<Model>, options: &Options) -> Result<Self, SolveError> {
        let (pool, is_counting) = (Arc::new(Pool::new()), options.goal != Goal::Solve);
        let terms = model.objective().filter(|_| !is_counting).map_or(0, |objective| objective.terms.len());
        let worker = Worker::new(model, options, pool.clone(), 0);
        let (worker, covered) = Solver::prepare(worker, options, &[])?.expect("the first worker has work");
        if covered < terms {
            let message =
                "on an executor, the ranges of an objective's terms must multiply to less than 2**58";
            return Err(ModelError::Limit(message.into()).into());
        }
        Ok(Self { worker, pool, is_counting })
    }

    pub fn explore(
        &mut self,
        part: Vec<Atom>,
        best: Option<Found>,
        span: Duration,
    ) -> Result<Harvest, SolveError> {
        let worker = &mut self.worker;
        if let Some(best) = best {
            self.pool.offer(&Arc::new(best), worker.model.objective().map(|objective| objective.sense));
        }
        let (before, until) = (worker.stats(), Instant::now() + span);
        worker.start(part.clone());
        let is_finished = loop {
            match worker.run(until)? {
                Pause::Finished => break true,
                Pause::Stopped => return Err(SolveError::Stopped),
                Pause::Time if !self.is_counting || worker.can_hand_over() => break false,
                Pause::Time | Pause::Solution => {}
            }
        };
        let (rest, pivot) = match (is_finished, self.is_counting) {
            (true, _) => (Vec::new(), None),
            (false, true) => (worker.hand_over(), None),
            (false, false) => (vec![part.clone()], worker.pivot(&part)),
        };
        let (now, mut contents) = (worker.stats(), self.pool.lock());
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
        Ok(Harvest { best: contents.best.clone(), bound: worker.objective_bound(), rest, pivot, stats })
    }
}
