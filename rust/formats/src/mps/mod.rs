//! Reads and writes MPS, in fixed columns or free, with the common extensions.

mod fields;
mod read;
mod write;

use secateur_base::Stop;
use secateur_model::ModelError;

pub use write::write;

use crate::ReadError;
use crate::linear::Document;
use fields::Layout;

/// Fields are first taken to be separated by spaces. A name with a space in it makes that fail, and the columns
/// then decide. If both fail, the attempt that came further knows the cause. A stop ends it with an error.
pub fn read(text: &str, stop: &Stop) -> Result<Document, ReadError> {
    let (program, warnings) = match read::program(text, Layout::Free, stop) {
        Err(free) if matches!(free.cause, ModelError::Invalid(_)) => read::program(text, Layout::Fixed, stop)
            .map_err(|fixed| if fixed.line > free.line { fixed } else { free })?,
        other => other?,
    };
    Document::new(program, warnings, stop)
}
