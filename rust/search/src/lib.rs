//! The search language, and the one interpreter that runs it.
//!
//! A [`Search`] is data. It is compiled to flat instructions, which run with an explicit stack of
//! frames, so depth costs no native stack and a search can pause between any two steps.

pub mod branchers;
mod dynamic;
mod extension;
mod formula;
mod interpreter;
mod label;
mod options;
mod report;
mod shared;
mod term;

pub use dynamic::{Caveat, DominanceLookup, DynamicModel, DynamicModelFactory, Failure, Query, Request};
pub use extension::{Callback, Context, Heuristic, Reply, Separation, Separator};
pub use formula::{Aggregate, Binary, Formula, Number, Property, Reference, Statistic, Unary};
pub use interpreter::{Incompleteness, Pause, Worker};
pub use label::{ValueOrder, VariableOrder};
pub use options::{Goal, Options};
pub use report::{Exploration, Profile, Solution, SolveError, Stats, TraceEvent, Truncation};
pub use shared::{Found, Shared, value_in};
pub use term::{
    Budget, Cells, Comparison, Condition, Counter, Items, Learning, Limit, Measure, NestedGoal, Search,
    Tables, Term, Window,
};
