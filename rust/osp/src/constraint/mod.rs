//! The constraint that ties paths of integer variables to their chance of success.
//!
//! Its items are each searcher's path, start first, and then the chance times `SCALE`, rounded.

mod containment;
mod walk;
mod window;

use std::any::Any;
use std::sync::{Arc, OnceLock};

use secateur_base::Stop;
use secateur_kernel::{Atom, Domains, Engine, View};
use secateur_model::{ModelError, Rule, register_rule};
use secateur_propagators::Posting;
use serde::{Deserialize, Serialize};

use crate::{Plan, Problem};

/// The general solver's objective is an integer, so chances are counted in units of `1 / SCALE`.
pub const SCALE: i64 = 10_000_000_000;

/// Bounds are widened by this much, which is more than rounding can cost and far less than one unit.
const MARGIN: f64 = 1e-12;

/// The most vertices times looks for which containment gets a real variable each.
const MAX_REAL_CELLS: usize = 2_000_000;

const RULE_KEY: &str = "search_success";

/// How the constraint filters. It never changes the solutions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Formulation {
    /// Real containment; a step finds at most the sum over all vertices.
    Sum,
    /// Real containment; a step finds at most what its best look does.
    Max,
    /// The window bound, with inherited filtering.
    Window,
}

pub struct Success {
    problem: Arc<Problem>,
    formulation: Formulation,
    posting: Posting,
}

impl Success {
    pub fn new(problem: Arc<Problem>, formulation: Formulation) -> Result<Self, ModelError> {
        let cells = problem.vertex_count() * problem.horizon * problem.searchers.len();
        if formulation != Formulation::Window && cells > MAX_REAL_CELLS {
            return Err(ModelError::Limit(format!(
                "the sum and max models hold at most {MAX_REAL_CELLS} vertices times looks, not {cells}"
            )));
        }
        let (shared, tables) = (problem.clone(), OnceLock::new());
        let post = move |engine: &mut Engine, guard: Atom, views: &[View]| {
            let items = Items::new(shared.clone(), views);
            walk::post(engine, guard, &items);
            match formulation {
                Formulation::Window => window::post(engine, guard, items, &tables),
                _ => containment::post(engine, guard, &items, formulation),
            }
        };
        Ok(Self { problem, formulation, posting: Posting(Box::new(post)) })
    }

    pub fn arity(&self) -> usize {
        self.problem.searchers.len() * (self.problem.horizon + 1) + 1
    }

    /// Lets models that hold the constraint be deserialised.
    pub fn register() {
        register_rule(RULE_KEY, |bytes| {
            let (problem, formulation) = postcard::from_bytes(bytes).map_err(|error| error.to_string())?;
            Ok(Arc::new(Self::new(problem, formulation).map_err(|error| error.to_string())?))
        });
    }
}

fn scaled(chance: f64) -> i64 {
    (chance * SCALE as f64).round() as i64
}

/// The scaled chance of paths that begin with their starts, unless they are not a plan.
fn score_of(problem: &Problem, paths: &[i64]) -> Option<i64> {
    let looks = |(path, searcher): (&[i64], &crate::Searcher)| {
        let looks = path[1..].iter().map(|&vertex| u32::try_from(vertex).ok());
        (path[0] == i64::from(searcher.start)).then(|| looks.collect::<Option<Vec<_>>>())?
    };
    let plan: Plan =
        paths.chunks(problem.horizon + 1).zip(&problem.searchers).map(looks).collect::<Option<_>>()?;
    problem.admits(&plan).then(|| problem.probability(&plan, &Stop::default()).ok())?.map(scaled)
}

impl Rule for Success {
    fn name(&self) -> String {
        RULE_KEY.into()
    }

    fn holds(&self, values: &[i64]) -> bool {
        values.split_last().is_some_and(|(&score, paths)| score_of(&self.problem, paths) == Some(score))
    }

    fn filtering(&self) -> Option<&dyn Any> {
        Some(&self.posting)
    }

    fn encode(&self) -> Result<(String, Vec<u8>), String> {
        let bytes =
            postcard::to_stdvec(&(&self.problem, self.formulation)).map_err(|error| error.to_string())?;
        Ok((RULE_KEY.into(), bytes))
    }
}

/// The constraint's variables on one engine.
#[derive(Clone)]
struct Items {
    problem: Arc<Problem>,
    paths: Arc<[View]>,
    score: View,
}

impl Items {
    fn new(problem: Arc<Problem>, views: &[View]) -> Self {
        let (&score, paths) = views.split_last().expect("the score is an item");
        Self { problem, paths: paths.into(), score }
    }

    fn team(&self) -> usize {
        self.problem.searchers.len()
    }

    fn look(&self, searcher: usize, step: usize) -> View {
        self.paths[searcher * (self.problem.horizon + 1) + step + 1]
    }

    /// The vertices that a variable can still be.
    fn vertices<'d>(&self, domains: &'d Domains, view: View) -> impl Iterator<Item = u32> + use<'d> {
        let count = self.problem.vertex_count() as i64;
        let values =
            std::iter::successors(domains.next_value(view, 0), move |&v| domains.next_value(view, v + 1));
        values.take_while(move |&value| value < count).map(|value| value as u32)
    }

    /// The least chance that the score's lower bound allows, with a margin.
    fn least_chance(&self, domains: &Domains) -> f64 {
        (domains.lb(self.score) as f64 - 0.5) / SCALE as f64 - MARGIN
    }
}
