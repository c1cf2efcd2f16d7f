//! Where code from outside joins a search.

use std::sync::Arc;

use rand_xoshiro::Xoshiro256PlusPlus;
use secateur_flat::Compiled;
use secateur_kernel::{Atom, Domains, Engine, View};
use secateur_model::{Expr, Global, Model};

use crate::{Number, Search, Solution, SolveError, Stats};

/// A number that is too costly or too special for a formula.
pub trait Heuristic: Send + Sync {
    fn score(&self, domains: &Domains, views: &[View], arguments: &[f64]) -> f64;
}

/// Code that `Term::Call` runs. All calls of one search come from one worker.
pub trait Callback: Send + Sync {
    /// A new worker takes the search, and knows none of the tables of earlier replies.
    fn begin(&self) -> Result<(), SolveError> {
        Ok(())
    }

    fn call(&self, context: &mut Context<'_>, arguments: &[Number]) -> Result<Reply, SolveError>;
}

pub struct Context<'a> {
    pub engine: &'a Engine,
    pub compiled: &'a Compiled,
    pub rng: &'a mut Xoshiro256PlusPlus,
    /// The best solution of the enclosing goal, and the value of each kernel variable in it.
    pub best: Option<(&'a Arc<Solution>, &'a [i64])>,
    /// How many solutions that goal has had.
    pub improvements: u64,
    /// What the enclosing goal minimises.
    pub cost: Option<View>,
    pub stats: Stats,
    pub seconds_left: f64,
    /// What the call has cost, in the units of `Engine::work`, for the callback to fill in.
    pub work: u64,
}

pub enum Reply {
    Value(Number),
    /// Runs in the place of the call. The model is the solver's own or a later state of it.
    Run(Box<Search>, Arc<Model>),
    /// Freezes these one after the other, passing over those that have become false.
    Freeze(Vec<Atom>),
    /// Freezes these at once, and fails if one is false.
    FreezeAll(Vec<Atom>),
    /// Fails, and marks the exploration as cut.
    Cut,
}

/// A source of constraints that every solution meets, found while a rule rejects assignments.
pub trait Separator: Send + Sync {
    /// A new worker starts to listen. Returns `count`; whatever that worker needs comes from there on.
    fn begin(&self) -> usize;

    /// How many it has found so far.
    fn count(&self) -> usize;

    /// Those from a position on, and a state of the model that holds them.
    fn constraints(&self, from: usize) -> (Vec<Expr>, Arc<Model>);
}

/// For `Rule::filtering`. If the rule is one of the model's own constraints, the solver adds what it finds.
pub struct Separation(pub Arc<dyn Separator>);

impl Separation {
    pub fn of(global: &Global) -> Option<&Arc<dyn Separator>> {
        let Global::Custom { rule, .. } = global else { return None };
        Some(&rule.0.filtering()?.downcast_ref::<Self>()?.0)
    }
}
