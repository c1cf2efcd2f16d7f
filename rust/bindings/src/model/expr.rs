//! The Python class of scalar expressions.

use pyo3::basic::CompareOp;
use pyo3::exceptions::{PyAttributeError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyRange, PyTuple};
use pyo3::{PyTraverseError, PyVisit, intern};
use secateur_model::{BinaryOp, Expr, Kind, Node, UnaryOp};

use super::Graph;
use super::operands::{Operands, not_an_operand};
use super::operations::Operation;
use crate::errors::{guard, invalid};

type Any<'py> = Bound<'py, PyAny>;
type This<'py> = Bound<'py, PyExpr>;

#[rustfmt::skip]
const QUICK_UFUNCS: [(&str, &str); 9] = [
    ("multiply", "mul"), ("add", "add"), ("subtract", "sub"), ("equal", "eq"), ("not_equal", "ne"),
    ("less_equal", "le"), ("less", "lt"), ("greater_equal", "ge"), ("greater", "gt"),
];
const UFUNC_METHODS: &str =
    "sqrt exp log sin cos tan sinh cosh tanh arcsin arccos arctan arctan2 arcsinh arccosh arctanh";

/// A variable, or a formula over variables. A comparison or a constraint is a Boolean expression.
///
/// Operators mean what they mean on Python's numbers. Conditions combine with `&`, `|`, `^`, `~` and
/// `implies`, and count as 0 or 1 in arithmetic.
#[pyclass(frozen, name = "Expr", module = "secateur")]
pub struct PyExpr {
    #[pyo3(get, name = "_graph")]
    pub graph: Py<Graph>,
    pub expr: Expr,
}

impl PyExpr {
    #[inline]
    pub fn new(graph: &Bound<'_, Graph>, expr: Expr) -> Self {
        Self { graph: graph.clone().unbind(), expr }
    }

    fn unary(&self, py: Python<'_>, op: UnaryOp) -> PyResult<Self> {
        Ok(Self::new(self.graph.bind(py), self.graph.get().edit(|model| model.unary(op, self.expr))?))
    }

    /// The value, if no variable can change it.
    fn fixed_value(&self) -> Option<i128> {
        let model = self.graph.get().snapshot();
        match model.node(self.expr) {
            // Dictionaries and lists compare their keys, and one variable may have many handles.
            Node::Binary(op @ (BinaryOp::Eq | BinaryOp::Ne), left, right) if left == right => {
                Some((op == BinaryOp::Eq).into())
            }
            _ => guard(|| model.evaluate(&[self.expr], &[])).ok()?.ok()?[0].get(),
        }
    }
}

fn is_symbolic(value: &Any<'_>) -> PyResult<bool> {
    value.hasattr(intern!(value.py(), "__secateur_symbolic__"))
}

#[inline]
fn combine<'py>(name: &'static str, left: &Any<'py>, right: &Any<'py>) -> PyResult<Any<'py>> {
    let py = left.py();
    let mut operands = Operands::new();
    let is_plain = |value: &Any<'py>| {
        value.is_exact_instance_of::<PyExpr>() || value.is_exact_instance_of::<pyo3::types::PyInt>()
    };
    for value in [left, right] {
        if !is_plain(value) && is_symbolic(value)? {
            return Ok(py.NotImplemented().into_bound(py));
        }
    }
    let (first, second) = match (operands.scalar(left)?, operands.scalar(right)?) {
        (Some(first), Some(second)) => (first, second),
        (first, _) => {
            return combine_with_other(name, left, right, if first.is_none() { left } else { right });
        }
    };
    let (operation, graph) = (Operation::named(name)?, operands.into_graph(py)?);
    let expr = graph.get().edit(|model| {
        let pair = [first.resolve(model)?, second.resolve(model)?];
        operation.apply(model, &pair)
    })?;
    Ok(Bound::new(py, PyExpr { graph: graph.unbind(), expr })?.into_any())
}

