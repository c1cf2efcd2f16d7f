//! What is known of expressions without solving, and ranges that are chosen for the user.

use std::collections::HashMap;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use rustc_hash::FxHashMap;
use secateur_flat::Compiled;
use secateur_kernel::{Engine, Halt};
use secateur_model::{Bounds, Expr, Node};
use secateur_propagators::compiler_for;

use super::Graph;
use crate::errors::guard;
use crate::watch::Watch;

/// Nodes with the least and the greatest value that they are to have.
type Given = HashMap<u32, (i128, i128)>;

fn bounds_in(given: Given) -> FxHashMap<Expr, Bounds> {
    given.into_iter().map(|(id, (lo, hi))| (Expr(id), Bounds::new(lo, hi))).collect()
}

fn exprs(ids: Vec<u32>) -> Vec<Expr> {
    ids.into_iter().map(Expr).collect()
}

/// For each node its least and greatest value, and whether it is always defined. None of them need be tight.
#[pyfunction]
fn bounds(graph: &Graph, ids: Vec<u32>, given: Given) -> PyResult<Vec<(i128, i128, bool)>> {
    let roots = exprs(ids);
    let known = guard(|| graph.snapshot().bounds(&roots, &bounds_in(given)))?;
    Ok(roots.iter().map(|root| known[root]).map(|bounds| (bounds.lo, bounds.hi, bounds.is_total)).collect())
}

/// At or below the nodes: the largest magnitude that is spelled out, and the largest that an integer can reach.
#[pyfunction]
fn magnitudes(graph: &Graph, ids: Vec<u32>, given: Given) -> PyResult<(i128, i128)> {
    guard(|| graph.snapshot().magnitudes(&exprs(ids), &bounds_in(given)))
}

/// The definitions, the constraints and the objective's terms.
#[pyfunction]
fn roots(graph: &Graph) -> Vec<u32> {
    graph.snapshot().roots().map(|root| root.0).collect()
}

/// Lets these variables run from 0 to the horizon.
#[pyfunction]
fn set_horizon(graph: &Graph, ids: PyReadonlyArray1<'_, u32>, horizon: i64) -> PyResult<()> {
    graph.edit(|model| {
        ids.as_array().iter().try_for_each(|&id| match model.node(Expr(id)) {
            Node::Var(var) => model.set_range(var, 0, horizon),
            _ => Ok(()),
        })
    })
}

/// Whether propagation alone keeps these variables below a value.
#[pyfunction]
fn stay_below(
    graph: &Bound<'_, Graph>,
    watch: &Watch,
    ids: Vec<u32>,
    assumptions: Vec<u32>,
    limit: i64,
) -> PyResult<bool> {
    let model = graph.get().snapshot();
    watch.run(graph.py(), || {
        let (mut engine, mut compiled) = (Engine::default(), Compiled::new());
        engine.stop = watch.stop().into();
        let mut compiler = compiler_for(&model, &mut engine, &mut compiled);
        _ = compiler
            .post_model()
            .and_then(|()| assumptions.into_iter().try_for_each(|id| compiler.post(Expr(id))));
        let is_refuted = engine.propagate() == Err(Halt::Conflict);
        let is_below =
            |id| compiled.known_view(&model, Expr(id)).is_some_and(|view| engine.domains.ub(view) < limit);
        is_refuted || ids.into_iter().all(is_below)
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(bounds, module)?)?;
    module.add_function(wrap_pyfunction!(magnitudes, module)?)?;
    module.add_function(wrap_pyfunction!(roots, module)?)?;
    module.add_function(wrap_pyfunction!(set_horizon, module)?)?;
    module.add_function(wrap_pyfunction!(stay_below, module)?)
}
