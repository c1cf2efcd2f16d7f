//! Gives the subsolvers of one thread their turns.
//!
//! It is stride scheduling, after Waldspurger and Weihl, "Stride Scheduling: Deterministic Proportional-Share Resource
//! Management", 1995, with shares that grow while a subsolver succeeds. It counts work and never reads the clock for a
//! choice, so that one thread repeats its run exactly.

use std::time::{Duration, Instant};

use secateur_kernel::Atom;
use secateur_search::{Incompleteness, Number, Pause, SolveError, Stats, Truncation, Worker};

use crate::subsolvers::{Standing, Step, Subsolver, Turn, TurnResult};

/// The shortest turn, about a millisecond.
const LEAST_WORK: f64 = 50_000.0;
/// What starting a turn costs.
const OVERHEAD: f64 = 1000.0;

/// What a subsolver has had and done, for the log.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub name: &'static str,
    pub turns: u64,
    pub work: u64,
    pub seconds: f64,
    pub solutions: u64,
    /// The turns in which it raised the bound.
    pub bounds: u64,
}

pub(crate) struct Member {
    subsolver: Box<dyn Subsolver>,
    /// The user's factor on its share.
    factor: f64,
    /// How often it has lately succeeded.
    success: f64,
    /// The work that it has had, each part divided by its share at the time.
    virtual_time: f64,
    is_native: bool,
    effort: Effort,
}

impl Member {
    pub fn new(name: &'static str, factor: f64, subsolver: Box<dyn Subsolver>) -> Self {
        Self {
            is_native: subsolver.own_stats().is_some(),
            subsolver,
            factor,
            success: 0.5,
            virtual_time: 0.0,
            effort: Effort { name, ..Effort::default() },
        }
    }

    fn share(&self, standing: &Standing) -> f64 {
        let share = self.subsolver.share(standing);
        self.factor * (share.floor + share.bonus * self.success)
    }

    /// For a turn that is over.
    fn account(&mut self, work: u64, success: Option<bool>, standing: &Standing) {
        if let Some(has_succeeded) = success {
            let memory = self.subsolver.share(standing).memory;
            self.success = memory * self.success + (1.0 - memory) * f64::from(has_succeeded);
        }
        self.virtual_time += (work as f64 + OVERHEAD) / self.share(standing);
    }
}

/// A turn that has begun, with the counts of its member at that time.
#[derive(Clone, Copy)]
struct Running {
    member: usize,
    is_last: bool,
    work: u64,
    solutions: u64,
    bound: i64,
}

pub(crate) struct Scheduler {
    pub lead: Worker,
    /// Whether it lists one part of a tree after another, which other threads give away.
    pub splits: bool,
    members: Vec<Member>,
    /// Those of the lead that take a turn's setting and budget.
    registers: Option<[u32; 2]>,
    /// The assumptions of every turn.
    part: Vec<Atom>,
    running: Option<Running>,
    is_finished: bool,
    /// Why its parts so far add up to less than a proof.
    pub incompleteness: Incompleteness,
}

impl Scheduler {
    pub fn new(lead: Worker, members: Vec<Member>, registers: Option<[u32; 2]>, splits: bool) -> Self {
        let (part, incompleteness) = Default::default();
        Self { lead, splits, members, registers, part, running: None, is_finished: false, incompleteness }
    }

    /// Goes on with the solutions in which these atoms hold.
    pub fn start(&mut self, part: Vec<Atom>) {
        if let Some(running) = self.running.take() {
            // A turn that is cut short still counts, or a long one would be all that short tasks ever begin.
            self.review(running, false, false);
        }
        (self.part, self.is_finished) = (part, false);
    }

    /// Has it wait for a part of the tree.
    pub fn retire(&mut self) {
        self.is_finished = true;
    }

    pub fn is_finished(&self) -> bool {
        self.is_finished
    }

    /// Searches until the given time, or until there is something to report.
    pub fn run(&mut self, until: Instant) -> Result<Pause, SolveError> {
        match self.take_turns(until) {
            Err(SolveError::Stopped) => Ok(Pause::Stopped),
            pause => pause,
        }
    }

