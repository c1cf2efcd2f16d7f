//! The flat model: constraints of a few kinds, on variables and atoms, with no expression left in them.
//!
//! One compiler makes it from a model. A whole model is gathered in a `Flat`, presolved, and then loaded onto an
//! engine. What is compiled during a search goes to the engine at once. The variables are the engine's from the
//! start, so loading copies no domain, and `Compiled` is the way back from them to the model's.

pub mod arithmetic;
mod constraint;
mod flatten;
pub mod presolve;
mod real_part;
mod structure;
pub mod table;

pub use constraint::{Constraint, Flat, Load, PrefixSums, Row};
pub use flatten::{Compiled, Compiler, ObjectiveTerm, PartialInteger, Scale, conjuncts};
pub use real_part::{Grid, Limits, RealObjective, RealPart, RealRow, RealSum};
pub use structure::{Activity, Precedence, Resource, Structure};
