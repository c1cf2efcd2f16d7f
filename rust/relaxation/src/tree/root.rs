//! The root of a tree: presolve, rounds of cuts, and starting afresh once many columns are fixed.

use std::sync::Arc;

use secateur_kernel::{Domains, Halt};
use secateur_lp::Basis;

use super::nodes::{Node, OpenNodes};
use super::{Context, Kind, Solved, Tree};
use crate::cuts::Separation;
use crate::presolve::Presolve;
use crate::{Program, Proof, Relaxation};

/// For the whole tree, and for a neighbourhood.
const MAX_ROUNDS: [u32; 2] = [60, 4];
/// Cutting ends after so many rounds in a row that each gain less than this share of all before.
const MAX_IDLE_ROUNDS: u32 = 3;
const IDLE_GAIN: f64 = 0.01;
const SLOW_ROUND: u64 = 1_000_000;
/// Cuts with as many entries as the model have to close this share of the gap, or they are dropped.
const WORTHWHILE_GAIN: f64 = 0.15;
/// It starts afresh once this share of the integer columns is fixed.
const RESTART_SHARE: f64 = 0.2;

enum Phase {
    Presolving(Box<Program>),
    Cutting(Box<Cutting>),
    /// The cuts are chosen, and the relaxation is solved once more.
    Settling,
    Done,
}

struct Cutting {
    separation: Separation,
    rounds: u32,
    idle_rounds: u32,
    /// The objective before the first round, and after the latest.
    first: Option<f64>,
    latest: f64,
    /// The tree's, after the latest.
    work: u64,
}

pub(super) struct Root {
    phase: Phase,
    pub locks: Vec<[u32; 2]>,
    pub basis: Option<Arc<Basis>>,
    /// By column, at the latest optimum of its relaxation. Empty if there is none.
    pub values: Vec<f64>,
    pub reduced_costs: Vec<f64>,
    /// The point of a recent node below it.
    pub deeper_values: Vec<f64>,
    /// With a better solution, it fixes more columns.
    pub proof: Option<Proof>,
    /// The best solution that it was last posted for, by its cost.
    posted_for: Option<i64>,
    pub objective: f64,
    pub do_cuts_pay: bool,
    restarts: u32,
    /// The nodes before the latest restart.
    earlier_nodes: u64,
}

impl Root {
    pub fn new(program: Program) -> Self {
        Self::in_phase(Phase::Presolving(Box::new(program)))
    }

    fn in_phase(phase: Phase) -> Self {
        let (locks, basis, values, reduced_costs, proof, posted_for) = Default::default();
        Self {
            phase,
            locks,
            basis,
            values,
            reduced_costs,
            deeper_values: Vec::new(),
            proof,
            posted_for,
            objective: f64::NEG_INFINITY,
            do_cuts_pay: true,
            restarts: 0,
            earlier_nodes: 0,
        }
    }

    pub fn for_dive(&self) -> Self {
        Self { locks: self.locks.clone(), ..Self::in_phase(Phase::Done) }
    }

    pub fn is_done(&self) -> bool {
        matches!(self.phase, Phase::Done)
    }
}

impl Tree {
    /// Whether dives and neighbourhoods can start from it.
    pub fn has_point(&self) -> bool {
        !self.root.values.is_empty()
    }

    pub fn has_begun_branching(&self) -> bool {
        self.root.is_done() || self.root.restarts > 0
    }

    /// How far it has come since its root, from 0 to 1: by the gap that is closed, or by the share of the tree.
    pub fn progress(&self, domains: &Domains) -> f64 {
        let Some(cost) = self.cost().filter(|_| self.root.is_done()) else { return self.closed };
        let bound = self.open.least_objective().max(self.root.objective);
        let gap = cost.greatest_value(domains.root_ub(cost.view())) - self.root.objective;
        ((bound - self.root.objective) / gap).max(self.closed).clamp(0.0, 1.0)
    }

    /// Takes one step.
    pub(super) fn work_on_root(&mut self, context: &mut Context<'_>) -> Result<(), Halt> {
        context.engine().propagate()?;
        if let Phase::Presolving(program) = &mut self.root.phase {
            let program = std::mem::take(&mut **program);
            return self.presolve(program, context);
        }
        let solved = self.solve(context)?;
        if solved == Solved::Paused {
            return Ok(());
        }
        let candidates = if solved == Solved::Point { self.candidates() } else { Vec::new() };
        if solved == Solved::Point {
            let (simplex, columns) = (&self.relaxation.simplex, 0..self.relaxation.bounds.len());
            self.root.values = self.relaxation.values();
            self.root.reduced_costs = columns.map(|column| simplex.reduced_cost(column)).collect();
            self.try_rounding(&candidates, context)?;
        }
        if self.kind == Kind::Whole && self.fixed_share(context) >= RESTART_SHARE {
            self.restart();
            return Ok(());
        }
        match std::mem::replace(&mut self.root.phase, Phase::Settling) {
            Phase::Cutting(cutting) if !candidates.is_empty() => self.cut(cutting, context)?,
            _ => {
                let objective =
                    if solved == Solved::Point { self.relaxation.objective() } else { f64::NEG_INFINITY };
                let cost =
                    self.relaxation.program.cost.map_or(0, |cost| context.engine().domains.lb(cost.view()));
                self.open.plunge(Node { branch: None, cost, objective, basis: None, step: None });
                self.root.objective = objective;
                (self.root.phase, self.root.basis) =
                    (Phase::Done, Some(Arc::new(self.relaxation.simplex.basis())));
            }
        }
        Ok(())
    }

