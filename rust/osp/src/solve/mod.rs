//! The anytime solver: a plan at once, then better plans and bounds, and a proof if the tables fit.

#[cfg(test)]
mod tests;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use secateur_base::Stop;

use crate::effort::EffortBound;
use crate::neighbourhood::Improver;
use crate::parallel::run_jobs;
use crate::relaxation::solo_bounds;
use crate::symmetry::symmetries;
use crate::tree::{Budget, Prefix, Tree, Workspace};
use crate::{Field, IMPOSSIBLE, Plan, Problem, Stopped, larger, rollout};

/// Plans that are better by less than this share of the first bound count as ties.
const RELATIVE_TOLERANCE: f64 = 1e-13;

/// The table of shares then takes at most 150 MB.
const MAX_SLOTS: usize = 6000;
const SCOUTING: Budget = Budget { slots: MAX_SLOTS, credits: 2_000_000, lengthened_credits: 0, width: 2 };
const PROVING: Budget = Budget { lengthened_credits: 80_000, width: 3, ..SCOUTING };
const FIRST_BEAM: usize = 4;

/// The proof gets this much work for each unit that goes into finding better plans.
const PROOF_SHARE: u64 = 8;

/// A proof that has taken this much work may not end soon, and the other side gets as much as it does.
const LONG_PROOF: u64 = 2_000_000_000;

const EFFORT_ROUNDS: usize = 4;

/// With neither a proof nor a time limit, local search ends after this many rounds without a gain.
const MAX_IDLE_ROUNDS: usize = 20;

#[derive(Clone)]
pub struct Options {
    pub workers: usize,
    pub seed: u64,
    /// Bytes for stored prefixes. With less, the proof keeps fewer rivals and takes longer.
    pub memory: usize,
    /// A plan to start from; ignored unless the problem admits it.
    pub hint: Option<Plan>,
    pub stop: Stop,
}

impl Default for Options {
    fn default() -> Self {
        Self { workers: 1, seed: 0, memory: 700 << 20, hint: None, stop: Stop::default() }
    }
}

/// The state of a run.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub plan: Option<Plan>,
    /// The plan's chance of success.
    pub value: f64,
    /// No plan has a higher chance.
    pub bound: f64,
    /// The plan is optimal, or there is none.
    pub is_proved: bool,
    pub nodes: u64,
    pub solutions: u64,
}

