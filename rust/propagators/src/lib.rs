//! The filtering of each constraint, and the compiler that puts a model onto the kernel.

mod arithmetic;
mod backoff;
mod compile;
mod globals;
mod scheduling;

pub use compile::{Compiled, Compiler, Precedence, Resource, Term as PartialInteger, conjuncts};
pub use globals::custom::{Filtering, Posting};
pub use scheduling::Activity;
