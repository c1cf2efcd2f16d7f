//! Problems that grow while they are searched, as timelines do.
//!
//! The worker's model is their static part. Some of its variables are a *window*: nothing constrains them,
//! and they show whichever step is being decided, so that ordinary terms can read it and branch on it.

use rand_xoshiro::Xoshiro256PlusPlus;
use secateur_flat::Compiled;
use secateur_kernel::{Atom, Engine, Halt, Var, View};
use secateur_model::ModelError;
use serde::Deserialize;

use crate::{Number, Search, Solution, SolveError};

/// Makes the growth of each worker, once the model and the search are compiled.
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
    /// More steps are needed than there is room for, so the node is cut.
    Overgrown,
    Error(ModelError),
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

/// What a formula can ask. Sequences and their columns go by number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Question {
    /// Moves the window to the next open variable, and says whether there is one. Within a step, the columns
    /// among the arguments go first.
    Advance,
    /// That variable's column; -1 for a static one, and -2 - k for the horizon of sequence k.
    Column,
    /// The time at which it is decided.
    Now,
    /// Its value in the slot's solution, or infinity.
    Recalled,
    /// The least cost that propagation leaves if it takes the argument, or infinity.
    Probe,
    /// The cost of one random completion if it takes the argument.
    Simulate,
    /// From now on, long horizons may pass their minimum by the argument at most.
    Reach,
}

pub struct Query<'a> {
    pub question: Question,
    pub arguments: &'a [Number],
    pub rng: &'a mut Xoshiro256PlusPlus,
    pub cost: Option<View>,
    pub solution: Option<&'a Solution>,
}

/// Which way a number of a state may change without making the state worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Better {
    Less,
    More,
}

/// A column or a horizon, named as by `Question::Column`, and what the user vouches for.
pub type Preference = (i64, Better);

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

    /// A choice on one of the auxiliary variables that came with the steps.
    fn next_auxiliary(&mut self, engine: &mut Engine) -> Option<Atom>;

    /// Gives a sequence its first steps in a solution. If that has fewer, the sequence ends as it does.
    fn follow(
        &mut self,
        engine: &mut Engine,
        solution: &Solution,
        sequence: usize,
        steps: i64,
    ) -> Result<(), Failure>;

    fn recall(&mut self, engine: &mut Engine, preferences: &[Preference]) -> DominanceLookup;

    fn exhausted(&mut self, state: u32, caveat: Caveat);

    /// The checked steps of a solution, given the values of the model's variables.
    fn harvest(&mut self, engine: &Engine, values: &[i64]) -> Result<Vec<Vec<i64>>, SolveError>;
}
