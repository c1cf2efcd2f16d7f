"""A box, and the values of expressions on it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from secateur._base.errors import ModelError
from secateur._core.model import Expr, Graph
from secateur._core.reals import Interval, enclose
from secateur._modelling.array import Array, Ids

# The last axis holds a lower and an upper bound.
Bounds: TypeAlias = NDArray[np.float64]

_VARIABLES_SHOWN = 8


def midpoints(bounds: Bounds) -> NDArray[np.float64]:
    """Finite even for unbounded sides, as `Interval.mid` is."""
    largest = np.finfo(np.float64).max
    lo, hi = np.moveaxis(np.clip(bounds, -largest, largest), -1, 0)
    middle: NDArray[np.float64] = np.clip(0.5 * lo + 0.5 * hi, lo, hi)
    return middle + 0.0


def flat(bounds: Bounds) -> Bounds:
    """As the core takes them. An array that came over a network may be misaligned."""
    return np.require(bounds, np.float64, ["C", "A"]).ravel()


def variable_names(graph: Graph, count: int) -> list[str]:
    return [repr(variable) for variable in graph.expr_list(graph.variables()[:count])]


def _interval(lo: float, hi: float) -> Interval:
    return Interval(lo, hi) if lo <= hi else Interval.empty()


class Pile:
    """Boxes in flat parts, whose rows have `stride` sides. Joining them takes time, so it waits until it is needed."""

    def __init__(self, parts: Iterable[Bounds], stride: int, variables: int) -> None:
        self._parts, self._stride, self._variables = list(parts), stride, variables
        self._count = sum(part.size for part in self._parts) // (2 * stride)

    def __len__(self) -> int:
        return self._count

    def joined(self) -> Bounds:
        if len(self._parts) != 1:
            self._parts = [np.concatenate([np.empty(0), *self._parts])]
        return self._shaped(self._parts[0])

    def some(self, count: int) -> Bounds:
        """Boxes from all over the pile, and at least `count` if it has so many."""
        chosen = self._parts[:: max(1, len(self._parts) // count)]
        return self._shaped(np.concatenate([np.empty(0), *chosen]))

    def _shaped(self, part: Bounds) -> Bounds:
        return part.reshape(-1, self._stride, 2)[:, : self._variables]


class Box:
    """An interval for each variable. `box[x]` is that of `x`, or for any expression an enclosure of its values.

    Attributes:
        bounds: An array of the shape (variables, 2).
        certified: Whether exactly one solution is proved to lie in it.
    """

    __module__ = "secateur"

    def __init__(self, graph: Graph, bounds: Bounds, certified: bool) -> None:
        self.bounds = bounds
        self.certified = certified
        self._graph = graph

    @property
    def mid(self) -> NDArray[np.float64]:
        """The centre, with one entry for each variable."""
        return midpoints(self.bounds)

    @property
    def width(self) -> float:
        """The longest side."""
        return max((Interval(lo, hi).width for lo, hi in self.bounds.tolist()), default=0.0)

    @overload
    def __getitem__(self, key: Expr) -> Interval: ...
    @overload
    def __getitem__(self, key: Array | Iterable[Any]) -> Any: ...
    def __getitem__(self, key: Any) -> Any:
        """An array gives a NumPy array of intervals. Lists, tuples and dicts keep their form."""
        if isinstance(key, Expr):
            return _interval(*self._enclose(key._graph, np.array([key._id], np.uint32))[0])
        if isinstance(key, Array):
            sides = [_interval(lo, hi) for lo, hi in self._enclose(key._graph, key._ids.ravel()).tolist()]
            return np.array(sides, dtype=object).reshape(key.shape)
        if isinstance(key, Mapping):
            return {name: self[item] for name, item in key.items()}
        if isinstance(key, Iterable) and not isinstance(key, str | bytes):
            return (tuple if isinstance(key, tuple) else list)(self[item] for item in key)
        raise TypeError(
            f"a box is indexed by expressions and arrays, not by {type(key).__name__}; see box.bounds"
        )

    # Python would otherwise iterate by asking for box[0].
    __iter__ = None

    def _enclose(self, owner: Graph, ids: Ids) -> Bounds:
        shared = self._graph.shared_variables(owner)
        if shared is None:
            raise ModelError("this expression belongs to another model than the result")
        return enclose(owner, ids, flat(self.bounds[:shared])).reshape(-1, 2)

    def _sides_text(self) -> str:
        names = variable_names(self._graph, min(len(self.bounds), _VARIABLES_SHOWN))
        sides = [_side_text(name, *side) for name, side in zip(names, self.bounds.tolist(), strict=False)]
        return ", ".join(sides + ["..."] * (len(self.bounds) > len(names)))

    def __repr__(self) -> str:
        return f"<Box {self._sides_text()}{', certified' if self.certified else ''}>"


def _side_text(name: str, lo: float, hi: float) -> str:
    """Ten digits are shown, and only one number where both bounds round to it."""
    low, high = f"{lo + 0.0:.10g}", f"{hi + 0.0:.10g}"
    return f"{name} = {low}" if low == high else f"{name} in [{low}, {high}]"