    fn take_turns(&mut self, until: Instant) -> Result<Pause, SolveError> {
        while !self.is_finished {
            if self.running.is_none()
                && let Some(pause) = self.begin_turn()?
            {
                return Ok(pause);
            }
            if let Some(running) = self.running
                && let Some(pause) = self.go_on(running, until)?
            {
                return Ok(pause);
            }
            if self.is_finished {
                break;
            }
            self.lead.engine.stop.glance()?;
            if self.lead.is_time_up(until) {
                return Ok(Pause::Time);
            }
        }
        Ok(Pause::Finished)
    }

    fn finish(&mut self, incompleteness: Incompleteness) {
        self.incompleteness.add(incompleteness);
        self.is_finished = true;
    }

    pub fn has_specialist(&self) -> bool {
        self.members.iter().any(|member| member.subsolver.is_specialist())
    }

    fn standing(&self) -> Standing {
        let (lead, domains) = (&self.lead, &self.lead.engine.domains);
        let mut standing = Standing {
            best: lead.cost().and_then(|cost| lead.best_value(cost)),
            bound: lead.cost().map_or(0, |cost| domains.root_lb(cost)),
            work: lead.work() as f64,
            least_work: LEAST_WORK.max(100.0 * domains.var_count() as f64),
            has_specialist: self.has_specialist(),
            lead_share: 0.0,
            is_lead_idle: false,
            turns: self.members.iter().map(|member| member.effort.turns).sum(),
        };
        standing.is_lead_idle =
            !self.members.iter().any(|member| !member.is_native && member.subsolver.is_ready(&standing));
        let on_lead =
            self.members.iter().filter(|member| member.subsolver.own_worker().is_none() && !member.is_native);
        let ready = on_lead.filter(|member| member.subsolver.is_ready(&standing));
        standing.lead_share = ready.map(|member| member.share(&standing)).sum();
        standing
    }

    fn next_member(&mut self, standing: &Standing) -> Option<usize> {
        let earliest = |is_native: bool| {
            let members = self.members.iter().enumerate().filter(|(_, member)| member.is_native == is_native);
            let ready = members.filter(|(_, member)| member.subsolver.is_ready(standing));
            ready.min_by(|a, b| a.1.virtual_time.total_cmp(&b.1.virtual_time))
        };
        let (searching, native) = (earliest(false), earliest(true));
        let now = searching
            .into_iter()
            .chain(native)
            .map(|(_, member)| member.virtual_time)
            .fold(f64::INFINITY, f64::min);
        // A search on a large model takes a long turn, which it has to earn first.
        let has_earned = |&(_, member): &(usize, &Member)| {
            native.is_none_or(|(_, other)| {
                member.virtual_time + standing.least_work / member.share(standing) <= other.virtual_time
            })
        };
        let (place, _) = searching.filter(has_earned).or(native)?;
        // A member that had to wait gets no credit for that.
        let native_now = native.map_or(now, |(_, member)| member.virtual_time);
        for member in &mut self.members {
            member.virtual_time = member.virtual_time.max(if member.is_native { native_now } else { now });
        }
        Some(place)
    }

    /// A native turn is also ended here, and may have something to report.
    fn begin_turn(&mut self) -> Result<Option<Pause>, SolveError> {
        let standing = self.standing();
        let Some(place) = self.next_member(&standing) else { return self.wait().map(|()| None) };
        let Member { subsolver, effort, .. } = &mut self.members[place];
        let turn = subsolver.begin_turn(&standing);
        let part = if subsolver.is_global() { Vec::new() } else { self.part.clone() };
        let worker = subsolver.own_worker_mut().unwrap_or(&mut self.lead);
        worker.record.finder = effort.name;
        match turn {
            Turn::Native { work } => return self.take_native_turn(place, work, &standing),
            Turn::Own { work } => worker.allow_work(work),
            Turn::Last { search } => worker.start(search, part),
            Turn::Lead { search, setting, budget } => {
                worker.start(search, part);
                let arguments = self.registers.into_iter().flatten().zip([setting, Number::Float(budget)]);
                arguments.for_each(|(register, value)| worker.set_register(register, value));
            }
        }
        effort.turns += 1;
        let (is_last, Effort { work, solutions, .. }) = (matches!(turn, Turn::Last { .. }), *effort);
        self.running = Some(Running { member: place, is_last, work, solutions, bound: standing.bound });
        Ok(None)
    }

