"""Keeps proofs true where an integer without a bound was given an artificial range.

What the solver proves holds within the ranges. A relaxation of all that lies beyond them bounds the rest.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from secateur._base.errors import Interrupted, LimitError, ModelError
from secateur._base.outcome import Status
from secateur._base.run import Run
from secateur._core import linear
from secateur._core.model import Expr, Graph
from secateur._modelling.model import Model
from secateur._modelling.result import Result

# Of the time that is left, what the first relaxation may take from the search.
_SHARE = 0.25
# The relaxations are solved this much more precisely than the problem.
_PRECISION = 0.1


class Beyond:
    """For one run. A cost is an objective with the sign that makes less better."""

    def __init__(
        self, graph: Graph, origin: bytes, example: Expr, run: Run, assumed: Sequence[int], eps: float
    ) -> None:
        self._graph, self._origin, self._run, self._assumed = graph, origin, run, assumed
        objective = graph.objective()
        self._has_objective = objective is not None
        self._sign = -1 if objective is not None and objective[0] else 1
        self._is_whole = objective is not None and objective[1][0]._kind != "real"
        self._slack = run.tolerance or eps
        self._least_cost = -math.inf
        self._has_ray = self._is_tight = False
        self.caveat = (
            f"the integer {example!r} has no bound, so it was given an artificial range, and "
            f"{'a better' if self._has_objective else 'a'} solution may lie beyond that"
        )
        with self._giving_up():
            model, shows_rays = self._relaxation()
            found = self._solve(model, _SHARE)
            self._has_ray = shows_rays and getattr(found, "unbounded", False)
            if found.status is Status.INFEASIBLE:
                self._least_cost = math.inf
            elif found.bound is not None:
                self._least_cost = self._sign * found.bound

    @contextmanager
    def _giving_up(self) -> Iterator[None]:
        try:
            yield
        except Interrupted:
            self._run.interrupt()
            self._run.watch.request()
        except (ModelError, LimitError):
            # What was added to the model is not linear, or the run is over. Either way there is no proof.
            pass

    def _relaxation(self) -> tuple[Model, bool]:
        graph, shows_rays = linear.beyond(
            self._graph, self._origin, self._assumed, self._is_tight, self._run.watch
        )
        return Model._on(graph), shows_rays

    def _solve(self, model: Model, share: float) -> Result:
        """Rigorously: so far out, a slope that a tolerance takes for 0 can add up to a better solution."""
        run = self._run
        seconds = share * run.watch.seconds_left()
        return model.solve(
            time_limit=seconds if math.isfinite(seconds) else None,
            eps=_PRECISION * self._slack,
            workers=run.workers,
            seed=run.seed,
            stop=run._stop,
        )

    def _refute_better(self, objective: Any) -> None:
        """Any point of the tight relaxation that is better ends the attempt."""
        model, cost = self._relaxation()[0], math.inf
        goal = model._graph.objective()
        if goal is not None and objective is not None:
            cost = self._sign * objective
            step = 1 if self._is_whole else self._slack * max(1, abs(cost)) / 2
            model.add(self._sign * goal[1][0] <= cost - step)
            cost -= 0 if self._is_whole else step
        model.minimize()
        if self._solve(model, 1).status is Status.INFEASIBLE:
            self._least_cost = max(self._least_cost, cost)

    def _excludes(self, objective: Any) -> bool:
        """Whether nothing beyond is better than this; for None, whether there is nothing at all."""
        if objective is None or isinstance(objective, tuple):
            return self._least_cost == math.inf
        cost: float = self._sign * objective
        if self._is_whole:
            return self._least_cost > cost - 1
        return self._least_cost >= cost - self._slack * max(1, abs(cost))

    def proves(self, objective: Any) -> bool:
        """The same, but tries a tighter relaxation before it gives up."""
        if not (self._excludes(objective) or self._is_tight or self._has_ray):
            self._is_tight = True
            with self._giving_up():
                self._refute_better(objective)
        return self._excludes(objective)

    def _bound(self, within: float | None) -> float | None:
        if within is None or self._least_cost >= self._sign * within:
            return within
        return None if self._least_cost == -math.inf else self._sign * self._least_cost

    def review(self, objective: Any, bound: float | None) -> float | None:
        """For `Run.review`. With a ray, any solution shows that the problem is unbounded."""
        if self._has_ray and objective is not None:
            self._run.watch.request()
        return self._bound(bound)

    def judge(self, result: Result) -> tuple[str | None, bool]:
        """Takes back what the result cannot claim. Returns why, and whether the problem is unbounded."""
        if result and (self._has_ray or getattr(result, "unbounded", False)):
            result.status, result.bound = Status.FEASIBLE, -self._sign * math.inf
            return None, True
        is_proof = result.status in (Status.OPTIMAL, Status.INFEASIBLE)
        if is_proof and self.proves(result.objective):
            # The relaxation may have needed more of the assumptions than the search did.
            result.core = [] if result else [self._graph.expr(node) for node in self._assumed]
            return None, False
        result.bound = self._bound(result.bound)
        if is_proof:
            result.status, result.core = Status.FEASIBLE if result else Status.UNKNOWN, []
        return self.caveat if is_proof else None, False
