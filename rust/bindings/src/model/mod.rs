//! Building models from Python.

mod expr;
mod globals;
mod graph;
mod operands;
mod operations;

use pyo3::prelude::*;

pub use expr::PyExpr;
pub use graph::Graph;
pub use operands::build;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Graph>()?;
    module.add_class::<PyExpr>()?;
    module.add_function(wrap_pyfunction!(operands::lift, module)?)?;
    module.add_function(wrap_pyfunction!(operations::apply, module)?)?;
    module.add_function(wrap_pyfunction!(operations::aggregate, module)?)?;
    globals::register(module)
}
