//! One solve from start to end: its threads, the stages of a lexicographic objective, and what they have shown.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use secateur_base::Status;
use secateur_kernel::Census;
use secateur_model::{Expr, Model, Sense};
use secateur_search::{
    Exploration, Found, Goal, Options, Pause, Profile, Shared, Solution, SolveError, Stats, TraceEvent,
    Worker,
};

use crate::assembly::{assemble, given_search};
use crate::cores::conflict_among;
use crate::scheduler::{Effort, Scheduler};
use crate::subsolvers::hint::hinted_solution;
use crate::threads::{on_threads, run_together};

pub enum Event {
    Solution(Arc<Solution>),
    Paused,
    Finished,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Proof { is_conditional: bool },
    Incomplete,
}

pub struct Solver {
    model: Arc<Model>,
    options: Options,
    pool: Arc<Shared>,
    /// One for each thread.
    schedulers: Vec<Scheduler>,
    /// The terms of a lexicographic objective that are proved, and how many more the workers cover.
    settled: Vec<i64>,
    covered: usize,
    was_conditional: bool,
    /// Of the workers of earlier terms.
    earlier: Stats,
    earlier_efforts: Vec<Effort>,
    latest: Option<Arc<Solution>>,
    end: Option<(End, f64)>,
}

impl Solver {
    pub fn new(model: Arc<Model>, options: Options) -> Result<Self, SolveError> {
        let pool = Arc::default();
        let (schedulers, settled, earlier) = Default::default();
        let mut solver = Self {
            model,
            options,
            pool,
            schedulers,
            settled,
            covered: 0,
            was_conditional: false,
            earlier,
            earlier_efforts: Vec::new(),
            latest: None,
            end: None,
        };
        let Options { goal, factory, hint, assumptions, .. } = &solver.options;
        let takes_hint = *goal == Goal::Solve && factory.is_none();
        let hinted = takes_hint.then(|| hinted_solution(&solver.model, hint, assumptions)).flatten();
        let has_solution = hinted.is_some();
        if let Some(solution) = hinted {
            solver.pool.offer(&Arc::new(Found { solution: solution.into(), values: Vec::new() }), None);
        }
        match solver.spawn() {
            Err(SolveError::Stopped) if has_solution => {
                solver.end = Some((End::Incomplete, solver.pool.seconds()))
            }
            spawned => spawned?,
        }
        Ok(solver)
    }

    fn spawn(&mut self) -> Result<(), SolveError> {
        let Self { model, options, pool, settled, .. } = &*self;
        let spawned = on_threads(&options.stop, 0..options.workers.max(1), |number| {
            assemble(model.clone(), options, pool.clone(), number, settled)
        })?;
        for (scheduler, covered) in spawned.into_iter().flatten() {
            self.schedulers.push(scheduler);
            self.covered = covered;
        }
        if self.schedulers.len() > 1 && self.schedulers[0].splits {
            self.pool.lock().parts.push(Vec::new());
            self.schedulers.iter_mut().for_each(Scheduler::retire);
        }
        Ok(())
    }

    /// Searches for about the given time at most.
    pub fn advance(&mut self, pause: Duration) -> Result<Event, SolveError> {
        let until = Instant::now() + pause.min(Duration::from_secs(3600));
        loop {
            if let Some(solution) = self.pool.lock().news.pop_front() {
                self.latest = Some(solution.clone());
                return Ok(Event::Solution(solution));
            }
            if self.end.is_some() {
                return Ok(Event::Finished);
            }
            match self.take_turn(until).and_then(|end| self.next_stage(end)) {
                Ok(None) if self.pool.lock().news.is_empty() && Instant::now() >= until => {
                    return Ok(Event::Paused);
                }
                Ok(end) => self.end = end.map(|end| (end, self.pool.seconds())),
                Err(error) => {
                    self.end = Some((End::Incomplete, self.pool.seconds()));
                    if matches!(error, SolveError::Stopped) {
                        continue;
                    }
                    let unreported = std::mem::take(&mut self.pool.lock().news);
                    self.latest = unreported.back().cloned().or(self.latest.take());
                    return Err(error);
                }
            }
        }
    }

    fn take_turn(&mut self, until: Instant) -> Result<Option<End>, SolveError> {
        let pauses = run_together(&mut self.schedulers, &self.pool, &self.options.stop, until)?;
        if self.schedulers[0].splits {
            return Ok(self.end_of_parts().or(pauses.contains(&Pause::Stopped).then_some(End::Incomplete)));
        }
        let proofs =
            self.schedulers.iter().filter(|each| each.is_finished() && each.incompleteness.cut.is_none());
        let proof = proofs.min_by_key(|each| each.incompleteness.is_conditional);
        // The others only help a given search, and end with it.
        let leads =
            (1..pauses.len()).take_while(|&number| given_search(&self.options, number).is_some()).count() + 1;
        Ok(match proof {
            Some(prover) => Some(End::Proof {
                is_conditional: prover.incompleteness.is_conditional || self.was_conditional,
            }),
            None if pauses.contains(&Pause::Stopped) => Some(End::Incomplete),
            None => pauses[..leads].iter().all(|&pause| pause == Pause::Finished).then_some(End::Incomplete),
        })
    }

    /// A tree that is searched in parts is complete only if each of them was.
    fn end_of_parts(&self) -> Option<End> {
        let gaps = || self.schedulers.iter().map(|each| each.incompleteness);
        let end = match gaps().any(|incompleteness| incompleteness.cut.is_some()) {
            true => End::Incomplete,
            false => {
                End::Proof { is_conditional: gaps().any(|incompleteness| incompleteness.is_conditional) }
            }
        };
        (self.schedulers.iter().all(Scheduler::is_finished) && self.pool.lock().parts.is_empty())
            .then_some(end)
    }

