//! The engine, the program and the tree that the linear subsolvers of one thread share.

use secateur_base::Stopped;
use secateur_kernel::{Atom, Engine, Halt};
use secateur_relaxation::Program;
use secateur_relaxation::presolve::Presolve;
use secateur_relaxation::tree::{Common, Host, Outcome, Tree};
use secateur_search::{SolveError, Stats, Worker};

use crate::assembly::Recipe;
use crate::subsolvers::Standing;

/// The share of a relaxation that is of no use, beside that of one that closes the whole gap.
const LEAST_STRENGTH: f64 = 0.0004;

/// Of a larger program only the first rows are kept, since each step on it would take longer than a stop may.
const MAX_ENTRIES: usize = 3_000_000;
/// Some hundredths of a second.
const LEAST_CREDIT: f64 = 3e6;

pub struct Engineer {
    pub worker: Worker,
    /// What ended a turn, other than the stop.
    error: Option<SolveError>,
}

impl Host for Engineer {
    fn engine(&mut self) -> &mut Engine {
        &mut self.worker.engine
    }

    fn accept(&mut self) -> Result<(), Stopped> {
        self.worker.offer_solution().map_err(|error| {
            self.error = Some(error);
            Stopped
        })
    }

    fn best(&self) -> Option<&[i64]> {
        self.worker.best_values()
    }
}

impl Engineer {
    pub fn explain(&mut self, _: Stopped) -> SolveError {
        self.error.take().unwrap_or(SolveError::Stopped)
    }
}

pub struct Workshop {
    pub host: Engineer,
    pub common: Common,
    pub tree: Tree,
    /// As it was before the tree took it, until the feasibility jump does.
    pub first_program: Option<Program>,
    /// Whether the model is a linear program as it was written.
    pub is_natural: bool,
    /// The work for which the relaxation is trusted without a sign of its use.
    credit: f64,
    /// Whether the feasibility jump is on its way to a first solution, for which the tree waits.
    pub is_jump_building: bool,
    pub seed: u64,
    /// No solution that is still wanted costs less: as the tree has shown, and as was known before.
    pub cost_bound: Option<i64>,
    first_bound: i64,
    /// Beside that of the engine and the tree.
    pub other_work: u64,
}

impl Workshop {
    pub fn new(recipe: &Recipe, linear_size: Option<usize>, standing: &Standing) -> Result<Self, SolveError> {
        let (mut worker, _) = recipe.worker(|compiled| {
            (compiled.record, compiled.defers_reals) = (Some(Default::default()), true);
        })?;
        worker.demand_improvement();
        let flat = worker.compiled.record.take().unwrap_or_default();
        let mut other_work = 6 * worker.model.node_count() as u64;
        let program = worker.engine.propagate().and_then(|()| {
            let (engine, cost) = (&worker.engine, worker.cost());
            let mut program = Program::of(&flat, &worker.compiled, cost, &engine.domains, &engine.stop)?;
            program.truncate(MAX_ENTRIES);
            let mut presolve = Presolve::new(&mut program, &mut worker.engine);
            let outcome = presolve.run(&recipe.options.tuning, false);
            other_work += presolve.work;
            outcome.map(|()| program)
        });
        flat.discard();
        let program = match program {
            Err(Halt::Stopped) => return Err(SolveError::Stopped),
            program => program.unwrap_or_default(),
        };
        worker.engine.set_learning(true);
        worker.engine.branches_on_learned_atoms = false;
        let seed = recipe.options.seed.wrapping_add((worker.number as u64) << 32);
        let natural_size =
            linear_size.filter(|&size| program.is_whole_model && program.entries.entry_count() <= 2 * size);
        Ok(Self {
            common: Common::new(&mut worker.engine, &program, recipe.options.tuning.clone(), seed),
            host: Engineer { worker, error: None },
            is_natural: natural_size.is_some(),
            credit: natural_size.map_or(LEAST_CREDIT, |size| 10.0 * LEAST_CREDIT + 1000.0 * size as f64),
            first_program: Some(program.clone()),
            tree: Tree::whole(program),
            is_jump_building: false,
            seed,
            cost_bound: None,
            first_bound: standing.bound,
            other_work,
        })
    }

