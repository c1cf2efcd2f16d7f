//! Reliability branching: pseudo-costs, and strong branching for the columns of which too little is known.
//!
//! After Achterberg, Koch and Martin, "Branching rules revisited", 2005.

use secateur_kernel::{Atom, Halt, Var, View};
use secateur_lp::{Checkpoint, Limits, Status};

use super::completion::complete;
use super::pseudo_costs::Step;
use super::{Context, INTEGRALITY, Kind, Tree};
use crate::Proof;
use crate::rounding::{floor, nearest_whole};

/// A column is tried so often in each direction before its pseudo-costs are trusted.
const RELIABLE: u32 = 4;
/// Strong branching ends after so many columns in a row that were no better.
const LOOKAHEAD: usize = 6;
const STRONG_PIVOTS: u64 = 60;
/// It may take this share of the work, beyond an allowance for the first nodes.
const STRONG_SHARE: f64 = 0.35;
const STRONG_ALLOWANCE: u64 = 200_000;

#[derive(Clone, Copy)]
pub(super) struct Side {
    pub atom: Atom,
    pub step: Option<Step>,
}

pub(super) enum Choice {
    Branch([Side; 2]),
    /// The kernel knows more than it did.
    SolveAgain,
}

/// An integer column whose value is not whole.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub column: usize,
    pub value: f64,
    pub steps: [Step; 2],
}

impl Tree {
    pub(super) fn candidates(&mut self) -> Vec<Candidate> {
        let (program, simplex) = (&self.relaxation.program, &self.relaxation.simplex);
        self.own_work += program.rows.len() as u64 / 8;
        let basic = simplex.basic_variables().iter().map(|&column| column as usize);
        let candidate = |column: usize| {
            let (value, name, [lower, upper]) =
                (simplex.value(column), program.names[column], self.relaxation.bounds[column]);
            let fraction = value - floor(value);
            let steps = [(false, fraction), (true, 1.0 - fraction)].map(|(is_up, distance)| Step {
                name,
                is_up,
                distance,
            });
            let is_fractional = fraction.min(1.0 - fraction) > INTEGRALITY && lower < value && value < upper;
            is_fractional.then_some(Candidate { column, value, steps })
        };
        basic
            .filter(|&column| program.sources.get(column).is_some_and(|source| source.is_integer()))
            .filter_map(candidate)
            .collect()
    }

    pub(super) fn sides(&self, Candidate { column, value, steps }: Candidate, is_up_first: bool) -> Choice {
        let down = self.relaxation.program.sources[column].at_most(floor(value));
        let [down, up] =
            [(down, steps[0]), (!down, steps[1])].map(|(atom, step)| Side { atom, step: Some(step) });
        Choice::Branch(if is_up_first { [up, down] } else { [down, up] })
    }

    /// For a node whose relaxation has a point.
    pub(super) fn choose(
        &mut self,
        has_offered: &mut bool,
        context: &mut Context<'_>,
    ) -> Result<Choice, Halt> {
        let mut candidates = self.candidates();
        let is_new = !*has_offered || self.relaxation.program.is_whole_model && candidates.is_empty();
        if is_new && self.try_rounding(&candidates, context)? {
            *has_offered = true;
            return Ok(Choice::SolveAgain);
        }
        // Rounding a quantity changes next to nothing while a Boolean is fractional.
        let program = &self.relaxation.program;
        if candidates.iter().any(|each| program.is_binary(each.column as u32)) {
            candidates.retain(|each| {
                !program.is_quantity(each.column) || each.value - self.relaxation.bounds[each.column][0] < 3.0
            });
        }
        if candidates.is_empty() {
            return self.choose_blindly(context, Some(self.relaxation.values()));
        }
        if let Kind::Dive(rule) = self.kind {
            return Ok(self.choose_in_dive(rule, &candidates, context));
        }
        self.choose_reliably(candidates, context)
    }

