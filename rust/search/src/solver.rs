//! Runs the workers of one solve, and says what they have shown.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use secateur_base::threads::in_parallel;
use secateur_base::{Shortage, Stop};
use secateur_model::{Expr, Model, Sense};

use crate::conflict::conflict_among;
use crate::interpreter::{Pause, Worker};
use crate::pool::{Found, Pool};
use crate::{Exploration, Profile, Search, Solution, SolveError, Stats, Status, Term, TraceEvent, default};

/// With several workers, a solution waits at most this long to be reported.
const NEWS_DELAY: Duration = Duration::from_millis(10);
const MAX_WAITING_SOLUTIONS: usize = 4096;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Goal {
    /// The first solution, or with an objective, better ones up to the best.
    #[default]
    Solve,
    /// Every solution, whatever the objective.
    All,
    /// The same, but they are only counted.
    Count,
}

#[derive(Clone, Default)]
pub struct Options {
    /// 0 means 1.
    pub workers: usize,
    pub seed: u64,
    pub search: Option<Arc<Search>>,
    /// A tree without limits, to which the default search gives a share of its time. Neighbourhoods then
    /// keep and free the variables in its tables, and leave the others to follow.
    pub advice: Option<Arc<Search>>,
    pub hint: Vec<(Expr, i64)>,
    pub assumptions: Vec<Expr>,
    pub goal: Goal,
    /// Solutions are listed once for each value of these, not of all variables.
    pub project: Option<Vec<Expr>>,
    /// For a problem that grows. Each worker then runs the given search, with a seed of its own.
    pub blueprint: Option<Arc<dyn crate::Blueprint>>,
    /// How many events of the first worker to keep.
    pub trace: usize,
    pub stop: Stop,
}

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
    pool: Arc<Pool>,
    workers: Vec<Worker>,
    /// The terms of a lexicographic objective that are proved, and how many more the workers cover.
    settled: Vec<i64>,
    covered: usize,
    was_conditional: bool,
    /// Of the workers of earlier terms.
    earlier: Stats,
    latest: Option<Arc<Solution>>,
    end: Option<(End, f64)>,
}

impl Solver {
    pub fn new(model: Arc<Model>, options: Options) -> Result<Self, SolveError> {
        let pool = Arc::new(Pool::new());
        let (workers, settled, earlier) = Default::default();
        let mut solver = Self {
            model,
            options,
            pool,
            workers,
            settled,
            covered: 0,
            was_conditional: false,
            earlier,
            latest: None,
            end: None,
        };
        let Options { goal, blueprint, hint, assumptions, .. } = &solver.options;
        let takes_hint = *goal == Goal::Solve && blueprint.is_none();
        let hinted = takes_hint.then(|| default::hinted_solution(&solver.model, hint, assumptions)).flatten();
        let has_solution = hinted.is_some();
        if let Some(solution) = hinted {
            solver.pool.offer(&Arc::new(Found { solution: solution.into(), values: Vec::new() }), None);
        }
        match solver.hire() {
            Err(SolveError::Stopped) if has_solution => {
                solver.end = Some((End::Incomplete, solver.pool.seconds()))
            }
            hired => hired?,
        }
        Ok(solver)
    }

    fn hire(&mut self) -> Result<(), SolveError> {
        let Self { model, options, pool, settled, .. } = &*self;
        let hired = on_threads(&options.stop, 0..options.workers.max(1), |number| {
            Self::prepare(Worker::new(model.clone(), options, pool.clone(), number), options, settled)
        })?;
        for (worker, covered) in hired.into_iter().flatten() {
            self.workers.push(worker);
            self.covered = covered;
        }
        if self.workers.len() > 1 && self.workers[0].splits {
            self.pool.lock().parts.push(Vec::new());
            self.workers.iter_mut().for_each(Worker::retire);
        }
        Ok(())
    }

