//! The constraint that the real part of a model has a solution, whose objective the cost stands for.
//!
//! Inside the tree it is a relaxation like any other. Once the integers are fixed it is a *leaf*, which has to be
//! settled: by a point that is verified, or by a proof that there is none.

mod candidates;
mod exact;
mod implied;
mod leaf;
mod lifting;
mod modular;

use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, OnceLock};

use secateur_base::Pacer;
use secateur_flat::{Compiled, RealPart};
use secateur_kernel::{
    Atom, Conflict, Domains, Engine, Events, Outcome, Past, Priority, Progress, Propagator, Subscriptions,
    TrailedInt, Var, View, because,
};
use secateur_lp::{Limits, Status};
use secateur_model::Rational;

use crate::{Program, Proofs, Relaxation};
use exact::ExactProgram;

/// The simplex method pauses for the clock after this much work.
const WORK_BETWEEN_PAUSES: u64 = 1 << 18;
/// It gives up on a node after this many pivots for each row and column.
const PIVOTS_PER_LINE: u64 = 200;

/// What the engines of one solve have to say beside their solutions.
pub struct Caveats {
    doubt: AtomicI64,
    /// The exact optimum of the `RealObjective`, where one linear program is the whole problem.
    pub optimum: OnceLock<Rational>,
}

impl Default for Caveats {
    fn default() -> Self {
        Self { doubt: AtomicI64::new(i64::MAX), optimum: OnceLock::new() }
    }
}

impl Caveats {
    /// If a leaf was dropped unsettled, the least cost that it might have had. The search is then no proof.
    pub fn doubt(&self) -> Option<i64> {
        Some(self.doubt.load(Ordering::Relaxed)).filter(|&cost| cost != i64::MAX)
    }
}

/// The solution of a leaf.
#[derive(Default)]
pub struct RealPoint {
    /// Begins with the columns of the real part.
    pub columns: Vec<Rational>,
    /// A value of the cost that it can be given.
    pub cell: i64,
    /// Whether the objective falls without end from here.
    pub is_unbounded: bool,
    /// What its rows hold within, if that was not asked for.
    pub tolerance: Option<f64>,
}

pub struct Reals {
    part: RealPart,
    /// All that a leaf has fixed, and how many of them, from the first on, are.
    integers: Vec<Var>,
    guards: Vec<Atom>,
    fixed: TrailedInt,
    /// Whether the root is a leaf.
    is_continuous: bool,
    is_deferred: bool,
    tolerance: Option<f64>,
    /// Whether the rows are the model's own, so that it holds as nearly as they do.
    has_plain_rows: bool,
    /// What is minimised first, on the grid or not.
    cost: View,
    /// Each is built when it is first needed.
    relaxation: Option<Relaxation>,
    exact: Option<ExactProgram>,
    proofs: Proofs,
    /// How many nodes have been solved, which of them is the latest on this path, and the cost's bound there.
    solves: i64,
    latest: TrailedInt,
    /// The pivots before the solve that is under way.
    first_pivot: Option<u64>,
    /// That of the leaf on the current path.
    pub point: RealPoint,
    caveats: Arc<Caveats>,
    stop: Pacer,
}

impl Reals {
    /// At the root. `cost` is the first term of the objective, with the sign that makes less better.
    pub fn new(compiled: &Compiled, cost: Option<View>, caveats: Arc<Caveats>, engine: &mut Engine) -> Self {
        let (part, domains) = (compiled.reals.clone(), &mut engine.domains);
        let sums =
            part.rows.iter().map(|row| &row.sum).chain(part.objective.iter().map(|objective| &objective.sum));
        let mut integers: Vec<Var> = sums
            .flat_map(|sum| &sum.integers)
            .map(|term| term.1)
            .filter(|&var| !domains.is_fixed(var))
            .collect();
        let mut guards: Vec<Atom> =
            part.rows.iter().map(|row| row.guard).filter(|&guard| domains.truth(guard).is_none()).collect();
        integers.sort_unstable();
        integers.dedup();
        guards.sort_unstable();
        guards.dedup();
        Self {
            is_continuous: integers.is_empty() && guards.is_empty(),
            // Rows on integers alone have rounded copies, which propagate.
            is_deferred: compiled.defers_reals || part.columns.is_empty() && part.objective.is_none(),
            tolerance: compiled.tolerance.filter(|_| !compiled.has_auxiliary_columns()),
            has_plain_rows: !compiled.has_auxiliary_columns(),
            part,
            integers,
            guards,
            fixed: domains.new_trailed_int(0),
            cost: cost.unwrap_or(View::constant(0)),
            relaxation: None,
            exact: None,
            proofs: Proofs::new(domains),
            solves: 0,
            latest: domains.new_trailed_ints([-1, 0]),
            first_pivot: None,
            point: RealPoint::default(),
            caveats,
            stop: (*engine.stop).clone().into(),
        }
    }

    fn is_leaf(&self, domains: &mut Domains) -> bool {
        let (before, count) = (domains.get(self.fixed) as usize, self.integers.len() + self.guards.len());
        let is_open = |&place: &usize| match self.integers.get(place) {
            Some(&var) => !domains.is_fixed(var),
            None => domains.truth(self.guards[place - self.integers.len()]).is_none(),
        };
        let fixed = (before..count).find(is_open).unwrap_or(count);
        if fixed > before {
            domains.put(self.fixed, fixed as i64);
        }
        fixed == count
    }

