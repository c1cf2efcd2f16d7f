//! The store behind a Python model.

use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyTuple, PyWeakrefReference};
use pyo3::{PyTraverseError, PyVisit};
use secateur_model::{Domain, Expr, Kind, Model, ModelError, NaryOp, Node, Sense};

use super::operands::{Operands, Scalar};
use super::{PyExpr, operations};
use crate::errors::{guard, invalid, model_error};

type Ids<'py> = Bound<'py, PyArray1<u32>>;

/// An expression graph with its constraints.
#[pyclass(frozen, module = "secateur._core.model")]
pub struct Graph {
    /// Copied on write while a solver holds a snapshot.
    model: Arc<Mutex<Arc<Model>>>,
    /// The Python code of its constraints. The model refers to it weakly, so that the collector sees every cycle.
    functions: Mutex<Vec<Py<PyAny>>>,
    /// A scratch graph holds expressions without variables, which any other graph can adopt.
    pub(super) is_scratch: bool,
    identity: u64,
    /// The graphs that this one was copied from, and how many variables each had then.
    origins: Vec<(u64, usize)>,
}

impl From<Model> for Graph {
    fn from(model: Model) -> Self {
        let identity = RandomState::new().hash_one(std::process::id());
        let model = Arc::new(Mutex::new(Arc::new(model)));
        Self { model, functions: Mutex::default(), is_scratch: false, identity, origins: Vec::new() }
    }
}

/// A Python function within a constraint, which lives as long as the constraint's graph.
pub enum Function {
    Weak(Py<PyWeakrefReference>),
    /// The expressions of a scratch graph may outlive it.
    Strong(Py<PyAny>),
}

impl Function {
    pub fn bind<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self {
            Self::Weak(weak) => {
                weak.bind(py).upgrade().ok_or_else(|| invalid("this constraint's model is gone"))
            }
            Self::Strong(function) => Ok(function.bind(py).clone()),
        }
    }
}

/// Sees a graph grow without keeping it alive.
pub struct GraphView(Weak<Mutex<Arc<Model>>>);

impl GraphView {
    pub fn snapshot(&self) -> Option<Arc<Model>> {
        Some(self.0.upgrade()?.lock().unwrap_or_else(PoisonError::into_inner).clone())
    }
}

impl Graph {
    pub fn view(&self) -> GraphView {
        GraphView(Arc::downgrade(&self.model))
    }

    pub fn keep(&self, function: &Bound<'_, PyAny>) -> PyResult<Function> {
        if self.is_scratch {
            return Ok(Function::Strong(function.clone().unbind()));
        }
        let weak = PyWeakrefReference::new(function)?.unbind();
        self.functions.lock().unwrap_or_else(PoisonError::into_inner).push(function.clone().unbind());
        Ok(Function::Weak(weak))
    }

    pub(super) fn scratch() -> Self {
        Self { is_scratch: true, ..Model::default().into() }
    }

    /// The model as it is now; later changes do not reach it.
    pub fn snapshot(&self) -> Arc<Model> {
        self.model.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// `change` must not call Python.
    #[inline]
    pub fn edit<T>(&self, change: impl FnOnce(&mut Model) -> Result<T, ModelError>) -> PyResult<T> {
        guard(|| change(Arc::make_mut(&mut self.model.lock().unwrap_or_else(PoisonError::into_inner))))?
            .map_err(model_error)
    }

    /// Flattens expressions, numbers, arrays and nested iterables of them into nodes of this graph.
    pub fn exprs(graph: &Bound<'_, Self>, values: &Bound<'_, PyAny>) -> PyResult<Vec<Expr>> {
        let mut operands = Operands::within(graph);
        let items = operands.collect(values)?.items;
        graph.get().edit(|model| Scalar::resolve_all(&items, model))
    }

    fn edit_ids<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        mut make: impl FnMut(&mut Model, usize) -> Result<Expr, ModelError>,
    ) -> PyResult<Ids<'py>> {
        let ids = self.edit(|model| {
            model.ensure_room(count)?;
            (0..count).map(|index| Ok(make(model, index)?.0)).collect()
        })?;
        Ok(PyArray1::from_vec(py, ids))
    }

    fn declare<'py>(
        &self,
        py: Python<'py>,
        shape: &[usize],
        name: Option<&str>,
        domain: impl Fn(usize) -> Domain,
    ) -> PyResult<Ids<'py>> {
        let count = shape.iter().fold(1usize, |count, &extent| count.saturating_mul(extent));
        let ids = self.edit(|model| {
            model.ensure_room(count)?;
            // A refused array must leave no variable behind, as each would multiply the solutions.
            let mut trial = Model::default();
            for index in 0..count {
                match domain(index) {
                    Domain::Bool => {}
                    Domain::Range(lo, hi) if lo <= hi && i32::try_from(lo).and(i32::try_from(hi)).is_ok() => {
                    }
                    other => _ = trial.var(other)?,
                }
            }
            let ids: Result<_, _> = (0..count).map(|index| Ok(model.var(domain(index))?.0)).collect();
            if let Some(name) = name.filter(|_| count > 0 && ids.is_ok()) {
                model.name_latest(name, shape);
            }
            ids
        })?;
        Ok(PyArray1::from_vec(py, ids))
    }

    fn declare_one(graph: &Bound<'_, Self>, domain: Domain, name: Option<&str>) -> PyResult<PyExpr> {
        let expr = graph.get().edit(|model| {
            let expr = model.var(domain)?;
            if let Some(name) = name {
                model.name_latest(name, &[]);
            }
            Ok(expr)
        })?;
        Ok(PyExpr::new(graph, expr))
    }
}

