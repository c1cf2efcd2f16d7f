//! Networks on timelines.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use secateur_flat::Compiled;
use secateur_kernel::Engine;
use secateur_model::{BinaryOp, Expr, Kind, Node};
use secateur_propagators::compiler_for;
use secateur_search::Options;
use secateur_timelines::{Column, Description, Encoding, Network, Range, Sequence, Slot, Total};

use crate::errors::{guard, model_error};
use crate::model::{Graph, PyExpr};
use crate::search::read_search;
use crate::solve::{Solver, goal_named};
use crate::watch::Watch;

/// Which marked variables the expressions of one graph mention.
#[pyclass(frozen, module = "secateur._core.timelines")]
#[derive(Default)]
struct Mentions(Mutex<secateur_timelines::Mentions>);

#[pymethods]
impl Mentions {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn mark(&self, variables: Vec<u32>, mark: u32) {
        let mut mentions = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        variables.into_iter().for_each(|variable| mentions.mark(Expr(variable), mark));
    }

    fn of(&self, graph: &Graph, ids: PyReadonlyArray1<'_, u32>) -> PyResult<Vec<Vec<u32>>> {
        let (model, mut mentions) = (graph.snapshot(), self.0.lock().unwrap_or_else(PoisonError::into_inner));
        guard(|| ids.as_array().iter().map(|&id| mentions.of(&model, Expr(id)).to_vec()).collect())
    }
}

/// The expression as another one plus a constant, which may be 0.
#[pyfunction]
fn split_offset(expr: &PyExpr) -> (u32, i128) {
    let model = expr.graph.get().snapshot();
    let (mut base, mut offset) = (expr.expr, 0);
    loop {
        let (rest, shift) = match model.node(base) {
            Node::Binary(BinaryOp::Add, left, right) if let Some(shift) = model.constant(right) => {
                (left, shift.into())
            }
            Node::Binary(BinaryOp::Add, left, right) if let Some(shift) = model.constant(left) => {
                (right, shift.into())
            }
            Node::Binary(BinaryOp::Sub, left, right) if let Some(shift) = model.constant(right) => {
                (left, -i128::from(shift))
            }
            _ => return (base.0, offset),
        };
        (base, offset) = (rest, offset + shift);
    }
}

/// Bounds on the values of an integer expression, from the domains of its variables alone.
#[pyfunction]
fn bounds_of(expr: &PyExpr) -> PyResult<(i64, i64)> {
    let (model, mut engine) = (expr.graph.get().snapshot(), Engine::default());
    let term = guard(|| compiler_for(&model, &mut engine, &mut Compiled::new()).partial_integer(expr.expr))?;
    Ok(engine.domains.bounds(term.map_err(model_error)?.view))
}

/// The variables at or below an expression.
#[pyfunction]
fn variables_in(expr: &PyExpr) -> Vec<u32> {
    let model = expr.graph.get().snapshot();
    let nodes = model.reachable([expr.expr]).into_iter();
    nodes.filter(|&node| matches!(model.node(node), Node::Var(_))).map(|node| node.0).collect()
}

/// The outermost real expression at or below the given ones.
#[pyfunction]
fn first_real(graph: &Graph, ids: PyReadonlyArray1<'_, u32>) -> Option<u32> {
    let model = graph.snapshot();
    let nodes = model.has_reals().then(|| model.reachable(ids.as_array().iter().map(|&id| Expr(id))))?;
    nodes.into_iter().filter(|&node| model.kind(node) == Kind::Real).map(|node| node.0).max()
}

/// The fields of `Description`, with tuples for its parts.
#[derive(FromPyObject)]
struct Described {
    encoding: String,
    sequences: Vec<(u32, Vec<u32>)>,
    columns: Vec<ColumnRow>,
    ranges: Vec<(usize, i64, i64, i64, u32)>,
    slots: Vec<(u32, usize, usize, i64)>,
    constraints: Vec<u32>,
    implied: Vec<u32>,
    totals: Vec<(usize, u32, Vec<u32>)>,
    focus: u32,
}

type ColumnRow = (usize, u32, Option<u32>, Option<usize>, f64, bool);

impl From<Described> for Description {
    fn from(given: Described) -> Self {
        let exprs = |ids: Vec<u32>| ids.into_iter().map(Expr).collect();
        let sequence = |(horizon, premises)| Sequence { horizon: Expr(horizon), premises: exprs(premises) };
        let column = |(sequence, prototype, start, clock, tick, is_derived): ColumnRow| Column {
            sequence,
            prototype: Expr(prototype),
            start: start.map(Expr),
            clock,
            tick,
            is_derived,
        };
        let range = |(sequence, first, back, until, number)| Range {
            sequence,
            first,
            back,
            until,
            number: Expr(number),
        };
        let slot =
            |(variable, column, range, offset)| Slot { variable: Expr(variable), column, range, offset };
        let total =
            |(column, variable, links)| Total { column, variable: Expr(variable), links: exprs(links) };
        Self {
            encoding: match given.encoding.as_str() {
                "slice" => Encoding::Slice,
                "unfold" => Encoding::Unfold,
                _ => Encoding::Deepen,
            },
            sequences: given.sequences.into_iter().map(sequence).collect(),
            columns: given.columns.into_iter().map(column).collect(),
            ranges: given.ranges.into_iter().map(range).collect(),
            slots: given.slots.into_iter().map(slot).collect(),
            constraints: exprs(given.constraints),
            implied: exprs(given.implied),
            totals: given.totals.into_iter().map(total).collect(),
            focus: Expr(given.focus),
        }
    }
}

#[pyfunction]
fn solver(
    graph: Bound<'_, Graph>,
    watch: &Watch,
    description: Described,
    goal: &str,
    workers: usize,
    seed: u64,
    search: Option<(Bound<'_, PyAny>, Bound<'_, PyAny>)>,
) -> PyResult<Solver> {
    let search = search.map(|(session, lowered)| read_search(&session, &lowered)).transpose()?.map(Arc::new);
    let network = guard(|| Network::new(graph.get().snapshot(), description.into()))?.map_err(model_error)?;
    let options = Options {
        workers,
        seed,
        search,
        goal: goal_named(goal),
        project: Some(network.statics()),
        factory: Some(network.into_factory()),
        ..watch.options()
    };
    Solver::start(graph, watch, options)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Mentions>()?;
    module.add_function(wrap_pyfunction!(split_offset, module)?)?;
    module.add_function(wrap_pyfunction!(bounds_of, module)?)?;
    module.add_function(wrap_pyfunction!(first_real, module)?)?;
    module.add_function(wrap_pyfunction!(variables_in, module)?)?;
    module.add_function(wrap_pyfunction!(solver, module)?)
}
