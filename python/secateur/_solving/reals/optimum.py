"""`Model.solve` on the interval solver."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from secateur._base.outcome import Stats, Status
from secateur._base.run import Run
from secateur._core.model import Graph
from secateur._core.reals import Optimizer, hinted_point
from secateur._core.watch import Stopped
from secateur._modelling.boxes import Bounds, Box
from secateur._modelling.hints import hinted_floats
from secateur._modelling.model import Model
from secateur._solving.reals.result import RealResult, whole_space


class RealSearch:
    """One run of the solver on a model as it is now; the counterpart of `_solving.Search`."""

    def __init__(self, model: Model, run: Run, eps: float, hint: Any, assume: Any) -> None:
        self.run = run
        self._graph = graph = model._graph
        self._tasks = tuple(model._tasks)
        self._variables = len(graph.variables())
        self._eps = eps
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
        pending = partial(whole_space, 1, self._variables)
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
    hinted = hinted_floats(graph, hint)
    positions = graph.positions(np.array([node for node, _ in hinted], np.uint32))
    return list(zip(positions.tolist(), (value for _, value in hinted), strict=True))