    fn presolve(&mut self, mut program: Program, context: &mut Context<'_>) -> Result<(), Halt> {
        let mut presolve = Presolve::new(&mut program, context.host.engine());
        let outcome = presolve.run(&context.common.tuning, self.kind == Kind::Whole);
        self.own_work += presolve.work + self.relaxation.work();
        self.base.extend(presolve.imposed.into_iter().filter(|_| self.kind != Kind::Whole));
        self.relaxation = Relaxation::new(if outcome.is_ok() { program } else { Program::default() });
        context.engine().stop.glance()?;
        let program = &self.relaxation.program;
        self.root.locks = program.locks();
        self.root.phase = if self.root.do_cuts_pay {
            let separation = Separation::new(program);
            Phase::Cutting(Box::new(Cutting {
                separation,
                rounds: 0,
                idle_rounds: 0,
                first: None,
                latest: 0.0,
                work: self.work(),
            }))
        } else {
            Phase::Settling
        };
        outcome
    }

    /// One round. It leaves the phase as it is if that was the last.
    fn cut(&mut self, mut cutting: Box<Cutting>, context: &mut Context<'_>) -> Result<(), Halt> {
        let (objective, engine) = (self.relaxation.objective(), context.host.engine());
        let gap = self.relaxation.program.cutoff(&engine.domains) - self.relaxation.simplex.objective();
        let gain = objective - *cutting.first.get_or_insert(objective);
        let is_idle = objective - cutting.latest <= (IDLE_GAIN * gain).max(1e-7 * objective.abs()) + 1e-9;
        // Where a round takes long, it has to close a part of the gap too.
        let is_slow = self.work() - std::mem::replace(&mut cutting.work, self.work()) > SLOW_ROUND;
        let is_idle = is_idle || is_slow && objective - cutting.latest < 0.002 * gap.min(objective.abs());
        cutting.idle_rounds =
            if is_idle && cutting.rounds > 0 { cutting.idle_rounds + 1 + u32::from(is_slow) } else { 0 };
        (cutting.latest, cutting.rounds) = (objective, cutting.rounds + 1);
        let is_wanted =
            cutting.rounds <= MAX_ROUNDS[self.base_level()] && cutting.idle_rounds < MAX_IDLE_ROUNDS;
        let (separation, common) = (&mut cutting.separation, &mut *context.common);
        let cuts = if is_wanted {
            separation.find(&mut self.relaxation, &common.tuning, &mut common.rng, &engine.stop)?
        } else {
            Vec::new()
        };
        separation.retire_idle_cuts(&mut self.relaxation);
        self.own_work += std::mem::take(&mut separation.work);
        if !cuts.is_empty() {
            self.relaxation.add_rows(cuts);
            self.root.phase = Phase::Cutting(cutting);
            return Ok(());
        }
        let program = &mut self.relaxation.program;
        let is_kept: Vec<bool> = program.rows.iter().map(|row| !row.is_cut).collect();
        let entries = |of_model: bool| {
            program
                .entries
                .lines()
                .zip(&is_kept)
                .filter(|row| *row.1 == of_model)
                .map(|row| row.0.len())
                .sum::<usize>()
        };
        // Early solutions are poor, so the gap is taken to be a tenth at most.
        let (weight, gap) =
            (entries(false) as f64 / entries(true).max(1) as f64, gap.min(0.1 * objective.abs()));
        let is_idle = gain <= 1e-9 + WORTHWHILE_GAIN * weight.min(1.0) * (gain + gap);
        if is_idle && self.root.restarts == 0 && weight > 0.1 {
            program.retain_rows(&is_kept);
            let program = std::mem::take(program);
            self.own_work += self.relaxation.work();
            (self.relaxation, self.root.do_cuts_pay) = (Relaxation::new(program), false);
        }
        Ok(())
    }

    fn fixed_share(&mut self, context: &mut Context<'_>) -> f64 {
        let (program, domains) = (&self.relaxation.program, &context.engine().domains);
        let integers = program.sources.iter().filter(|source| source.is_integer());
        let fixed = integers
            .clone()
            .filter(|source| matches!(source.bounds(domains), [lower, upper] if lower == upper));
        self.own_work += program.column_count() as u64 / 4;
        fixed.count() as f64 / integers.count().max(1) as f64
    }

    fn restart(&mut self) {
        let program = std::mem::take(&mut self.relaxation.program);
        let Root { do_cuts_pay, restarts, .. } = self.root;
        self.root =
            Root { do_cuts_pay, restarts: restarts + 1, earlier_nodes: self.nodes, ..Root::new(program) };
        (self.open, self.solved, self.closed) = (OpenNodes::default(), None, 0.0);
    }

    /// After a better solution, fixes what the root's reduced costs now allow. Returns whether it has restarted.
    pub(super) fn revisit_root(&mut self, context: &mut Context<'_>) -> Result<bool, Halt> {
        let cost = self.relaxation.program.cost.map(|cost| cost.view());
        let best = context.host.best().zip(cost).and_then(|(best, cost)| best.get(cost.var.index()).copied());
        if std::mem::replace(&mut self.root.posted_for, best) == best {
            return Ok(false);
        }
        self.path.clear();
        context.engine().backtrack(0);
        self.enter_base(context)?;
        if let Some(proof) = self.root.proof.clone() {
            context.post(proof)?;
        }
        // What a restart throws away should be little beside what is left.
        let (share, nodes) = (self.fixed_share(context), self.nodes - self.root.earlier_nodes);
        let is_early = nodes < 200 || self.closed < 0.1 || share > 0.6 && self.closed < 0.5;
        let restarts = self.kind == Kind::Whole && share >= RESTART_SHARE && is_early;
        if restarts {
            self.restart();
        }
        Ok(restarts)
    }
}
