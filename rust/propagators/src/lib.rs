//! The filtering of each constraint, and the compiler that puts a model onto the kernel.

mod arithmetic;
mod backoff;
mod compile;
mod globals;
mod scheduling;
mod settled;

pub use compile::{Compiled, Compiler, Precedence, Resource, Settings, Term as PartialInteger, conjuncts};
pub use globals::custom::{Filtering, Posting};
pub use scheduling::Activity;
