"""`Model.solve` for a model with reals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from secateur._base.errors import Error, ModelError
from secateur._base.outcome import Stats, Status
from secateur._base.run import Run
from secateur._core.model import Expr, Graph
from secateur._core.reals import Optimizer, hinted_point
from secateur._core.watch import Stopped
from secateur._modelling.array import Array, Ids
from secateur._modelling.boxes import Bounds, Box, midpoints
from secateur._modelling.hints import hinted_pairs
from secateur._modelling.model import Model
from secateur._modelling.result import Result
from secateur._modelling.tasks import Task, TaskArray
from secateur._solving.reals.listing import positive_number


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


class RealResult(Result):
    """The result of solving a model with reals. `result[x]` is the middle of `box[x]`.

    Attributes:
        box: A narrow `Box` around the solution, or None.
        certified: Whether `box` is proved to hold a solution, so that the optimum lies between `bound` and
            `objective`. If not, the constraints hold there only as far as rounding error lets one tell.
    """

    __module__ = "secateur"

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

    @cached_property
    def pending(self) -> Bounds:
        """Boxes that hold every better solution, as an array of the shape (boxes, variables, 2)."""
        return self._pending()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"pending": self.pending, "_pending": None}

    def _details(self) -> list[str]:
        doubt = ["The constraints hold to within rounding error, but no exact solution is proved."]
        return super()._details() + (doubt if self.box is not None and not self.certified else [])


class RealSearch:
    """One run of the solver on a model as it is now; the counterpart of `_solving.Search`."""

    def __init__(self, model: Model, run: Run, eps: float, search: Any, hint: Any, assume: Any) -> None:
        if search is not None:
            raise ModelError("a model with reals takes no search; see the options of roots, sample and pave")
        self.run = run
        self._graph = graph = model._graph
        self._tasks = tuple(model._tasks)
        self._variables = len(graph.variables())
        self._eps = positive_number("eps", eps)
        self._hint = _hinted_values(graph, hint)
        self._assumptions = [] if assume is None else graph.ids(assume).ravel().tolist()
        goal = graph.objective()
        self._objective_kind = None if goal is None else goal[1][0]._kind
        self._sign = 0 if goal is None else -1 if goal[0] else 1
        self._hinted = hinted_point(graph, self._hint, self._assumptions) if self._hint else None
        self._solver: Optimizer | None = None
        self._reported: tuple[float, bool] | None = None
        self._solutions = 0

    def start(self) -> None:
        try:
            self._solver = Optimizer(self._graph, self.run.watch, self._eps, self._hint, self._assumptions)
        except Stopped:
            self._solver = None

    def _best(self) -> tuple[Bounds, float, bool] | None:
        """The hint stands until the solver has something better."""
        found, hinted = None if self._solver is None else self._solver.best(), self._hinted
        is_better = found is not None and (hinted is None or self._sign * (found[1] - hinted[1]) < 0)
        return found if is_better else hinted

    def next_solution(self) -> bool:
        """Searches until the best solution changes, and says whether it did."""
        solver, run = self._solver, self.run
        while (best := self._best()) is None or best[1:] == self._reported:
            if solver is None or not solver.advance(run.watch, run.workers):
                return False
            if run.heeds_reports and self._objective_kind is not None:
                run.report((self._best() or (None, None))[1], solver.proofs()[0])
        self._reported = best[1:]
        self._solutions += 1
        if run.log.is_on:
            bound = None if solver is None else self._number(solver.proofs()[0])
            run.log.improvement(
                self._number(best[1]), bound, "hint" if best is self._hinted else "branch_and_prune"
            )
        return True

    @property
    def is_complete(self) -> bool:
        return self._solver is not None and any(self._solver.proofs()[1:])

    @property
    def status(self) -> Status:
        _, is_optimal, is_infeasible = (None, False, False) if self._solver is None else self._solver.proofs()
        has_solution = self._best() is not None
        is_complete = is_optimal if has_solution else is_infeasible
        return Status._of(
            has_solution=has_solution, is_complete=is_complete, optimises=bool(self._objective_kind)
        )

    @property
    def stats(self) -> Stats:
        _, nodes, failures = ("", 0, 0) if self._solver is None else self._solver.counts()
        return Stats(seconds=self.run.seconds, nodes=nodes, failures=failures, solutions=self._solutions)

    def result(self) -> RealResult:
        result = self.interim_result()
        if self._solver is not None:
            result._pending = partial(_pending_boxes, self._solver, self._variables)
        return result

    def interim_result(self) -> RealResult:
        """Its `pending` is the whole space, since the solver's will change."""
        solver, graph = self._solver, self._graph
        pending = partial(np.tile, [-np.inf, np.inf], (1, self._variables, 1))
        bound, _, is_infeasible = (None, False, False) if solver is None else solver.proofs()
        bounds, objective, certified = self._best() or (None, None, False)
        box = None if bounds is None else Box(graph, bounds.reshape(-1, 2), False)
        core = [graph.expr(node) for node in self._assumptions] if is_infeasible else []
        numbers = [self._number(value) for value in (objective, None if is_infeasible else bound)]
        return RealResult(
            self.status, numbers[0], numbers[1], self.stats, graph, box, certified, pending, self._tasks, core
        )

    def _number(self, value: float | None) -> float | None:
        if value is None or self._objective_kind is None:
            return None
        return int(value) if self._objective_kind != "real" and math.isfinite(value) else value


def _pending_boxes(solver: Optimizer, variables: int) -> Bounds:
    sides = solver.pending()
    return sides.reshape(len(sides) // max(1, 2 * variables), variables, 2)


def _hinted_values(graph: Graph, hint: Any) -> list[tuple[int, float]]:
    """Each hinted variable's position and value."""
    if isinstance(hint, Result):
        return list(enumerate(hint._values_for(graph).tolist()))
    hinted: list[tuple[int, float]] = []
    try:
        for key, value in hinted_pairs(graph, hint):
            positions = graph.positions(graph.ids(key).ravel())
            values = np.broadcast_to(
                np.asarray(value, float), key.shape if isinstance(key, Array) else positions.shape
            )
            hinted += zip(positions.tolist(), values.ravel().tolist(), strict=True)
    except Error:
        raise
    except (TypeError, ValueError) as error:
        raise ModelError(
            f"a hint is an earlier result, or a dict from variables and arrays to values: {error}"
        ) from None
    return hinted
