"""A search for roots or a paving, in this process or cut into tasks for an executor."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from secateur._core.model import Graph
from secateur._core.reals import Problem
from secateur._core.watch import Watch
from secateur._modelling.boxes import Bounds, flat


class Method(NamedTuple):
    """What determines the boxes, beside the model."""

    eps: float
    split: str | None
    contractors: tuple[str, ...] | None
    variables: tuple[int, ...] | None


class TaskResult(NamedTuple):
    """Flat arrays from one call of the core: boxes and flags for roots, inner and boundary boxes for a paving."""

    first: Any
    second: Any
    rest: Bounds
    counts: tuple[str, int, int]


@functools.lru_cache(maxsize=2)
def _prepared(model: bytes, method: Method) -> Problem:
    return Problem(Graph(model), Watch(None, None), *method)


def _work(
    model: bytes, method: Method, order: str | None, cells: Bounds, boxes: int, seconds: float
) -> TaskResult:
    """Looks for roots in the given order, or without one paves."""
    problem, watch, limits = _prepared(model, method), Watch(None, None), (boxes, 1, seconds)
    if order is not None:
        return TaskResult(*problem.roots(watch, flat(cells), order, limits, None))
    *parts, counts = problem.pave(watch, flat(cells), limits, None)
    inner, boundary, rest = (np.concatenate([np.empty(0), *each]) for each in parts)
    return TaskResult(inner, boundary, rest, counts)


class BoxJob:
    """A `_cluster.Job` whose pieces are arrays of cells."""

    shares_solutions = False

    def __init__(
        self,
        graph: Graph,
        method: Method,
        order: str | None,
        stride: int,
        max_boxes: int,
        report: Callable[[int], object],
    ) -> None:
        self.task_results: list[TaskResult] = []
        (model,) = graph.__getnewargs__()
        self._work = functools.partial(_work, model, method, order)
        self._is_paving = order is None
        self._floats_per_box = max(1, 2 * len(graph.variables()))
        self._stride = stride
        self._max_boxes = max_boxes
        self._boxes = 0
        self._report = report

    def task(self, piece: Bounds, seconds: float) -> Callable[[], TaskResult]:
        # A paving counts its pending cells as boxes.
        room = self._max_boxes - self._boxes + (len(piece) if self._is_paving else 0)
        return functools.partial(self._work, piece, room, seconds)

    def absorb(self, outcome: TaskResult) -> list[Bounds]:
        first, second, rest, (_, nodes, failures) = outcome
        self._boxes += (len(first) + len(second)) // self._floats_per_box if self._is_paving else len(second)
        self.task_results.append(TaskResult(first, second, np.empty(0), ("time", nodes, failures)))
        self._report(self._boxes)
        cells = rest.reshape(-1, self._stride, 2)
        # More cells than a task has nodes would travel in vain.
        return self.divide(cells, -(-len(cells) // max(nodes, 1)))

    def divide(self, piece: Bounds, parts: int) -> list[Bounds]:
        """Neighbouring cells are about equally hard, so they go to different parts."""
        parts = min(parts, len(piece))
        return [piece[offset::parts] for offset in range(parts)]

    def is_over(self) -> bool:
        return self._boxes >= self._max_boxes
