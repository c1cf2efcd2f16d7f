"""The results of `roots`, `sample` and `pave`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from secateur._base.errors import ModelError
from secateur._base.files import csv_text
from secateur._base.outcome import Outcome, Stats, Status
from secateur._base.upward import pictures
from secateur._core.model import Graph
from secateur._core.reals import Interval, volume
from secateur._modelling.boxes import Bounds, Box, Pile, flat, midpoints, variable_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BOXES_SHOWN = 20


class _Cover(Outcome):
    """Boxes that, with the `pending` ones, hold every solution.

    Attributes:
        complete: Whether the search has covered all solutions.
        note: If it stopped at a limit, what to do about that; else empty.
    """

    def __init__(self, status: Status, stats: Stats, graph: Graph, pending: Bounds | Pile, note: str) -> None:
        super().__init__(status, None, None, stats)
        self._pending = pending
        self.complete = len(pending) == 0
        self.note = note
        self._graph = graph

    @cached_property
    def pending(self) -> Bounds:
        """The boxes that the search has not reached, as an array of the shape (boxes, variables, 2)."""
        return self._pending.joined() if isinstance(self._pending, Pile) else self._pending

    def _names(self) -> list[str]:
        return variable_names(self._graph, self.pending.shape[1])

    def _csv(self, title: str, labels: Sequence[object], boxes: Bounds) -> str:
        header = [f"{name} {end}" for name in self._names() for end in ("lo", "hi")]
        rows = boxes.reshape(len(boxes), len(header)).tolist()
        return csv_text([title, *header], ([label, *row] for label, row in zip(labels, rows, strict=True)))

    def _progress_fact(self) -> dict[str, str]:
        return {"complete": "yes" if self.complete else f"no, {len(self._pending):,} boxes are pending"}

    def _details(self) -> list[str]:
        return [self.note] if self.note else []


class Boxes(_Cover, Sequence[Box]):
    """A sequence of narrow boxes, from `Model.roots` or `Model.sample`.

    Attributes:
        bounds: An array of the shape (boxes, variables, 2).
        certified: For each box, whether exactly one solution is proved to lie in it.
    """

    __module__ = "secateur"

    def __init__(
        self,
        status: Status,
        stats: Stats,
        graph: Graph,
        bounds: Bounds,
        certified: NDArray[np.bool_],
        pending: Bounds,
        note: str = "",
    ) -> None:
        super().__init__(status, stats, graph, pending, note)
        self.bounds = bounds
        self.certified = certified

    @property
    def mid(self) -> NDArray[np.float64]:
        """The centres, with the shape (boxes, variables)."""
        return midpoints(self.bounds)

    def clusters(self, *, gap: float = 0.0) -> list[Box]:
        """The hull of each group of boxes that are at most `gap` apart. A multiple root gives such a group."""
        if not gap >= 0:
            raise ModelError(f"gap must be a number from 0 up, not {gap!r}")
        groups = _touching_groups(self.bounds + np.array([0.0, gap]))
        hulls = [
            np.stack([self.bounds[group, :, 0].min(0), self.bounds[group, :, 1].max(0)], 1)
            for group in groups
        ]
        return [
            Box(self._graph, hull, len(group) == 1 and bool(self.certified[group[0]]))
            for hull, group in zip(hulls, groups, strict=True)
        ]

    def __len__(self) -> int:
        return len(self.bounds)

    def __bool__(self) -> bool:
        return len(self) > 0

    @overload
    def __getitem__(self, index: int) -> Box: ...
    @overload
    def __getitem__(self, index: slice) -> list[Box]: ...
    def __getitem__(self, index: int | slice) -> Box | list[Box]:
        if not isinstance(index, slice | int | np.integer):
            raise TypeError(
                "this result is a sequence of boxes: write result[0][x], or [box[x] for box in result]"
            )
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        return Box(self._graph, self.bounds[index], bool(self.certified[index]))

    def __iter__(self) -> Iterator[Box]:
        return (self[index] for index in range(len(self)))

    def _facts(self) -> dict[str, str]:
        count = f"{len(self):,}, of which {np.count_nonzero(self.certified):,} certified"
        return {"status": self.status.value, "boxes": count} | self._progress_fact() | super()._facts()

    def _details(self) -> list[str]:
        lines = [
            ("certified  " if box.certified else "uncertain  ") + box._sides_text()
            for box in self[:_BOXES_SHOWN]
        ]
        rest = [f"... and {len(self) - len(lines):,} more"] if len(self) > len(lines) else []
        return [*lines, *rest, *super()._details()]

    def _solution(self) -> dict[str, Any]:
        pairs = zip((self.bounds + 0.0).tolist(), self.certified.tolist(), strict=True)
        return {"roots": [{"box": box, "certified": flag} for box, flag in pairs], "complete": self.complete}

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        return {".csv": lambda: self._csv("certified", self.certified.astype(int).tolist(), self.bounds)}

    def _draw(self, ax: Axes) -> None:
        pictures.points(ax, self._names(), self.mid, self.certified)


class Paving(_Cover):
    """The result of `Model.pave`: arrays of the shape (boxes, variables, 2)."""

    __module__ = "secateur"

    def __init__(
        self,
        status: Status,
        stats: Stats,
        graph: Graph,
        inner: Pile,
        boundary: Pile,
        pending: Bounds | Pile,
        note: str,
    ) -> None:
        super().__init__(status, stats, graph, pending, note)
        self._inner = inner
        self._boundary = boundary

    @property
    def inner(self) -> Bounds:
        """Boxes in which every point is a solution."""
        return self._inner.joined()

    @property
    def boundary(self) -> Bounds:
        """Narrow boxes that, with the pending ones, hold the other solutions."""
        return self._boundary.joined()

    @property
    def volume(self) -> Interval:
        """Encloses the volume of the solution set, summed over the values of any integer variables."""
        parts = [volume(self._graph, flat(boxes), len(boxes)) for boxes in self._parts().values()]
        return parts[0] | (parts[0] + parts[1] + parts[2])

    def _parts(self) -> dict[str, Bounds]:
        return {"inner": self.inner, "boundary": self.boundary, "pending": self.pending}

    def _facts(self) -> dict[str, str]:
        measure = self.volume
        facts = {
            "status": self.status.value,
            "boxes": f"{len(self.inner):,} inner, {len(self.boundary):,} boundary",
            "volume": f"{_rounded(measure.lo, ROUND_FLOOR)} to {_rounded(measure.hi, ROUND_CEILING)}",
        }
        return facts | self._progress_fact() | super()._facts()

    def _solution(self) -> dict[str, Any]:
        measure = self.volume
        boxes = {name: (part + 0.0).tolist() for name, part in self._parts().items()}
        return boxes | {"volume": [measure.lo, measure.hi], "complete": self.complete}

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        def table() -> str:
            kinds = [name for name, part in self._parts().items() for _ in range(len(part))]
            return self._csv("kind", kinds, np.concatenate(list(self._parts().values())))

        return {".csv": table}

    def _draw(self, ax: Axes) -> None:
        pictures.paving(ax, self._names(), self._parts(), f"volume {self._facts()['volume']}")


def _rounded(bound: float, direction: str) -> str:
    return f"{float(Context(7, direction).create_decimal(bound)):.7g}"


def _touching_groups(bounds: Bounds) -> list[list[int]]:
    """Sweeps along the axis on which the boxes are most spread out."""
    from networkx.utils import UnionFind

    if bounds.size == 0:
        return [[index] for index in range(len(bounds))]
    axis = max(range(bounds.shape[1]), key=lambda axis: len(np.unique(bounds[:, axis, 0])))
    order = np.argsort(bounds[:, axis, 0], kind="stable")
    lo, hi = bounds[order, :, 0], bounds[order, :, 1]
    groups = UnionFind(range(len(bounds)))
    for first, end in enumerate(np.searchsorted(lo[:, axis], hi[:, axis], side="right").tolist()):
        touches = ((lo[first:end] <= hi[first]) & (hi[first:end] >= lo[first])).all(axis=1)
        groups.union(*order[first:end][touches].tolist())
    return sorted(sorted(group) for group in groups.to_sets())
