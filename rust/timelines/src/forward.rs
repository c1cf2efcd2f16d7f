//! A network as the search interpreter sees it.

use std::sync::Arc;

use rand::Rng;
use secateur_flat::Compiled;
use secateur_kernel::{Atom, Domains, Engine, Halt, TrailedInt, Var, View};
use secateur_model::ModelError;
use secateur_search::{
    Caveat, DominanceLookup, DynamicModel, DynamicModelFactory, Failure, Number, Query, Search, Solution,
    SolveError,
};

use crate::check::Checker;
use crate::dominance::Dominance;
use crate::requests::{Question, preferences};
use crate::slices::Slices;
use crate::steps::{Ground, Steps, Target};
use crate::unfolding::Unfolding;
use crate::window::Window;
use crate::{Encoding, Network};

/// The default choice halves a domain with more values.
const MAX_GUESSED_SIZE: u64 = 64;
/// A simulation is judged after this many decisions, finished or not.
const MAX_SIMULATED_DECISIONS: u32 = 2_000;
/// Above every cost.
const FAILED_SIMULATION: f64 = 1e19;

struct Forward {
    ground: Ground,
    steps: Box<dyn Steps>,
    window: Window,
    checker: Checker,
    dominance: Dominance,
    is_listing: bool,
    /// The kernel variables before this one are static or fixed.
    first_auxiliary: TrailedInt,
}

impl Network {
    pub fn into_factory(self) -> Arc<dyn DynamicModelFactory> {
        Arc::new(Shared(Arc::new(self)))
    }
}

struct Shared(Arc<Network>);

impl DynamicModelFactory for Shared {
    fn build(
        &self,
        engine: &mut Engine,
        compiled: &Compiled,
        search: &Search,
        is_listing: bool,
    ) -> Result<Box<dyn DynamicModel>, SolveError> {
        let ground = Ground::new(self.0.clone(), engine, compiled);
        let window = Window::new(ground.clone(), engine, search)?;
        let steps: Box<dyn Steps> = match self.0.description.encoding {
            Encoding::Slice => match Slices::new(ground.clone(), engine, is_listing) {
                Err(_) if engine.stop.is_due() => return Err(SolveError::Stopped),
                slices => Box::new(slices?),
            },
            Encoding::Unfold | Encoding::Deepen => Box::new(Unfolding::new(ground.clone(), engine)),
        };
        let (main, checker) = (&mut engine.domains, Checker::new(&self.0));
        let dominance =
            Dominance::new(main, (0..main.var_count()).map(Var::at).filter(|&var| !window.contains(var)));
        let first_auxiliary = main.new_trailed_int(main.var_count() as i64);
        Ok(Box::new(Forward { ground, steps, window, checker, dominance, is_listing, first_auxiliary }))
    }
}

fn plain_choice(main: &Domains, view: View) -> Atom {
    let (lb, ub) = main.bounds(view);
    view.at_most(if main.size(view) > MAX_GUESSED_SIZE { lb + (ub - lb) / 2 } else { lb })
}

impl Forward {
    fn advance(&mut self, engine: &mut Engine, preferred: &[Number]) -> Option<Target> {
        let mut turn = self.steps.turn(&mut engine.domains)?;
        let network = &*self.ground.network;
        if let Target::Column(place) = &mut turn.target {
            let columns = preferred.iter().map(|column| column.floor() as usize);
            let own = columns.filter(|&column| network.description.columns[column].sequence == turn.sequence);
            let is_open = |&place: &usize| {
                let found = self.steps.locate(&engine.domains, turn.sequence, turn.step, place);
                found.is_some_and(|(domains, view)| !domains.is_fixed(view))
            };
            *place = own.map(|column| network.places[column]).find(is_open).unwrap_or(*place);
        }
        self.window.show(engine, &*self.steps, turn);
        Some(turn.target)
    }

    /// The focus's value in a solution.
    fn recalled(&self, main: &Domains, solution: &Solution) -> Option<i64> {
        let (network, turn) = (&*self.ground.network, self.window.turn(main)?);
        let Target::Column(place) = turn.target else {
            return Some(solution.values[network.id(self.window.static_target(turn)?).index()]);
        };
        let width = network.lanes[turn.sequence].columns.len();
        solution.dynamic_values[turn.sequence].get((turn.step as usize - 1) * width + place).copied()
    }

    /// Tries a value of the focus and then up to so many random decisions, and takes them all back.
    fn look_ahead(&mut self, engine: &mut Engine, query: Query<'_>, most: u32) -> Result<Number, Failure> {
        let (level, focus) = (engine.level(), View::from(self.window.focus));
        engine.decide(focus.equals(query.arguments[0].floor()));
        let (mut outcome, mut decisions) = (self.settle(engine), 0);
        while outcome.is_ok()
            && decisions < most
            && let Some(target) = self.advance(engine, &[])
        {
            let (main, size) = (&engine.domains, engine.domains.size(focus));
            let atom = match target {
                Target::Horizon if query.rng.random() => focus.at_least(main.lb(focus) + 1),
                Target::Horizon => focus.at_most(main.lb(focus)),
                _ if size > 4 * MAX_GUESSED_SIZE => focus.at_most(main.lb(focus)),
                _ => main
                    .values(focus)
                    .nth(query.rng.random_range(0..size) as usize)
                    .map_or(Atom::FALSE, |value| focus.equals(value)),
            };
            engine.decide(atom);
            decisions += 1;
            outcome = if engine.stop.is_due() { Err(Halt::Stopped.into()) } else { self.settle(engine) };
        }
        let cost = query.cost.map_or(0, |cost| engine.domains.lb(cost));
        engine.backtrack(level);
        match outcome {
            Ok(()) => Ok(Number::Int(cost)),
            Err(error @ Failure::Error(_)) => Err(error),
            // Of failures, the later are the better.
            Err(_) if decisions > 0 => {
                Ok(Number::Float(FAILED_SIMULATION * (1.0 + 1.0 / f64::from(decisions))))
            }
            Err(_) => Ok(Number::Float(f64::INFINITY)),
        }
    }
}

