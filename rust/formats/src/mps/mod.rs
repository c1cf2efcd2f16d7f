//! Reads and writes MPS, in fixed columns or free, with the common extensions.

mod fields;
mod read;
mod write;

pub use read::read;
pub use write::write;
