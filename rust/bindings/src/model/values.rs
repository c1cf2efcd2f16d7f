//! The values of expressions in a solution.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::{IntoPyObjectExt, PyTraverseError, PyVisit};
use secateur_model::rational::{decimal, enclosure, nearest};
use secateur_model::{Expr, Kind, Model, Node, Point, Rational};
use secateur_search::Solution;

use super::{Graph, PyExpr};
use crate::errors::{guard, invalid, limit, model_error};

/// A value of the objective, or a bound on it.
#[derive(IntoPyObject)]
pub enum Number {
    Int(i128),
    Float(f64),
}

impl Number {
    /// In the kind of the term at this place.
    pub fn of(model: &Model, place: usize, value: &Rational) -> Self {
        let is_real =
            model.objective().is_some_and(|objective| model.kind(objective.terms[place]) == Kind::Real);
        match i128::try_from(value.numerator()) {
            Ok(whole) if !is_real && value.is_int() => Self::Int(whole),
            _ => Self::Float(nearest(value)),
        }
    }

    pub fn objective(model: &Model, solution: &Solution) -> Vec<Self> {
        solution.objective.iter().enumerate().map(|(place, value)| Self::of(model, place, value)).collect()
    }
}

/// Fractions cross to Python, and to other processes, as text.
pub fn written(values: &[Rational]) -> Vec<String> {
    values.iter().map(Rational::to_string).collect()
}

pub fn parsed(texts: &[String]) -> PyResult<Vec<Rational>> {
    texts
        .iter()
        .map(|text| text.parse().map_err(|_| invalid(format!("{text:?} is not a fraction"))))
        .collect()
}

/// One value for each variable of a model.
#[pyclass(frozen, module = "secateur._core.model")]
pub struct Assignment {
    graph: Py<Graph>,
    values: Vec<i64>,
    reals: Vec<Rational>,
    /// Unless it is exact.
    #[pyo3(get)]
    tolerance: Option<f64>,
}

impl Assignment {
    pub fn of(graph: Py<Graph>, solution: &Solution) -> Self {
        Self {
            graph,
            values: solution.values.clone(),
            reals: solution.reals.clone(),
            tolerance: solution.tolerance,
        }
    }

    /// The nearest float, if the variable is real.
    pub fn real(&self, model: &Model, position: usize) -> Option<f64> {
        self.reals
            .get(position)
            .filter(|_| model.kind(model.variables()[position].expr) == Kind::Real)
            .map(nearest)
    }

    /// Of the variables that the two graphs share.
    fn point(&self, owner: &Graph) -> PyResult<Point<'_>> {
        let shared = self.graph.get().shared_variables(owner);
        let shared =
            shared.ok_or_else(|| invalid("this expression belongs to another model than the result"))?;
        let Self { values, reals, .. } = self;
        Ok(Point { integers: &values[..shared.min(values.len())], reals: &reals[..shared.min(reals.len())] })
    }

    fn evaluate(&self, owner: &Graph, model: &Model, exprs: &[Expr]) -> PyResult<Vec<i128>> {
        let is_plain = |&expr: &Expr| matches!(model.node(expr), Node::Var(_));
        if model.has_reals() && !exprs.iter().all(is_plain) {
            let values = self.evaluate_exactly(owner, model, exprs)?;
            return Ok(values.iter().map(|value| value.numerator().try_into().unwrap_or_default()).collect());
        }
        let point = self.point(owner)?;
        let values = guard(|| model.evaluate(exprs, point.integers))?.map_err(model_error)?;
        values
            .iter()
            .zip(exprs)
            .map(|(value, &expr)| value.get().ok_or_else(|| undefined(model, expr)))
            .collect()
    }

    fn evaluate_exactly(&self, owner: &Graph, model: &Model, exprs: &[Expr]) -> PyResult<Vec<Rational>> {
        let (point, tolerance) = (self.point(owner)?, decimal(self.tolerance.unwrap_or(0.0)));
        let values = guard(|| model.evaluate_exactly(exprs, point, &tolerance))?.map_err(model_error)?;
        values
            .into_iter()
            .zip(exprs)
            .map(|(value, &expr)| value.ok_or_else(|| undefined(model, expr)))
            .collect()
    }
}

fn undefined(model: &Model, expr: Expr) -> PyErr {
    invalid(format!("{} is undefined in this solution", model.display(expr)))
}

#[pymethods]
impl Assignment {
    #[new]
    #[pyo3(signature = (graph, values, reals = Vec::new(), tolerance = None))]
    fn new(graph: Py<Graph>, values: Vec<i64>, reals: Vec<String>, tolerance: Option<f64>) -> PyResult<Self> {
        Ok(Self { graph, values, reals: parsed(&reals)?, tolerance })
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.graph)
    }

    fn __getnewargs__(&self) -> (&Py<Graph>, &[i64], Vec<String>, Option<f64>) {
        (&self.graph, &self.values, written(&self.reals), self.tolerance)
    }

    pub fn tolist(&self) -> &[i64] {
        &self.values
    }

    fn all<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<i64>> {
        PyArray1::from_slice(py, &self.values)
    }

    /// For each variable the floats next below, nearest to and next above its value, one after the other.
    fn floats<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        let floats = |(position, &integer): (usize, &i64)| {
            let value =
                self.reals.get(position).filter(|real| !real.is_zero()).cloned().unwrap_or(integer.into());
            let [below, above] = enclosure(&value);
            [below, if below == above { below } else { nearest(&value) }, above]
        };
        PyArray1::from_vec(py, self.values.iter().enumerate().flat_map(floats).collect())
    }

    /// A bool for a condition, a float for a real number, and else an int.
    fn value<'py>(&self, py: Python<'py>, expr: &PyExpr) -> PyResult<Bound<'py, PyAny>> {
        let model = expr.graph.get().snapshot();
        if model.kind(expr.expr) == Kind::Real {
            return nearest(&self.evaluate_exactly(expr.graph.get(), &model, &[expr.expr])?[0])
                .into_bound_py_any(py);
        }
        let value = self.evaluate(expr.graph.get(), &model, &[expr.expr])?[0];
        match (model.kind(expr.expr), i64::try_from(value)) {
            (Kind::Bool, _) => (value == 1).into_bound_py_any(py),
            (_, Ok(small)) => Ok(small.into_pyobject(py)?.into_any()),
            _ => Ok(value.into_pyobject(py)?.into_any()),
        }
    }

    fn values<'py>(&self, graph: &Graph, ids: PyReadonlyArray1<'py, u32>) -> PyResult<Bound<'py, PyAny>> {
        let (model, exprs) =
            (graph.snapshot(), ids.as_array().iter().map(|&id| Expr(id)).collect::<Vec<_>>());
        if model.has_reals() && exprs.iter().any(|&expr| model.kind(expr) == Kind::Real) {
            let floats = self.evaluate_exactly(graph, &model, &exprs)?.iter().map(nearest).collect();
            return Ok(PyArray1::from_vec(ids.py(), floats).into_any());
        }
        let values: Result<_, _> =
            self.evaluate(graph, &model, &exprs)?.into_iter().map(i64::try_from).collect();
        let values =
            values.map_err(|_| limit("a value exceeds the 64 bits of an array; ask for it by itself"))?;
        Ok(PyArray1::from_vec(ids.py(), values).into_any())
    }
}
