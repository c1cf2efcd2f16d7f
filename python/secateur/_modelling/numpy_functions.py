"""The functions of NumPy that compute on an array of expressions, each with NumPy's own parameters."""

from __future__ import annotations

import operator
from itertools import accumulate
from typing import Any

import numpy as np

from secateur._modelling.array import FUNCTIONS, Array, Axis, array, elementwise
from secateur._modelling.globals import member


def _along(a: Array, axis: int | None) -> Array:
    """With the axis first; without one, flat."""
    return a.ravel() if axis is None else array(np.moveaxis(a, axis, 0))  # type: ignore[type-var]


def cumsum(a: Array, axis: int | None = None) -> Any:
    rows = _along(a, axis)
    return np.moveaxis(array(accumulate(rows + 0)) if len(rows) else rows, 0, axis or 0)  # type: ignore[type-var]


def prod(a: Array, axis: int | None = None) -> Any:
    rows = _along(a, axis)
    *_, product = accumulate(rows, operator.mul, initial=rows[:0].sum(axis=0) + 1)
    return product


def diff(a: Array, n: int = 1, axis: int = -1) -> Any:
    rows = _along(a, axis)
    for _ in range(n):
        rows = rows[1:] - rows[:-1]
    return np.moveaxis(rows, 0, axis)  # type: ignore[type-var]


def clip(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
    raised = a if a_min is None else elementwise("max", a, a_min)
    return raised if a_max is None else elementwise("min", raised, a_max)


def append(arr: Any, values: Any, axis: int | None = None) -> Any:
    return np.concatenate([array(arr), array(values)], axis)


def count_nonzero(a: Array, axis: Axis | None = None) -> Any:
    return (a != 0).sum(axis)


FUNCTIONS.update(
    {
        **{function.__name__: function for function in (append, clip, count_nonzero, cumsum, diff, prod)},
        **{name: getattr(Array, name) for name in ("all", "any", "max", "min", "sum")},
        "amax": Array.max,
        "amin": Array.min,
        "dot": operator.matmul,
        "isin": member,
        "outer": lambda a, b: array(a).ravel()[:, None] * array(b).ravel(),
        "trace": lambda a, offset=0: a.diagonal(offset).sum(-1),
        "where": lambda condition, x, y: elementwise("if_then_else", condition, x, y),
    }
)