#[pymethods]
impl Graph {
    #[new]
    #[pyo3(signature = (state=None))]
    fn new(state: Option<&[u8]>) -> PyResult<Self> {
        let Some(state) = state else { return Ok(Model::default().into()) };
        let refuse =
            |error| invalid(format!("this pickle was not made by this version of Secateur ({error})"));
        let (version, rest): (&str, _) =
            postcard::take_from_bytes(state).map_err(|e| refuse(e.to_string()))?;
        if version != env!("CARGO_PKG_VERSION") {
            return Err(refuse(format!("it is from {version}")));
        }
        let (model, is_scratch, origins): (Model, _, _) =
            guard(|| postcard::from_bytes(rest))?.map_err(|error| refuse(error.to_string()))?;
        Ok(Self { is_scratch, origins, ..model.into() })
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        let functions = self.functions.lock().unwrap_or_else(PoisonError::into_inner);
        functions.iter().try_for_each(|function| visit.call(function))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>,)> {
        let model = self.snapshot();
        let origins = [&self.origins[..], &[(self.identity, model.variables().len())]].concat();
        let state = postcard::to_stdvec(&(env!("CARGO_PKG_VERSION"), &*model, self.is_scratch, origins))
            .map_err(|_| invalid("the model holds a constraint that cannot be pickled"))?;
        Ok((PyBytes::new(py, &state),))
    }

    /// How many leading variables of `other` are also this graph's: all, some if this is a copy, or None.
    pub fn shared_variables(&self, other: &Graph) -> Option<usize> {
        if other.is_scratch || other.identity == self.identity {
            return Some(usize::MAX);
        }
        self.origins.iter().find(|origin| origin.0 == other.identity).map(|origin| origin.1)
    }

    fn expr(graph: &Bound<'_, Self>, id: u32) -> PyExpr {
        PyExpr::new(graph, Expr(id))
    }

    fn expr_list(graph: &Bound<'_, Self>, ids: PyReadonlyArray1<'_, u32>) -> Vec<PyExpr> {
        ids.as_array().iter().map(|&id| PyExpr::new(graph, Expr(id))).collect()
    }

    /// The nodes of expressions, numbers, arrays and nested iterables of them.
    fn ids<'py>(graph: &Bound<'py, Self>, values: &Bound<'py, PyAny>) -> PyResult<Ids<'py>> {
        Ok(PyArray1::from_iter(graph.py(), Self::exprs(graph, values)?.into_iter().map(|expr| expr.0)))
    }

    fn int_var(graph: &Bound<'_, Self>, lo: i64, hi: i64, name: Option<&str>) -> PyResult<PyExpr> {
        Self::declare_one(graph, Domain::Range(lo, hi), name)
    }

    fn bool_var(graph: &Bound<'_, Self>, name: Option<&str>) -> PyResult<PyExpr> {
        Self::declare_one(graph, Domain::Bool, name)
    }

