//! The global constraints. `secateur._modelling.globals` checks and shapes their constant arguments.

use std::sync::Arc;

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use secateur_model::{
    Automaton, Expr, Global, IntSet, Kind, Model, ModelError, Strength, Table, Task, require,
};

use super::{PyExpr, build};
use crate::errors::invalid;

type Any<'py> = Bound<'py, PyAny>;

fn single(items: &[Expr], what: &str) -> Result<Expr, ModelError> {
    require!(items.len() == 1, "{what} must be one expression or number, but {} were given", items.len());
    Ok(items[0])
}

/// Tasks arrive as runs of start, duration, end and presence.
fn tasks(model: &Model, fields: &[Expr]) -> Result<Vec<Task>, ModelError> {
    let task = |run: &[Expr]| {
        require!(model.kind(run[3]) == Kind::Bool, "a task's presence must be a condition");
        Ok(Task { start: run[0], duration: run[1], end: run[2], present: run[3] })
    };
    fields.chunks_exact(4).map(task).collect()
}

#[pyfunction]
fn all_different(items: &Any<'_>, exempt: Vec<(i64, i64)>, strength: &str) -> PyResult<PyExpr> {
    let strength = match strength {
        "auto" => Strength::Auto,
        "value" => Strength::Value,
        "bounds" => Strength::Bounds,
        "domain" => Strength::Domain,
        _ => {
            return Err(invalid(format!(
                "strength must be 'auto', 'value', 'bounds' or 'domain', not '{strength}'"
            )));
        }
    };
    let except = IntSet::from_ranges(exempt);
    build([items], |model, [items]| model.global(Global::AllDifferent { items, except, strength }))
}

#[pyfunction]
fn member(item: &Any<'_>, ranges: Vec<(i64, i64)>) -> PyResult<PyExpr> {
    let set = IntSet::from_ranges(ranges);
    build([item], |model, [item]| model.global(Global::Member { item: single(&item, "member's item")?, set }))
}

#[pyfunction]
fn table(
    items: &Any<'_>,
    rows: PyReadonlyArray2<'_, i64>,
    wildcards: PyReadonlyArray2<'_, bool>,
) -> PyResult<PyExpr> {
    let (rows, wildcards) = (rows.as_array(), wildcards.as_array());
    let cells = rows.iter().zip(wildcards).map(|(&cell, &is_wild)| (!is_wild).then_some(cell)).collect();
    build([items], |model, [items]| {
        let arity = if rows.nrows() == 0 { items.len() } else { rows.ncols() };
        let table = Arc::new(Table { arity, row_count: rows.nrows(), cells });
        model.global(Global::Table { items, table })
    })
}

#[pyfunction]
fn global_cardinality(items: &Any<'_>, values: Vec<i64>, counts: &Any<'_>, closed: bool) -> PyResult<PyExpr> {
    build([items, counts], |model, [items, counts]| {
        model.global(Global::Cardinality { items, values, counts, closed })
    })
}

#[pyfunction]
fn inverse(forward: &Any<'_>, backward: &Any<'_>) -> PyResult<PyExpr> {
    build([forward, backward], |model, [forward, backward]| {
        model.global(Global::Inverse { forward, backward })
    })
}

#[pyfunction]
fn circuit(successors: &Any<'_>, partial: bool) -> PyResult<PyExpr> {
    build([successors], |model, [successors]| model.global(Global::Circuit { successors, partial }))
}

#[pyfunction]
fn regular(
    items: &Any<'_>,
    states: u32,
    transitions: Vec<(u32, i64, u32)>,
    start: u32,
    accepting: Vec<u32>,
) -> PyResult<PyExpr> {
    let automaton = Arc::new(Automaton { states, start, accepting, transitions });
    build([items], |model, [items]| model.global(Global::Regular { items, automaton }))
}

#[pyfunction]
fn lex(left: &Any<'_>, right: &Any<'_>, strict: bool) -> PyResult<PyExpr> {
    build([left, right], |model, [left, right]| model.global(Global::Lex { left, right, strict }))
}

#[pyfunction]
fn bin_packing(bins: &Any<'_>, sizes: Vec<i64>, loads: &Any<'_>) -> PyResult<PyExpr> {
    build([bins, loads], |model, [bins, loads]| model.global(Global::BinPacking { bins, sizes, loads }))
}

#[pyfunction]
fn no_overlap(fields: &Any<'_>, transitions: Option<Vec<i64>>) -> PyResult<PyExpr> {
    build([fields], |model, [fields]| {
        model.global(Global::NoOverlap { tasks: tasks(model, &fields)?, transitions })
    })
}

#[pyfunction]
fn no_overlap_2d(xs: &Any<'_>, ys: &Any<'_>) -> PyResult<PyExpr> {
    build([xs, ys], |model, [xs, ys]| {
        model.global(Global::NoOverlap2d { xs: tasks(model, &xs)?, ys: tasks(model, &ys)? })
    })
}

#[pyfunction]
fn cumulative(fields: &Any<'_>, demands: &Any<'_>, capacity: &Any<'_>) -> PyResult<PyExpr> {
    build([fields, demands, capacity], |model, [fields, demands, capacity]| {
        let capacity = single(&capacity, "a capacity")?;
        model.global(Global::Cumulative { tasks: tasks(model, &fields)?, demands, capacity })
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(all_different, module)?)?;
    module.add_function(wrap_pyfunction!(member, module)?)?;
    module.add_function(wrap_pyfunction!(table, module)?)?;
    module.add_function(wrap_pyfunction!(global_cardinality, module)?)?;
    module.add_function(wrap_pyfunction!(inverse, module)?)?;
    module.add_function(wrap_pyfunction!(circuit, module)?)?;
    module.add_function(wrap_pyfunction!(regular, module)?)?;
    module.add_function(wrap_pyfunction!(lex, module)?)?;
    module.add_function(wrap_pyfunction!(bin_packing, module)?)?;
    module.add_function(wrap_pyfunction!(no_overlap, module)?)?;
    module.add_function(wrap_pyfunction!(no_overlap_2d, module)?)?;
    module.add_function(wrap_pyfunction!(cumulative, module)?)
}
