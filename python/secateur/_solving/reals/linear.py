"""A model with reals goes to the integer solver, and to the interval solver if that refuses it."""

from __future__ import annotations

from functools import partial
from typing import Any

from secateur._base.errors import LimitError, Nonlinear
from secateur._base.outcome import Stats, Status
from secateur._base.run import Run
from secateur._core.model import Graph
from secateur._modelling.hints import Hint, hinted_pairs
from secateur._modelling.model import Model
from secateur._modelling.result import Result
from secateur._modelling.solutions import Anytime
from secateur._solving import integers
from secateur._solving.driver import Goal
from secateur._solving.reals.optimum import RealSearch
from secateur._solving.reals.result import RealResult


def sign_of(graph: Graph) -> int:
    objective = graph.objective()
    return 0 if objective is None else -1 if objective[0] else 1


class LinearFirst:
    """An `Anytime` whose results are `RealResult`s. Only to solve, by the default search, is there a second way."""

    def __init__(
        self, model: Model, run: Run, goal: Goal, search: Any, hint: Hint | None, assume: Any, eps: float
    ) -> None:
        self.run = run
        self._sign = sign_of(model._graph)
        # It may be read twice.
        hint = hint if hint is None or isinstance(hint, Result) else hinted_pairs(model._graph, hint)
        self._linear = integers.Search(model, run, goal, search, hint, assume, eps=eps)
        self._search: Anytime = self._linear
        is_plain = goal == "solve" and search is None
        self._on_intervals = partial(RealSearch, model, run, eps, hint, assume) if is_plain else None

    def start(self) -> None:
        try:
            self._linear.start()
        except (Nonlinear, LimitError):
            if self._on_intervals is None:
                raise
        else:
            return
        self._search = self._on_intervals()
        self._search.start()

    def next_solution(self) -> bool:
        return self._search.next_solution()

    def interim_result(self) -> Result:
        return self._as_real(self._search.interim_result())

    def result(self) -> Result:
        return self._as_real(self._search.result())

    def _as_real(self, found: Result) -> RealResult:
        if isinstance(found, RealResult):
            return found
        solver = self._linear.solver
        return RealResult._of(found, self._sign, is_unbounded=solver is not None and solver.is_unbounded())

    @property
    def is_complete(self) -> bool:
        return self._search.is_complete

    @property
    def status(self) -> Status:
        return self._search.status

    @property
    def stats(self) -> Stats:
        return self._search.stats
