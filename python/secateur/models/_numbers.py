"""Checks the numbers of a scheduling problem."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import secateur as sc

_MAX_ITEMS = 200_000_000


def whole_numbers(values: Any, what: str) -> NDArray[np.int64]:
    """Nested sequences as an array. Nothing is rounded or wrapped."""
    if isinstance(values, Mapping):
        raise sc.ModelError(f"{what} must be a sequence, not a mapping; pass a list, or its .values()")
    if isinstance(values, range) and values[_MAX_ITEMS:]:
        raise sc.LimitError(f"there can be at most {_MAX_ITEMS:,} {what}")
    is_lazy = (
        isinstance(values, Iterable) and not isinstance(values, str) and not hasattr(values, "__array__")
    )
    table = np.array(list(values) if is_lazy else values, object)
    for value in table.flat:
        if isinstance(value, list | tuple | np.ndarray):
            raise sc.ModelError(f"the rows of {what} must all have the same length")
        is_number = isinstance(value, numbers.Real | np.bool_)
        if not is_number or abs(value) == np.inf or value % 1 != 0:
            raise sc.ModelError(f"{what} must be whole numbers, but one is {value!r}")
        if abs(int(value)) >= 2**63:
            raise sc.LimitError(f"{what} must lie between -2**60 and 2**60")
    return table.astype(np.int64)


def whole_list(values: Any, what: str) -> list[int]:
    return whole_numbers(values, what).ravel().tolist()