    /// Offers the point, if no row minds how its fractional columns are rounded. Returns whether that gave a solution.
    pub(super) fn try_rounding(
        &mut self,
        candidates: &[Candidate],
        context: &mut Context<'_>,
    ) -> Result<bool, Halt> {
        let (program, simplex) = (&self.relaxation.program, &self.relaxation.simplex);
        let (mut objective, mut rounded) = (simplex.objective(), Vec::new());
        for &Candidate { column, value, .. } in candidates {
            let Some(side) = self.root.locks[column].iter().position(|&locks| locks == 0) else {
                return Ok(false);
            };
            rounded.push((column, floor(value) + side as f64));
            objective += program.costs[column] * (floor(value) + side as f64 - value);
        }
        if !candidates.is_empty()
            && (objective > program.cutoff(&context.engine().domains) || !program.is_whole_model)
        {
            return Ok(false);
        }
        let mut values = self.relaxation.values();
        rounded.into_iter().for_each(|(column, value)| values[column] = value);
        self.own_work += values.len() as u64;
        let has_solution = complete(context.host, &program.sources, &values, !program.is_whole_model)?;
        if has_solution && matches!(self.kind, Kind::Dive(_)) && candidates.is_empty() {
            self.leaves_left = 1;
        }
        context.engine().propagate()?;
        Ok(has_solution)
    }

    /// Where the relaxation has no point, or one that the kernel refuses: splits a domain, at the point if there is one.
    pub(super) fn choose_blindly(
        &mut self,
        context: &mut Context<'_>,
        values: Option<Vec<f64>>,
    ) -> Result<Choice, Halt> {
        let (program, engine) = (&self.relaxation.program, context.host.engine());
        self.own_work += engine.domains.var_count() as u64 / 4;
        let split = |column: usize| {
            let (source, [lower, upper]) =
                (program.sources[column], program.sources[column].bounds(&engine.domains));
            let value =
                values.as_ref().map_or(0.5 * (lower + upper), |values| values[column]).clamp(lower, upper);
            // Taking one value off the end of a wide domain would gain nothing.
            let is_halved = upper - lower > 20.0 && (value - nearest_whole(value)).abs() < 1e-9;
            let last = floor(if is_halved { 0.5 * (lower + upper) } else { value.min(upper - 1.0) });
            let down = source.at_most(last);
            let merit = ((value - nearest_whole(value)).abs(), value > lower);
            engine
                .domains
                .truth(down)
                .is_none()
                .then_some((merit, if value > last + 0.5 { !down } else { down }))
        };
        let columns = (0..program.column_count()).filter(|&column| program.is_integer(column as u32));
        let best = columns.filter_map(split).reduce(|a, b| if b.0 > a.0 { b } else { a });
        let halve = |var: Var| {
            let (lb, ub) = engine.domains.bounds(var);
            View::from(var).at_most(lb + (ub - lb) / 2)
        };
        let cost = program.cost.map(|cost| cost.view().var);
        let open = engine
            .integer_vars(0)
            .filter(|&var| !engine.domains.is_fixed(var) && Some(var) != cost.map(Var::positive));
        let open = open.chain(cost.filter(|&var| !engine.domains.is_fixed(var)));
        let Some(atom) = best.map(|best| best.1).or_else(|| open.map(halve).next()) else {
            context.host.accept()?;
            return Ok(Choice::SolveAgain);
        };
        Ok(Choice::Branch([atom, !atom].map(|atom| Side { atom, step: None })))
    }

