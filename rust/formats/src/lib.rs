//! Every parser that is written in Rust. Each makes a `Model`, and none solves anything.

pub mod csp;
pub mod flatzinc;
pub mod minibex;
