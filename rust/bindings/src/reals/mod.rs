//! Solving over the reals.

mod interval;
mod minibex;
mod optimizer;
mod problem;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use secateur_interval::{Interval, NearestMode};
use secateur_model::Expr;
use secateur_reals::{Ending, Error, Tally};

use crate::errors::{exceptions, guard, internal, model_error, stopped};
use crate::model::Graph;
use crate::watch::Watch;

/// The bounds of intervals, one after the other. Python gives them their shape.
type Bounds<'py> = Bound<'py, PyArray1<f64>>;

fn to_bounds(py: Python<'_>, sides: Vec<Interval>) -> Bounds<'_> {
    let pairs: Vec<[f64; 2]> = sides.into_iter().map(|side| [side.lo(), side.hi()]).collect();
    PyArray1::from_vec(py, pairs.into_flattened())
}

fn from_bounds(bounds: &PyReadonlyArray1<'_, f64>) -> PyResult<Vec<Interval>> {
    Ok(bounds.as_slice()?.as_chunks().0.iter().map(|&[lo, hi]| Interval::new(lo, hi)).collect())
}

/// Why a search ended, its nodes and its failures.
type Counts = (&'static str, u64, u64);

fn counts(tally: Tally) -> Counts {
    let ending = match tally.ending {
        Ending::Complete => "complete",
        Ending::Time => "time",
        Ending::Boxes => "boxes",
        Ending::Memory => "memory",
    };
    (ending, tally.nodes, tally.failures)
}

/// Every entry from Python holds one of these, since another library may have changed the rounding mode.
fn nearest_mode() -> PyResult<NearestMode> {
    let refusal = || exceptions::Error::new_err("another library has changed the processor's rounding mode");
    NearestMode::enter().ok_or_else(refusal)
}

/// Runs a search without the interpreter lock. A stop before the model is prepared raises `Stopped`.
fn run<T: Send>(
    py: Python<'_>,
    watch: &Watch,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    let _mode = nearest_mode()?;
    watch.run(py, work)?.map_err(|error| match error {
        Error::Model(error) => model_error(error),
        Error::Stopped => stopped(),
        Error::Internal(message) => internal(message),
    })
}

/// Encloses the values of expressions on a box; NaN where one is undefined throughout.
#[pyfunction]
fn enclose<'py>(
    graph: &Graph,
    ids: PyReadonlyArray1<'py, u32>,
    sides: PyReadonlyArray1<'py, f64>,
) -> PyResult<Bounds<'py>> {
    let _mode = nearest_mode()?;
    let (exprs, variables) =
        (ids.as_array().iter().map(|&id| Expr(id)).collect::<Vec<_>>(), from_bounds(&sides)?);
    Ok(to_bounds(ids.py(), guard(|| secateur_reals::enclose(&graph.snapshot(), &exprs, &variables))?))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<interval::PyInterval>()?;
    module.add_class::<optimizer::Optimizer>()?;
    module.add_class::<problem::Problem>()?;
    module.add_function(wrap_pyfunction!(enclose, module)?)?;
    module.add_function(wrap_pyfunction!(optimizer::hinted_point, module)?)?;
    module.add_function(wrap_pyfunction!(minibex::read_minibex, module)?)?;
    module.add_function(wrap_pyfunction!(problem::volume, module)?)
}