    /// Nothing if the worker would have nothing to do.
    pub(crate) fn prepare(
        mut worker: Worker,
        options: &Options,
        settled: &[i64],
    ) -> Result<Option<(Worker, usize)>, SolveError> {
        let (number, count) = (worker.number, options.workers.max(1));
        let is_listing = options.goal != Goal::Solve;
        let covered = worker.post_model(options, settled)?;
        if let Some(blueprint) = &options.blueprint {
            let search = options.search.clone().unwrap_or_default();
            worker.set_growing_search(&search, &**blueprint)?;
            let has_work = number == 0 || !is_listing && search.callbacks.is_empty();
            return Ok(has_work.then_some((worker, covered)));
        }
        let hint = worker.hinted_views(&options.hint)?;
        hint.iter().for_each(|&(view, value)| worker.wish(view, value));
        let given = options.search.as_deref().and_then(|search| share_of(search, number, count, is_listing));
        let is_trusted = given.as_ref().is_none_or(|search| search.callbacks.is_empty());
        let mut scouting = None;
        let mut search = match given {
            Some(search) => search,
            None if is_listing => Search::default(),
            None => {
                let search;
                (search, scouting) = default::search_for(&mut worker, count, options.advice.as_deref());
                search
            }
        };
        if !hint.is_empty() && !is_listing && number == 0 {
            search = default::with_hint(search, &hint);
        }
        worker.set_search(&search, is_trusted, count > 1)?;
        if let Some(search) = scouting.filter(|_| hint.is_empty() && !worker.engine.is_infeasible()) {
            let mut scout = worker.blank_copy(options);
            scout.post_model(options, settled)?;
            scout.set_search(&search, true, false)?;
            worker.take_on(scout);
        }
        worker.splits = is_listing && worker.can_split(&search);
        Ok((number == 0 || !is_listing || worker.splits).then_some((worker, covered)))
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
        let pauses: Vec<Pause> = if let [worker] = &mut self.workers[..] {
            vec![worker.run(until)?]
        } else {
            let (pool, busy) = (
                &*self.pool,
                AtomicUsize::new(self.workers.iter().filter(|worker| !worker.is_finished()).count()),
            );
            pool.is_turn_over.store(false, Ordering::Relaxed);
            on_threads(&self.options.stop, self.workers.iter_mut(), |worker| {
                let pause = if worker.splits {
                    list_parts(worker, pool, &busy, until)
                } else {
                    compete(worker, pool, until)
                };
                if !matches!(pause, Ok(Pause::Finished)) || worker.doubt.cut.is_none() {
                    pool.is_turn_over.store(true, Ordering::Relaxed);
                }
                pause
            })?
        };
        if self.workers[0].splits {
            return Ok(self.end_of_parts().or(pauses.contains(&Pause::Stopped).then_some(End::Incomplete)));
        }
        let proofs = self.workers.iter().filter(|worker| worker.is_finished() && worker.doubt.cut.is_none());
        let proof = proofs.min_by_key(|worker| worker.doubt.is_conditional);
        // The others only help a given search, and end with it.
        let leads = if self.options.search.is_some() { self.leader_count() } else { pauses.len() };
        Ok(match proof {
            Some(worker) => {
                Some(End::Proof { is_conditional: worker.doubt.is_conditional || self.was_conditional })
            }
            None if pauses.contains(&Pause::Stopped) => Some(End::Incomplete),
            None => pauses[..leads].iter().all(|&pause| pause == Pause::Finished).then_some(End::Incomplete),
        })
    }

    /// A tree that is searched in parts is complete only if each of them was.
    fn end_of_parts(&self) -> Option<End> {
        let doubts = || self.workers.iter().map(|worker| worker.doubt);
        let end = match doubts().any(|doubt| doubt.cut.is_some()) {
            true => End::Incomplete,
            false => End::Proof { is_conditional: doubts().any(|doubt| doubt.is_conditional) },
        };
        (self.workers.iter().all(Worker::is_finished) && self.pool.lock().parts.is_empty()).then_some(end)
    }

