//! What every engine shares: when to stop, how much memory is left, threads, tuning and the status of a run.

pub mod memory;
mod pacer;
mod status;
mod stop;
pub mod threads;
mod tuning;

pub use pacer::{Pacer, Stopped};
pub use status::Status;
pub use stop::{Shortage, Stop};
pub use tuning::{Parameter, Tuning};