impl DynamicModel for Forward {
    fn is_window(&self, var: Var) -> bool {
        self.window.contains(var)
    }

    fn settle(&mut self, engine: &mut Engine) -> Result<(), Failure> {
        self.window.pass_on(engine, &mut *self.steps)?;
        self.steps.settle(engine)?;
        self.window.update(engine, &*self.steps)
    }

    fn answer(&mut self, engine: &mut Engine, query: Query<'_>) -> Result<Number, Failure> {
        let turn = self.window.turn(&engine.domains);
        let outside = || {
            Failure::Error(ModelError::Invalid("this rule only works within a model's forward search".into()))
        };
        Ok(match Question::named(query.name)? {
            Question::Advance => self.advance(engine, query.arguments).is_some().into(),
            Question::Reach => {
                engine.domains.put(self.ground.reach, query.arguments[0].floor());
                query.arguments[0]
            }
            Question::Column => {
                let turn = turn.ok_or_else(outside)?;
                Number::Int(match turn.target {
                    Target::Column(place) => self.ground.network.lanes[turn.sequence].columns[place] as i64,
                    Target::Horizon => -2 - turn.sequence as i64,
                    Target::Premise(_) => -1,
                })
            }
            Question::Now => Number::Float(turn.map_or(f64::NEG_INFINITY, |turn| turn.time)),
            Question::Recalled => {
                let value = query.solution.and_then(|solution| self.recalled(&engine.domains, solution));
                value.map_or(Number::Float(f64::INFINITY), Number::Int)
            }
            _ if turn.is_none() => return Err(outside()),
            Question::Probe => self.look_ahead(engine, query, 0)?,
            Question::Simulate => self.look_ahead(engine, query, MAX_SIMULATED_DECISIONS)?,
        })
    }

    fn next_choice(&mut self, engine: &mut Engine) -> Option<Atom> {
        let focus = View::from(self.window.focus);
        Some(match self.advance(engine, &[])? {
            Target::Horizon => focus.at_most(engine.domains.lb(focus)),
            _ => plain_choice(&engine.domains, focus),
        })
    }

    fn next_auxiliary(&mut self, engine: &mut Engine) -> Option<Atom> {
        let first = engine.domains.get(self.first_auxiliary) as usize;
        let open = engine.integer_vars(first).find(|&var| !engine.domains.is_fixed(var))?;
        engine.domains.put(self.first_auxiliary, open.index() as i64);
        Some(plain_choice(&engine.domains, open.into()))
    }

    /// Gives a sequence its first steps in the solution. If that has fewer, the sequence ends as it does.
    fn freeze(&mut self, engine: &mut Engine, query: Query<'_>) -> Result<(), Failure> {
        let (Some(solution), &[sequence, steps]) = (query.solution, query.arguments) else { return Ok(()) };
        let (sequence, steps) = (sequence.floor() as usize, steps.floor());
        let network = &*self.ground.network;
        let recorded = |variable| solution.values[network.id(variable).index()];
        let Some(described) = network.description.sequences.get(sequence) else {
            return Err(Failure::Error(ModelError::Invalid(
                "keep was given the position of no horizon".into(),
            )));
        };
        let (horizon, length) = (self.ground.horizons[sequence], recorded(described.horizon));
        engine.assume(if steps > length { horizon.equals(length) } else { horizon.at_least(steps) });
        if steps > 0 {
            described
                .premises
                .iter()
                .for_each(|&each| engine.assume(self.ground.view(each).equals(recorded(each))));
        }
        if engine.has_failed() {
            return Err(Halt::Conflict.into());
        }
        self.steps.fix(engine, sequence, steps.min(length), &solution.dynamic_values[sequence])
    }

    fn look_up(&mut self, engine: &mut Engine, query: Query<'_>) -> DominanceLookup {
        let preferences = &preferences(query.arguments);
        let reach = engine.domains.get(self.ground.reach);
        self.dominance.recall(&mut engine.domains, preferences, reach, |main, state| {
            self.steps.describe(main, preferences, state)
        })
    }

    fn exhausted(&mut self, state: u32, caveat: Caveat) {
        self.dominance.exhausted(state as usize, caveat);
    }

    fn values(&mut self, engine: &Engine, values: &[i64]) -> Result<Vec<Vec<i64>>, SolveError> {
        let (network, main) = (&*self.ground.network, &engine.domains);
        let steps_of = |sequence: usize| {
            let width = network.lanes[sequence].columns.len();
            let cells = (1..=main.lb(self.ground.horizons[sequence]))
                .flat_map(|step| (0..width).map(move |place| (step, place)));
            let found = cells.filter_map(|(step, place)| self.steps.locate(main, sequence, step, place));
            found.filter_map(|(domains, view)| domains.value(view)).collect()
        };
        let steps: Vec<Vec<i64>> = (0..network.lanes.len()).map(steps_of).collect();
        self.checker.check(network, values, &steps, &engine.stop)?;
        self.dominance.listed_solutions += u64::from(self.is_listing);
        Ok(steps)
    }
}
