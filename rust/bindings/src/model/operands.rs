//! Reads Python values as operands: expressions, numbers, arrays and nested iterables of them.

use std::sync::Arc;

use numpy::{PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt, PyList, PyMapping, PyRange, PyString, PyTuple};
use secateur_base::memory;
use secateur_model::{Expr, Kind, MAX_NODES, Model, ModelError, Node};

use super::{Graph, PyExpr};
use crate::errors::{exceptions, invalid, limit};

const MAX_NESTING: usize = 32;

/// One operand, before the graph that it goes into is known.
pub enum Scalar {
    Node(Expr),
    Int(i64),
    Float(f64),
    Interval(Box<(f64, f64)>),
    /// An expression of a scratch graph.
    Foreign(Arc<Model>, Expr),
}

impl Scalar {
    #[inline]
    pub fn resolve(&self, model: &mut Model) -> Result<Expr, ModelError> {
        match self {
            Self::Node(expr) => Ok(*expr),
            Self::Int(value) => model.int(*value),
            Self::Float(value) => model.float(*value),
            Self::Interval(bounds) => model.interval_constant(bounds.0, bounds.1),
            Self::Foreign(source, expr) => adopt(source, *expr, model),
        }
    }

    pub fn resolve_all(items: &[Self], model: &mut Model) -> Result<Vec<Expr>, ModelError> {
        items.iter().map(|item| item.resolve(model)).collect()
    }

    fn boolean(value: bool) -> Self {
        Self::Node(if value { Expr::TRUE } else { Expr::FALSE })
    }
}

/// Copies an expression without variables from one model to another. What has an integer value becomes it.
fn adopt(source: &Model, root: Expr, target: &mut Model) -> Result<Expr, ModelError> {
    match (source.node(root), source.kind(root)) {
        (Node::Float(value), _) => return target.float(value),
        (_, Kind::Real) => {}
        (_, Kind::Int) if source.stems_from_float(&[root]) => {}
        (_, kind) => match source.evaluate(&[root], &[]).ok().and_then(|values| values[0].get()) {
            Some(value) if kind == Kind::Bool => return Ok(Expr(value as u32)),
            Some(value) if i64::try_from(value).is_ok() => return target.int(value as i64),
            _ => {}
        },
    }
    let mut copies = vec![Expr::FALSE; root.index() + 1];
    for expr in source.reachable([root]) {
        let copy = |operand: Expr| copies[operand.index()];
        let copy_all = |span| source.operands(span).iter().copied().map(copy).collect::<Vec<_>>();
        copies[expr.index()] = match source.node(expr) {
            Node::Bool(_) => expr,
            Node::Int(value) if source.is_whole_float(expr) => target.float(value as f64)?,
            Node::Int(value) => target.int(value)?,
            Node::Float(value) => target.float(value)?,
            Node::Interval(index) => {
                target.interval_constant(source.interval(index).0, source.interval(index).1)?
            }
            Node::Unary(op, operand) => target.unary(op, copy(operand))?,
            Node::Binary(op, left, right) => target.binary(op, copy(left), copy(right))?,
            Node::Nary(op, span) => target.nary(op, &copy_all(span))?,
            Node::IfThenElse { condition, then, otherwise } => {
                target.if_then_else(copy(condition), copy(then), copy(otherwise))?
            }
            Node::Element { index, items } => {
                let items = target.span(&copy_all(items))?;
                target.element(items, copy(index))?
            }
            Node::Position { row, column, columns } => target.position(copy(row), copy(column), columns)?,
            Node::Global(_) | Node::Var(_) => Expr(source.evaluate(&[expr], &[])?[0].is_true().into()),
        };
    }
    Ok(copies[root.index()])
}

/// The scalars of a nested value, in row-major order.
#[derive(Default)]
pub struct Nested {
    pub items: Vec<Scalar>,
    extents: Vec<Option<usize>>,
    dimensions: Option<usize>,
    is_ragged: bool,
    /// Whether one is Python's own `False`.
    pub has_plain_false: bool,
}

impl Nested {
    fn note_extent(&mut self, depth: usize, extent: usize) {
        if self.extents.len() <= depth {
            self.extents.resize(depth + 1, None);
        }
        self.is_ragged |= *self.extents[depth].get_or_insert(extent) != extent;
    }

    /// Notes an array of this shape, which is empty for a scalar.
    fn note_block(&mut self, depth: usize, shape: &[usize]) {
        shape.iter().enumerate().for_each(|(axis, &extent)| self.note_extent(depth + axis, extent));
        self.is_ragged |= *self.dimensions.get_or_insert(depth + shape.len()) != depth + shape.len();
    }

    fn shape(&self) -> PyResult<Vec<usize>> {
        if self.is_ragged || self.dimensions.is_some_and(|dimensions| dimensions != self.extents.len()) {
            return Err(invalid("the rows of an array must all have the same length"));
        }
        Ok(self.extents.iter().flatten().copied().collect())
    }
}