    fn leader_count(&self) -> usize {
        let (count, is_listing) = (self.workers.len(), self.options.goal != Goal::Solve);
        let search = self.options.search.as_deref();
        (0..count)
            .take_while(|&number| {
                search.is_some_and(|search| share_of(search, number, count, is_listing).is_some())
            })
            .count()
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
        let finished = std::mem::take(&mut self.workers);
        match self.hire() {
            Err(SolveError::Stopped) => {
                self.workers = finished;
                Ok(Some(End::Incomplete))
            }
            hired => hired.map(|()| None),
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
        match (self.best().is_some(), self.is_complete()) {
            (true, true) if optimises => Status::Optimal,
            (true, _) => Status::Feasible,
            (false, true) => Status::Infeasible,
            (false, false) => Status::Unknown,
        }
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
        let bound =
            self.workers.iter().filter_map(Worker::objective_bound).map(|bound| sign * bound).max()?;
        Some(sign * best.map_or(bound, |best| bound.min(sign * best)))
    }

    pub fn stats(&self) -> Stats {
        let seconds = self.end.map_or_else(|| self.pool.seconds(), |end| end.1);
        let start = Stats { seconds, solutions: self.pool.solutions.load(Ordering::Relaxed), ..self.earlier };
        self.workers.iter().map(Worker::stats).fold(start, Stats::with_effort_of)
    }

    pub fn profile(&self) -> Profile {
        self.workers.iter().fold(Profile::default(), |total, Worker { profile: own, .. }| Profile {
            total_seconds: total.total_seconds + own.total_seconds,
            propagation_seconds: total.propagation_seconds + own.propagation_seconds,
            callback_seconds: total.callback_seconds + own.callback_seconds,
            callbacks: total.callbacks + own.callbacks,
        })
    }

    /// In the order in which they ended, worker by worker.
    pub fn explorations(&self) -> impl Iterator<Item = &Exploration> {
        self.workers.iter().flat_map(|worker| &worker.explorations)
    }

    pub fn trace(&self) -> &[TraceEvent] {
        self.workers.first().map_or(&[], |worker| &worker.events)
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

/// What a worker runs of a given search: the whole to list parts of it, or else the first worker alone does,
/// unless the members of an interleaving can be dealt out.
fn share_of(search: &Search, number: usize, count: usize, is_listing: bool) -> Option<Search> {
    match &search.term {
        Term::Interleave(members)
            if count > 1 && !is_listing && search.callbacks.is_empty() && !members.is_empty() =>
        {
            let own: Vec<_> = members.iter().skip(number).step_by(count).cloned().collect();
            (!own.is_empty()).then(|| Search { term: Term::Interleave(own), ..search.clone() })
        }
        _ => (number == 0 || is_listing).then(|| search.clone()),
    }
}

/// Works on all items at once, or stops the run if there are not threads enough.
fn on_threads<Item: Send, Output: Send>(
    stop: &Stop,
    items: impl ExactSizeIterator<Item = Item>,
    work: impl Fn(Item) -> Result<Output, SolveError> + Sync,
) -> Result<Vec<Output>, SolveError> {
    let count = items.len();
    let mut outcomes = in_parallel(items, count, work);
    if outcomes.len() < count {
        stop.run_out_of(Shortage::Threads);
        return Err(SolveError::Stopped);
    }
    // A stop must not hide what the user's code has raised on another thread.
    if let Some(place) = outcomes.iter().position(|outcome| matches!(outcome, Err(SolveError::Callback(_)))) {
        outcomes.swap(0, place);
    }
    outcomes.into_iter().collect()
}

fn compete(worker: &mut Worker, pool: &Pool, mut until: Instant) -> Result<Pause, SolveError> {
    loop {
        match worker.run(until)? {
            Pause::Solution if pool.lock().news.len() < MAX_WAITING_SOLUTIONS => {
                until = until.min(Instant::now() + NEWS_DELAY)
            }
            pause => return Ok(pause),
        }
    }
}

/// Searches one part of the tree after another, for as long as any worker is busy.
fn list_parts(
    worker: &mut Worker,
    pool: &Pool,
    busy: &AtomicUsize,
    until: Instant,
) -> Result<Pause, SolveError> {
    loop {
        if !worker.is_finished() {
            match compete(worker, pool, until)? {
                Pause::Finished => busy.fetch_sub(1, Ordering::SeqCst),
                pause => return Ok(pause),
            };
        }
        let mut contents = pool.lock();
        if let Some(part) = contents.parts.pop() {
            busy.fetch_add(1, Ordering::SeqCst);
            worker.start(part);
        } else if busy.load(Ordering::SeqCst) == 0 {
            return Ok(Pause::Finished);
        } else if pool.is_turn_over.load(Ordering::Relaxed) {
            return Ok(Pause::Time);
        } else {
            drop(contents);
            pool.hunger.fetch_max(1, Ordering::Relaxed);
            std::thread::sleep(Duration::from_micros(50));
        }
    }
}
