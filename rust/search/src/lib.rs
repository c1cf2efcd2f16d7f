//! The search language, and the one interpreter that runs it.
//!
//! A [`Search`] is data. It is compiled to flat instructions, which run with an explicit stack of
//! frames, so depth costs no native stack and a search can pause between any two steps.

pub mod branchers;
mod extension;
mod formula;
mod growth;
mod interpreter;
mod label;
mod options;
mod report;
mod shared;
mod term;

pub use extension::{Callback, Context, Heuristic, Reply, Separation, Separator};
pub use formula::{Aggregate, Binary, Formula, Number, Property, Reference, Statistic, Unary};
pub use growth::{Better, Blueprint, Caveat, Growth, Inquiry, Preference, Question, Recollection, Setback};
pub use interpreter::{Doubt, Pause, Worker};
pub use label::{ValueOrder, VariableOrder};
pub use options::{Goal, Options};
pub use report::{Cut, Exploration, Profile, Solution, SolveError, Stats, TraceEvent};
pub use shared::{Found, Shared, value_in};
pub use term::{
    Budget, Cells, Comparison, Condition, Counter, Items, Learning, Limit, Measure, NestedGoal, Search,
    Tables, Term, Window,
};
