//! Building models from Python.

mod expr;
mod globals;
mod graph;
mod operands;
mod operations;
mod predicate;
mod ranges;
mod schedules;
mod values;

use pyo3::prelude::*;

pub use expr::PyExpr;
pub use graph::{Function, Graph, GraphView};
pub use operands::build;
pub use values::{Assignment, Number, parsed, written};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Graph>()?;
    module.add_class::<PyExpr>()?;
    module.add_class::<Assignment>()?;
    module.add_function(wrap_pyfunction!(operands::lift, module)?)?;
    module.add_function(wrap_pyfunction!(operands::flatten, module)?)?;
    module.add_function(wrap_pyfunction!(operations::apply, module)?)?;
    module.add_function(wrap_pyfunction!(operations::aggregate, module)?)?;
    module.add_function(wrap_pyfunction!(predicate::predicate, module)?)?;
    schedules::register(module)?;
    ranges::register(module)?;
    globals::register(module)
}
