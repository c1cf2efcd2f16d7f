//! The search language, the one interpreter that runs it, and the solver around them.
//!
//! A [`Search`] is data. It is compiled to flat instructions, which run with an explicit stack of
//! frames, so depth costs no native stack and a search can pause between any two steps.

mod conflict;
mod default;
mod explorer;
mod extension;
mod formula;
mod growth;
mod interpreter;
mod label;
mod pool;
mod report;
mod solver;
mod term;

pub use conflict::{ConflictSet, minimal_conflict};
pub use default::hinted_solution;
pub use explorer::{Explorer, Harvest};
pub use extension::{Callback, Context, Heuristic, Reply, Separation, Separator};
pub use formula::{Aggregate, Binary, Formula, Number, Property, Reference, Statistic, Unary};
pub use growth::{Better, Blueprint, Caveat, Growth, Inquiry, Preference, Question, Recollection, Setback};
pub use label::{ValueOrder, VariableOrder};
pub use pool::Found;
pub use report::{Cut, Exploration, Profile, Solution, SolveError, Stats, Status, TraceEvent};
pub use solver::{Event, Goal, Options, Solver};
pub use term::{
    Budget, Cells, Comparison, Condition, Counter, Items, Learning, Limit, Measure, NestedGoal, Search,
    Tables, Term, Window,
};
