"""Arrays of expressions that behave like NumPy's. Each holds an array of node ids."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from secateur._base.errors import LimitError, ModelError
from secateur._base.labels import aligned
from secateur._core import model as native
from secateur._core.model import Expr, Graph

Ids: TypeAlias = NDArray[np.uint32]
Scalar: TypeAlias = "Expr | float | np.integer[Any] | np.floating[Any] | np.bool_"
Many: TypeAlias = "Array | NDArray[Any] | Sequence[Any]"
Axis: TypeAlias = int | tuple[int, ...]

MAX_SIZE = 200_000_000

_UFUNCS = {
    **{name: name for name in ("add", "sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{f"{kind}_{name}": name for kind in ("bitwise", "logical") for name in ("and", "or", "xor", "not")},
    "subtract": "sub", "multiply": "mul", "divide": "div", "floor_divide": "floordiv", "remainder": "mod",
    "power": "pow", "negative": "neg", "absolute": "abs", "invert": "not", "minimum": "min", "maximum": "max",
    "equal": "eq", "not_equal": "ne", "less": "lt", "less_equal": "le", "greater": "gt", "greater_equal": "ge",
    "fabs": "abs", "fmin": "min", "fmax": "max", "fmod": "trunc_mod",
}  # fmt: skip
_COMPOSED_UFUNCS: dict[str, Callable[..., Any]] = {
    "positive": lambda x: x,
    "square": lambda x: x**2,
    "divmod": lambda x, y: (elementwise("floordiv", x, y), elementwise("mod", x, y)),
    "hypot": lambda x, y: elementwise("sqrt", elementwise("pow", x, 2) + elementwise("pow", y, 2)),
    "log2": lambda x: elementwise("log", x) / elementwise("log", 2),
    "log10": lambda x: elementwise("log", x) / elementwise("log", 10),
}

# NumPy functions that only move the items of their first argument, or of the arrays in it, about.
_REARRANGING = {
    "array_split", "atleast_1d", "atleast_2d", "broadcast_to", "copy", "delete", "diag", "diagonal", "expand_dims",
    "flip", "fliplr", "flipud", "hsplit", "moveaxis", "ravel", "repeat", "reshape", "roll", "rot90",
    "sliding_window_view", "split", "squeeze", "swapaxes", "take", "tile", "transpose", "vsplit",
}  # fmt: skip
_JOINING = {"column_stack", "concatenate", "dstack", "hstack", "stack", "vstack"}


def _operator(name: str, *, reflected: bool = False) -> Callable[[Array, Any], Array]:
    def operate(self: Array, other: Any) -> Array:
        if hasattr(other, "__secateur_symbolic__"):
            return NotImplemented  # type: ignore[no-any-return]
        result: Array = elementwise(name, other, self) if reflected else elementwise(name, self, other)
        return result

    return operate


# By name, the functions of NumPy that compute on expressions. `numpy_functions` fills it.
FUNCTIONS: dict[str, Callable[..., Any]] = {}


class Array:
    """An array of expressions. It indexes, slices, broadcasts and multiplies as NumPy's arrays do.

    An index may also be an expression. It then counts from 0 only, and is undefined out of range.
    """

    __module__ = "secateur"
    __slots__ = ("_graph", "_ids")

    def __init__(self, graph: Graph, ids: Ids) -> None:
        self._graph = graph
        self._ids = ids

    @property
    def shape(self) -> tuple[int, ...]:
        return self._ids.shape

    @property
    def ndim(self) -> int:
        return self._ids.ndim

    @property
    def size(self) -> int:
        return self._ids.size

    @property
    def T(self) -> Array:
        return self.transpose()

    def transpose(self, *axes: Any) -> Array:
        return Array(self._graph, self._ids.transpose(*axes))

    def swapaxes(self, first: int, second: int) -> Array:
        return Array(self._graph, self._ids.swapaxes(first, second))

    def reshape(self, *shape: Any) -> Array:
        return Array(self._graph, self._ids.reshape(*shape))

    def ravel(self) -> Array:
        return Array(self._graph, self._ids.ravel())

    flatten = ravel

    def diagonal(self, offset: int = 0) -> Array:
        return Array(self._graph, self._ids.diagonal(offset))

    def tolist(self) -> list[Any]:
        """Nested lists of expressions."""
        return list(self) if self.ndim == 1 else [row.tolist() for row in self]

    def implies(self, other: Scalar | Many) -> Array:
        result: Array = elementwise("implies", self, other)
        return result

    @overload
    def sum(self) -> Expr: ...
    @overload
    def sum(self, axis: Axis | None, *, keepdims: bool = False) -> Any: ...
    def sum(self, axis: Axis | None = None, *, keepdims: bool = False) -> Any:
        return self._reduce("sum", axis, keepdims)

    @overload
    def min(self) -> Expr: ...
    @overload
    def min(self, axis: Axis | None, *, keepdims: bool = False) -> Any: ...
    def min(self, axis: Axis | None = None, *, keepdims: bool = False) -> Any:
        return self._reduce("min", axis, keepdims)

    @overload
    def max(self) -> Expr: ...
    @overload
    def max(self, axis: Axis | None, *, keepdims: bool = False) -> Any: ...
    def max(self, axis: Axis | None = None, *, keepdims: bool = False) -> Any:
        return self._reduce("max", axis, keepdims)

    @overload
    def all(self) -> Expr: ...
    @overload
    def all(self, axis: Axis | None, *, keepdims: bool = False) -> Any: ...
    def all(self, axis: Axis | None = None, *, keepdims: bool = False) -> Any:
        return self._reduce("all", axis, keepdims)

    @overload
    def any(self) -> Expr: ...
    @overload
    def any(self, axis: Axis | None, *, keepdims: bool = False) -> Any: ...
    def any(self, axis: Axis | None = None, *, keepdims: bool = False) -> Any:
        return self._reduce("any", axis, keepdims)

    def _reduce(self, name: str, axis: Axis | None, keepdims: bool) -> Any:
        axes = range(self.ndim) if axis is None else np.atleast_1d(axis).tolist()
        kept = self.ndim - len(axes)
        moved = np.moveaxis(self._ids, axes, range(kept, self.ndim))
        rows = moved.reshape(math.prod(moved.shape[:kept]), math.prod(moved.shape[kept:]))
        ids = self._graph.reduce(name, rows).reshape(moved.shape[:kept])
        return wrap(self._graph, np.expand_dims(ids, tuple(axes)) if keepdims else ids)

    def __len__(self) -> int:
        return len(self._ids)

    def __iter__(self) -> Iterator[Any]:
        if self.ndim == 1:
            return iter(self._graph.expr_list(self._ids))
        return (Array(self._graph, row) for row in self._ids)

    def __getitem__(self, key: Any) -> Any:
        if type(key) is not int:
            parts = key if isinstance(key, tuple) else (key,)
            if any(isinstance(part, Expr | Array) for part in parts):
                return self._select(parts)
        ids = self._ids[key]
        return Array(self._graph, ids) if ids.ndim else self._graph.expr(ids)

    def _select(self, parts: tuple[Any, ...]) -> Any:
        """Indexes with expressions, which NumPy's rules place as they would integer arrays."""
        positions = [place for place, part in enumerate(parts) if isinstance(part, Expr | Array)]
        if not all(isinstance(part, Expr | Array | slice | int | np.integer) for part in parts):
            return self._select_one_by_one(parts)
        graph, (items, *indices) = native.lift(self, *(parts[place] for place in positions))
        items = items[tuple(slice(None) if place in positions else part for place, part in enumerate(parts))]
        axes = [sum(not isinstance(part, int | np.integer) for part in parts[:place]) for place in positions]
        items = np.moveaxis(items, axes, range(-len(axes), 0))
        outer, inner = items.shape[: -len(axes)], items.shape[-len(axes) :]
        stacked = np.stack(_broadcast(indices), axis=-1)
        chosen = np.empty(outer + stacked.shape[:-1], np.uint32)
        for place in np.ndindex(outer):
            found = graph.elements(items[place].ravel(), inner, stacked.reshape(-1, len(axes)))
            chosen[place] = found.reshape(stacked.shape[:-1])
        advanced = [place for place, part in enumerate(parts) if not isinstance(part, slice)]
        first = advanced[0] if advanced[-1] - advanced[0] == len(advanced) - 1 else 0
        count = stacked.ndim - 1
        return wrap(graph, np.moveaxis(chosen, range(len(outer), chosen.ndim), range(first, first + count)))

    def _select_one_by_one(self, parts: tuple[Any, ...]) -> Array:
        """As in `cost[np.arange(n), choice]`. Each item then chooses among its own row only."""
        columns = [array(part) if isinstance(part, Expr | Array) else np.asarray(part) for part in parts]
        if any(isinstance(column, np.ndarray) and column.dtype.kind not in "iu" for column in columns):
            raise ModelError(
                "an index that is an expression mixes with integers, and with slices or arrays of integers"
            )
        shape = np.broadcast_shapes(*(column.shape for column in columns))
        flat = [np.broadcast_to(column, shape).ravel() for column in columns]
        return array([self[key] for key in zip(*flat, strict=True)]).reshape(shape + self.shape[len(parts) :])

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", reflected=True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", reflected=True)
    __floordiv__, __rfloordiv__ = _operator("floordiv"), _operator("floordiv", reflected=True)
    __mod__, __rmod__ = _operator("mod"), _operator("mod", reflected=True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", reflected=True)
    __pow__, __rpow__ = _operator("pow"), _operator("pow", reflected=True)
    __and__, __rand__ = _operator("and"), _operator("and", reflected=True)
    __or__, __ror__ = _operator("or"), _operator("or", reflected=True)
    __xor__, __rxor__ = _operator("xor"), _operator("xor", reflected=True)
    __le__, __lt__, __ge__, __gt__ = _operator("le"), _operator("lt"), _operator("ge"), _operator("gt")
    __eq__, __ne__ = _operator("eq"), _operator("ne")  # type: ignore[assignment]
    __hash__ = object.__hash__

    def __neg__(self) -> Array:
        return self._unary("neg")

    def __pos__(self) -> Array:
        return self

    def __abs__(self) -> Array:
        return self._unary("abs")

    def __invert__(self) -> Array:
        return self._unary("not")

    def _unary(self, name: str) -> Array:
        return Array(self._graph, self._graph.apply(name, [self._ids.ravel()]).reshape(self.shape))

    def __matmul__(self, other: Many) -> Any:
        return _matmul(self, other)

    def __rmatmul__(self, other: Many) -> Any:
        return _matmul(other, self)

    def __bool__(self) -> bool:
        raise ModelError(
            "an array of expressions has no truth value. Write `a & b`, `a | b` and `~a` for `and`, `or` and "
            "`not`; `(1 <= x) & (x <= 3)` for `1 <= x <= 3`; and `.all()` or `.any()` for one condition"
        )

    def __array__(self, dtype: object = None, copy: object = None) -> NDArray[np.object_]:
        # SciPy has no protocol for `sparse @ x`. It hands over to `__rmatmul__` only if x passes for one object.
        if sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse."):
            return np.empty((), object)
        return np.fromiter(self.ravel(), dtype=object, count=self.size).reshape(self.shape)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: object, args: Any, options: Any) -> Any:
        name = function.__name__
        if name in ("shape", "ndim", "size"):
            return function(self._ids, *args[1:], **options)
        if name in FUNCTIONS:
            return FUNCTIONS[name](*args, **options)
        if name in _JOINING:
            graph, arrays = native.lift(*args[0])
            return Array(graph, function(arrays, *args[1:], **options))
        if name in _REARRANGING and args and args[0] is self:
            moved = function(self._ids, *args[1:], **options)
            if isinstance(moved, list):
                return [wrap(self._graph, part) for part in moved]
            return wrap(self._graph, moved)
        raise _not_offered(name)

    def __repr__(self) -> str:
        text = np.array2string(
            self._ids, separator=", ", prefix="Array(", threshold=100,
            formatter={"int": lambda node: repr(self._graph.expr(int(node)))},
        )  # fmt: skip
        return f"Array({text})"


