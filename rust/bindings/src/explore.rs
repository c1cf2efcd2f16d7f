//! The tasks of an integer search on an executor. See `secateur._solving.distributed`.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use secateur_kernel::{Atom, Relation, Var};
use secateur_model::{Expr, Model};
use secateur_search::{Found, Options, Solution};

use crate::errors::guard;
use crate::model::{Graph, Number, parsed, written};
use crate::solve::{goal_named, solve_error};
use crate::watch::Watch;

/// A signed variable counted from 1, one of `RELATIONS`, and a value.
type PlainAtom = (i64, usize, i64);
/// The arguments of an `Assignment`, the objective's terms, the values of the kernel's variables, and its finder.
type PlainSolution = ((Vec<i64>, Vec<String>, Option<f64>), Vec<String>, Vec<i64>, String);
/// The best solution, the bound and the final one, the rest, an atom with its negation, and `Solver.counts`.
type PlainResult =
    (Option<PlainSolution>, [Option<Number>; 2], Vec<Vec<PlainAtom>>, Option<[PlainAtom; 2]>, [u64; 6]);

const RELATIONS: [Relation; 3] = [Relation::AtLeast, Relation::Equal, Relation::NotEqual];

fn plain(atom: Atom) -> PlainAtom {
    let number = atom.var.index() as i64 + 1;
    (if atom.var.is_negated() { -number } else { number }, atom.relation as usize, atom.value)
}

fn atom((number, relation, value): PlainAtom) -> Atom {
    let var = Var::at(number.unsigned_abs() as usize - 1);
    Atom { var: if number < 0 { -var } else { var }, relation: RELATIONS[relation], value }
}

fn plain_solution(solution: &Solution, kernel: Vec<i64>) -> PlainSolution {
    let assignment = (solution.values.clone(), written(&solution.reals), solution.tolerance);
    (assignment, written(&solution.objective), kernel, solution.finder.into())
}

fn found(((values, reals, tolerance), objective, kernel, _): PlainSolution) -> PyResult<Found> {
    let solution = Solution {
        values,
        reals: parsed(&reals)?,
        objective: parsed(&objective)?,
        tolerance,
        ..Solution::default()
    };
    Ok(Found { solution: solution.into(), values: kernel })
}

#[pyclass(frozen, module = "secateur._core.explore")]
pub struct Explorer(Mutex<secateur_portfolio::Explorer>, Arc<Model>);

#[pymethods]
impl Explorer {
    #[new]
    fn new(
        graph: &Bound<'_, Graph>,
        watch: &Watch,
        goal: &str,
        seed: u64,
        hint: Vec<(u32, i64)>,
        assumptions: Vec<u32>,
        eps: Option<f64>,
    ) -> PyResult<Self> {
        let options = Options {
            eps,
            goal: goal_named(goal),
            seed,
            hint: hint.into_iter().map(|(id, value)| (Expr(id), value)).collect(),
            assumptions: assumptions.into_iter().map(Expr).collect(),
            ..watch.options()
        };
        let model = graph.get().snapshot();
        let explorer =
            watch.run(graph.py(), || secateur_portfolio::Explorer::new(model.clone(), &options))?;
        Ok(Self(Mutex::new(explorer.map_err(solve_error)?), model))
    }

    fn explore(
        &self,
        py: Python<'_>,
        watch: &Watch,
        parts: Vec<Vec<PlainAtom>>,
        best: Option<PlainSolution>,
        seconds: f64,
    ) -> PyResult<PlainResult> {
        let best = best.map(found).transpose()?;
        let result = watch.run(py, || {
            let explorer = &mut self.0.lock().unwrap_or_else(PoisonError::into_inner);
            let parts = parts.into_iter().map(|part| part.into_iter().map(atom).collect()).collect();
            explorer.explore(parts, best, Duration::from_secs_f64(seconds))
        })?;
        let secateur_portfolio::TaskResult { best, bound, final_bound, rest, pivot, stats } =
            result.map_err(solve_error)?;
        Ok((
            best.map(|best| plain_solution(&best.solution, best.values.clone())),
            [bound, final_bound].map(|bound| Some(Number::of(&self.1, 0, &bound?))),
            rest.into_iter().map(|part| part.into_iter().map(plain).collect()).collect(),
            pivot.map(|pivot| [pivot, !pivot].map(plain)),
            [
                stats.nodes,
                stats.failures,
                stats.backtracks,
                stats.restarts,
                stats.propagations,
                stats.solutions,
            ],
        ))
    }
}

/// The hint as a solution, if it is one.
#[pyfunction]
fn hinted_solution(
    graph: &Graph,
    watch: &Watch,
    hint: Vec<(u32, i64)>,
    real_hint: Vec<(u32, f64)>,
    assumptions: Vec<u32>,
) -> PyResult<Option<PlainSolution>> {
    let options = Options {
        hint: hint.into_iter().map(|(id, value)| (Expr(id), value)).collect(),
        real_hint: real_hint.into_iter().map(|(id, value)| (Expr(id), value)).collect(),
        assumptions: assumptions.into_iter().map(Expr).collect(),
        ..watch.options()
    };
    let solution = guard(|| secateur_portfolio::hinted_solution(&graph.snapshot(), &options))?;
    Ok(solution.map(|solution| plain_solution(&solution, Vec::new())))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(hinted_solution, module)?)?;
    module.add_class::<Explorer>()
}
