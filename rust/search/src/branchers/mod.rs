//! What decides where `S.auto()` branches.

mod first_fail;
mod vsids;

use secateur_kernel::{Atom, Engine, Nogood, Var};

pub(crate) use first_fail::FirstFail;
pub use vsids::Vsids;

/// The choices of a search that learns. Where it has none, first-fail fixes the rest.
pub trait Brancher: Send {
    /// An undecided atom to try first. `guide` gives a variable's value in the best solution or the hint.
    fn decide(&mut self, engine: &mut Engine, guide: &dyn Fn(Var) -> Option<i64>) -> Option<Atom>;

    fn on_conflict(&mut self, nogood: &Nogood);

    /// `level` is the length of the path that a restart would leave.
    fn wants_restart(&self, level: usize) -> bool;

    fn on_restart(&mut self);
}
