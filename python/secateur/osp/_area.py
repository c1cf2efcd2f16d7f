"""A graph's vertices, numbered, with its edges and coordinates as arrays."""

from __future__ import annotations

import contextlib
import itertools
import numbers
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from secateur._base.errors import LimitError, ModelError

MAX_VERTICES = 1_000_000

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Rows(NamedTuple):
    """A square sparse matrix: where each row starts and the last one ends, then its entries."""

    starts: Integers
    columns: Integers
    values: Floats

    @classmethod
    def of(cls, size: int, rows: Any, columns: Any, values: Any) -> Rows:
        rows = np.asarray(rows, np.int64)
        order = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[order], np.arange(size + 1)).astype(np.int64)
        return cls(starts, np.asarray(columns, np.int64)[order], np.asarray(values, np.float64)[order])

    @property
    def rows(self) -> Integers:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


def whole_number(value: Any, what: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ModelError(f"{what} must be a whole number from {least} up, not {value!r}")
    return int(value)


def check_size(vertices: int) -> None:
    if vertices > MAX_VERTICES:
        raise LimitError(f"a search area has at most {MAX_VERTICES:,} vertices, not {vertices:,}")


class Area:
    """A copy of what a search needs of a graph, so that later changes to the graph do not reach it."""

    def __init__(self, graph: Any) -> None:
        if not (hasattr(graph, "adj") and hasattr(graph, "nodes")):
            raise ModelError(f"graph must be a NetworkX graph, not a {type(graph).__name__}")
        check_size(len(graph))
        self.vertices: tuple[Any, ...] = tuple(graph.nodes)
        if not self.vertices:
            raise ModelError("the graph has no vertices")
        self._numbers = numbers = {vertex: number for number, vertex in enumerate(self.vertices)}
        adjacency = dict(graph.adjacency())
        others = [[numbers[other] for other in adjacency[vertex]] for vertex in self.vertices]
        rows = np.repeat(np.arange(len(others)), [len(each) for each in others])
        columns = np.fromiter(itertools.chain.from_iterable(others), np.int64, len(rows))
        is_edge = rows != columns
        self.edges = Rows.of(len(others), rows[is_edge], columns[is_edge], np.ones(is_edge.sum()))
        self.is_directed: bool = graph.is_directed()
        self.coordinates = _coordinates([data for _, data in graph.nodes(data=True)])
        # Degrees, east from 0 to 360 included; a grid without bounds has only its rows and columns.
        is_in_degrees = self.coordinates is not None and (abs(self.coordinates) <= (360, 90)).all()
        self.is_geographic = bool(is_in_degrees and graph.graph.get("has_bounds", True))
        # A view or a relabelled copy of a grid keeps the attribute, but its vertices may no longer be cells.
        shape = graph.graph.get("grid_shape")
        is_grid = shape is not None and all(type(v) is int and 0 <= v < shape[0] * shape[1] for v in numbers)
        self.grid_shape: tuple[int, int] | None = (shape[0], shape[1]) if is_grid else None

    def __len__(self) -> int:
        return len(self.vertices)

    def __contains__(self, vertex: Any) -> bool:
        try:
            return vertex in self._numbers
        except TypeError:
            return False

    def number(self, vertex: Hashable, what: str) -> int:
        if vertex not in self:
            raise ModelError(f"{what}: {vertex!r} is not a vertex of the graph")
        return self._numbers[vertex]

    def allows_move(self, source: int, target: int) -> bool:
        starts, columns, _ = self.edges
        return source == target or target in columns[starts[source] : starts[source + 1]]

    def on_grid(self, values: Floats) -> Floats:
        """Values by vertex as a map of the grid, with NaN in blocked cells."""
        assert self.grid_shape is not None
        cells = np.full(self.grid_shape, np.nan)
        cells.flat[list(self.vertices)] = values
        return cells


def _coordinates(attributes: list[dict[str, Any]]) -> Floats | None:
    """From the attribute `pos`, as NetworkX has it, or from `x` and `y`, as OSMnx does."""
    with contextlib.suppress(KeyError, TypeError, ValueError, IndexError, OverflowError):
        points = np.array(
            [data["pos"][:2] if "pos" in data else (data["x"], data["y"]) for data in attributes], float
        )
        if points.shape == (len(attributes), 2) and np.isfinite(points).all():
            return points
    return None
