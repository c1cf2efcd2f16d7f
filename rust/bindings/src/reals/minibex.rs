use pyo3::prelude::*;

use super::nearest_mode;
use crate::errors::{guard, model_error};
use crate::model::Graph;

/// The model, and how many of its variables the text declares. An error has the attribute `line`.
#[pyfunction]
pub fn read_minibex(py: Python<'_>, text: &str) -> PyResult<(Graph, usize)> {
    let _mode = nearest_mode()?;
    match py.detach(|| guard(|| secateur_reals::minibex::read(text)))? {
        Ok(document) => Ok((document.model.into(), document.declared)),
        Err(failure) => {
            let error = model_error(failure.cause);
            error.value(py).setattr("line", failure.line)?;
            Err(error)
        }
    }
}