#[derive(Debug, thiserror::Error)]
#[error("internal error in the search-path solver: {0}")]
pub struct SolveError(&'static str);

enum Halt {
    Stopped,
    Proved,
    Fault(&'static str),
}

impl From<Stopped> for Halt {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

/// Solves until there is a proof or a stop. `report` is called on this thread when a plan or a bound improves.
pub fn solve(
    problem: &Problem,
    options: &Options,
    report: &mut dyn FnMut(&Outcome),
) -> Result<Outcome, SolveError> {
    let bound = problem.prior.iter().sum();
    let outcome = Outcome { plan: None, value: IMPOSSIBLE, bound, is_proved: false, nodes: 0, solutions: 0 };
    let mut random = Xoshiro256PlusPlus::seed_from_u64(options.seed);
    let improvers =
        (0..options.workers.max(1)).map(|_| Improver::new(SeedableRng::from_rng(&mut random))).collect();
    let mut run = Run { problem, options, report, outcome, tolerance: 0.0, improvers, needs_shake: false };
    match run.run() {
        Err(Halt::Fault(fault)) => return Err(SolveError(fault)),
        Err(Halt::Proved) => (run.outcome.is_proved, run.outcome.bound) = (true, run.outcome.value),
        Err(Halt::Stopped) | Ok(()) => {}
    }
    Ok(run.outcome)
}

struct Run<'a> {
    problem: &'a Problem,
    options: &'a Options,
    report: &'a mut dyn FnMut(&Outcome),
    outcome: Outcome,
    tolerance: f64,
    improvers: Vec<Improver>,
    /// Sweeps have stopped improving the best plan.
    needs_shake: bool,
}

impl Run<'_> {
    fn run(&mut self) -> Result<(), Halt> {
        let (problem, stop) = (self.problem, &self.options.stop);
        if !problem.is_feasible() {
            return Err(Halt::Proved);
        }
        if let Some(hint) = self.options.hint.as_ref().filter(|hint| problem.admits(hint)) {
            self.offer_unless(hint.clone(), &stop.clone().without_deadline())?;
        }
        self.offer(rollout::greedy(problem, stop)?)?;
        let masses = problem.masses(&[], stop)?;
        let bound = solo_bounds(problem, &masses, stop)?.iter().sum::<f64>().min(self.outcome.bound);
        self.tolerance = RELATIVE_TOLERANCE * bound;
        self.tighten(bound)?;

        let mut plan = vec![Vec::new(); problem.searchers.len()];
        for searcher in 0..plan.len() {
            rollout::complete(problem, &mut plan, searcher, 0.99, &[0.03, 0.3], stop)?;
        }
        self.offer(plan)?;
        self.improve()?;
        self.try_to_prove(&masses)?;

        self.bound_by_effort()?;
        let (mut idle_rounds, mut tried_at) = (0, self.outcome.value);
        while idle_rounds < MAX_IDLE_ROUNDS || stop.seconds_left().is_finite() {
            idle_rounds = if self.improve()? { 0 } else { idle_rounds + 1 };
            // A better plan filters more, so the tables may fit now.
            if idle_rounds == MAX_IDLE_ROUNDS / 2
                && std::mem::replace(&mut tried_at, self.outcome.value) < tried_at
            {
                self.try_to_prove(&masses)?;
            }
        }
        Ok(())
    }

    /// Only plans worth more than this are of interest.
    fn floor(&self) -> f64 {
        self.outcome.value + self.tolerance
    }

    /// Checks a plan against the problem's definition, keeps it if it is the best, and returns its value.
    fn offer(&mut self, plan: Plan) -> Result<f64, Halt> {
        self.offer_unless(plan, &self.options.stop)
    }

    fn offer_unless(&mut self, plan: Plan, stop: &Stop) -> Result<f64, Halt> {
        if !self.problem.admits(&plan) {
            return Err(Halt::Fault("a plan is not a walk from start to end"));
        }
        let value = self.problem.probability(&plan, stop)?;
        if value > self.outcome.bound + 1e-5 * value {
            return Err(Halt::Fault("a plan beats the bound"));
        }
        if value > self.outcome.value {
            (self.outcome.plan, self.outcome.value) = (Some(plan), value);
            self.outcome.bound = larger(self.outcome.bound, value);
            self.outcome.solutions += 1;
            self.needs_shake = false;
            (self.report)(&self.outcome);
            self.tighten(self.outcome.bound)?;
        }
        Ok(value)
    }

    fn offer_prefix(&mut self, tree: &Tree, prefix: &Prefix) -> Result<(), Halt> {
        let plan = tree.plan(prefix).ok_or(Halt::Fault("a plan is too short"))?;
        let is_right = (self.offer(plan)? - prefix.found).abs() <= 1e-9;
        if is_right { Ok(()) } else { Err(Halt::Fault("a plan's value differs from its evaluation")) }
    }

    /// Takes a bound on the plans that beat the floor.
    fn tighten(&mut self, bound: f64) -> Result<(), Halt> {
        if bound <= self.floor() {
            return Err(Halt::Proved);
        }
        if bound < self.outcome.bound {
            self.outcome.bound = bound;
            (self.report)(&self.outcome);
        }
        Ok(())
    }

    fn bound_by_effort(&mut self) -> Result<(), Halt> {
        let mut effort = EffortBound::new(self.problem, &self.options.stop)?;
        // The tangent sums many terms of both signs, so it gets a margin for rounding.
        (0..EFFORT_ROUNDS).try_for_each(|_| self.tighten(effort.tighten(&self.options.stop)? * (1.0 + 1e-9)))
    }

    /// One round of local search on each thread. Returns whether the best plan improved.
    fn improve(&mut self) -> Result<bool, Halt> {
        let Some(best) = &self.outcome.plan else { return Ok(false) };
        let (problem, stop, before, needs_shake) =
            (self.problem, &self.options.stop, self.floor(), self.needs_shake);
        let mut jobs: Vec<_> = self.improvers.iter_mut().map(std::sync::Mutex::new).collect();
        let plans = run_jobs(jobs.len(), &mut vec![(); jobs.len()], |job, ()| {
            let (mut improver, mut plan) = (jobs[job].lock().expect("each job runs once"), best.clone());
            if needs_shake || job > 0 {
                improver.shake(problem, &mut plan, stop)?;
                improver.sweep(problem, &mut plan, stop)?;
            }
            improver.sweep(problem, &mut plan, stop).map(|()| plan)
        });
        for improver in jobs.iter_mut().filter_map(|job| job.get_mut().ok()) {
            self.outcome.nodes += std::mem::take(&mut improver.nodes);
        }
        for plan in plans {
            self.offer(plan?)?;
        }
        let gain = self.outcome.value - before;
        self.needs_shake = gain < 1e-3 * before;
        Ok(gain > 0.0)
    }

    /// Returns only if the tables do not fit.
    fn try_to_prove(&mut self, masses: &Field) -> Result<(), Halt> {
        let (problem, stop) = (self.problem, &self.options.stop);
        let identity = [(0..problem.vertex_count() as u32).collect()];
        let Some(scout) =
            Tree::new(problem, masses, &identity, (self.floor(), self.tolerance), SCOUTING, stop)?
        else {
            return Ok(());
        };
        self.beam(&scout, FIRST_BEAM, &mut [scout.workspace()])?;
        drop(scout);
        let symmetries = symmetries(problem);
        for symmetries in [&symmetries[..], &identity] {
            if let Some(tree) =
                Tree::new(problem, masses, symmetries, (self.floor(), self.tolerance), PROVING, stop)?
            {
                return self.prove(&tree);
            }
        }
        Ok(())
    }

    fn local_work(&self) -> u64 {
        self.improvers.iter().map(|improver| improver.work).sum()
    }

    fn count_nodes(&mut self, workspaces: &mut [Workspace]) {
        self.outcome.nodes += workspaces.iter_mut().map(|own| std::mem::take(&mut own.nodes)).sum::<u64>();
    }

    fn beam(&mut self, tree: &Tree, width: usize, workspaces: &mut [Workspace]) -> Result<(), Halt> {
        let result = tree.beam(width, self.floor(), workspaces, &self.options.stop);
        self.count_nodes(workspaces);
        let (best, is_complete) = result?;
        best.iter().try_for_each(|prefix| self.offer_prefix(tree, prefix))?;
        if is_complete { Err(Halt::Proved) } else { Ok(()) }
    }

    /// Goes level by level while memory allows, and else finishes the most promising part of a level first.
    /// Between levels, wider beams and local search look for a better plan.
    fn prove(&mut self, tree: &Tree) -> Result<(), Halt> {
        let root = tree.root(self.floor()).ok_or(Halt::Proved)?;
        let widest_beam = self.options.memory / 16 / root.bytes();
        let mut workspaces: Vec<_> = self.improvers.iter().map(|_| tree.workspace()).collect();
        let clock = |workspaces: &[Workspace]| workspaces.iter().map(|own| own.work).sum::<u64>();
        let (mut width, mut beam_work, mut has_effort_bound) = (2 * FIRST_BEAM, 0, false);
        let mut open = vec![Level::new(vec![root])];
        loop {
            self.tighten(open.iter().map(|level| level.bound).fold(IMPOSSIBLE, larger))?;
            let free = self.options.memory.saturating_sub(open.iter().map(|level| level.bytes).sum());
            let mut parents = open.pop().ok_or(Halt::Proved)?.prefixes;
            let mut needed = 0;
            let fitting = parents.iter().rev().take_while(|parent| {
                needed += parent.bytes() * tree.choices(parent).count();
                needed <= free
            });
            let chosen = parents.split_off(parents.len() - fitting.count().max(1));
            open.extend((!parents.is_empty()).then(|| Level::new(parents)));
            let children = tree.expand(&chosen, self.floor(), &mut workspaces, &self.options.stop);
            self.count_nodes(&mut workspaces);
            drop(chosen);
            let level = Level::new(children?);
            match level.prefixes.last() {
                Some(best) if tree.plan(best).is_some() => self.offer_prefix(tree, best)?,
                Some(_) => open.push(level),
                None => {}
            }

            let proof_work = clock(&workspaces) - beam_work;
            let local_work = self.local_work();
            let allowance = proof_work / PROOF_SHARE + proof_work.saturating_sub(LONG_PROOF);
            if open.is_empty() || allowance < 2 * beam_work + local_work + 1_000_000 {
                continue;
            }
            if !std::mem::replace(&mut has_effort_bound, true) {
                self.bound_by_effort()?;
            }
            if beam_work <= 2 * local_work && width * 3 <= widest_beam {
                width *= 3;
                self.beam(tree, width, &mut workspaces)?;
                beam_work = clock(&workspaces) - proof_work;
            } else {
                let goal = (allowance - beam_work).min(beam_work + local_work + 1);
                while self.local_work() < goal {
                    self.improve()?;
                }
            }
        }
    }
}

/// Open prefixes of one length, the most promising last.
struct Level {
    prefixes: Vec<Prefix>,
    bound: f64,
    bytes: usize,
}

impl Level {
    fn new(mut prefixes: Vec<Prefix>) -> Self {
        prefixes.sort_by(|a, b| a.promise().total_cmp(&b.promise()));
        let bound = prefixes.iter().map(|prefix| prefix.bound).fold(IMPOSSIBLE, larger);
        Self { bound, bytes: prefixes.iter().map(Prefix::bytes).sum(), prefixes }
    }
}