    fn int_vars<'py>(
        &self,
        lo: PyReadonlyArray1<'py, i64>,
        hi: PyReadonlyArray1<'py, i64>,
        shape: Vec<usize>,
        name: Option<&str>,
    ) -> PyResult<Ids<'py>> {
        let (lows, highs) = (lo.as_array(), hi.as_array());
        self.declare(lo.py(), &shape, name, |index| Domain::Range(lows[index], highs[index]))
    }

    fn set_vars<'py>(
        &self,
        py: Python<'py>,
        ranges: Vec<(i64, i64)>,
        shape: Vec<usize>,
        name: Option<&str>,
    ) -> PyResult<Ids<'py>> {
        let set = secateur_model::IntSet::from_ranges(ranges);
        let domain = match *set.ranges() {
            [(lo, hi)] => Domain::Range(lo, hi),
            _ => Domain::Set(Arc::new(set)),
        };
        self.declare(py, &shape, name, |_| domain.clone())
    }

    fn bool_vars<'py>(&self, py: Python<'py>, shape: Vec<usize>, name: Option<&str>) -> PyResult<Ids<'py>> {
        self.declare(py, &shape, name, |_| Domain::Bool)
    }

    fn real_vars<'py>(
        &self,
        lo: PyReadonlyArray1<'py, f64>,
        hi: PyReadonlyArray1<'py, f64>,
        shape: Vec<usize>,
        name: Option<&str>,
    ) -> PyResult<Ids<'py>> {
        let (lows, highs) = (lo.as_array(), hi.as_array());
        self.declare(lo.py(), &shape, name, |index| Domain::Real(lows[index], highs[index]))
    }

    /// Notes that the lower or the upper bound of these real variables was rounded outward.
    fn mark_as_rounded(&self, ids: PyReadonlyArray1<'_, u32>, is_upper: bool) -> PyResult<()> {
        self.edit(|model| {
            for &id in ids.as_array() {
                if let Node::Var(var) = model.node(Expr(id)) {
                    model.mark_as_rounded(var, is_upper);
                }
            }
            Ok(())
        })
    }

    /// Applies an operation to each position of equally long arrays.
    fn apply<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        operands: Vec<PyReadonlyArray1<'py, u32>>,
    ) -> PyResult<Ids<'py>> {
        let operation = operations::Operation::named(name)?;
        let columns: Vec<_> = operands.iter().map(|column| column.as_array()).collect();
        let mut row = Vec::new();
        self.edit_ids(py, columns[0].len(), |model, index| {
            row.clear();
            row.extend(columns.iter().map(|column| Expr(column[index])));
            operation.apply(model, &row)
        })
    }

    /// Aggregates each row.
    fn reduce<'py>(&self, name: &str, rows: PyReadonlyArray2<'py, u32>) -> PyResult<Ids<'py>> {
        let operation = operations::Operation::named(name)?;
        let (table, mut row) = (rows.as_array(), Vec::new());
        self.edit_ids(rows.py(), table.nrows(), |model, index| {
            row.clear();
            row.extend(table.row(index).iter().map(|&id| Expr(id)));
            operation.apply(model, &row)
        })
    }

    /// The scalar product of each row of `left` with each row of `right`.
    fn dot<'py>(
        &self,
        left: PyReadonlyArray2<'py, u32>,
        right: PyReadonlyArray2<'py, u32>,
    ) -> PyResult<Ids<'py>> {
        let (rows, columns) = (left.as_array(), right.as_array());
        self.edit_ids(left.py(), rows.nrows().saturating_mul(columns.nrows()), |model, index| {
            let (row, column) = (rows.row(index / columns.nrows()), columns.row(index % columns.nrows()));
            operations::dot(model, row.iter().zip(column).map(|(&a, &b)| (Expr(a), Expr(b))))
        })
    }

    /// The sum of each run of terms, from one of the `starts` up to the next.
    fn sums<'py>(&self, terms: PyReadonlyArray1<'py, u32>, starts: Vec<usize>) -> PyResult<Ids<'py>> {
        let exprs: Vec<_> = terms.as_array().iter().map(|&id| Expr(id)).collect();
        self.edit_ids(terms.py(), starts.len().saturating_sub(1), |model, run| {
            model.nary(NaryOp::Sum, &exprs[starts[run]..starts[run + 1]])
        })
    }

    /// `items[index]` for each row of `indices`, which has one column for each extent of `shape`.
    fn elements<'py>(
        &self,
        items: PyReadonlyArray1<'py, u32>,
        shape: Vec<u32>,
        indices: PyReadonlyArray2<'py, u32>,
    ) -> PyResult<Ids<'py>> {
        let cells: Vec<_> = items.as_array().iter().map(|&id| Expr(id)).collect();
        let (span, indices) = (self.edit(|model| model.span(&cells))?, indices.as_array());
        self.edit_ids(items.py(), indices.nrows(), |model, row| {
            let position = (1..shape.len()).try_fold(Expr(indices[[row, 0]]), |position, axis| {
                model.position(position, Expr(indices[[row, axis]]), shape[axis])
            })?;
            model.element(span, position)
        })
    }

    /// Returns whether one of them was Python's own `False`.
    fn add(graph: &Bound<'_, Self>, constraints: &Bound<'_, PyTuple>) -> PyResult<bool> {
        if constraints.len() == 1
            && let Ok(single) = constraints.get_borrowed_item(0)?.cast_exact::<PyExpr>()
            && single.get().graph.is(graph)
        {
            let constraint = single.get().expr;
            return graph.get().edit(|model| model.add(&[constraint])).map(|()| false);
        }
        let given = Operands::within(graph).collect(constraints)?;
        graph.get().edit(|model| {
            let constraints = Scalar::resolve_all(&given.items, model)?;
            model.add(&constraints).map(|()| given.has_plain_false)
        })
    }

    /// Adds constraints that belong to a declaration.
    fn define(graph: &Bound<'_, Self>, constraints: &Bound<'_, PyAny>) -> PyResult<()> {
        let constraints = Self::exprs(graph, constraints)?;
        graph.get().edit(|model| constraints.iter().try_for_each(|&constraint| model.define(constraint)))
    }

    fn set_objective(graph: &Bound<'_, Self>, maximize: bool, terms: &Bound<'_, PyAny>) -> PyResult<()> {
        let terms = Self::exprs(graph, terms)?;
        graph.get().edit(|model| {
            model.set_objective(if maximize { Sense::Maximize } else { Sense::Minimize }, terms);
            Ok(())
        })
    }

    /// Whether it is maximised, and its terms.
    fn objective(graph: &Bound<'_, Self>) -> Option<(bool, Vec<PyExpr>)> {
        let model = graph.get().snapshot();
        let objective = model.objective()?;
        let terms = objective.terms.iter().map(|&term| PyExpr::new(graph, term)).collect();
        Some((objective.sense == Sense::Maximize, terms))
    }

    fn variables<'py>(&self, py: Python<'py>) -> Ids<'py> {
        PyArray1::from_iter(py, self.snapshot().variables().iter().map(|variable| variable.expr.0))
    }

    fn constraints<'py>(&self, py: Python<'py>) -> Ids<'py> {
        PyArray1::from_iter(py, self.snapshot().constraints().iter().map(|constraint| constraint.0))
    }

    /// The position and the name of each variable that has a name.
    fn names(&self) -> Vec<(u32, String)> {
        let model = self.snapshot();
        let positions = 0..model.variables().len() as u32;
        positions.filter_map(|index| Some((index, model.name(secateur_model::VarId(index))?))).collect()
    }

    /// The name and the shape of what was declared from this position on, if it has a name.
    fn declared_at(&self, position: u32) -> Option<(String, Vec<usize>)> {
        let model = self.snapshot();
        let (first, shape, name) = model.declarations().find(|each| each.0.0 >= position)?;
        (first.0 == position).then(|| (name.into(), shape.into()))
    }

    /// "bool", "int" or "real": the narrowest kind that holds them all.
    fn kind(&self, ids: PyReadonlyArray1<'_, u32>) -> PyResult<&'static str> {
        let (model, ids) = (self.snapshot(), ids.as_array());
        guard(|| match ids.iter().map(|&id| model.kind(Expr(id))).max() {
            Some(Kind::Bool) => "bool",
            Some(Kind::Int) | None => "int",
            Some(Kind::Real) => "real",
        })
    }

    /// The least of these constants and 0, or None if one is not a constant.
    fn least(&self, ids: PyReadonlyArray1<'_, u32>) -> PyResult<Option<i64>> {
        let (model, ids) = (self.snapshot(), ids.as_array());
        guard(|| ids.iter().try_fold(0, |least, &id| Some(model.constant(Expr(id))?.min(least))))
    }

    /// Whether a variable, a constraint or the objective is real.
    pub fn uses_reals(&self) -> bool {
        let model = self.snapshot();
        let is_real = |expr| model.kind(expr) == Kind::Real;
        model.has_reals()
            && (model.variables().iter().any(|variable| is_real(variable.expr))
                || model.reachable(model.roots()).into_iter().any(is_real))
    }

    /// The position of each variable among the model's variables.
    fn positions<'py>(&self, ids: PyReadonlyArray1<'py, u32>) -> PyResult<Ids<'py>> {
        let model = self.snapshot();
        let position = |id: u32| match model.node(Expr(id)) {
            Node::Var(var) => Ok(var.0),
            _ => Err(invalid(format!("{} is not a variable", model.display(Expr(id))))),
        };
        let positions: PyResult<_> = guard(|| ids.as_array().iter().copied().map(position).collect())?;
        Ok(PyArray1::from_vec(ids.py(), positions?))
    }
}