    fn take_native_turn(
        &mut self,
        place: usize,
        budget: u64,
        standing: &Standing,
    ) -> Result<Option<Pause>, SolveError> {
        let (member, started) = (&mut self.members[place], Instant::now());
        let step = member.subsolver.step(member.effort.name, budget, standing);
        let seconds = started.elapsed().as_secs_f64();
        self.lead.record.profile.total_seconds += seconds;
        member.effort.seconds += seconds;
        member.effort.turns += 1;
        let Step { work, solutions, success, is_proof, cost_bound } = step?;
        member.effort.work += work;
        member.effort.solutions += solutions;
        member.effort.bounds += u64::from(cost_bound > Some(standing.bound));
        cost_bound.into_iter().for_each(|bound| self.lead.raise_cost_bound(bound));
        if !self.lead.settle_root()? || is_proof {
            self.finish(Incompleteness::default());
        }
        let standing = self.standing();
        self.members[place].account(work, success, &standing);
        Ok((solutions > 0 && !self.is_finished).then_some(Pause::Solution))
    }

    /// With no member ready, only a solution from the first thread could change that.
    fn wait(&mut self) -> Result<(), SolveError> {
        if !self.lead.settle_root()? {
            self.finish(Incompleteness::default());
        } else if self.lead.number == 0 {
            self.finish(Incompleteness::cut(Truncation::Neighbourhood));
        } else {
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    }

    /// Nothing once the turn is over.
    fn go_on(&mut self, running: Running, until: Instant) -> Result<Option<Pause>, SolveError> {
        let Member { subsolver, effort, .. } = &mut self.members[running.member];
        let worker = subsolver.own_worker_mut().unwrap_or(&mut self.lead);
        let (work, seconds, solutions) =
            (worker.work(), worker.record.profile.total_seconds, worker.record.stats.solutions);
        let pause = worker.run(until);
        effort.work += worker.work() - work;
        effort.seconds += worker.record.profile.total_seconds - seconds;
        effort.solutions += worker.record.stats.solutions - solutions;
        let has_ended = match pause? {
            Pause::Finished => true,
            Pause::Time if worker.is_out_of_work() => false,
            pause => return Ok(Some(pause)),
        };
        let incompleteness = worker.incompleteness;
        self.running = None;
        if has_ended && (running.is_last || incompleteness.cut.is_none()) {
            self.finish(incompleteness);
            return Ok(None);
        }
        self.lead.record.stats.restarts += u64::from(has_ended);
        if !self.lead.settle_root()? {
            self.finish(Incompleteness::default());
        }
        self.review(running, has_ended, incompleteness.cut == Some(Truncation::Neighbourhood));
        Ok(None)
    }

    fn review(&mut self, running: Running, has_ended: bool, was_exhausted: bool) {
        let standing = self.standing();
        let member = &mut self.members[running.member];
        let has_improved = member.effort.solutions > running.solutions;
        let has_raised_bound = standing.bound > running.bound;
        member.effort.bounds += u64::from(has_raised_bound);
        let has_succeeded = member.subsolver.end_turn(&TurnResult {
            has_improved,
            has_raised_bound,
            has_ended,
            was_exhausted,
        });
        member.account(member.effort.work - running.work, Some(has_succeeded), &standing);
    }

    /// The lead comes first.
    pub fn workers(&self) -> impl Iterator<Item = &Worker> {
        [&self.lead].into_iter().chain(self.members.iter().filter_map(|member| member.subsolver.own_worker()))
    }

    pub fn stats(&self) -> Stats {
        let native = self.members.iter().filter_map(|member| member.subsolver.own_stats());
        self.workers().skip(1).map(Worker::stats).chain(native).fold(self.lead.stats(), Stats::with_effort_of)
    }

    pub fn efforts(&self) -> impl Iterator<Item = Effort> {
        self.members.iter().map(|member| member.effort)
    }
}
