//! FlatZinc programs.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyFloat;
use secateur_formats::flatzinc::{Annotations, DEFAULT_BOUND, Fault, Number, Output, ReadError};
use secateur_model::{Kind, Model, Node};
use secateur_search::{Options, SolveError};

use crate::errors::{guard, limit};
use crate::model::{Assignment, Graph};
use crate::solve::{Solver, goal_named, solve_error};
use crate::watch::Watch;

pyo3::import_exception!(secateur._base.errors, FormatError);

type Shown<'py> = (String, Option<Vec<i64>>, Vec<Bound<'py, PyAny>>);

#[pyclass(frozen, module = "secateur._core.flatzinc")]
struct Program {
    #[pyo3(get)]
    graph: Py<Graph>,
    /// Why a proof might not hold for the program as written.
    #[pyo3(get)]
    caveat: Option<String>,
    outputs: Vec<Output>,
    annotations: Annotations,
}

/// Calls `work` with the values of an `Assignment`, or of a list of numbers from the interval solver.
fn with_values<T>(
    model: &Model,
    solution: &Bound<'_, PyAny>,
    work: impl FnOnce(&dyn Fn(usize) -> Number) -> T,
) -> PyResult<T> {
    if let Ok(assignment) = solution.cast::<Assignment>() {
        let (assignment, values) = (assignment.get(), assignment.get().tolist());
        let number =
            |position| assignment.real(model, position).map_or(Number::Int(values[position]), Number::Float);
        return guard(|| work(&number));
    }
    let number = |item: Bound<'_, PyAny>| match item.cast::<PyFloat>() {
        Ok(float) => Ok(Number::Float(float.value())),
        Err(_) => item.extract().map(Number::Int),
    };
    let numbers = solution.try_iter()?.map(|item| number(item?)).collect::<PyResult<Vec<_>>>()?;
    guard(|| work(&|position| numbers[position]))
}

#[pymethods]
impl Program {
    #[new]
    fn new(py: Python<'_>, name: String, text: &str, watch: &Watch) -> PyResult<Self> {
        let read = watch.run(py, || secateur_formats::flatzinc::read(text, &watch.stop()))?;
        let program = read.map_err(|ReadError { line, fault }| match fault {
            Fault::Invalid(cause) => FormatError::new_err((name, line, cause)),
            Fault::Limit(cause) => limit(format!("{name}:{line}: {cause}")),
            Fault::Stopped => solve_error(SolveError::Stopped),
        })?;
        let caveat = program.narrowed.map(|variable| {
            format!(
                "{variable} has no bounds that the solver supports, so the search was complete only within a range: \
                 at least -2**{0} to 2**{0} for an integer without bounds, and -2**60 to 2**60 for any other",
                DEFAULT_BOUND.ilog2()
            )
        });
        let graph = Py::new(py, Graph::from(program.model))?;
        Ok(Self { graph, caveat, outputs: program.outputs, annotations: program.annotations })
    }

    /// The annotations that have no meaning here.
    #[getter]
    fn ignored(&self) -> Vec<String> {
        self.annotations.ignored.clone()
    }

    /// The numbers of variables and constraints.
    fn sizes(&self) -> (usize, usize) {
        let model = self.graph.get().snapshot();
        (model.variables().len(), model.constraints().len())
    }

    #[expect(clippy::too_many_arguments, reason = "the flags of fzn-secateur")]
    fn solver(
        &self,
        py: Python<'_>,
        watch: &Watch,
        goal: &str,
        workers: usize,
        seed: u64,
        is_free: bool,
        learns: bool,
    ) -> PyResult<Solver> {
        let model = self.graph.get().snapshot();
        let items = self.outputs.iter().flat_map(|output| output.items.iter().copied());
        // Real variables tell solutions apart, but no search branches on them.
        let items = items.filter(|&item| goal != "solve" || model.kind(item) != Kind::Real);
        let shown = items.filter(|&item| matches!(model.node(item), Node::Var(_))).collect();
        let options = Options { workers, seed, goal: goal_named(goal), ..watch.options() };
        Solver::start(
            self.graph.bind(py).clone(),
            watch,
            self.annotations.apply(options, shown, is_free, learns),
        )
    }

    fn render(&self, solution: &Bound<'_, PyAny>) -> PyResult<String> {
        let model = self.graph.get().snapshot();
        with_values(&model, solution, |value_of| {
            secateur_formats::flatzinc::render(&self.outputs, &model, value_of)
        })
    }

    /// The name, the shape unless it is a scalar, and the values of each output.
    fn values<'py>(&self, solution: &Bound<'py, PyAny>) -> PyResult<Vec<Shown<'py>>> {
        let (py, model) = (solution.py(), self.graph.get().snapshot());
        let object = |number| match number {
            Number::Bool(value) => value.into_bound_py_any(py),
            Number::Int(value) => value.into_bound_py_any(py),
            Number::Float(value) => value.into_bound_py_any(py),
        };
        with_values(&model, solution, |value_of| {
            let show = |output: &Output| {
                let extents =
                    output.ranges.iter().map(|&(lo, hi)| hi.saturating_sub(lo).saturating_add(1).max(0));
                let shape = (!output.ranges.is_empty()).then(|| extents.collect());
                Ok((
                    output.name.clone(),
                    shape,
                    output.values(&model, value_of).map(object).collect::<PyResult<_>>()?,
                ))
            };
            self.outputs.iter().map(show).collect()
        })?
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Program>()
}
