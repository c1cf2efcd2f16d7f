//! Constraint networks on timelines, in which the number of steps is itself a decision.
//!
//! A network is an ordinary model for its static part, and constraints over *slots*: variables that stand for
//! `x[i - 1]` and its like. It joins the search interpreter as a growth. Its steps are either unfolded on the
//! worker's engine, or decided one at a time in a slice.
//!
//! After Pralet and Verfaillie, "Forward Constraint-Based Algorithms for Anytime Planning", 2009.

mod check;
mod description;
mod dominance;
mod filter;
mod forward;
mod lookup;
mod mentions;
mod network;
mod requests;
mod residual;
mod shape;
mod slices;
mod steps;
mod trends;
mod unfolding;
mod window;

pub use description::{Column, Description, Encoding, Range, Sequence, Slot, Total};
pub use mentions::Mentions;
pub use network::Network;