    /// Floats could not tell whether these hold, and they need no simplex method.
    fn check_integer_rows(&self, domains: &mut Domains) -> Result<(), Conflict> {
        for row in self.part.rows.iter().filter(|row| row.sum.reals.is_empty()) {
            if !domains.is_true(row.guard) {
                continue;
            }
            domains.charge(4 * row.sum.integers.len());
            let terms =
                row.sum.integers.iter().map(|(weight, var)| weight * Rational::from(domains.lb(*var)));
            let activity = terms.fold(Rational::ZERO, |sum, term| sum + term);
            let [least, most] = row.limits.each_ref().map(Option::as_ref);
            if least.is_some_and(|least| activity < *least) || most.is_some_and(|most| activity > *most) {
                return Err(domains.fail(because(|domains, why| {
                    why.push(row.guard);
                    row.sum.integers.iter().for_each(|term| domains.describe(term.1.into(), why));
                })));
            }
        }
        Ok(())
    }

    fn build_relaxation(&self, domains: &mut Domains) -> Relaxation {
        let mut program = Program::of_reals(&self.part, domains);
        program.tolerance = self.tolerance;
        for (source, bounds) in program.sources.iter().zip(&mut program.bounds) {
            if let crate::Source::Variable(var) = *source {
                // It may be built deep in the tree, and has to serve all of it.
                *bounds = [
                    crate::rounding::float_below(domains.root_lb(var)),
                    crate::rounding::float_above(domains.root_ub(var)),
                ];
            }
        }
        if !self.is_continuous && self.tolerance.is_none() {
            // After a stop, the bounds that it has found are as good as any.
            _ = implied::add_implied_bounds(&mut program, &self.stop);
        }
        Relaxation::new(program)
    }

    /// Nothing if it has paused.
    fn solve(&mut self, relaxation: &mut Relaxation, domains: &mut Domains) -> Option<Status> {
        let first_pivot = *self.first_pivot.get_or_insert(relaxation.simplex.pivots());
        let status =
            relaxation.solve(Limits { work: WORK_BETWEEN_PAUSES, ..Limits::default() }, domains, &self.stop);
        let lines = (relaxation.simplex.row_count() + relaxation.simplex.column_count()) as u64;
        if status == Status::Unfinished
            && relaxation.simplex.pivots() - first_pivot < PIVOTS_PER_LINE * (lines + 10)
        {
            return None;
        }
        self.first_pivot = None;
        Some(status)
    }

    fn relax(&mut self, relaxation: &mut Relaxation, is_leaf: bool, domains: &mut Domains) -> Outcome {
        let most = self.part.objective.as_ref().map_or(0, |objective| domains.ub(objective.cost));
        let is_cut_off = relaxation.follow(domains);
        if !is_leaf
            && !is_cut_off
            && [0, 1].map(|place| domains.get(self.latest.at(place))) == [self.solves, most]
        {
            return Ok(Progress::Fixpoint);
        }
        self.solves += 1;
        let Some(status) = self.solve(relaxation, domains) else { return Ok(Progress::Unfinished) };
        domains.put(self.latest, self.solves);
        domains.put(self.latest.at(1), most);
        let mut safe_bound = f64::NEG_INFINITY;
        if let Some(proof) = relaxation.proof(status, domains) {
            if status != Status::Infeasible {
                safe_bound = proof.bound;
            }
            self.proofs.post(proof, domains)?;
        }
        if is_leaf {
            return self.settle(relaxation, status, safe_bound, domains);
        }
        if matches!(status, Status::Infeasible | Status::CutOff) && safe_bound == f64::NEG_INFINITY {
            self.refute_exactly(relaxation, domains)?;
        }
        Ok(Progress::Partial)
    }
}

impl Propagator for Reals {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        let events = if self.is_deferred { Events::FIXED } else { Events::BOUNDS };
        self.integers.iter().for_each(|&var| subscriptions.on(var, events));
        self.guards.iter().for_each(|&guard| subscriptions.on_decided(guard));
        self.part.objective.iter().for_each(|objective| subscriptions.on(objective.cost, Events::UPPER));
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let is_leaf = self.is_leaf(domains);
        if is_leaf {
            self.check_integer_rows(domains)?;
            if self.part.columns.is_empty() && self.part.objective.is_none() {
                return Ok(Progress::Entailed);
            }
        } else if self.is_deferred {
            return Ok(Progress::Fixpoint);
        }
        let mut relaxation = self.relaxation.take().unwrap_or_else(|| self.build_relaxation(domains));
        let before = relaxation.work();
        let outcome = self.relax(&mut relaxation, is_leaf, domains);
        // After a stop, the engine has to look at the clock.
        let work = if self.stop.has_stopped() { WORK_BETWEEN_PAUSES } else { relaxation.work() - before };
        domains.charge(work as usize);
        self.relaxation = Some(relaxation);
        outcome
    }

    fn explain(&self, code: u32, atom: Atom, past: Past<'_>, why: &mut Vec<Atom>) {
        self.proofs.explain(code, atom, past, why);
    }
}
