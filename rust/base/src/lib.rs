//! What every engine shares: when to stop, how much memory is left, and how to start threads.

pub mod memory;
mod pacer;
mod stop;
pub mod threads;

pub use pacer::{Pacer, Stopped};
pub use stop::{Shortage, Stop};
