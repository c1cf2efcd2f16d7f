//! The solver of integer models.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::Duration;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use secateur_model::{Expr, Model};
use secateur_portfolio::{Effort, Event};
use secateur_search::{Counter, Goal, Options, SolveError, TraceEvent, Truncation};

use crate::errors::{internal, invalid, model_error, stopped};
use crate::model::{Assignment, Graph, Number};
use crate::search::read_search;
use crate::watch::Watch;

/// How long Python waits for news, between updates of the progress line.
const PAUSE: Duration = Duration::from_millis(50);

pub fn solve_error(error: SolveError) -> PyErr {
    match error {
        SolveError::Model(error) => model_error(error),
        SolveError::Search(message) => invalid(message),
        SolveError::Callback(error) => error.downcast::<PyErr>().map_or_else(invalid, |raised| *raised),
        SolveError::Stopped => stopped(),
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

fn cut_name(cut: Truncation) -> String {
    match cut {
        Truncation::NodeLimit => "node limit".into(),
        Truncation::PathLimit => "path limit".into(),
        Truncation::Budget(Counter::Until) => "when".into(),
        Truncation::Budget(counter) => format!("{counter:?}").to_lowercase(),
        Truncation::Neighbourhood => "neighbourhood".into(),
        Truncation::Length => "length".into(),
        Truncation::Stop => "stop".into(),
    }
}

/// The fields of `secateur.search.Exploration`.
type ExplorationRow = (u32, bool, u64, Vec<f64>, u64, u64, u64, f64, Option<String>);
/// A kind, a depth, and perhaps an expression with a comparison and a value.
type TraceRow = (&'static str, u32, Option<(u32, String, i64)>);

/// A subsolver's name, turns, work, seconds, solutions, and turns that raised the bound.
type EffortRow = (&'static str, u64, u64, f64, u64, u64);

fn effort_row(Effort { name, turns, work, seconds, solutions, bounds }: Effort) -> EffortRow {
    (name, turns, work, seconds, solutions, bounds)
}

#[pyclass(frozen, module = "secateur._core.solve")]
pub struct Solver {
    graph: Py<Graph>,
    /// As it was at the start.
    model: Arc<Model>,
    solver: Mutex<secateur_portfolio::Solver>,
}

impl Solver {
    pub fn start(graph: Bound<'_, Graph>, watch: &Watch, options: Options) -> PyResult<Self> {
        let model = graph.get().snapshot();
        let solver = watch
            .run(graph.py(), || secateur_portfolio::Solver::new(model.clone(), options))?
            .map_err(solve_error)?;
        Ok(Self { graph: graph.unbind(), model, solver: Mutex::new(solver) })
    }

    /// Waiting for the lock while holding the interpreter's could deadlock with the poll for Ctrl-C.
    fn lock(&self) -> PyResult<MutexGuard<'_, secateur_portfolio::Solver>> {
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
        search: Option<(Bound<'_, PyAny>, Bound<'_, PyAny>)>,
        hinted: PyReadonlyArray1<'_, u32>,
        hint_values: PyReadonlyArray1<'_, i64>,
        assumptions: Vec<u32>,
        trace: usize,
        real_hint: Vec<(u32, f64)>,
        eps: Option<f64>,
    ) -> PyResult<Self> {
        let search =
            search.map(|(session, lowered)| read_search(&session, &lowered)).transpose()?.map(Arc::new);
        let hint = hinted
            .as_array()
            .iter()
            .zip(hint_values.as_array())
            .map(|(&id, &value)| (Expr(id), value))
            .collect();
        let goal = goal_named(goal);
        let assumptions = assumptions.into_iter().map(Expr).collect();
        let real_hint = real_hint.into_iter().map(|(id, value)| (Expr(id), value)).collect();
        let options = Options {
            workers,
            seed,
            search,
            trace,
            hint,
            real_hint,
            assumptions,
            goal,
            eps,
            ..watch.options()
        };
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
        Ok(self.lock()?.status().name())
    }

    fn is_complete(&self) -> PyResult<bool> {
        Ok(self.lock()?.is_complete())
    }

    fn assignment(&self, py: Python<'_>) -> PyResult<Option<Assignment>> {
        Ok(self.lock()?.best().map(|best| Assignment::of(self.graph.clone_ref(py), &best)))
    }

    /// Of a network on timelines: for each horizon, its columns step after step.
    fn steps<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, numpy::PyArray1<i64>>>> {
        let best = self.lock()?.best();
        Ok(best
            .iter()
            .flat_map(|best| &best.dynamic_values)
            .map(|steps| numpy::PyArray1::from_slice(py, steps))
            .collect())
    }

    fn objective(&self) -> PyResult<Vec<Number>> {
        Ok(self.lock()?.best().map(|best| Number::objective(&self.model, &best)).unwrap_or_default())
    }

    fn bound(&self) -> PyResult<Option<Number>> {
        Ok(self.lock()?.bound().map(|bound| Number::of(&self.model, 0, &bound)))
    }

    fn is_unbounded(&self) -> PyResult<bool> {
        Ok(self.lock()?.best().is_some_and(|best| best.is_unbounded))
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

    /// The name of the subsolver that found the best solution.
    fn finder(&self) -> PyResult<&'static str> {
        Ok(self.lock()?.best().map_or("", |best| best.finder))
    }

    /// The variables and constraints of the model; then the open variables, propagators, clauses and differences.
    fn sizes(&self) -> PyResult<[usize; 6]> {
        let (model, census) = (self.graph.get().snapshot(), self.lock()?.census().unwrap_or_default());
        let (variables, constraints) = (model.variables().len(), model.constraints().len());
        Ok([
            variables,
            constraints,
            census.open_variables,
            census.propagators,
            census.clauses,
            census.differences,
        ])
    }

    fn efforts(&self) -> PyResult<Vec<EffortRow>> {
        Ok(self.lock()?.efforts().into_iter().map(effort_row).collect())
    }

    fn is_conditional(&self) -> PyResult<bool> {
        Ok(self.lock()?.is_conditional())
    }

    /// The seconds in all, in propagation and in callbacks, and the number of callbacks.
    fn profile(&self) -> PyResult<(f64, f64, f64, u64)> {
        let profile = self.lock()?.profile();
        Ok((profile.total_seconds, profile.propagation_seconds, profile.callback_seconds, profile.callbacks))
    }

    fn explorations(&self) -> PyResult<Vec<ExplorationRow>> {
        let solver = self.lock()?;
        let rows = solver.explorations().map(|each| {
            let parameters = each.parameters.iter().map(|number| number.float()).collect();
            let cut = each.cut.map(cut_name);
            (
                each.nesting,
                each.is_innermost,
                each.step,
                parameters,
                each.nodes,
                each.backtracks,
                each.solutions,
                each.seconds,
                cut,
            )
        });
        Ok(rows.collect())
    }

    fn trace(&self) -> PyResult<Vec<TraceRow>> {
        let row = |event: &TraceEvent| match *event {
            TraceEvent::Node { depth, label, cut } => {
                let label = label.map(|(expr, comparison, value)| (expr.0, format!("{comparison:?}"), value));
                (if cut.is_some() { "cut" } else { "node" }, depth, label)
            }
            TraceEvent::Failure => ("failure", 0, None),
            TraceEvent::Solution => ("solution", 0, None),
            TraceEvent::Round { depth } => ("round", depth, None),
        };
        Ok(self.lock()?.trace().iter().map(row).collect())
    }

    fn core(&self, py: Python<'_>, watch: &Watch) -> PyResult<Vec<u32>> {
        let solver = &mut *self.lock()?;
        Ok(watch
            .run(py, move || solver.core())?
            .map_err(solve_error)?
            .into_iter()
            .map(|assumption| assumption.0)
            .collect())
    }
}

/// The positions of constraints that conflict, and whether the set is minimal.
#[pyfunction]
fn minimal_conflict(py: Python<'_>, graph: &Graph, watch: &Watch) -> PyResult<Option<(Vec<usize>, bool)>> {
    let model = graph.snapshot();
    let found =
        watch.run(py, || secateur_portfolio::minimal_conflict(&model, watch.stop()))?.map_err(solve_error)?;
    Ok(found.map(|conflict| (conflict.constraints, conflict.is_minimal)))
}

#[pyfunction]
fn subsolver_names() -> Vec<&'static str> {
    secateur_portfolio::subsolver_names().collect()
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(subsolver_names, module)?)?;
    module.add_class::<Solver>()?;
    module.add_function(wrap_pyfunction!(minimal_conflict, module)?)
}
