//! Constraints on streams, which take a value at every time for ever.
//!
//! A stream model is an ordinary `Model` whose constraints hold at every time, with the temporal
//! operators of `temporal`. It is brought into a normal form, a model of one step between states. The
//! kernel lists that model's solutions for each state, and the states form an automaton.
//!
//! After Lee, Lee and Zhong, "Augmenting Stream Constraint Programming with Eventuality Conditions", 2018.

mod alphabet;
mod automaton;
mod check;
mod explore;
mod interner;
mod limits;
mod normal;
mod plan;
mod program;
pub mod ranges;
mod step;
mod successors;
pub mod temporal;

pub use alphabet::{Alphabet, Letter, Stream};
pub use automaton::{Automaton, Lasso};
pub use check::check;
pub use explore::{Effort, Options, build};
pub use limits::{Error, Limits};
pub use plan::{Progress, shortest};
pub use temporal::{Temporal, apply, declared_streams, has_goals, new_model, register};

/// Runs a step of a recursion over expressions, on the heap once the stack runs short.
pub fn nested<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(64 << 10, 2 << 20, step)
}