def apply_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any] | None) -> Any:
    """A function of NumPy, on expressions or on arrays of them."""
    if any(hasattr(value, "__secateur_symbolic__") for value in inputs):
        return NotImplemented
    if method != "__call__":
        raise _not_offered(f"{ufunc.__name__}.{method}")
    if options:
        raise TypeError(
            "a NumPy array cannot take in expressions: write `a = a + x` for `a += x`, and no options"
        )
    if ufunc is np.matmul:
        return _matmul(*inputs)
    if ufunc.__name__ in _COMPOSED_UFUNCS:
        return _COMPOSED_UFUNCS[ufunc.__name__](*inputs)
    if ufunc.__name__ not in _UFUNCS:
        raise _not_offered(ufunc.__name__)
    return elementwise(_UFUNCS[ufunc.__name__], *inputs)


def _not_offered(name: str) -> TypeError:
    return TypeError(
        f"np.{name} does not apply to expressions; write it with operators, or apply it to result[array]"
    )


def wrap(graph: Graph, ids: Any) -> Any:
    """An expression for one id, and an array for many."""
    return Array(graph, ids) if ids.ndim else graph.expr(int(ids))


def check_size(shape: Sequence[int]) -> None:
    if math.prod(shape) > MAX_SIZE:
        raise LimitError(f"an array holds at most {MAX_SIZE} items, but one has the shape {tuple(shape)}")


