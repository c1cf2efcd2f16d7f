use std::sync::Arc;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use secateur_model::{Expr, Model, VarId};
use secateur_reals::{Budget, Options};

use super::{Bounds, Counts, counts, nearest_mode, run, to_bounds};
use crate::errors::{guard, model_error};
use crate::model::Graph;
use crate::watch::Watch;

/// `advance` returns at least this often, so that progress can be shown.
const SLICE: Duration = Duration::from_millis(100);

fn assuming(graph: &Graph, assumptions: Vec<u32>) -> PyResult<Arc<Model>> {
    let mut model = graph.snapshot();
    if !assumptions.is_empty() {
        Arc::make_mut(&mut model)
            .add(&assumptions.into_iter().map(Expr).collect::<Vec<_>>())
            .map_err(model_error)?;
    }
    Ok(model)
}

/// The hint in the form of `Optimizer.best`, if it is a solution as it stands.
#[pyfunction]
pub fn hinted_point<'py>(
    graph: &Bound<'py, Graph>,
    hint: Vec<(u32, f64)>,
    assumptions: Vec<u32>,
) -> PyResult<Option<(Bounds<'py>, f64, bool)>> {
    let (_mode, model) = (nearest_mode()?, assuming(graph.get(), assumptions)?);
    let hint: Vec<_> = hint.into_iter().map(|(var, value)| (VarId(var), value)).collect();
    let found = guard(|| secateur_reals::hinted_point(&model, &hint))?;
    Ok(found.map(|(point, objective)| (to_bounds(graph.py(), point), objective, true)))
}

/// The search behind `Model.solve`, for a model with reals.
#[pyclass(frozen, module = "secateur._core.reals")]
pub struct Optimizer(secateur_reals::Optimizer);

#[pymethods]
impl Optimizer {
    #[new]
    fn new(
        py: Python<'_>,
        graph: &Graph,
        watch: &Watch,
        eps: f64,
        hint: Vec<(u32, f64)>,
        assumptions: Vec<u32>,
    ) -> PyResult<Self> {
        let model = assuming(graph, assumptions)?;
        run(py, watch, || {
            let options = Options { eps, split: None, contractors: None, variables: None };
            let optimizer = secateur_reals::Optimizer::new(model, options, &watch.stop())?;
            optimizer.suggest(hint.into_iter().map(|(var, value)| (VarId(var), value)));
            Ok(Self(optimizer))
        })
    }

    /// Searches for a moment, or until the best solution changes. False once the search is over.
    fn advance(&self, py: Python<'_>, watch: &Watch, workers: usize) -> PyResult<bool> {
        let budget =
            Budget { stop: watch.stop(), pause: Some(Instant::now() + SLICE), boxes: usize::MAX, workers };
        run(py, watch, || {
            let goes_on = !self.0.is_finished() && !budget.stop.is_due();
            if goes_on { self.0.advance(&budget).map(|()| true) } else { Ok(false) }
        })
    }

    /// The box of the best solution, its objective, and whether it is certified.
    fn best<'py>(&self, py: Python<'py>) -> PyResult<Option<(Bounds<'py>, f64, bool)>> {
        let _mode = nearest_mode()?;
        Ok(self.0.best().map(|best| (to_bounds(py, best.sides), best.objective, best.is_certified)))
    }

    /// The bound, whether the best solution is optimal, and whether there is none at all.
    fn proofs(&self) -> PyResult<(f64, bool, bool)> {
        let _mode = nearest_mode()?;
        Ok((self.0.bound(), self.0.is_optimal(), self.0.is_infeasible()))
    }

    fn pending<'py>(&self, py: Python<'py>) -> PyResult<Bounds<'py>> {
        let _mode = nearest_mode()?;
        Ok(to_bounds(py, self.0.pending().sides))
    }

    fn counts(&self) -> Counts {
        counts(self.0.tally())
    }
}
