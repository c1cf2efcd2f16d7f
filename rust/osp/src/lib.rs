//! Optimal search paths: searchers walk a graph to find an object that drifts at random.
//!
//! Steps count from 0. In each, every searcher moves and looks, and then the object drifts.
//! *Mass* is the chance that the object is at a vertex and has not been found.

mod constraint;
mod detection;
mod dominance;
mod effort;
mod field;
mod game;
mod matrix;
mod motion;
mod neighbourhood;
mod parallel;
mod passes;
mod problem;
mod relaxation;
mod rollout;
mod slots;
mod solve;
mod symmetry;
mod tree;
mod windows;

pub use constraint::{Formulation, SCALE, Success};
pub use detection::TotalDetection;
pub use matrix::Matrix;
pub use problem::{MAX_CELLS, Plan, Problem, Searcher};
pub use solve::{Options, Outcome, SolveError, solve};

use field::Field;
use secateur_base::Stop;
pub use secateur_base::Stopped;

fn check(stop: &Stop) -> Result<(), Stopped> {
    if stop.is_due() { Err(Stopped) } else { Ok(()) }
}

/// A table, unless memory is too short for it.
fn filled<T: Clone>(value: T, count: usize, stop: &Stop) -> Result<Vec<T>, Stopped> {
    if stop.has_room(count * size_of::<T>()) { Ok(vec![value; count]) } else { Err(Stopped) }
}

/// The value of what cannot be done, which no sum of gains lifts.
const IMPOSSIBLE: f64 = f64::NEG_INFINITY;

/// One instruction, where `f64::max` spends several on NaNs that never occur here.
#[inline(always)]
fn larger(first: f64, second: f64) -> f64 {
    if first > second { first } else { second }
}
