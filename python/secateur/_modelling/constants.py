"""Checks the plain numbers that users pass as bounds, shapes, values and rows."""

from __future__ import annotations

import contextlib
import math
import numbers
import operator
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from secateur._base.errors import LimitError, ModelError
from secateur._base.labels import is_labelled
from secateur._modelling.array import check_size


def _integer(value: object, what: str) -> int:
    is_whole = isinstance(value, numbers.Real) and abs(value) != np.inf and value % 1 == 0
    if not (is_whole or isinstance(value, np.bool_)):
        raise ModelError(f"{what} must be whole numbers, but one is {value!r}")
    number: int = int(value)  # type: ignore[call-overload]
    if not -(2**63) <= number < 2**63:
        raise LimitError(f"{what} must lie between -2**60 and 2**60")
    return number


def integers(values: Any, what: str) -> NDArray[np.int64]:
    """A number, or nested iterables of numbers, as an array. Nothing is rounded or wrapped."""
    if isinstance(values, Mapping):
        raise ModelError(f"{what} must be a sequence, not a mapping; pass a list, or its .values()")
    if isinstance(values, range):
        check_size([(values.stop - values.start) // values.step])
    if isinstance(values, Iterable) and not isinstance(values, str) and not hasattr(values, "__array__"):
        values = list(values)
    try:
        given = np.asarray(values)
    except ValueError:
        raise ModelError(f"the rows of {what} must all have the same length") from None
    if np.can_cast(given.dtype, np.int64):
        return given.astype(np.int64, copy=False)
    exact = np.asarray(values, dtype=object)
    return np.array([_integer(value, what) for value in exact.flat], np.int64).reshape(exact.shape)


def integer_list(values: Any, what: str) -> list[int]:
    return integers(values, what).ravel().tolist()


def ranges(values: Any, what: str) -> list[tuple[int, int]]:
    """A set of integers as inclusive ranges. A `range` of any length takes no room."""
    if isinstance(values, range) and values:
        lo, hi = sorted(_integer(end, what) for end in (values[0], values[-1]))
        if abs(values.step) == 1:
            return [(lo, hi)]
    listed = integer_list(values.keys() if isinstance(values, Mapping) else values, what)
    return [(value, value) for value in listed]


def _holds_labels(shape: Any) -> bool:
    if shape is None or isinstance(shape, int | tuple | list):
        return False
    if is_labelled(shape):
        # What `frame.nunique()` returns has extents, and no name.
        return getattr(shape, "name", "") is not None or shape.index.dtype.kind in "iu"
    is_index = hasattr(shape, "get_indexer") or (isinstance(shape, range) and shape.start == 0)
    return is_index or isinstance(shape, Set | Mapping)


def name_of(name: Any) -> str | None:
    if name is None or isinstance(name, str):
        return name
    raise ModelError(
        f"name is one string, not {name!r:.60}; an array named x shows as x[0], x[1] and so on, "
        "and for other names, declare the variables one by one"
    )


def real_bounds(bounds: Any, outward: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Numbers of any kind as floats, each rounded towards `outward` if need be; and which ones were."""
    given = np.asarray(bounds, object if isinstance(bounds, list | tuple) else None)
    floats = np.array(given, np.float64)
    is_inward = is_rounded = np.zeros(given.shape, bool)
    is_large = given.dtype.kind in "iu" and (abs(floats) >= 2**53).any()
    if is_large or given.dtype.kind in "OU" or given.dtype.itemsize > 8:
        # Python compares its own kinds of numbers exactly.
        exact = np.frompyfunc(_exactly, 1, 1)(given.astype(object))
        nearest = floats.astype(object)
        is_rounded = np.array(exact != nearest, bool)
        is_inward = np.array(exact > nearest if outward > 0 else exact < nearest, bool)
    return np.where(is_inward, np.nextafter(floats, outward), floats), is_rounded


def _exactly(number: Any) -> Any:
    if isinstance(number, np.integer):
        return int(number)
    if isinstance(number, float) or not math.isfinite(float(number)):
        return float(number)
    from fractions import Fraction

    if hasattr(number, "as_integer_ratio"):
        return Fraction(*number.as_integer_ratio())
    # Text and SymPy's rationals are written out exactly.
    with contextlib.suppress(ValueError):
        return Fraction(str(number))
    return float(number)


def shape_of(shape: int | Iterable[int] | None, *arrays: NDArray[Any]) -> tuple[int, ...]:
    """The shape that was asked for, or else the one that the arrays broadcast to."""
    shapes = [array.shape for array in arrays]
    if _holds_labels(shape):
        raise ModelError(
            f"shape gives the extents of an array, but this {type(shape).__name__} holds labels; "
            "for one variable each, write shape=len(...)"
        )
    try:
        if shape is None:
            extents = np.broadcast_shapes(*shapes)
        else:
            extents = tuple(map(operator.index, shape if isinstance(shape, Iterable) else [shape]))
            check_size([max(extent, 1) for extent in extents])
            if np.broadcast_shapes(extents, *shapes) != extents:
                raise ValueError
    except (TypeError, ValueError):
        given = " and ".join(str(each) for each in shapes if each)
        if given:
            raise ModelError(f"arguments of the shapes {given} do not fit shape={shape!r}") from None
        raise ModelError(f"shape must be one or more whole numbers from 0 up, not {shape!r}") from None
    check_size(extents)
    return extents
