//! The seam for models that grow while they are searched.
//!
//! The worker's model is their static part. Some of its variables are a *window*: nothing constrains them, and they
//! show whichever part is being decided, so that ordinary terms can read it and branch on it. The interpreter passes
//! on requests without knowing what they mean.

use rand_xoshiro::Xoshiro256PlusPlus;
use secateur_flat::Compiled;
use secateur_kernel::{Atom, Engine, Halt, Var, View};
use secateur_model::ModelError;
use serde::Deserialize;

use crate::{Formula, Number, Search, Solution, SolveError};

/// Makes the dynamic model of each worker, once the model and the search are compiled.
pub trait DynamicModelFactory: Send + Sync {
    fn build(
        &self,
        engine: &mut Engine,
        compiled: &Compiled,
        search: &Search,
        is_listing: bool,
    ) -> Result<Box<dyn DynamicModel>, SolveError>;
}

#[derive(Debug)]
pub enum Failure {
    Halt(Halt),
    /// It would have to grow beyond its room, so the node is cut.
    Overgrown,
    Error(ModelError),
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

/// What a search holds for the dynamic model.
#[derive(Clone, Debug, Deserialize)]
pub struct Request {
    pub name: String,
    /// The slot of the solution that it speaks of; by default the goal's.
    pub slot: Option<u32>,
    pub arguments: Vec<Formula>,
}

/// A request as it is made.
pub struct Query<'a> {
    pub name: &'a str,
    pub arguments: &'a [Number],
    pub rng: &'a mut Xoshiro256PlusPlus,
    pub cost: Option<View>,
    pub solution: Option<&'a Solution>,
}

/// What the failure of a state rests on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Caveat {
    pub is_conditional: bool,
    /// Whether paths were left out for their length.
    pub is_cut: bool,
}

/// What is known of the current state from earlier visits.
pub enum DominanceLookup {
    Hopeless(Caveat),
    /// `DynamicModel::exhausted` should be told if its tree is searched to the end.
    New(u32),
    Nothing,
}

/// All its state follows the engine's levels, on which there is no learning.
pub trait DynamicModel: Send {
    fn is_window(&self, var: Var) -> bool;

    /// Propagates and grows, until neither changes anything.
    fn settle(&mut self, engine: &mut Engine) -> Result<(), Failure>;

    fn answer(&mut self, engine: &mut Engine, query: Query<'_>) -> Result<Number, Failure>;

    /// A choice on the next open variable.
    fn next_choice(&mut self, engine: &mut Engine) -> Option<Atom>;

    /// A choice on one of the auxiliary variables that came with its growth.
    fn next_auxiliary(&mut self, engine: &mut Engine) -> Option<Atom>;

    /// Narrows the level that has just been started, by the query's solution.
    fn freeze(&mut self, engine: &mut Engine, query: Query<'_>) -> Result<(), Failure>;

    fn look_up(&mut self, engine: &mut Engine, query: Query<'_>) -> DominanceLookup;

    fn exhausted(&mut self, state: u32, caveat: Caveat);

    /// The checked values of all that has grown, given those of the model's variables.
    fn values(&mut self, engine: &Engine, values: &[i64]) -> Result<Vec<Vec<i64>>, SolveError>;
}
