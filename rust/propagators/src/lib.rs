//! The filtering of each constraint, and the loading of a flat model onto the kernel.

mod arithmetic;
mod backoff;
mod globals;
mod load;
mod scheduling;
mod settled;

pub use globals::custom::{Filtering, Posting};
pub use load::{LONG_LINEAR, LONG_TIMETABLE, compiler_for};
