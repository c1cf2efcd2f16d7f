//! The solver of integer models: subsolvers, the scheduler that gives them turns, and what runs that on one
//! thread, on several, or as the tasks of an executor.

mod assembly;
mod cores;
mod parameters;
mod scheduler;
mod solver;
mod subsolvers;
mod tasks;
mod threads;

pub use cores::{ConflictSet, minimal_conflict};
pub use parameters::parameters;
pub use scheduler::Effort;
pub use solver::{Event, Solver};
pub use subsolvers::hint::hinted_solution;
pub use subsolvers::subsolver_names;
pub use tasks::{Explorer, TaskResult};
