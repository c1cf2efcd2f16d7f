//! The kernel: domains, the trail, the propagation queue, reasons and clause learning.
//!
//! Native domains are the truth, and clauses are over atoms such as `x >= 3`, so a variable costs the
//! same whether learning is on or off. Whatever is created above the root level (variables, cells,
//! propagators, clauses, differences) is removed again by backtracking. An engine owns all of its
//! state, so there is one per thread.

mod activity;
mod analysis;
mod atom;
mod clauses;
mod creep;
mod cycles;
mod differences;
mod dive;
mod domains;
mod engine;
mod history;
mod holes;
mod literals;
mod propagator;
mod queue;
mod real;
mod reason;
mod reopen;
mod value_set;

pub use analysis::Nogood;
pub use atom::{Atom, BoolLiteral, Relation, Var, View, saturate};
pub use clauses::FIRST_CLAUSE_CAPACITY;
pub use cycles::{Difference, Floor};
pub use domains::{Domains, TrailedInt};
pub use engine::{Census, Engine, Halt};
pub use history::Past;
pub use propagator::{Events, Guarded, Handle, Outcome, Priority, Progress, Propagator, Subscriptions};
pub use real::RealVar;
pub use reason::{Conflict, Decisions, Lazy, Reason, because};
pub use value_set::ValueSet;
