"""Drives the searches that list boxes."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from secateur._base.errors import ModelError
from secateur._base.outcome import Stats, Status
from secateur._base.run import Run
from secateur._core.model import Graph
from secateur._core.reals import Problem
from secateur._core.watch import Stopped, Watch
from secateur._modelling.box_results import Boxes, Paving
from secateur._modelling.boxes import Bounds, Box, Pile, flat
from secateur._solving.reals.jobs import BoxJob, Method, TaskResult

# Without a certified box, so many are examined for a solution, for so long at most.
_BOXES_EXAMINED = 16
_SECONDS_EXAMINED = 0.05
_BOXES_SORTED_AFTER_A_STOP = 100_000
# What all boxes from an executor may take: 512 MiB, as in the core.
_MAX_SIDES = 2**25


def positive_number(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < float("inf"):
        raise ModelError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def method_of(graph: Graph, eps: Any, split: Any, contractors: Any, variables: Any = None) -> Method:
    if contractors is not None:
        is_many = isinstance(contractors, Iterable) and not isinstance(contractors, str)
        contractors = tuple(map(str, contractors if is_many else [contractors]))
    if variables is not None:
        variables = tuple(graph.positions(graph.ids(variables).ravel()).tolist())
        if not variables:
            raise ModelError("variables must name at least one variable")
    return Method(positive_number("eps", eps), None if split is None else str(split), contractors, variables)


class Listing:
    """One run on a model as it is now. Whenever it is stopped, its boxes and pending cells cover all solutions."""

    def __init__(self, graph: Graph, method: Method, run: Run) -> None:
        self._graph = graph
        self._method = method
        self._run = run
        self._variables = len(graph.variables())
        self._problem: Problem | None = None
        self._task_results: list[TaskResult] = []
        self._pending: Bounds = np.tile([-np.inf, np.inf], (1, self._variables, 1))
        self._ending = "time"

    def roots(self, order: str, max_boxes: int, executor: Any) -> Boxes:
        with self._run as run:
            if (problem := self._prepare()) and executor is not None:
                self._distribute(problem, order, max_boxes, executor)
            elif problem:
                found = problem.roots(run.watch, problem.start(), order, *self._limits(max_boxes))
                self._keep(problem, TaskResult(*found))
        bounds, certified = self._joined(0, np.float64), self._joined(1, np.bool_)
        if len(certified) > max_boxes:
            bounds, surplus = np.split(bounds, [2 * self._variables * max_boxes])
            self._pending = np.concatenate([self._pending, self._shaped(surplus, len(certified) - max_boxes)])
            certified = certified[:max_boxes]
        if self._problem is not None and len(certified):
            bounds, certified = self._distinct(self._problem, bounds, certified)
        note = (
            f"The search stopped at {len(certified):,} boxes. The solutions may form a curve or a region: "
            "use sample or pave for those, or else a larger eps or max_boxes."
        )
        return self._boxes(bounds, certified, note if self._ending in ("boxes", "memory") else "")

    def _distinct(self, problem: Problem, bounds: Bounds, certified: NDArray[np.bool_]) -> tuple[Any, Any]:
        """After a stop there is no time to sort a great many boxes, but certified ones must not repeat."""
        if len(certified) <= _BOXES_SORTED_AFTER_A_STOP or not self._run.is_due():
            return problem.distinct(Watch(None, None), flat(bounds), certified)
        if not certified.any():
            return bounds, certified
        rows = bounds.reshape(len(certified), -1)
        proved, flags = problem.distinct(Watch(None, None), flat(rows[certified]), certified[certified])
        return np.append(proved, rows[~certified]), np.append(flags, certified[~certified])

    def sample(self, order: str, count: int) -> Boxes:
        listener = self._run.listener
        raised: list[BaseException] = []
        seen = 0

        def on_box(bounds: Bounds, certified: bool) -> bool:
            nonlocal seen
            try:
                seen += 1
                self._report(seen)
                if listener is not None:
                    listener(Box(self._graph, bounds.reshape(-1, 2), certified))
            except KeyboardInterrupt as interrupt:
                raised.append(interrupt)
            return not raised and not self._run.is_due()

        with self._run as run:
            if problem := self._prepare():
                report = on_box if listener is not None or run.shows_progress else None
                self._keep(problem, TaskResult(*problem.sample(run.watch, order, count, report)))
            if raised:
                raise raised[0]
        note = "The search stopped at its limit on memory; the order 'dmdfs' or a larger eps needs less."
        return self._boxes(
            self._joined(0, np.float64), self._joined(1, np.bool_), note * (self._ending == "memory")
        )

    def pave(self, max_boxes: int, executor: Any) -> Paving:
        count, rest = self._variables, None
        parts: tuple[list[Bounds], list[Bounds]] = ([], [])
        with self._run as run:
            if (problem := self._prepare()) and executor is not None:
                self._distribute(problem, None, max_boxes, executor)
                parts = (
                    [each.first for each in self._task_results],
                    [each.second for each in self._task_results],
                )
            elif problem:
                found = problem.pave(run.watch, problem.start(), *self._limits(max_boxes))
                parts, rest, self._ending = (
                    found[:2],
                    Pile(found[2], len(problem.start()) // 2, count),
                    found[3][0],
                )
                self._task_results = [TaskResult(None, None, np.empty(0), found[3])]
        inner, boundary = (Pile(each, count, count) for each in parts)
        pending = self._pending if rest is None else rest
        status = self._status(len(inner) > 0, boundary.some(_BOXES_EXAMINED), len(pending))
        limit = "max_boxes" if self._ending == "boxes" else "its limit on memory"
        note = f"The paving stopped at {limit}; a larger eps needs fewer boxes." * (
            self._ending in ("boxes", "memory")
        )
        stats = self._stats(len(inner) + len(boundary))
        return Paving(status, stats, self._graph, inner, boundary, pending, note)

    def _prepare(self) -> Problem | None:
        try:
            self._problem = Problem(self._graph, self._run.watch, *self._method)
        except Stopped:
            return None
        self._pending = self._problem.start().reshape(1, -1, 2)[:, : self._variables]
        return self._problem

    def _report(self, boxes: int) -> None:
        self._run.report(note=f"{boxes:,} boxes")

    def _limits(self, max_boxes: int) -> tuple[tuple[int, int, None], Callable[[int], None] | None]:
        return (max_boxes, self._run.workers, None), self._report if self._run.shows_progress else None

    def _distribute(self, problem: Problem, order: str | None, max_boxes: int, executor: Any) -> None:
        from secateur._cluster import distribute

        start = problem.start().reshape(1, -1, 2)
        most = min(max_boxes, _MAX_SIDES // start.shape[1])
        job = BoxJob(self._graph, self._method, order, start.shape[1], most, self._report)
        rest = np.concatenate([start[:0], *distribute(job, [start], executor, self._run)])
        self._task_results, self._pending = job.task_results, rest[:, : self._variables]
        self._ending = ("boxes" if most == max_boxes else "memory") if job.is_over() else "time"

    def _keep(self, problem: Problem, task_result: TaskResult) -> None:
        cells = task_result.rest.reshape(-1, len(problem.start()) // 2, 2)
        self._task_results, self._pending, self._ending = (
            [task_result],
            cells[:, : self._variables],
            task_result.counts[0],
        )

    def _joined(self, part: int, dtype: type[Any]) -> NDArray[Any]:
        arrays: list[Any] = [task_result[part] for task_result in self._task_results]
        return arrays[0] if len(arrays) == 1 else np.concatenate([np.empty(0, dtype), *arrays])

    def _shaped(self, bounds: Bounds, count: int) -> Bounds:
        return bounds.reshape(count, self._variables, 2)

    def _status(self, has_solution: bool, candidates: Bounds, pending: int) -> Status:
        if not has_solution and len(candidates) and self._problem is not None:
            some = candidates[:: -(-len(candidates) // _BOXES_EXAMINED)]
            has_solution = self._problem.has_solution_near(
                Watch(_SECONDS_EXAMINED, None), flat(some), len(some)
            )
        return Status._of(
            has_solution=has_solution, is_complete=not (len(candidates) or pending), optimises=False
        )

    def _stats(self, boxes: int) -> Stats:
        counts = [each.counts for each in self._task_results]
        nodes, failures = sum(each[1] for each in counts), sum(each[2] for each in counts)
        return Stats(seconds=self._run.seconds, nodes=nodes, failures=failures, solutions=boxes)

    def _boxes(self, bounds: Bounds, certified: NDArray[np.bool_], note: str) -> Boxes:
        boxes = self._shaped(bounds, len(certified))
        status = self._status(bool(certified.any()), boxes, len(self._pending))
        note = note if len(self._pending) else ""
        return Boxes(status, self._stats(len(boxes)), self._graph, boxes, certified, self._pending, note)


def listing_of(
    graph: Graph, run: Run, eps: float, split: Any, contractors: Any, variables: Any = None
) -> Listing:
    return Listing(graph, method_of(graph, eps, split, contractors, variables), run)
