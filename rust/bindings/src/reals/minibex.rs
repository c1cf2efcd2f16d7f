use pyo3::prelude::*;

use super::nearest_mode;
use crate::errors::{at_line, model_error};
use crate::model::Graph;
use crate::watch::Watch;

/// The model, and how many of its variables the text declares. An error has the attribute `line`.
#[pyfunction]
pub fn read_minibex(py: Python<'_>, text: &str, watch: &Watch) -> PyResult<(Graph, usize)> {
    let _mode = nearest_mode()?;
    match watch.run(py, || secateur_formats::minibex::read(text, &watch.stop()))? {
        Ok(document) => Ok((document.model.into(), document.declared)),
        Err(failure) => Err(at_line(py, failure.line as usize, model_error(failure.cause))),
    }
}
