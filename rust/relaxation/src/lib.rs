//! The linear relaxation of a flat model.
//!
//! The simplex method only suggests weights on rows. Each deduction comes from their sum, which is recomputed with a
//! bound on its rounding error and then turned into a constraint on integers. So rounding can weaken a deduction,
//! but never falsify it.

mod combination;
mod conflicts;
pub mod cuts;
mod linearise;
pub mod presolve;
mod program;
mod proof;
mod real_rows;
mod reals;
mod relaxation;
mod rounding;
pub mod tree;

pub use linearise::MAX_ENCODED_VALUES;
pub use program::{Cost, Program, Row, Source};
pub use proof::{Proof, Proofs};
pub use reals::{Caveats, RealPoint, Reals};
pub use relaxation::Relaxation;
