//! MPS and LP files. What a file said beyond its model travels as bytes, so that it can be pickled with it.

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use secateur_formats::linear::{Origin, Program, Relaxation};
use secateur_formats::{lp, mps};
use secateur_model::Expr;

use crate::errors::{at_line, internal, model_error};
use crate::model::Graph;
use crate::watch::Watch;

/// The model, its origin, the first variable with an artificial range, and warnings with their lines.
type Reading<'py> = (Graph, Bound<'py, PyBytes>, Option<u32>, Vec<(u32, String)>);

fn decoded(origin: Option<&[u8]>) -> PyResult<Origin> {
    origin.map_or_else(|| Ok(Origin::default()), |bytes| postcard::from_bytes(bytes).map_err(internal))
}

/// An error has the attribute `line`.
#[pyfunction]
fn read<'py>(py: Python<'py>, format: &str, text: &str, watch: &Watch) -> PyResult<Reading<'py>> {
    let read = if format == "mps" { mps::read } else { lp::read };
    let document = watch
        .run(py, || read(text, &watch.stop()))?
        .map_err(|failure| at_line(py, failure.line as usize, model_error(failure.cause)))?;
    let origin = PyBytes::new(py, &postcard::to_stdvec(&document.origin).map_err(internal)?);
    Ok((document.model.into(), origin, document.origin.first_artificial(), document.warnings.0))
}

#[pyfunction]
fn write<'py>(
    py: Python<'py>,
    format: &str,
    graph: &Graph,
    origin: Option<&[u8]>,
    watch: &Watch,
) -> PyResult<Bound<'py, PyBytes>> {
    let (model, origin, stop) = (graph.snapshot(), decoded(origin)?, watch.stop());
    let write = if format == "mps" { mps::write } else { lp::write };
    let text = watch.run(py, || write(Program::of_model(&model, &origin, &[], &stop)?, &stop))?;
    Ok(PyBytes::new(py, text.map_err(model_error)?.as_bytes()))
}

/// A relaxation of what lies beyond the artificial ranges, and whether a ray of it is one of the problem.
#[pyfunction]
fn beyond(
    py: Python<'_>,
    graph: &Graph,
    origin: &[u8],
    assumed: Vec<u32>,
    is_tight: bool,
    watch: &Watch,
) -> PyResult<(Graph, bool)> {
    let (model, origin) = (graph.snapshot(), decoded(Some(origin))?);
    let assumed: Vec<Expr> = assumed.into_iter().map(Expr).collect();
    let relaxation = watch.run(py, || Relaxation::new(&model, &origin, &assumed, is_tight, &watch.stop()))?;
    relaxation.map(|relaxation| (relaxation.model.into(), relaxation.shows_rays)).map_err(model_error)
}

/// The names of the variables, and the positions of the integers among them.
#[pyfunction]
fn columns(graph: &Graph) -> (Vec<String>, Vec<usize>) {
    let model = graph.snapshot();
    let variables = model.variables();
    let names = (0..variables.len() as u32).map(|index| model.display_name(secateur_model::VarId(index)));
    (
        names.collect(),
        (0..variables.len()).filter(|&index| variables[index].domain.int_bounds().is_some()).collect(),
    )
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(read, module)?)?;
    module.add_function(wrap_pyfunction!(write, module)?)?;
    module.add_function(wrap_pyfunction!(beyond, module)?)?;
    module.add_function(wrap_pyfunction!(columns, module)?)
}
