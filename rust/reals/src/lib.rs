//! Rigorous branch and prune over the reals: roots, well-spread samples, pavings and global optima.
//!
//! At every moment the boxes found and the boxes pending cover all solutions. Splitting and contraction
//! depend on a cell alone, so every order, and any number of threads or machines, finds the same boxes.

mod audit;
mod cells;
mod constraint;
mod contract;
mod discrete;
mod expression;
mod proof;
mod search;
mod system;

pub use audit::{enclose, hinted_point};
pub use cells::Cells;
pub use contract::Contractors;
pub use expression::apply_function;
pub use search::{
    Boxes, Budget, Ending, Incumbent, Optimizer, Options, Order, Paving, Problem, Roots, Split, Tally, volume,
};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Model(#[from] secateur_model::ModelError),
    /// The stop came before the model was prepared.
    #[error("stopped")]
    Stopped,
    /// An answer failed its independent check.
    #[error("{0}")]
    Internal(String),
}
