//! A model as plain data: an append-only expression graph, its constraints and its objective.
//!
//! Operands always have smaller ids than the nodes that use them, so id order is a topological
//! order and no pass over a model needs recursion.

mod bounds;
mod check;
mod display;
mod error;
mod evaluate;
mod exact;
mod expr;
mod floats;
mod global;
mod int_set;
mod model;
pub mod rational;
mod rule;

pub use bounds::Bounds;
pub use check::{Checked, Checker, Violation};
pub use error::ModelError;
pub use evaluate::Value;
pub use exact::Point;
pub use expr::{BinaryOp, Expr, Kind, NaryOp, Node, RealFunction, Span, UnaryOp, VarId};
pub use global::{Automaton, Global, Strength, Table, Task};
pub use int_set::IntSet;
pub use model::{Domain, Model, Objective, Sense, Variable};
pub use rational::Rational;
pub use rule::{Rule, RuleDecoder, SharedRule, register_rule};

/// The largest magnitude of an integer variable or of an intermediate value that needs one.
/// It leaves room to add a few such values in 64 bits.
pub const MAX_VALUE: i64 = 1 << 60;

/// The most expression nodes, variables included, that one model may hold.
pub const MAX_NODES: usize = 200_000_000;