    /// Once some terms of the objective are proved, starts on the next.
    fn next_stage(&mut self, end: Option<End>) -> Result<Option<End>, SolveError> {
        let best = self.pool.lock().best.clone();
        let (Some(End::Proof { is_conditional }), Some(best), Goal::Solve) = (end, best, self.options.goal)
        else {
            return Ok(end);
        };
        let Some(settled) = best
            .solution
            .objective
            .get(..self.settled.len() + self.covered)
            .filter(|terms| terms.len() < best.solution.objective.len())
        else {
            return Ok(end);
        };
        (self.settled, self.was_conditional, self.earlier) = (settled.to_vec(), is_conditional, self.stats());
        let variables = self.model.variables().iter().map(|variable| variable.expr);
        self.options.hint = variables.zip(best.solution.values.iter().copied()).collect();
        self.pool.forget_kernel();
        let finished = std::mem::take(&mut self.schedulers);
        match self.spawn() {
            Err(SolveError::Stopped) => {
                self.schedulers = finished;
                Ok(Some(End::Incomplete))
            }
            spawned => {
                self.earlier_efforts.extend(finished.iter().flat_map(Scheduler::efforts));
                spawned.map(|()| None)
            }
        }
    }

    /// Whether nothing was left out. With one solution wanted and found, nothing was.
    pub fn is_complete(&self) -> bool {
        matches!(self.end, Some((End::Proof { .. }, _))) && self.pool.lock().news.is_empty()
    }

    /// Whether the proof rests on something that the search's author vouched for.
    pub fn is_conditional(&self) -> bool {
        matches!(self.end, Some((End::Proof { is_conditional: true }, _)))
    }

    pub fn status(&self) -> Status {
        let optimises = self.options.goal == Goal::Solve && self.model.objective().is_some();
        Status::of(self.best().is_some(), self.is_complete(), optimises)
    }

    /// The latest solution that `advance` returned; when counting, any one.
    pub fn best(&self) -> Option<Arc<Solution>> {
        match self.options.goal {
            Goal::Count => self.pool.lock().best.as_ref().map(|found| found.solution.clone()),
            _ => self.latest.clone(),
        }
    }

    /// No solution has a better first term of the objective.
    pub fn bound(&self) -> Option<i64> {
        let sense = self.model.objective().filter(|_| self.options.goal == Goal::Solve)?.sense;
        let best = self.pool.lock().best.as_ref().map(|found| found.solution.objective[0]);
        if self.is_complete() || !self.settled.is_empty() {
            return best;
        }
        let sign = if sense == Sense::Minimize { 1 } else { -1 };
        let bound = self.all_workers().filter_map(Worker::objective_bound).map(|bound| sign * bound).max()?;
        Some(sign * best.map_or(bound, |best| bound.min(sign * best)))
    }

    pub fn stats(&self) -> Stats {
        let seconds = self.end.map_or_else(|| self.pool.seconds(), |end| end.1);
        let start = Stats { seconds, solutions: self.pool.solutions.load(Ordering::Relaxed), ..self.earlier };
        self.schedulers.iter().map(Scheduler::stats).fold(start, Stats::with_effort_of)
    }

    fn all_workers(&self) -> impl Iterator<Item = &Worker> {
        self.schedulers.iter().flat_map(Scheduler::workers)
    }

    /// The size of the compiled model. Only before the first `advance`.
    pub fn census(&self) -> Option<Census> {
        Some(self.all_workers().next()?.engine.census())
    }

    /// By name of a subsolver, summed over the threads.
    pub fn efforts(&self) -> Vec<Effort> {
        let mut totals: Vec<Effort> = Vec::new();
        for effort in
            self.earlier_efforts.iter().copied().chain(self.schedulers.iter().flat_map(Scheduler::efforts))
        {
            match totals.iter_mut().find(|total| total.name == effort.name) {
                None => totals.push(effort),
                Some(total) => {
                    total.turns += effort.turns;
                    total.work += effort.work;
                    total.seconds += effort.seconds;
                    total.solutions += effort.solutions;
                    total.bounds += effort.bounds;
                }
            }
        }
        totals
    }

    pub fn profile(&self) -> Profile {
        self.all_workers().map(|worker| worker.record.profile).fold(Profile::default(), |total, own| {
            Profile {
                total_seconds: total.total_seconds + own.total_seconds,
                propagation_seconds: total.propagation_seconds + own.propagation_seconds,
                callback_seconds: total.callback_seconds + own.callback_seconds,
                callbacks: total.callbacks + own.callbacks,
            }
        })
    }

    /// In the order in which they ended, worker by worker.
    pub fn explorations(&self) -> impl Iterator<Item = &Exploration> {
        self.all_workers().flat_map(|worker| &worker.record.explorations)
    }

    pub fn trace(&self) -> &[TraceEvent] {
        self.all_workers().next().map_or(&[], |worker| &worker.record.events)
    }

    /// After an infeasible run, assumptions that cannot all hold. Finding them solves again; if the stop
    /// comes first, they are all returned.
    pub fn core(&self) -> Result<Vec<Expr>, SolveError> {
        let assumptions = &self.options.assumptions;
        if assumptions.is_empty() || self.status() != Status::Infeasible {
            return Ok(Vec::new());
        }
        match conflict_among((*self.model).clone(), assumptions, false, self.options.stop.clone()) {
            Ok(Some(found)) => Ok(found.constraints.into_iter().map(|place| assumptions[place]).collect()),
            Err(raised @ SolveError::Callback(_)) => Err(raised),
            _ => Ok(assumptions.clone()),
        }
    }
}