    pub fn work(&self) -> u64 {
        self.host.worker.work() + self.tree.work() + self.other_work
    }

    /// With the solutions that it has found itself.
    pub fn stats(&self) -> Stats {
        let worker = &self.host.worker;
        let (nodes, failures, solutions) =
            (self.common.nodes, self.common.failures, worker.record.stats.solutions);
        Stats { nodes, failures, solutions, ..worker.stats() }
    }

    /// These two return whether any solution that is still wanted can be left.
    pub fn begin_turn(&mut self, name: &'static str) -> Result<bool, SolveError> {
        self.host.worker.record.finder = name;
        self.host.worker.settle_root()
    }

    pub fn end_turn(&mut self) -> Result<bool, SolveError> {
        let worker = &mut self.host.worker;
        let is_open = worker.settle_root()?;
        let at_root = worker.cost().map(|cost| worker.engine.domains.root_lb(cost));
        self.cost_bound =
            self.cost_bound.max(at_root.map(|own| own.max(self.tree.cost_bound().unwrap_or(own))));
        Ok(is_open)
    }

    pub fn run_tree(&mut self, budget: u64) -> Result<(), SolveError> {
        let outcome = self.tree.run(&mut self.host, &mut self.common, budget);
        if outcome.map_err(|stopped| self.host.explain(stopped))? == Outcome::Exhausted {
            self.host.worker.engine.add_fact(Atom::FALSE);
        }
        Ok(())
    }

    /// Goes on with a dive or a neighbourhood.
    pub fn run(&mut self, tree: &mut Tree, budget: u64) -> Result<Outcome, SolveError> {
        let before = tree.work();
        let outcome = tree.run(&mut self.host, &mut self.common, budget);
        self.other_work += tree.work() - before;
        outcome.map_err(|stopped| self.host.explain(stopped))
    }

    pub fn solutions(&self) -> u64 {
        self.host.worker.record.stats.solutions
    }

    /// Falls from 1 as its credit is spent.
    pub fn trust(&self) -> f64 {
        1.0 / (1.0 + (self.work() as f64 / self.credit).powi(2))
    }

    /// How much of the work the relaxation deserves, from 0 to 1: by the share of the gap that its bound has closed,
    /// and by a guess until that is known.
    pub fn strength(&self, standing: &Standing) -> f64 {
        let worker = &self.host.worker;
        let guess = match (self.is_natural, worker.cost().is_some()) {
            _ if !worker.compiled.structure.resources.is_empty() => 0.002,
            (true, true) => 1.0,
            (true, false) | (false, true) => 0.03,
            (false, false) => 0.005,
        };
        let is_known = self.tree.has_begun_branching() && standing.best.is_some();
        let floor =
            (guess * self.trust() * if is_known { 0.05 } else { 1.0 }).max(guess / 100.0).max(LEAST_STRENGTH);
        let Some(((cost, best), bound)) = self.tree.cost().zip(standing.best).zip(self.cost_bound) else {
            return floor;
        };
        let [first, own, known, best] = [self.first_bound, bound, standing.bound, best]
            .map(|each| cost.greatest_value(each).clamp(-1e18, 1e18));
        let closed = ((own - first) / (best - first).max(1e-9)).clamp(0.0, 1.0);
        // Another search may have passed it since.
        let lead = if known > own {
            ((own - first) / (known - first).max(1e-9)).clamp(0.0, 1.0).powi(2)
        } else {
            1.0
        };
        (closed.powi(6) * lead).max(floor)
    }

    /// The same for a heuristic that succeeds, which a weak bound does not hinder on a linear model.
    pub fn promise(&self, standing: &Standing) -> f64 {
        self.strength(standing).max(if self.is_natural { 0.5 } else { 0.0 })
    }
}
