//! What the relaxation has shown at a node, as one linear constraint on integers that lives until backtracking.
//!
//! After Perron, Didier and Gay, "The CP-SAT-LP Solver", 2023. Its ordinary propagation gives the bound on the cost,
//! reduced-cost fixing and the conflict, and its ordinary reasons explain them.

use secateur_kernel::{
    Atom, Conflict, Domains, Lazy, Outcome, Past, Priority, Progress, Propagator, Subscriptions, TrailedInt,
    Var, View,
};

use crate::combination::{Combination, eliminate, neglect};
use crate::rounding::{EPSILON, Rounded};
use crate::{Cost, Program, Source};

/// No sum of terms comes near it.
const UNLIMITED: i128 = 1 << 124;

#[derive(Clone, Copy, Debug)]
enum Operand {
    Variable(Var),
    Atom(Atom),
}

/// A positive factor on an operand, whose values are counted from `base`. No solution has one below that.
#[derive(Clone, Copy, Debug)]
struct Term {
    factor: i64,
    operand: Operand,
    base: i64,
}

impl Operand {
    #[inline]
    fn bounds(self, domains: &Domains) -> (i64, i64) {
        match self {
            Self::Variable(var) => domains.bounds(var),
            Self::Atom(atom) => domains.truth(atom).map_or((0, 1), |truth| (truth.into(), truth.into())),
        }
    }

    /// For a value that is above the least and at most the greatest that it ever had.
    #[inline]
    fn at_least(self, value: i64) -> Atom {
        match self {
            Self::Variable(var) => Atom::at_least(var, value),
            Self::Atom(atom) => atom,
        }
    }
}

/// `guards -> terms <= limit + scale · objective`.
#[derive(Clone, Debug, Default)]
pub struct Proof {
    terms: Vec<Term>,
    limit: i128,
    /// A power of two.
    scale: f64,
    /// Nothing if the objective has no part in it.
    cost: Option<Cost>,
    guards: Vec<Atom>,
    /// No point within the bounds that it was made for has a lower objective.
    pub bound: f64,
}

fn power_of_two_below(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & 0x7ff << 52)
}

impl Proof {
    /// From `combination <= objective`, or `combination <= 0` without a cost. Nothing if a column's bound is missing.
    pub(crate) fn new(
        combination: &Combination,
        cost: Option<Cost>,
        program: &Program,
        domains: &Domains,
    ) -> Option<Self> {
        let (mut proof, mut limit) = (Self { cost, ..Self::default() }, combination.limit);
        let (mut largest, mut magnitude) = (f64::MIN_POSITIVE, 1.0);
        let mut integers = Vec::with_capacity(combination.support.len());
        for &column in &combination.support {
            let (factor, mut bounds) =
                (combination.factors[column as usize], program.bounds[column as usize]);
            let (source, size) = (program.sources[column as usize], factor.value.abs());
            if source.is_integer() && size > 1e3 * factor.error {
                (largest, magnitude) = (largest.max(size), magnitude + size * bounds[1].max(-bounds[0]));
                integers.push(column as usize);
                continue;
            }
            if let Source::Slack(guard) = source
                && factor.below() < 0.0
                && domains.is_true(guard)
            {
                proof.guards.push(guard);
                bounds[1] = 0.0;
            }
            if !eliminate(factor, bounds, &mut limit) {
                if program.tolerance.is_none() || !factor.has_cancelled() {
                    return None;
                }
                neglect(factor, bounds, &mut limit);
            }
        }
        magnitude += limit.above().abs();
        proof.scale =
            power_of_two_below((2f64.powi(61) / largest).min(2f64.powi(118) / magnitude).min(2f64.powi(60)));
        if !(magnitude.is_finite() && proof.scale > 0.0) {
            return None;
        }
        let (mut least, mut constant, mut error) = (0, 0, 0.0);
        for column in integers {
            let (factor, [lower, upper]) = (combination.factors[column], program.bounds[column]);
            let whole = (factor.value * proof.scale) as i64;
            let (operand, base, shift) = match (program.sources[column], whole > 0) {
                (Source::Variable(var), true) => (Operand::Variable(var), lower as i64, 0),
                (Source::Variable(var), false) => (Operand::Variable(-var), -upper as i64, 0),
                (Source::Atom(atom), true) => (Operand::Atom(atom), lower as i64, 0),
                (Source::Atom(atom), false) => (Operand::Atom(!atom), 1 - upper as i64, 1),
                _ => unreachable!("only integer columns are left"),
            };
            // Counted from its base the operand is not negative, so its factor may be rounded down.
            let doubt = (factor.error * proof.scale) as i64 + 1;
            let term = Term { factor: (whole.abs() - doubt).max(0), operand, base };
            constant += i128::from(whole.abs()) * i128::from(base - shift);
            error += doubt as f64 * 2.0 * (base - shift).abs() as f64;
            if doubt > whole.abs() {
                error += doubt as f64 * 2.0 * (upper - lower);
            } else {
                least += term.above_base(operand.bounds(domains).0);
                proof.terms.push(term);
            }
        }
        let rounded = Rounded { value: limit.above() * proof.scale, error: error * (1.0 + 1e-6) + 1.0 };
        proof.limit = (rounded.above().ceil() as i128).clamp(-UNLIMITED, UNLIMITED) - constant;
        let bound = (least - proof.limit) as f64 / proof.scale;
        proof.bound = bound - 2.0 * EPSILON * bound.abs();
        Some(proof)
    }