#[cold]
fn combine_with_other<'py>(
    name: &str,
    left: &Any<'py>,
    right: &Any<'py>,
    other: &Any<'py>,
) -> PyResult<Any<'py>> {
    let py = other.py();
    let is_sequence = other.is_instance_of::<PyList>()
        || other.is_instance_of::<PyTuple>()
        || other.is_instance_of::<PyRange>();
    if is_sequence || other.hasattr(intern!(py, "__array__"))? {
        return py.import("secateur._modelling.array")?.call_method1("elementwise", (name, left, right));
    }
    // Python would answer False for `x == "red"`, and the model would silently have no solution.
    if matches!(name, "eq" | "ne" | "implies") {
        return Err(not_an_operand(other));
    }
    Ok(py.NotImplemented().into_bound(py))
}

fn search_property<'py>(this: &This<'py>, name: &str) -> PyResult<Any<'py>> {
    this.py().import("secateur.search._symbols")?.call_method1("property_of", (this, name))
}

#[pymethods]
impl PyExpr {
    #[pyo3(signature = (ufunc, method, *inputs, **options))]
    fn __array_ufunc__<'py>(
        &self,
        ufunc: &Any<'py>,
        method: &str,
        inputs: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Any<'py>> {
        let py = ufunc.py();
        // A NumPy scalar on the left of an operator comes this way, so in loops it has to be quick.
        if let ("__call__", None, [left, right]) = (method, options, &inputs.iter().collect::<Vec<_>>()[..])
            && let name = ufunc.getattr(intern!(py, "__name__"))?
            && let name = name.extract::<String>()?
            && let Some((_, operation)) = QUICK_UFUNCS.iter().find(|known| known.0 == name)
        {
            return combine(operation, left, right);
        }
        py.import("secateur._modelling.array")?.call_method1("apply_ufunc", (ufunc, method, inputs, options))
    }

    /// NumPy applies `np.sin` to an array of objects by calling their method `sin`.
    fn __getattr__<'py>(this: &This<'py>, name: &str) -> PyResult<Any<'py>> {
        if !UFUNC_METHODS.split(' ').any(|known| known == name) {
            return Err(PyAttributeError::new_err(format!("'Expr' object has no attribute '{name}'")));
        }
        let py = this.py();
        py.import("functools")?.call_method1("partial", (py.import("numpy")?.getattr(name)?, this))
    }

    #[getter]
    fn _id(&self) -> u32 {
        self.expr.0
    }

    #[getter]
    fn _kind(&self) -> &'static str {
        match self.graph.get().snapshot().kind(self.expr) {
            Kind::Bool => "bool",
            Kind::Int => "int",
            Kind::Real => "real",
        }
    }

    /// The name that a variable was given, or None.
    #[getter]
    fn name(&self) -> Option<String> {
        let model = self.graph.get().snapshot();
        if let Node::Var(var) = model.node(self.expr) { model.name(var) } else { None }
    }

    /// For `secateur.search`: the least value left, read when the search gets there.
    #[getter]
    fn lb<'py>(this: &This<'py>) -> PyResult<Any<'py>> {
        search_property(this, "lb")
    }

    /// For `secateur.search`: the greatest value left, read when the search gets there.
    #[getter]
    fn ub<'py>(this: &This<'py>) -> PyResult<Any<'py>> {
        search_property(this, "ub")
    }

    /// For `secateur.search`: how many values are left, read when the search gets there.
    #[getter]
    fn size<'py>(this: &This<'py>) -> PyResult<Any<'py>> {
        search_property(this, "size")
    }

    /// For `secateur.search`: whether one value is left, read when the search gets there.
    #[getter]
    fn fixed<'py>(this: &This<'py>) -> PyResult<Any<'py>> {
        search_property(this, "fixed")
    }

    /// For `secateur.search`: the only value left, read when the search gets there.
    #[getter]
    fn value<'py>(this: &This<'py>) -> PyResult<Any<'py>> {
        search_property(this, "value")
    }

    /// The condition that `other` holds if this one does.
    fn implies<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        if is_symbolic(other)? {
            return this.bitnot()?.bitor(other);
        }
        combine("implies", this, other)
    }

    fn __add__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("add", this, other)
    }

    fn __radd__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("add", other, this)
    }

    fn __sub__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("sub", this, other)
    }

    fn __rsub__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("sub", other, this)
    }

    fn __mul__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("mul", this, other)
    }

    fn __rmul__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("mul", other, this)
    }

    fn __floordiv__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("floordiv", this, other)
    }

    fn __rfloordiv__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("floordiv", other, this)
    }

    fn __mod__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("mod", this, other)
    }

    fn __rmod__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("mod", other, this)
    }

    fn __truediv__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("div", this, other)
    }

    fn __rtruediv__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("div", other, this)
    }

    fn __and__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("and", this, other)
    }

    fn __rand__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("and", other, this)
    }

    fn __or__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("or", this, other)
    }

    fn __ror__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("or", other, this)
    }

    fn __xor__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("xor", this, other)
    }

    fn __rxor__<'py>(this: &This<'py>, other: &Any<'py>) -> PyResult<Any<'py>> {
        combine("xor", other, this)
    }

    fn __pow__<'py>(this: &This<'py>, other: &Any<'py>, modulus: Option<&Any<'py>>) -> PyResult<Any<'py>> {
        let power = combine("pow", this, other)?;
        modulus.map_or(Ok(power.clone()), |modulus| power.rem(modulus))
    }

    fn __rpow__<'py>(this: &This<'py>, other: &Any<'py>, modulus: Option<&Any<'py>>) -> PyResult<Any<'py>> {
        let power = combine("pow", other, this)?;
        modulus.map_or(Ok(power.clone()), |modulus| power.rem(modulus))
    }

    fn __richcmp__<'py>(this: &This<'py>, other: &Any<'py>, op: CompareOp) -> PyResult<Any<'py>> {
        let name = match op {
            CompareOp::Eq => "eq",
            CompareOp::Ne => "ne",
            CompareOp::Le => "le",
            CompareOp::Lt => "lt",
            CompareOp::Ge => "ge",
            CompareOp::Gt => "gt",
        };
        combine(name, this, other)
    }

    /// The value of a stream at a fixed time.
    fn __matmul__<'py>(this: &This<'py>, time: &Any<'py>) -> PyResult<Any<'py>> {
        this.py().import("secateur.streams")?.call_method1("at", (this, time))
    }

    fn __neg__(&self, py: Python<'_>) -> PyResult<Self> {
        self.unary(py, UnaryOp::Neg)
    }

    fn __pos__<'py>(this: &This<'py>) -> This<'py> {
        this.clone()
    }

    fn __abs__(&self, py: Python<'_>) -> PyResult<Self> {
        self.unary(py, UnaryOp::Abs)
    }

    fn __invert__(&self, py: Python<'_>) -> PyResult<Self> {
        self.unary(py, UnaryOp::Not)
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.graph)
    }

    fn __hash__(&self) -> u64 {
        (self.graph.as_ptr() as u64).rotate_left(32) ^ u64::from(self.expr.0)
    }

    fn __bool__(&self) -> PyResult<bool> {
        self.fixed_value().map(|value| value != 0).ok_or_else(|| {
            invalid(format!(
                "{} has no truth value until the model is solved. Write `a & b`, `a | b` and `~a` for `and`, \
                 `or` and `not`; `(1 <= x) & (x <= 3)` for `1 <= x <= 3`; `a.implies(b)` or \
                 `sc.if_then_else` for `if`; `sc.member` for `in`; and `sc.min`, `sc.max`, `sc.all` and \
                 `sc.any` for the built-in functions. pandas and NumPy cannot compare expressions: write \
                 `sc.array(series) <= 1` for `series <= 1`",
                self.__repr__()
            ))
        })
    }

    fn __index__(&self) -> PyResult<i128> {
        self.fixed_value().ok_or_else(|| {
            PyTypeError::new_err(format!(
                "{} is not a number until the model is solved. Write `result[x]` for its value, \
                 `sc.element(items, x)` for `items[x]`, and `sc.sin(x)` for `math.sin(x)`",
                self.__repr__()
            ))
        })
    }

    fn __repr__(&self) -> String {
        self.graph.get().snapshot().display(self.expr)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Any<'py>, (Any<'py>, u32))> {
        // The graph is an argument, since `deepcopy` copies those but not what a method is bound to.
        let graph = self.graph.bind(py);
        Ok((graph.get_type().getattr("expr")?, (graph.clone().into_any(), self.expr.0)))
    }
}
