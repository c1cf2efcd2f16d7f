//! Local search on the rows of the relaxation. It needs no simplex method, and gives the first solutions.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use secateur_local::jump::{Jump, LinearProblem};
use secateur_relaxation::tree::{Host, complete};
use secateur_relaxation::{Cost, Program};
use secateur_search::SolveError;

use super::workshop::Workshop;
use super::{Method, build};
use crate::subsolvers::{Entry, Share, Standing};

pub const FEASIBILITY_JUMP: Entry = Entry::new(
    "feasibility_jump",
    "local search on the linear rows, for first and better solutions",
    |assembly| {
        let is_schedule = !assembly.lead.compiled.structure.resources.is_empty();
        build(assembly, if is_schedule { Vec::new() } else { vec![Box::new(FeasibilityJump::default())] })
    },
);

/// After so many points in a row that the kernel refused, the rows are taken to miss too much of the model.
const MAX_REFUSALS: u32 = 4;
/// The work between two looks at the stop.
const SLICE: u64 = 50_000;

#[derive(Default)]
struct FeasibilityJump {
    state: Option<State>,
    refusals: u32,
    has_succeeded: bool,
}

struct State {
    jump: Jump,
    /// Without its rows.
    program: Program,
    rng: Random,
    /// The cutoff that it knows.
    cutoff: f64,
    /// Whether it still looks for a first point of its own, and the work after which it stops that.
    is_building: bool,
    building_work: u64,
}

impl State {
    fn new(mut program: Program, seed: u64) -> Self {
        let jump = Jump::new(LinearProblem {
            bounds: &program.bounds,
            is_integer: program.sources.iter().map(|source| source.is_integer()).collect(),
            costs: &program.costs,
            rows: &std::mem::take(&mut program.entries),
            limits: std::mem::take(&mut program.rows).into_iter().map(|row| row.limits).collect(),
        });
        let (rng, building_work) = (Random::seed_from_u64(seed), 4 * SLICE + 8 * jump.work());
        Self { jump, program, rng, cutoff: f64::INFINITY, is_building: true, building_work }
    }
}

/// The greatest objective that would be an improvement.
fn wanted(host: &mut dyn Host, program: &Program) -> f64 {
    if host.best().is_some() { program.cutoff(&host.engine().domains) } else { f64::INFINITY }
}

impl Method for FeasibilityJump {
    fn is_ready(&self, _: &Workshop, _: &Standing) -> bool {
        true
    }

    fn share(&self, workshop: &Workshop, standing: &Standing) -> Share {
        let (strength, trust) =
            (workshop.strength(standing), if self.refusals < MAX_REFUSALS { 1.0 } else { 0.02 });
        let floor = strength * if standing.best.is_none() { 10.0 } else { 1.5 };
        // It needs no strong bound, so it has a claim of its own.
        let own = if workshop.is_natural || self.has_succeeded { 1.0 } else { 0.2 * workshop.trust() };
        Share::new(trust * floor.max(0.3 * own), trust * 6.0 * own)
    }

    fn step(&mut self, workshop: &mut Workshop, budget: u64) -> Result<Option<bool>, SolveError> {
        let before = self.state.as_ref().map_or(0, |state| state.jump.work());
        let State { jump, program, rng, cutoff, is_building, building_work } =
            self.state.get_or_insert_with(|| {
                State::new(workshop.first_program.take().unwrap_or_default(), workshop.seed)
            });
        let host = &mut workshop.host;
        host.engine().stop.glance()?;
        let known = wanted(host, program);
        // A point that it builds itself is mostly far better than the first one of a search.
        *is_building &= jump.work() < *building_work;
        let was_building = *is_building;
        if !was_building {
            if let Some(best) = host.best().filter(|_| known < *cutoff) {
                jump.start_from(|column| program.sources[column].value_in(best));
            }
            jump.set_cutoff(known);
        }
        let improvement = |objective: f64| match program.cost {
            Some(Cost::Whole { step, .. }) => (step as f64).max(1e-9 * objective.abs()),
            _ => 1e-4 * (1.0 + objective.abs()),
        };
        let mut point = None;
        // A first solution is handed over at once.
        while jump.work() < before + budget.max(SLICE) + u64::from(before == 0) * jump.work() / 2
            && (point.is_none() || host.best().is_some())
        {
            host.engine().stop.glance()?;
            point = jump.run(SLICE, &improvement, rng).or(point);
        }
        workshop.other_work += jump.work() - before;
        let mut has_solution = false;
        *is_building &= point.is_none();
        workshop.is_jump_building = *is_building && workshop.is_natural;
        let objective = |values: &Vec<f64>| {
            values.iter().zip(&program.costs).map(|(value, cost)| value * cost).sum::<f64>()
        };
        if let Some(values) = point.filter(|values| objective(values) <= known + 1e-6) {
            has_solution =
                complete(host, &program.sources, &values, true).map_err(|stopped| host.explain(stopped))?;
            self.refusals = if has_solution { 0 } else { self.refusals + 1 };
            self.has_succeeded |= has_solution;
            host.worker.settle_root()?;
        }
        if has_solution || !was_building {
            *cutoff = wanted(host, program);
        }
        Ok(Some(has_solution))
    }

    fn opens(&self) -> bool {
        true
    }
}
