//! What a caller asks of a solver.

use std::sync::Arc;

use secateur_base::{Stop, Tuning};
use secateur_model::Expr;

use crate::Search;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Goal {
    /// The first solution, or with an objective, better ones up to the best.
    #[default]
    Solve,
    /// Every solution, whatever the objective.
    All,
    /// The same, but they are only counted.
    Count,
}

#[derive(Clone, Default)]
pub struct Options {
    /// 0 means 1.
    pub workers: usize,
    pub seed: u64,
    pub search: Option<Arc<Search>>,
    /// A tree without limits, to which the default search gives a share of its time. Neighbourhoods then
    /// keep and free the variables in its tables, and leave the others to follow.
    pub advice: Option<Arc<Search>>,
    pub hint: Vec<(Expr, i64)>,
    /// Of real variables. They count only in a hint that is a solution as it stands.
    pub real_hint: Vec<(Expr, f64)>,
    pub assumptions: Vec<Expr>,
    pub goal: Goal,
    /// Solutions are listed once for each value of these, not of all variables.
    pub project: Option<Vec<Expr>>,
    /// For a problem that grows. Each worker then runs the given search, with a seed of its own.
    pub factory: Option<Arc<dyn crate::DynamicModelFactory>>,
    /// How many events of the first worker to keep.
    pub trace: usize,
    /// The relative gap that satisfies the caller, who requests the stop once it is reached; 0 asks for a proof.
    pub gap: f64,
    /// How far a constraint on reals may be violated, and an optimum missed. Without one, proofs are rigorous.
    pub tolerance: Option<f64>,
    /// By how much an optimum that cannot be exact may be missed; relative above 1.
    pub eps: Option<f64>,
    pub tuning: Tuning,
    pub stop: Stop,
}

impl Options {
    const DEFAULT_EPS: f64 = 1e-7;

    /// By how much an optimum that cannot be exact may be missed, with the tolerance taken into account.
    pub fn precision(&self) -> f64 {
        self.eps.unwrap_or(Self::DEFAULT_EPS).max(self.tolerance.unwrap_or(0.0))
    }
}
