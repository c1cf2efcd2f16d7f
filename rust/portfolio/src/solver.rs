//! One solve from start to end: its threads, the stages of a lexicographic objective, and what they have shown.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use secateur_base::Status;
use secateur_kernel::Census;
use secateur_model::{Expr, Model, Rational, Sense};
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
    Proof {
        is_conditional: bool,
    },
    Incomplete,
    /// The search is complete, but it dropped a leaf that it could not settle, or its objective has no bound.
    Unsettled,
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
        let takes_hint = solver.options.goal == Goal::Solve && solver.options.factory.is_none();
        let hinted = takes_hint.then(|| hinted_solution(&solver.model, &solver.options)).flatten();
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
        if matches!(end, Some(End::Proof { .. }))
            && self.is_in_doubt(best.as_ref().map(|best| &*best.solution))
        {
            return Ok(Some(End::Unsettled));
        }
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
        let on_views = self.schedulers[0]
            .lead
            .objective
            .iter()
            .zip(settled)
            .map(|(term, value)| term.scale.view_value(value));
        let Some(settled) = on_views.collect() else { return Ok(Some(End::Incomplete)) };
        (self.settled, self.was_conditional, self.earlier) = (settled, is_conditional, self.stats());
        let variables = self.model.variables().iter().zip(&best.solution.values);
        let integers = variables.filter(|(variable, _)| variable.domain.int_bounds().is_some());
        self.options.hint = integers.map(|(variable, &value)| (variable.expr, value)).collect();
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

    /// Whether the search, if it is complete, still proves less than it should.
    fn is_in_doubt(&self, best: Option<&Solution>) -> bool {
        match (best, self.pool.caveats.doubt()) {
            (Some(best), _) if best.is_unbounded => true,
            (Some(best), _) if best.tolerance.is_some() && self.options.tolerance.is_none() => true,
            (_, None) => false,
            (Some(best), _) if self.options.goal == Goal::Solve && best.objective.len() <= 1 => {
                !best.objective.is_empty() && self.doubted_bound() < self.proved_bound(best)
            }
            _ => true,
        }
    }

    /// The first term of the objective or a bound on it, with the sign that makes less better, or back.
    fn oriented(&self, value: Rational) -> Rational {
        let is_maximised = self.model.objective().is_some_and(|objective| objective.sense == Sense::Maximize);
        if is_maximised { -value } else { value }
    }

    /// Oriented: what a complete search proves if it ends with this solution.
    fn proved_bound(&self, best: &Solution) -> Option<Rational> {
        let (term, sense) = (self.schedulers.first()?.lead.objective.first()?, self.model.objective()?.sense);
        Some(self.oriented(term.scale.proved_bound(&best.objective[0], sense)))
    }

    /// Oriented: what holds on the leaves that were dropped unsettled. Nothing stands for minus infinity.
    fn doubted_bound(&self) -> Option<Rational> {
        let (term, sense) = (self.schedulers.first()?.lead.objective.first()?, self.model.objective()?.sense);
        let cost = self.pool.caveats.doubt()?;
        Some(self.oriented(term.scale.bound(if sense == Sense::Minimize { cost } else { -cost }, sense)?))
    }

    /// No solution has a better first term of the objective.
    pub fn bound(&self) -> Option<Rational> {
        self.model.objective().filter(|_| self.options.goal == Goal::Solve)?;
        let best = self.pool.lock().best.as_ref().map(|found| found.solution.clone());
        let is_over = matches!(self.end, Some((End::Proof { .. } | End::Unsettled, _)))
            && self.pool.lock().news.is_empty();
        let open =
            || self.all_workers().filter_map(Worker::objective_bound).map(|bound| self.oriented(bound)).max();
        let mut bound = match (&best, self.pool.caveats.optimum.get()) {
            (Some(best), _) if best.is_unbounded && best.objective.len() == 1 => return None,
            (Some(best), Some(optimum)) if best.objective.len() == 1 => {
                optimum.clone().min(self.oriented(best.objective[0].clone()))
            }
            (Some(best), _) if is_over || !self.settled.is_empty() => self.proved_bound(best)?,
            (Some(best), _) => open()?.min(self.proved_bound(best)?),
            (None, _) if is_over => self.doubted_bound()?,
            (None, _) => open()?,
        };
        if self.pool.caveats.doubt().is_some() {
            bound = bound.min(self.doubted_bound()?);
        }
        Some(self.oriented(bound))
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
        match conflict_among((*self.model).clone(), assumptions, false, &self.options) {
            Ok(Some(found)) => Ok(found.constraints.into_iter().map(|place| assumptions[place]).collect()),
            Err(raised @ SolveError::Callback(_)) => Err(raised),
            _ => Ok(assumptions.clone()),
        }
    }
}
