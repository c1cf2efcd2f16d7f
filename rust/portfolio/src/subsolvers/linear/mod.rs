//! The subsolvers that work on the linear relaxation. They share a second engine, which is compiled when the first of
//! them has a turn, so a model that the lead solves at once does not pay for it.

pub mod branch_and_cut;
pub mod dives;
pub mod feasibility_jump;
pub mod neighbourhoods;
mod workshop;

use std::sync::{Arc, Mutex, MutexGuard};

use secateur_base::Parameter;
use secateur_kernel::{Domains, Var};
use secateur_model::{Model, NaryOp, Node};
use secateur_relaxation::MAX_ENCODED_VALUES;
use secateur_search::{SolveError, Stats};

use super::dive::DIVE_SIZE;
use super::{Share, Standing, Step, Subsolver, Subsolvers, Turn};
use crate::assembly::{Assembly, Recipe};
use workshop::Workshop;

pub const LP: Parameter = Parameter {
    name: "lp",
    default: 1.0,
    meaning: "a factor on the shares of all that use the linear relaxation",
};

/// Unless the model is linear, the lead does this much work for each of its nodes and values before the second engine is compiled.
const DELAY: f64 = 100.0;
/// With an objective and this many variables, the lead's first turn would only delay a good solution.
const MANY_VARIABLES: usize = 500;
/// But compiling a model of this size again would delay any solution.
const LARGE_SIZE: usize = 300_000;
/// No relaxation is built for a model beyond this size, since each step on it would take longer than a stop may.
const MAX_SIZE: usize = 10_000_000;
/// A schedule is left to the others for a tenth of a second at least.
const SCHEDULE_DELAY: f64 = 5e6;
/// A turn is at most about twenty milliseconds, since nothing is reported meanwhile.
const MOST_WORK: f64 = 1e6;

/// One way to use the workshop.
trait Method: Send {
    fn is_ready(&self, workshop: &Workshop, standing: &Standing) -> bool;

    /// Where the relaxation is as good as can be.
    fn share(&self, workshop: &Workshop, standing: &Standing) -> Share;

    /// Returns whether it was a success, once that can be told.
    fn step(&mut self, workshop: &mut Workshop, budget: u64) -> Result<Option<bool>, SolveError>;

    /// Whether it can be the first to have a turn.
    fn opens(&self) -> bool {
        false
    }
}

pub(crate) struct Site {
    recipe: Recipe,
    /// The lead's work and its turns, from which it may be built.
    delay: (f64, u64),
    linear_size: Option<usize>,
    workshop: Option<Box<Workshop>>,
}

/// Its operations and operands, and whether it has nothing but sums, logic and simple functions.
fn measure(model: &Model) -> (usize, bool) {
    let (mut size, mut is_linear) = (0, true);
    for expr in model.reachable(model.roots()) {
        let node = model.node(expr);
        is_linear &= !matches!(
            node,
            Node::Global(_) | Node::Position { .. } | Node::Nary(NaryOp::Count | NaryOp::NValues, _)
        );
        size += if let Node::Element { items: span, .. } | Node::Nary(_, span) = node {
            1 + model.operands(span).len()
        } else {
            2
        };
    }
    (size, is_linear)
}

/// The columns that the values of its variables might get.
fn value_count(domains: &Domains) -> f64 {
    let sizes = (0..domains.var_count()).map(|index| domains.size(Var::at(index)));
    sizes.filter(|&size| size > 2 && size <= MAX_ENCODED_VALUES).sum::<u64>() as f64
}