    fn choose_reliably(
        &mut self,
        candidates: Vec<Candidate>,
        context: &mut Context<'_>,
    ) -> Result<Choice, Halt> {
        let table = self.pseudo_costs();
        let pseudo_costs = &context.common.pseudo_costs[table];
        let scored = |each: Candidate| {
            (pseudo_costs.score(each.steps, each.steps.map(|step| pseudo_costs.gain(step))), each)
        };
        let mut scored: Vec<_> = candidates.into_iter().map(scored).collect();
        self.own_work += 3 * scored.len() as u64;
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        let reliable = if self.kind == Kind::Whole { RELIABLE } else { 1 };
        let (mut best, mut idle, mut checkpoint) = ((f64::NEG_INFINITY, scored[0].1), 0, None);
        let is_only = scored.len() == 1;
        for (mut score, candidate) in scored {
            let allowance = (STRONG_SHARE * self.work() as f64) as u64 + STRONG_ALLOWANCE;
            let is_known =
                context.common.pseudo_costs[table].reliability(candidate.steps[0].name) >= reliable;
            if !is_known && !is_only && self.strong_branching_work < allowance {
                let gains = match self.try_sides(candidate, &mut checkpoint, context)? {
                    Ok(gains) => gains,
                    Err(proof) => {
                        let changes = context.engine().domains.change_count();
                        context.post(*proof)?;
                        if self.relaxation.follow(&context.engine().domains)
                            || context.engine().domains.change_count() > changes
                        {
                            return Ok(Choice::SolveAgain);
                        }
                        return Ok(self.sides(candidate, true));
                    }
                };
                score = context.common.pseudo_costs[table].score(candidate.steps, gains);
            }
            (best, idle) = if score > best.0 { ((score, candidate), 0) } else { (best, idle + 1) };
            if idle >= LOOKAHEAD {
                break;
            }
        }
        Ok(self.sides(best.1, best.1.steps[0].distance > 0.3))
    }

    /// The gain of each side after a few pivots, or a proof that one side has no solution.
    fn try_sides(
        &mut self,
        Candidate { column, value, steps }: Candidate,
        checkpoint: &mut Option<Checkpoint>,
        context: &mut Context<'_>,
    ) -> Result<Result<[f64; 2], Box<Proof>>, Halt> {
        let (table, relaxation, engine) = (self.pseudo_costs(), &mut self.relaxation, context.host.engine());
        let (work, [lower, upper], mut gains) = (relaxation.work(), relaxation.bounds[column], [0.0; 2]);
        let (mut refutation, is_new) = (None, checkpoint.is_none());
        let checkpoint = checkpoint.get_or_insert_default();
        let settle = |relaxation: &mut crate::Relaxation, checkpoint: &mut Checkpoint| {
            relaxation.simplex.solve(Limits { pivots: STRONG_PIVOTS, ..Limits::default() }, &engine.stop);
            relaxation.simplex.save(checkpoint);
        };
        if is_new {
            relaxation.simplex.refresh_if_updated();
            settle(relaxation, checkpoint);
        }
        let objective = relaxation.objective();
        for (side, bounds) in [(1, [floor(value) + 1.0, upper]), (0, [lower, floor(value)])] {
            relaxation.simplex.set_bounds(column, bounds);
            let status = relaxation.solve(
                Limits { pivots: STRONG_PIVOTS, ..Limits::default() },
                &engine.domains,
                &engine.stop,
            );
            gains[side] = (relaxation.objective() - objective).max(0.0);
            let pseudo_costs = &mut context.common.pseudo_costs[table];
            pseudo_costs.note(steps[side], Some(gains[side]).filter(|_| status != Status::Infeasible), None);
            if matches!(status, Status::Infeasible | Status::CutOff) {
                pseudo_costs.note_failure(steps[side]);
                refutation = relaxation.proof(status, &engine.domains);
            }
            relaxation.simplex.set_bounds(column, [lower, upper]);
            if !relaxation.simplex.restore(checkpoint) {
                settle(relaxation, checkpoint);
            }
            engine.stop.glance()?;
            if refutation.is_some() {
                break;
            }
        }
        self.strong_branching_work += relaxation.work() - work;
        Ok(refutation.map_or(Ok(gains), |proof| Err(Box::new(proof))))
    }
}
