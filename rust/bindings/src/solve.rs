//! The solver of integer models.

use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::Duration;

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyTimeoutError;
use pyo3::prelude::*;
use secateur_model::Expr;
use secateur_search::{Event, Goal, Options, SolveError, Status};

use crate::errors::{internal, invalid, model_error};
use crate::model::{Assignment, Graph};
use crate::watch::Watch;

/// How long Python waits for news, between updates of the progress line.
const PAUSE: Duration = Duration::from_millis(50);

/// A stop before there is anything to report becomes `TimeoutError`, which `secateur._solving` catches.
pub fn solve_error(error: SolveError) -> PyErr {
    match error {
        SolveError::Model(error) => model_error(error),
        SolveError::Search(message) => invalid(message),
        SolveError::Callback(error) => error.downcast::<PyErr>().map_or_else(invalid, |raised| *raised),
        SolveError::Stopped => PyTimeoutError::new_err("the solver was stopped"),
        SolveError::Internal(message) => internal(message),
    }
}

pub fn goal_named(name: &str) -> Goal {
    match name {
        "all" => Goal::All,
        "count" => Goal::Count,
        _ => Goal::Solve,
    }
}

pub fn status_name(status: Status) -> &'static str {
    match status {
        Status::Optimal => "optimal",
        Status::Feasible => "feasible",
        Status::Infeasible => "infeasible",
        Status::Unknown => "unknown",
    }
}

#[pyclass(frozen, module = "secateur._core.solve")]
pub struct Solver {
    graph: Py<Graph>,
    solver: Mutex<secateur_search::Solver>,
}

impl Solver {
    pub fn start(graph: Bound<'_, Graph>, watch: &Watch, options: Options) -> PyResult<Self> {
        let model = graph.get().snapshot();
        let solver =
            watch.run(graph.py(), || secateur_search::Solver::new(model, options))?.map_err(solve_error)?;
        Ok(Self { graph: graph.unbind(), solver: Mutex::new(solver) })
    }

    /// Waiting for the lock while holding the interpreter's could deadlock with the poll for Ctrl-C.
    fn lock(&self) -> PyResult<MutexGuard<'_, secateur_search::Solver>> {
        match self.solver.try_lock() {
            Ok(solver) => Ok(solver),
            Err(TryLockError::Poisoned(poisoned)) => Ok(PoisonError::into_inner(poisoned)),
            Err(TryLockError::WouldBlock) => Err(invalid("this search is already running in another call")),
        }
    }
}

#[pymethods]
impl Solver {
    #[new]
    #[expect(clippy::too_many_arguments, reason = "the options of solve, which Python passes in one place")]
    fn new(
        graph: Bound<'_, Graph>,
        watch: &Watch,
        goal: &str,
        workers: usize,
        seed: u64,
        search: Option<&Bound<'_, PyAny>>,
        hinted: PyReadonlyArray1<'_, u32>,
        hint_values: PyReadonlyArray1<'_, i64>,
        assumptions: Vec<u32>,
    ) -> PyResult<Self> {
        if search.is_some() {
            return Err(invalid("search must be None or a search from secateur.search"));
        }
        let hint = hinted
            .as_array()
            .iter()
            .zip(hint_values.as_array())
            .map(|(&id, &value)| (Expr(id), value))
            .collect();
        let goal = goal_named(goal);
        let assumptions = assumptions.into_iter().map(Expr).collect();
        let options =
            Options { workers, seed, hint, assumptions, goal, stop: watch.stop(), ..Options::default() };
        Self::start(graph, watch, options)
    }

    fn advance(&self, py: Python<'_>, watch: &Watch) -> PyResult<&'static str> {
        let solver = &mut *self.lock()?;
        let event = watch.run(py, || {
            // With several workers this thread may only wait, and it alone can see a stop from Python.
            watch.stop().is_due();
            solver.advance(PAUSE)
        })?;
        match event {
            Ok(Event::Solution(_)) => Ok("solution"),
            Ok(Event::Paused) => Ok("paused"),
            Ok(Event::Finished) | Err(SolveError::Stopped) => Ok("finished"),
            Err(error) => Err(solve_error(error)),
        }
    }

    fn status(&self) -> PyResult<&'static str> {
        Ok(status_name(self.lock()?.status()))
    }

    fn is_complete(&self) -> PyResult<bool> {
        Ok(self.lock()?.is_complete())
    }

    fn assignment(&self, py: Python<'_>) -> PyResult<Option<Assignment>> {
        Ok(self.lock()?.best().map(|best| Assignment::new(self.graph.clone_ref(py), best.values.clone())))
    }

    fn objective(&self) -> PyResult<Vec<i64>> {
        Ok(self.lock()?.best().map(|best| best.objective.clone()).unwrap_or_default())
    }

    fn bound(&self) -> PyResult<Option<i64>> {
        Ok(self.lock()?.bound())
    }

    /// Nodes, failures, backtracks, restarts, propagations and solutions.
    fn counts(&self) -> PyResult<(u64, u64, u64, u64, u64, u64)> {
        let stats = self.lock()?.stats();
        Ok((
            stats.nodes,
            stats.failures,
            stats.backtracks,
            stats.restarts,
            stats.propagations,
            stats.solutions,
        ))
    }

    fn core(&self) -> PyResult<Vec<u32>> {
        Ok(self.lock()?.core().into_iter().map(|assumption| assumption.0).collect())
    }
}

/// The positions of constraints that conflict, and whether the set is minimal.
#[pyfunction]
fn minimal_conflict(py: Python<'_>, graph: &Graph, watch: &Watch) -> PyResult<Option<(Vec<usize>, bool)>> {
    let model = graph.snapshot();
    let found =
        watch.run(py, || secateur_search::minimal_conflict(&model, watch.stop()))?.map_err(solve_error)?;
    Ok(found.map(|conflict| (conflict.constraints, conflict.is_minimal)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Solver>()?;
    module.add_function(wrap_pyfunction!(minimal_conflict, module)?)
}
