//! A sparse simplex method in floating point, built to be called again after small changes.
//!
//! Its answers are suggestions. Whoever needs a proof recomputes one from the multipliers that it offers, so it may
//! be wrong by rounding, and may give up at any time. It knows nothing of the kernel.

mod factor;
mod simplex;
mod sparse;

pub use simplex::{Basis, Checkpoint, Limits, Place, Simplex, Status, typical_size};
pub use sparse::{Entry, Matrix};