fn build(assembly: &mut Assembly<'_>, methods: Vec<Box<dyn Method>>) -> Subsolvers {
    let (lead, factor) = (&assembly.lead, assembly.options.tuning.get(&LP));
    // A lazy constraint is added to one engine only.
    if factor == 0.0 || !lead.compiled.separated_rules.is_empty() {
        return Ok(Vec::new());
    }
    let site = assembly.linear_site.get_or_init(|| {
        let (nodes, is_schedule) =
            (lead.model.node_count() as f64, !lead.compiled.structure.resources.is_empty());
        let variables = lead.engine.domains.var_count();
        let (size, is_linear) =
            if nodes > MAX_SIZE as f64 { (usize::MAX, false) } else { measure(&lead.model) };
        let linear_size = (is_linear && !is_schedule).then_some(size);
        let is_large =
            linear_size > Some(LARGE_SIZE) || variables as f64 >= assembly.options.tuning.get(&DIVE_SIZE);
        let is_urgent = lead.cost().is_some() && variables >= MANY_VARIABLES && !is_large;
        // The modeller's own search has a round of turns first, where those are short.
        let turns = if assembly.advice.is_some() && variables < MANY_VARIABLES { 8 } else { 1 };
        let work = DELAY * (nodes + 2.0 * value_count(&lead.engine.domains));
        let delay = match linear_size {
            _ if size > MAX_SIZE => (f64::INFINITY, turns),
            Some(_) => (0.0, if is_urgent { 0 } else { turns }),
            None => (if is_schedule { work.max(SCHEDULE_DELAY) } else { work }, turns),
        };
        Arc::new(Mutex::new(Site { recipe: assembly.recipe.clone(), delay, linear_size, workshop: None }))
    });
    let factors = [assembly.proving, assembly.improving].map(|own| own * factor);
    let member = |method| -> Box<dyn Subsolver> {
        Box::new(Linear { site: site.clone(), method, factors, stats: Stats::default() })
    };
    Ok(methods.into_iter().map(member).collect())
}

struct Linear {
    site: Arc<Mutex<Site>>,
    method: Box<dyn Method>,
    /// On a method that proves, and on one that improves.
    factors: [f64; 2],
    stats: Stats,
}

impl Linear {
    fn site(&self) -> MutexGuard<'_, Site> {
        self.site.lock().expect("one thread has all turns")
    }
}

impl Subsolver for Linear {
    fn is_ready(&self, standing: &Standing) -> bool {
        let site = self.site();
        match &site.workshop {
            Some(workshop) => self.method.is_ready(workshop, standing),
            None => {
                self.method.opens()
                    && (standing.work >= site.delay.0 && standing.turns >= site.delay.1
                        || standing.is_lead_idle)
            }
        }
    }

    fn share(&self, standing: &Standing) -> Share {
        let site = self.site();
        let Some(workshop) = &site.workshop else { return Share::new(1.0, 0.0) };
        let share = self.method.share(workshop, standing);
        let factor = match () {
            () if !share.proves => self.factors[1],
            () if workshop.tree.has_begun_branching() => self.factors[0],
            () => self.factors[0].max(self.factors[1]),
        };
        Share { floor: factor * share.floor, bonus: factor * share.bonus, ..share }
    }

    fn begin_turn(&mut self, standing: &Standing) -> Turn {
        let done = self.site().workshop.as_ref().map_or(0, |workshop| workshop.work());
        Turn::Native {
            work: (standing.least_work / 4.0).max(done as f64 / 32.0).clamp(50_000.0, MOST_WORK) as u64,
        }
    }

    fn step(&mut self, name: &'static str, budget: u64, standing: &Standing) -> Result<Step, SolveError> {
        let Site { recipe, linear_size, workshop, .. } =
            &mut *self.site.lock().expect("one thread has all turns");
        let before =
            workshop.as_ref().map(|workshop| (workshop.work(), workshop.stats())).unwrap_or_default();
        let workshop = match workshop {
            Some(workshop) => workshop,
            None => workshop.insert(Box::new(Workshop::new(recipe, *linear_size, standing)?)),
        };
        let mut success = None;
        if workshop.begin_turn(name)? {
            success = self.method.step(workshop, budget)?;
        }
        let (is_proof, stats) = (!workshop.end_turn()?, workshop.stats());
        self.stats.nodes += stats.nodes - before.1.nodes;
        self.stats.failures += stats.failures - before.1.failures;
        self.stats.propagations += stats.propagations - before.1.propagations;
        let (work, solutions) = (workshop.work() - before.0, stats.solutions - before.1.solutions);
        Ok(Step { work, solutions, success, is_proof, cost_bound: workshop.cost_bound })
    }

    fn own_stats(&self) -> Option<Stats> {
        Some(self.stats)
    }
}
