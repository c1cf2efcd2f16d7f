//! Python that a search calls at a node, and what it can read there.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use pyo3::{IntoPyObjectExt, intern};
use scoped_tls::scoped_thread_local;
use secateur_base::Stop;
use secateur_flat::Compiled;
use secateur_kernel::{Domains, View};
use secateur_model::{Expr, Model};
use secateur_search::{Callback, Context, Number, Reply, Solution, SolveError, Stats};

use super::read_search;
use crate::errors::{invalid, limit};
use crate::model::{self, Assignment, Graph, PyExpr};

const MAX_LISTED_VALUES: u64 = 10_000_000;

scoped_thread_local!(static DOMAINS: Domains);
scoped_thread_local!(static COMPILED: Compiled);
thread_local! {
    /// The number of the call that those two belong to.
    static CURRENT_CALL: Cell<u64> = const { Cell::new(0) };
}
static CALLS: AtomicU64 = AtomicU64::new(1);

pub struct PythonCallback {
    pub session: Py<PyAny>,
    pub graph: Py<Graph>,
    pub step: Py<PyAny>,
}

impl PythonCallback {
    fn reply(&self, py: Python<'_>, node: PyNode, arguments: &[Number]) -> PyResult<Reply> {
        let to_python = |number: &Number| match *number {
            Number::Int(value) => value.into_py_any(py),
            Number::Float(value) => value.into_py_any(py),
        };
        let arguments = arguments.iter().map(to_python).collect::<PyResult<Vec<_>>>()?;
        let session = self.session.bind(py);
        let reply = session.call_method1(intern!(py, "call"), (&self.step, node, arguments))?;
        Ok(if reply.is_instance_of::<PyTuple>() {
            Reply::Run(Box::new(read_search(session, &reply)?), self.graph.get().snapshot())
        } else {
            Reply::Value(reply.extract().map(Number::Int).or_else(|_| reply.extract().map(Number::Float))?)
        })
    }
}

impl Callback for PythonCallback {
    fn begin(&self) -> Result<(), SolveError> {
        let begun = Python::attach(|py| self.session.call_method0(py, intern!(py, "begin")));
        begun.map(drop).map_err(|raised| SolveError::Callback(Box::new(raised)))
    }

    fn call(&self, context: &mut Context<'_>, arguments: &[Number]) -> Result<Reply, SolveError> {
        let node = PyNode {
            call: CALLS.fetch_add(1, Ordering::Relaxed),
            best: context.best.map(|best| best.0.clone()),
            improvements: context.improvements,
            seconds_left: context.seconds_left,
            called: Instant::now(),
            stop: Stop::clone(&context.engine.stop),
            stats: context.stats,
        };
        let outer = CURRENT_CALL.replace(node.call);
        let reply = DOMAINS.set(&context.engine.domains, || {
            COMPILED.set(context.compiled, || Python::attach(|py| self.reply(py, node, arguments)))
        });
        CURRENT_CALL.set(outer);
        reply.map_err(|raised| SolveError::Callback(Box::new(raised)))
    }
}

#[pyclass(frozen, name = "Node", module = "secateur._core.search")]
pub struct PyNode {
    call: u64,
    best: Option<Arc<Solution>>,
    #[pyo3(get)]
    improvements: u64,
    seconds_left: f64,
    called: Instant,
    stop: Stop,
    stats: Stats,
}

impl PyNode {
    fn with_view<T>(&self, model: &Model, expr: Expr, read: impl FnOnce(&Domains, View) -> T) -> PyResult<T> {
        if CURRENT_CALL.get() != self.call {
            return Err(invalid("a callback's state can be read only during that call; copy what you need"));
        }
        let view = COMPILED.with(|compiled| compiled.known_view(model, expr)).ok_or_else(|| {
            invalid(format!(
                "the solver has no variable for {}; ask for the variables in it, or give it a variable of its own",
                model.display(expr)
            ))
        })?;
        Ok(DOMAINS.with(|domains| read(domains, view)))
    }
}

#[pymethods]
impl PyNode {
    #[getter]
    fn seconds_left(&self, py: Python<'_>) -> f64 {
        if py.detach(|| self.stop.is_due()) {
            0.0
        } else {
            (self.seconds_left - self.called.elapsed().as_secs_f64()).max(0.0)
        }
    }

    /// The lower bounds, the upper bounds or the sizes, for 0, 1 or 2.
    fn read<'py>(
        &self,
        graph: &Graph,
        ids: PyReadonlyArray1<'py, u32>,
        side: u8,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let model = graph.snapshot();
        let read = |domains: &Domains, view: View| match side {
            0 => domains.lb(view),
            1 => domains.ub(view),
            _ => domains.size(view) as i64,
        };
        let values = ids
            .as_array()
            .iter()
            .map(|&id| self.with_view(&model, Expr(id), read))
            .collect::<PyResult<_>>()?;
        Ok(PyArray1::from_vec(ids.py(), values))
    }

    fn values(&self, variable: &PyExpr) -> PyResult<Vec<i64>> {
        self.with_view(&variable.graph.get().snapshot(), variable.expr, |domains, view| {
            match domains.size(view) {
                ..=MAX_LISTED_VALUES => Ok(domains.values(view).collect()),
                size => Err(limit(format!("a domain of {size} values is too large to list"))),
            }
        })?
    }

    fn stats(&self, py: Python<'_>) -> PyResult<BTreeMap<&'static str, Py<PyAny>>> {
        let Stats { seconds, nodes, failures, backtracks, restarts, propagations, solutions } = self.stats;
        let counts = [
            ("nodes", nodes),
            ("failures", failures),
            ("backtracks", backtracks),
            ("restarts", restarts),
            ("propagations", propagations),
            ("solutions", solutions),
        ];
        let entries = counts.into_iter().map(|(name, count)| (name, count.into_py_any(py)));
        entries
            .chain([("seconds", seconds.into_py_any(py))])
            .map(|(name, value)| Ok((name, value?)))
            .collect()
    }

    /// The values and the objective's terms.
    fn best(&self, graph: Py<Graph>) -> Option<(Assignment, Vec<model::Number>)> {
        let best = self.best.as_ref()?;
        let objective = model::Number::objective(&graph.get().snapshot(), best);
        Some((Assignment::of(graph, best), objective))
    }
}
