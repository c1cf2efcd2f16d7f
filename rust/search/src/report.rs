//! What a solver tells its caller.

use std::error::Error;

use secateur_base::Stopped;
use secateur_model::{Expr, ModelError, Rational};

use crate::{Comparison, Counter, Number};

#[derive(Debug, thiserror::Error)]
pub enum SolveError {
    #[error(transparent)]
    Model(#[from] ModelError),
    /// The search is malformed.
    #[error("{0}")]
    Search(String),
    #[error("{0}")]
    Callback(Box<dyn Error + Send + Sync>),
    /// The stop came before there was anything to report.
    #[error("the solver was stopped")]
    Stopped,
    #[error("{0}")]
    Internal(String),
}

impl From<Stopped> for SolveError {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

#[derive(Clone, Debug, Default)]
pub struct Solution {
    /// By variable of the model.
    pub values: Vec<i64>,
    /// The same for real variables; empty if there are none.
    pub reals: Vec<Rational>,
    /// What a `DynamicModel` adds, in its own layout.
    pub dynamic_values: Vec<Vec<i64>>,
    pub objective: Vec<Rational>,
    /// The tolerance, if it is a solution only within that.
    pub tolerance: Option<f64>,
    /// Whether other values of the real variables improve the objective without end.
    pub is_unbounded: bool,
    pub seconds: f64,
    /// The name of the subsolver that found it.
    pub finder: &'static str,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Stats {
    pub seconds: f64,
    pub nodes: u64,
    pub failures: u64,
    pub backtracks: u64,
    pub restarts: u64,
    pub propagations: u64,
    pub solutions: u64,
}

/// Where the time went, summed over the workers. That of propagation is estimated from a sample.
#[derive(Clone, Copy, Debug, Default)]
pub struct Profile {
    pub total_seconds: f64,
    pub propagation_seconds: f64,
    pub callback_seconds: f64,
    pub callbacks: u64,
}

/// Why part of a tree was left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truncation {
    NodeLimit,
    PathLimit,
    Budget(Counter),
    /// Something was frozen, or the search said so.
    Neighbourhood,
    /// A dynamic model grew too large. Any other cut hides this one.
    Length,
    /// The solver was stopped.
    Stop,
}

/// One round of a strategy, or one member of an interleaving.
#[derive(Clone, Debug)]
pub struct Exploration {
    /// How many others enclose it, and whether it encloses none.
    pub nesting: u32,
    pub is_innermost: bool,
    pub step: u64,
    pub parameters: Vec<Number>,
    pub nodes: u64,
    pub backtracks: u64,
    pub solutions: u64,
    pub seconds: f64,
    pub cut: Option<Truncation>,
}

/// A step of a traced search. The depth counts choices from 1.
#[derive(Clone, Debug)]
pub enum TraceEvent {
    /// An alternative that is entered or, with a cut, refused. It has a label if it is on a named expression.
    Node {
        depth: u32,
        label: Option<(Expr, Comparison, i64)>,
        cut: Option<Truncation>,
    },
    Failure,
    Solution,
    /// A new exploration starts below this depth.
    Round {
        depth: u32,
    },
}

impl Stats {
    /// Adds what another worker has done. The solutions and the time are common to all.
    #[must_use]
    pub fn with_effort_of(self, other: Stats) -> Stats {
        Stats {
            nodes: self.nodes + other.nodes,
            failures: self.failures + other.failures,
            backtracks: self.backtracks + other.backtracks,
            restarts: self.restarts + other.restarts,
            propagations: self.propagations + other.propagations,
            ..self
        }
    }
}