    /// Drops the terms that are at their base and cannot be narrowed now. Returns the least sum.
    fn trim(&mut self, domains: &Domains) -> i128 {
        let least: i128 = self.terms.iter().map(|term| term.above_base(term.operand.bounds(domains).0)).sum();
        let slack = self.allowance(self.cost.map_or(0, |cost| domains.ub(cost.view()))) - least;
        self.terms.retain(|term| {
            let (lb, ub) = term.operand.bounds(domains);
            lb > term.base || slack >= 0 && term.above_base(ub) > slack
        });
        least
    }

    /// The greatest sum of the terms, if the cost is at most this.
    fn allowance(&self, most: i64) -> i128 {
        let objective = self.cost.map_or(0.0, |cost| cost.greatest_value(most));
        self.limit + ((objective * self.scale).ceil() as i128).clamp(-UNLIMITED, 2 * UNLIMITED)
    }

    /// Whether it leaves no solution within the bounds that it was made for.
    pub fn refutes(&self, domains: &Domains) -> bool {
        self.bound > self.cost.map_or(0.0, |cost| cost.greatest_value(domains.ub(cost.view())))
    }
}

impl Term {
    #[inline]
    fn above_base(&self, value: i64) -> i128 {
        i128::from(self.factor) * i128::from((value - self.base).max(0))
    }
}

/// The proofs on the current path. As a propagator it waits for nothing: whoever adds a proof rouses it.
pub struct Proofs {
    proofs: Vec<Proof>,
    /// By the code of a reason: a proof, and the place of the term that it narrowed.
    deductions: Vec<(u32, Option<u32>)>,
    /// How many of each are on the path.
    counts: TrailedInt,
    pending: Option<Proof>,
}

impl Proofs {
    pub fn new(domains: &mut Domains) -> Self {
        Self {
            proofs: Vec::new(),
            deductions: Vec::new(),
            counts: domains.new_trailed_ints([0, 0]),
            pending: None,
        }
    }

    /// For the next `propagate`, which comes on the same level.
    pub fn add(&mut self, proof: Proof) {
        self.pending = Some(proof);
    }

