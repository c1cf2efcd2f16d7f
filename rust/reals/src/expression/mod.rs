//! Real expressions: one graph shared by all constraints, and a flat program for each of them.

mod evaluator;
mod function;
mod graph;
mod lowering;
mod operators;

pub(crate) use evaluator::Evaluator;
pub(crate) use function::{Function, Linker};
pub(crate) use graph::{Graph, Id};
pub(crate) use lowering::{Lowering, is_arithmetic};
pub use operators::apply_function;
pub(crate) use operators::{Binary, Regularity, Unary};