/// Reads operands, and finds the one graph that they all belong to.
pub struct Operands<'py> {
    graph: Option<Bound<'py, Graph>>,
}

impl<'py> Operands<'py> {
    pub fn new() -> Self {
        Self { graph: None }
    }

    pub fn within(graph: &Bound<'py, Graph>) -> Self {
        Self { graph: Some(graph.clone()) }
    }

    /// The operands' graph, or a scratch graph if they are all constants.
    pub fn into_graph(self, py: Python<'py>) -> PyResult<Bound<'py, Graph>> {
        self.graph.map_or_else(|| Bound::new(py, Graph::scratch()), Ok)
    }

    /// The model to adopt from, if the graph is a scratch one.
    #[inline]
    fn join(&mut self, graph: &Bound<'py, Graph>) -> PyResult<Option<Arc<Model>>> {
        match &self.graph {
            Some(known) if known.is(graph) => {}
            _ if graph.get().is_scratch => return Ok(Some(graph.get().snapshot())),
            Some(_) => return Err(invalid("these expressions belong to different models")),
            None => self.graph = Some(graph.clone()),
        }
        Ok(None)
    }

    /// None if the value is neither an expression nor a number.
    #[inline]
    pub fn scalar(&mut self, value: &Bound<'py, PyAny>) -> PyResult<Option<Scalar>> {
        if let Ok(expr) = value.cast_exact::<PyExpr>() {
            let PyExpr { graph, expr } = expr.get();
            let source = self.join(graph.bind(value.py()))?;
            return Ok(Some(source.map_or(Scalar::Node(*expr), |source| Scalar::Foreign(source, *expr))));
        }
        number(value)
    }

    pub fn collect(&mut self, value: &Bound<'py, PyAny>) -> PyResult<Nested> {
        let mut nested = Nested::default();
        self.descend(value, 0, &mut nested)?;
        Ok(nested)
    }

    fn descend(&mut self, value: &Bound<'py, PyAny>, depth: usize, nested: &mut Nested) -> PyResult<()> {
        if !value.is_exact_instance_of::<PyList>() && !value.is_exact_instance_of::<PyTuple>() {
            if let Some(scalar) = self.scalar(value)? {
                nested.note_block(depth, &[]);
                nested.has_plain_false |=
                    matches!(scalar, Scalar::Node(Expr::FALSE)) && !value.is_exact_instance_of::<PyExpr>();
                nested.items.push(scalar);
                return Ok(());
            }
            if self.block(value, depth, nested)? {
                return Ok(());
            }
            if value.is_instance_of::<PyString>() || value.is_instance_of::<PyBytes>() {
                return Err(not_an_operand(value));
            }
            if value.cast::<PyMapping>().is_ok() {
                return Err(PyTypeError::new_err(
                    "expected expressions, but got a mapping; pass its .values()",
                ));
            }
            if value.is_instance_of::<PyRange>() {
                ensure_size(value.len().unwrap_or(usize::MAX))?;
            }
        }
        if depth == MAX_NESTING {
            return Err(limit(format!("sequences may be nested at most {MAX_NESTING} deep")));
        }
        let mut extent = 0;
        for item in value.try_iter().map_err(|_| not_an_operand(value))? {
            self.descend(&item?, depth + 1, nested)?;
            extent += 1;
            if extent % (1 << 16) == 0 {
                ensure_size(nested.items.len())?;
                value.py().check_signals()?;
            }
        }
        nested.note_extent(depth, extent);
        Ok(())
    }

    /// Reads one of our arrays or one of NumPy's in one go, and says whether the value was one.
    fn block(&mut self, value: &Bound<'py, PyAny>, depth: usize, nested: &mut Nested) -> PyResult<bool> {
        let py = value.py();
        if let Some(ids) = value.getattr_opt(intern!(py, "_ids"))? {
            let ids: PyReadonlyArrayDyn<'_, u32> = ids.extract()?;
            let source = self.join(value.getattr(intern!(py, "_graph"))?.cast()?)?;
            ensure_size(ids.len())?;
            nested.note_block(depth, ids.shape());
            nested.items.extend(ids.as_array().iter().map(|&id| match &source {
                Some(source) => Scalar::Foreign(source.clone(), Expr(id)),
                None => Scalar::Node(Expr(id)),
            }));
            return Ok(true);
        }
        let Some(convert) = value.getattr_opt(intern!(py, "__array__"))? else { return Ok(false) };
        let array = convert.call0()?;
        let size: usize = array.getattr(intern!(py, "size"))?.extract()?;
        ensure_size(size)?;
        if let Ok(integers) = array.cast::<PyArrayDyn<i64>>() {
            nested.note_block(depth, integers.shape());
            nested.items.extend(integers.try_readonly()?.as_array().iter().map(|&value| Scalar::Int(value)));
        } else if size == 0 {
            nested.note_block(depth, &array.getattr(intern!(py, "shape"))?.extract::<Vec<usize>>()?);
        } else {
            self.descend(&array.call_method0(intern!(py, "tolist"))?, depth, nested)?;
        }
        Ok(true)
    }
}

fn ensure_size(items: usize) -> PyResult<()> {
    if items > MAX_NODES {
        return Err(limit(format!("an array holds at most {MAX_NODES} items")));
    }
    if !memory::has_room(2 * items * size_of::<Scalar>()) {
        return Err(exceptions::OutOfMemory::new_err(format!(
            "there is not enough memory for an array of {items} items"
        )));
    }
    Ok(())
}

pub fn not_an_operand(value: &Bound<'_, PyAny>) -> PyErr {
    let name = value.get_type().name().map_or_else(|_| "?".into(), |name| name.to_string());
    let advice = match name.as_str() {
        "Task" | "TaskArray" => "; use its .start, .end, .duration or .present",
        "Timeline" => "; use a step such as x[i], or its model's sum, min, max, all_different or whole",
        "Exact" => "; use its .units, or index a table as timelines.exact(table)[x]",
        _ => "",
    };
    PyTypeError::new_err(format!("expected an expression or a number, but got {name}{advice}"))
}

fn number(value: &Bound<'_, PyAny>) -> PyResult<Option<Scalar>> {
    let py = value.py();
    if let Ok(truth) = value.cast_exact::<PyBool>() {
        return Ok(Some(Scalar::boolean(truth.is_true())));
    }
    if value.is_instance_of::<PyInt>() {
        let too_large =
            |_| limit("an integer constant must fit in 64 bits; over the reals, write it as a float");
        return Ok(Some(Scalar::Int(value.extract().map_err(too_large)?)));
    }
    if let Ok(float) = value.cast::<PyFloat>() {
        return Ok(Some(Scalar::Float(float.value())));
    }
    // NumPy's scalars have a data type and no length.
    if !value.hasattr(intern!(py, "__len__"))? && value.hasattr(intern!(py, "dtype"))? {
        let item = value.call_method0(intern!(py, "item"))?;
        return if item.get_type().is(value.get_type()) { Ok(None) } else { number(&item) };
    }
    let Some(bounds) = value.getattr_opt(intern!(py, "__secateur_interval__"))? else { return Ok(None) };
    Ok(Some(Scalar::Interval(Box::new(bounds.extract()?))))
}

/// Makes an expression from several Python values, each of which is flattened into a list of nodes.
pub fn build<const N: usize>(
    values: [&Bound<'_, PyAny>; N],
    make: impl FnOnce(&mut Model, [Vec<Expr>; N]) -> Result<Expr, ModelError>,
) -> PyResult<PyExpr> {
    let mut operands = Operands::new();
    let groups = values.iter().map(|value| operands.collect(value)).collect::<PyResult<Vec<_>>>()?;
    let graph = operands.into_graph(values[0].py())?;
    let expr = graph.get().edit(|model| {
        let mut lists = [const { Vec::new() }; N];
        for (list, group) in lists.iter_mut().zip(&groups) {
            *list = Scalar::resolve_all(&group.items, model)?;
        }
        make(model, lists)
    })?;
    Ok(PyExpr::new(&graph, expr))
}

type ShapedIds<'py> = Bound<'py, PyArrayDyn<u32>>;

/// The graph that the values share, and each value as an array of its nodes.
#[pyfunction]
#[pyo3(signature = (*values))]
pub fn lift<'py>(values: &Bound<'py, PyTuple>) -> PyResult<(Bound<'py, Graph>, Vec<ShapedIds<'py>>)> {
    let mut operands = Operands::new();
    let groups = values.iter().map(|value| operands.collect(&value)).collect::<PyResult<Vec<_>>>()?;
    let graph = operands.into_graph(values.py())?;
    let shaped = |group: Nested| {
        let shape = group.shape()?;
        let exprs = graph.get().edit(|model| Scalar::resolve_all(&group.items, model))?;
        PyArray1::from_vec(values.py(), exprs.into_iter().map(|expr| expr.0).collect()).reshape(shape)
    };
    let arrays = groups.into_iter().map(shaped).collect::<PyResult<_>>()?;
    Ok((graph, arrays))
}

/// The graph of a nested value, and the nodes of all its scalars. The rows may differ in length.
#[pyfunction]
pub fn flatten<'py>(values: &Bound<'py, PyAny>) -> PyResult<(Bound<'py, Graph>, Bound<'py, PyArray1<u32>>)> {
    let mut operands = Operands::new();
    let items = operands.collect(values)?.items;
    let graph = operands.into_graph(values.py())?;
    let exprs = graph.get().edit(|model| Scalar::resolve_all(&items, model))?;
    Ok((graph, PyArray1::from_iter(values.py(), exprs.into_iter().map(|expr| expr.0))))
}
