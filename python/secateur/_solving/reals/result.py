"""The result of `Model.solve` for a model with reals, whichever solver has found it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from secateur._base.errors import ModelError, Nonlinear
from secateur._base.outcome import Stats, Status
from secateur._core.model import Assignment, Expr, Graph
from secateur._modelling.array import Ids
from secateur._modelling.boxes import Bounds, Box, midpoints
from secateur._modelling.result import Result
from secateur._modelling.tasks import Task, TaskArray


def whole_space(boxes: int, variables: int) -> Bounds:
    return np.tile([-np.inf, np.inf], (boxes, variables, 1))


class _Point:
    """Stands in for the `Assignment` of an integer model: the middle of a narrow box."""

    def __init__(self, box: Box) -> None:
        self._box = box

    def all(self) -> NDArray[np.float64]:
        return self._box.mid

    def value(self, expr: Expr) -> Any:
        value = self.values(expr._graph, np.array([expr._id], np.uint32))[0].item()
        return bool(value) if expr._kind == "bool" else value

    def values(self, graph: Graph, ids: Ids) -> NDArray[Any]:
        """A condition is true unless it is false on the whole box, so an equation holds at its root."""
        bounds, kind = self._box._enclose(graph, ids), graph.kind(ids)
        is_known = np.isfinite(bounds).all(axis=1) if kind != "int" else bounds[:, 0] == bounds[:, 1]
        if not is_known.all():
            raise ModelError(
                f"{graph.expr(int(ids[is_known.argmin()]))} has no definite value in this solution"
            )
        return midpoints(bounds) if kind == "real" else bounds[:, 1].astype(np.int64)


class _ExactPoint(_Point):
    """A point of fractions. Its box is only for the functions that have no exact value."""

    def __init__(self, box: Box, assignment: Assignment) -> None:
        super().__init__(box)
        self._assignment = assignment

    def all(self) -> NDArray[np.float64]:
        return self._assignment.floats()[1::3]

    def values(self, graph: Graph, ids: Ids) -> NDArray[Any]:
        with suppress(Nonlinear):
            return self._assignment.values(graph, ids)
        return super().values(graph, ids)


class RealResult(Result):
    """The result of solving a model with reals. `result[x]` lies in `box[x]`.

    Attributes:
        box: A narrow `Box` around the solution, or None.
        certified: Whether `box` is proved to hold a solution, so that the optimum lies between `bound` and
            `objective`. If not, the constraints hold there only as far as rounding error lets one tell,
            or within the tolerance.
        unbounded: Whether the objective was shown to improve without end. The status is then "feasible".
    """

    __module__ = "secateur"

    unbounded = False
    _tolerance: float | None = None

    def __init__(
        self,
        status: Status,
        objective: float | None,
        bound: float | None,
        stats: Stats,
        graph: Graph,
        box: Box | None,
        certified: bool,
        pending: Callable[[], Bounds],
        tasks: Sequence[Task | TaskArray],
        core: Sequence[Expr],
    ) -> None:
        point: Any = None if box is None else _Point(box)
        super().__init__(status, objective, bound, stats, graph, point, tasks, core)
        self.box = box
        self.certified = certified
        self._pending = pending

    @classmethod
    def _of(cls, found: Result, sign: int, *, is_unbounded: bool = False) -> RealResult:
        """From a result of the integer solver. The sign is 1 to minimise, -1 to maximise, and else 0."""
        graph, exact, bound = found._graph, found._assignment, found.bound
        box = None if exact is None else Box(graph, exact.floats().reshape(-1, 3)[:, ::2].copy(), False)
        is_refuted = found.status is Status.INFEASIBLE
        if bound is None and sign and not is_refuted:
            bound = -sign * math.inf
        is_settled = is_refuted or (
            found.status is Status.OPTIMAL and (found.gap == 0 or isinstance(found.objective, tuple))
        )
        pending = partial(whole_space, int(not is_settled), len(graph.variables()))
        certified = exact is not None and exact.tolerance is None
        result = cls(
            found.status,
            found.objective,
            bound,
            found.stats,
            graph,
            box,
            certified,
            pending,
            found._tasks,
            found.core,
        )
        result.conditional, result.profile, result.unbounded = found.conditional, found.profile, is_unbounded
        result._exploration_rows = found._exploration_rows
        if box is not None and exact is not None:
            point: Any = _ExactPoint(box, exact)
            result._assignment, result._tolerance = point, exact.tolerance
        return result

    @cached_property
    def pending(self) -> Bounds:
        """Boxes that hold every better solution, as an array of the shape (boxes, variables, 2)."""
        return self._pending()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"pending": self.pending, "_pending": None}

    def to_dict(self) -> dict[str, Any]:
        """The object that `secateur solve --json` prints."""
        return super().to_dict() | ({"unbounded": True} if self.unbounded else {})

    def _facts(self) -> dict[str, str]:
        return super()._facts() | ({"bound": "none: the objective is unbounded"} if self.unbounded else {})

    def _details(self) -> list[str]:
        margin = self._tolerance or "rounding error"
        doubt = [f"The constraints hold to within {margin}, but no exact solution is proved."]
        return super()._details() + (doubt if self.box is not None and not self.certified else [])