    /// For the propagator that holds these proofs, and passes `explain` on to them.
    pub fn post(&mut self, mut proof: Proof, domains: &mut Domains) -> Result<(), Conflict> {
        if domains.level() == 0 || !domains.is_learning() {
            // No reason will be asked for.
            return proof.propagate(domains, |_| Lazy(0));
        }
        self.proofs.truncate(domains.get(self.counts) as usize);
        self.deductions.truncate(domains.get(self.counts.at(1)) as usize);
        let number = self.proofs.len() as u32;
        let outcome = proof.propagate(domains, |place| {
            self.deductions.push((number, place));
            Lazy(self.deductions.len() as u32 - 1)
        });
        self.proofs.push(proof);
        domains.put(self.counts, self.proofs.len() as i64);
        domains.put(self.counts.at(1), self.deductions.len() as i64);
        outcome
    }
}

impl Proof {
    fn propagate(
        &mut self,
        domains: &mut Domains,
        mut reason: impl FnMut(Option<u32>) -> Lazy,
    ) -> Result<(), Conflict> {
        if !self.guards.iter().all(|&guard| domains.is_true(guard)) {
            return Ok(());
        }
        domains.charge(self.terms.len() / 4);
        let least = self.trim(domains);
        let most = self.cost.map_or(0, |cost| domains.ub(cost.view()));
        let slack = self.allowance(most) - least;
        if slack < 0 {
            return Err(domains.fail(reason(None)));
        }
        for (place, term) in (0..).zip(&self.terms) {
            let (lb, ub) = term.operand.bounds(domains);
            if term.above_base(ub) - term.above_base(lb) > slack {
                let greatest = lb.max(term.base) + (slack / i128::from(term.factor)) as i64;
                domains.set(!term.operand.at_least(greatest + 1), reason(Some(place)))?;
            }
        }
        if let Some(cost) = self.cost {
            let lowest = cost.least_cost(self.bound).min(most);
            if lowest > domains.lb(cost.view()) && self.allowance(lowest - 1) < least {
                domains.set_lb(cost.view(), lowest, reason(None))?;
            }
        }
        Ok(())
    }

    fn explain(&self, narrowed: Option<u32>, atom: Atom, past: Past<'_>, why: &mut Vec<Atom>) {
        let view = self.cost.map_or(View::constant(0), Cost::view);
        let raises_cost = narrowed.is_none() && atom != Atom::FALSE;
        let most = if raises_cost { atom.value + view.offset - 1 } else { past.ub(view) };
        if !raises_cost && self.cost.is_some() {
            why.push(view.at_most(most));
        }
        why.extend(&self.guards);
        let (mut slack, mut gains) = (-self.allowance(most) - 1, Vec::new());
        for (place, term) in (0..).zip(&self.terms) {
            let lb = match term.operand {
                Operand::Variable(_) if narrowed == Some(place) => 1 - atom.value,
                Operand::Variable(var) => past.lb(var),
                Operand::Atom(own) => (narrowed == Some(place) || past.is_true(own)).into(),
            };
            slack += term.above_base(lb);
            let is_given = matches!(term.operand, Operand::Variable(var) if lb <= past.root_lb(var));
            if narrowed != Some(place) && lb > term.base && !is_given {
                gains.push((term.above_base(lb), term.operand.at_least(lb)));
            }
        }
        debug_assert!(slack >= 0, "the proof does not show {atom:?}");
        past.charge(self.terms.len() / 2 + gains.len());
        // The slack buys off as many terms as it can.
        gains.sort_unstable_by_key(|gain| gain.0);
        for (gain, atom) in gains {
            slack -= gain;
            if slack < 0 {
                why.push(atom);
            }
        }
    }
}

impl Propagator for Proofs {
    fn subscribe(&self, _: &mut Subscriptions) {}

    fn priority(&self) -> Priority {
        Priority::Constant
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        if let Some(proof) = self.pending.take() {
            self.post(proof, domains)?;
        }
        Ok(Progress::Fixpoint)
    }

    fn explain(&self, code: u32, atom: Atom, past: Past<'_>, why: &mut Vec<Atom>) {
        let (number, narrowed) = self.deductions[code as usize];
        self.proofs[number as usize].explain(narrowed, atom, past, why);
    }
}