def _broadcast(arrays: Sequence[Ids]) -> list[Ids]:
    try:
        shape = np.broadcast_shapes(*(ids.shape for ids in arrays))
    except ValueError:
        shapes = " and ".join(str(ids.shape) for ids in arrays)
        raise ModelError(f"arrays of the shapes {shapes} cannot be broadcast together") from None
    check_size(shape)
    return [ids if ids.shape == shape else np.broadcast_to(ids, shape) for ids in arrays]


def elementwise(name: str, *values: object) -> Any:
    """Applies a named operation to scalars, or with broadcasting to arrays."""
    scalar = native.apply(name, values)
    if scalar is not None:
        return scalar
    graph, arrays = native.lift(*aligned(*values))
    arrays = _broadcast(arrays)
    return wrap(graph, graph.apply(name, [ids.reshape(-1) for ids in arrays]).reshape(arrays[0].shape))


def _sparse_product(matrix: Any, dense: Any) -> Any:
    """Takes time and memory in proportion to the entries that the matrix stores."""
    if matrix.ndim == 1:
        return _sparse_product(matrix.reshape(1, -1), dense)[0]
    rows, other = matrix.tocsr(), array(dense)
    if other.ndim > 2 or rows.shape[1] != len(other):
        raise ModelError(f"arrays of the shapes {rows.shape} and {other.shape} cannot be multiplied with @")
    products = (other[rows.indices].T * rows.data)._ids
    sums = [other._graph.sums(terms, rows.indptr.tolist()) for terms in np.atleast_2d(products)]
    return Array(other._graph, np.array(sums, np.uint32).T.reshape(rows.shape[:1] + other.shape[1:]))


def _matmul(left: Any, right: Any) -> Any:
    if hasattr(left, "tocsr"):
        return _sparse_product(left, right)
    if hasattr(right, "tocsr"):
        product = _sparse_product(right.T, array(left).T)
        return product.T if isinstance(product, Array) else product
    graph, (rows, columns) = native.lift(left, right)
    if rows.ndim == 0 or columns.ndim not in (1, 2) or rows.shape[-1] != columns.shape[0]:
        raise ModelError(f"arrays of the shapes {rows.shape} and {columns.shape} cannot be multiplied with @")
    flat_rows = rows.reshape(math.prod(rows.shape[:-1]), rows.shape[-1])
    products = graph.dot(flat_rows, np.atleast_2d(columns.T))
    return wrap(graph, products.reshape(rows.shape[:-1] + columns.shape[1:]))


def array(items: object) -> Array:
    """An array of the expressions and numbers in nested sequences. Unlike a list, a variable can index it."""
    graph, (ids,) = native.lift(items)
    return Array(graph, np.atleast_1d(ids))
