"""Solves or counts an integer model on an executor.

A part is a list of atoms that the solutions in it meet. A counting task works off a list of parts, and returns
those that it has not reached. A solving task runs the default search on one part, and returns it with an atom to
divide it by.
"""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from secateur._base.errors import ModelError
from secateur._base.outcome import COUNTS, Stats, Status, objective_of
from secateur._base.run import Run
from secateur._cluster import distribute
from secateur._core.explore import Explorer, hinted_solution
from secateur._core.model import Assignment, Graph
from secateur._core.watch import Stopped, Watch
from secateur._modelling.hints import Hint, split_hint
from secateur._modelling.model import Model
from secateur._modelling.result import Result
from secateur._solving.integers import assumed_nodes, whole_count

# A piece that comes back this often is divided even if no worker is idle, so that every proof ends.
_MAX_VISITS = 8

_explorers = threading.local()


class _Piece(NamedTuple):
    parts: Sequence[Sequence[Any]] = ((),)
    halves: Sequence[Any] = ()
    visits: int = 0


class _Recipe(NamedTuple):
    """All that a worker needs to build its explorer."""

    job: bytes
    model: bytes
    goal: str
    seed: int
    hint: list[tuple[int, int]]
    assumptions: list[int]
    tuning: list[tuple[str, float]]
    tolerance: float | None
    eps: float | None


def _work(recipe: _Recipe, piece: _Piece, seed: int, best: Any, seconds: float) -> tuple[int, Any]:
    """Each thread keeps the explorer of its latest job, with what that has learned."""
    watch = Watch(None, None, recipe.tuning, tolerance=recipe.tolerance)
    job, explorer = getattr(_explorers, "latest", (None, None))
    _explorers.latest = (None, None)
    try:
        if explorer is None or job != recipe.job:
            explorer = Explorer(
                Graph(recipe.model), watch, recipe.goal, seed, recipe.hint, recipe.assumptions, recipe.eps
            )
        task_result = explorer.explore(watch, piece.parts, best, seconds)
    except Stopped as stopped:
        raise watch.shortage() or stopped from None
    _explorers.latest = (recipe.job, explorer)
    return piece.visits, task_result


class Distributed:
    """A `_cluster.Job`."""

    def __init__(
        self,
        model: Model,
        run: Run,
        goal: str,
        search: Any,
        hint: Hint | None,
        assume: Any,
        eps: float | None = None,
    ) -> None:
        if search is not None:
            raise ModelError("an executor runs the default search; leave out either search or executor")
        self._graph = graph = model._graph
        self._tasks, self._run = tuple(model._tasks), run
        ids, values, self._real_hint = split_hint(graph, hint)
        self._has_reals = graph.uses_reals()
        hinted = list(zip(ids.tolist(), values.tolist(), strict=True))
        self._recipe = _Recipe(
            os.urandom(16),
            *graph.__getnewargs__(),
            goal,
            run.seed,
            hinted,
            assumed_nodes(graph, assume),
            run.tuning,
            run.tolerance,
            eps,
        )
        objective = graph.objective() if goal == "solve" else None
        self._sign = 0 if objective is None else -1 if objective[0] else 1
        self._kinds = (
            [] if objective is None else [float if term._kind == "real" else int for term in objective[1]]
        )
        self.shares_solutions = goal == "solve"
        self._best: Any = None
        self._bound: float | None = None
        # What is proved if no better solution is found.
        self._final_bound: float | None = None
        self._counts = dict.fromkeys(COUNTS, 0)
        self._on_solution: Callable[[Result], object] | None = None
        self._is_complete = False
        self.task_count = 0

    def task(self, piece: _Piece, seconds: float) -> Callable[[], Any]:
        self.task_count += 1
        seed = (self._recipe.seed + self.task_count) % 2**64
        return functools.partial(
            _work, self._recipe, piece, seed, self._best if self._sign else None, seconds
        )

    def absorb(self, outcome: Any) -> list[_Piece]:
        visits, (best, (bound, final_bound), rest, halves, counts) = outcome
        is_counting = self._recipe.goal == "count"
        for name, count in zip(COUNTS, counts, strict=True):
            self._counts[name] += count if is_counting or name != "solutions" else 0
        if bound is not None:
            self._bound = max(
                bound, bound if self._bound is None else self._bound, key=lambda value: self._sign * value
            )
        if final_bound is not None and (
            self._final_bound is None or self._sign * (final_bound - self._final_bound) < 0
        ):
            self._final_bound = final_bound
        if not is_counting:
            self._offer(best)
        self._run.report(
            self._objective(), self._bound, f"{self._counts['solutions']:,} solutions" * is_counting
        )
        piece = _Piece(rest, halves or (), visits + 1 if halves else 0)
        return self.divide(piece, 1 + (piece.visits >= _MAX_VISITS)) if rest else []

    def _offer(self, solution: Any) -> None:
        if solution is not None and (self._best is None or self._cost(solution) < self._cost(self._best)):
            self._best = solution
            self._counts["solutions"] += 1
            self._run.log.improvement(self._objective(), self._bound, solution[3])
            if self._on_solution is not None:
                self._on_solution(self._result())

    def divide(self, piece: _Piece, parts: int) -> list[_Piece]:
        if parts == 1:
            return [piece]
        if piece.halves:
            return [_Piece([(*piece.parts[0], half)]) for half in piece.halves]
        # The largest parts come first, so dealing them out is fair.
        return [_Piece(piece.parts[first::parts]) for first in range(min(parts, len(piece.parts)))]

    def is_over(self) -> bool:
        return self._best is not None and not self._sign

    def _cost(self, solution: Any) -> list[Fraction]:
        return [self._sign * Fraction(term) for term in solution[1]]

    def _objective(self) -> Any:
        terms = () if self._best is None else self._best[1]
        return objective_of([kind(Fraction(term)) for kind, term in zip(self._kinds, terms, strict=False)])

    def _result(self) -> Result:
        best, bound = self._best, self._bound
        status = Status._of(
            has_solution=best is not None, is_complete=self._is_complete, optimises=bool(self._sign)
        )
        final = self._final_bound
        if final is not None and (
            self._is_complete or (bound is not None and self._sign * (bound - final) > 0)
        ):
            bound = final
        is_refuted = status is Status.INFEASIBLE
        stats = Stats(seconds=self._run.seconds, **self._counts)
        assignment = None if best is None else Assignment(self._graph, *best[0])
        core = [self._graph.expr(node) for node in self._recipe.assumptions if is_refuted]
        found = Result(
            status,
            self._objective(),
            None if is_refuted else bound,
            stats,
            self._graph,
            assignment,
            self._tasks,
            core,
        )
        if not self._has_reals:
            return found
        from secateur._solving.reals.result import RealResult

        return RealResult._of(found, self._sign)

    def _explore(self, executor: Any) -> None:
        with self._run.keeping(self._result) as run:
            hint, assumptions = self._recipe.hint, self._recipe.assumptions
            self._offer(hinted_solution(self._graph, run.watch, hint, self._real_hint, assumptions))
            self._is_complete = not distribute(self, [_Piece()], executor, run)

    def solve(self, executor: Any, on_solution: Callable[[Result], object] | None) -> Result:
        self._on_solution = on_solution
        self._explore(executor)
        return self._run.finish(self._result())

    def count(self, executor: Any) -> int:
        self._explore(executor)
        return whole_count(self._run, self._counts["solutions"], is_complete=self._is_complete)
