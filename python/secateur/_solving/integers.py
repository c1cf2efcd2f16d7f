"""Drives the solver of integer models, which also takes fractions and real variables that occur linearly."""

from __future__ import annotations

from functools import partial
from typing import Any

from secateur._base.errors import LimitError, ModelError
from secateur._base.outcome import Status
from secateur._base.run import Run
from secateur._core.model import Graph
from secateur._core.solve import Solver, minimal_conflict
from secateur._core.watch import Stopped
from secateur._modelling.hints import Hint, split_hint
from secateur._modelling.model import Model
from secateur._modelling.result import Profile, Result
from secateur._modelling.solutions import Anytime, Conflict
from secateur._solving.driver import Driver
from secateur._solving.driver import Goal as Goal


class Search(Driver):
    """One run of the solver on a model as it is now."""

    def __init__(
        self,
        model: Model,
        run: Run,
        goal: Goal,
        search: Any,
        hint: Hint | None,
        assume: Any,
        trace: int = 0,
        eps: float | None = None,
    ) -> None:
        self._graph = graph = model._graph
        self._tasks = tuple(model._tasks)
        (hinted, values, real_hint), assumed = split_hint(graph, hint), assumed_nodes(graph, assume)
        if search is not None:
            from secateur.search._callbacks import Session

            session = Session(graph, run.seed)
            search = (session, session.lower(search))
        options = (goal, run.workers, run.seed, search, hinted, values, assumed, trace, real_hint, eps)
        super().__init__(run, goal, partial(Solver, graph, run.watch, *options))

    def result(self) -> Result:
        result = self.interim_result()
        if self.solver is not None:
            result.conditional = self.solver.is_conditional() and result.status is not Status.FEASIBLE
            result._exploration_rows = self.solver.explorations()
            result.profile = Profile._from_row(*self.solver.profile())
        return result

    def interim_result(self) -> Result:
        status, graph = self.status, self._graph
        core = (
            self.solver.core(self.run.watch)
            if self.solver is not None and status is Status.INFEASIBLE
            else []
        )
        return Result(
            status,
            self.objective,
            self.bound,
            self.stats,
            graph,
            self.assignment,
            self._tasks,
            [*map(graph.expr, core)],
        )


def solve(search: Anytime) -> Result:
    with search.run.keeping(search.result) as run:
        search.start()
        while search.next_solution():
            if run.listener is not None:
                run.listener(search.interim_result())
    return run.finish(search.result())


def count(search: Search) -> int:
    with search.run.keeping(search.result) as run:
        search.start()
        while search.next_solution():
            pass
    return whole_count(run, search.stats.solutions, is_complete=search.is_complete)


def whole_count(run: Run, found: int, *, is_complete: bool) -> int:
    run.log.end(f"{'at least ' * (not is_complete)}{found:,} solutions")
    run.finish(found)
    if not is_complete:
        raise LimitError(
            f"the search ended before the count was complete; there are at least {found} solutions"
        )
    return found


def conflict(graph: Graph, run: Run) -> Conflict | None:
    constraints, found, is_decided = graph.constraints(), None, False
    with run:
        try:
            answer = minimal_conflict(graph, run.watch)
            is_decided = True
        except Stopped:
            answer = None
        if answer is not None:
            found = Conflict(graph.expr_list(constraints[answer[0]]))
            found.minimal = answer[1]
    run.finish(found)
    if not is_decided:
        raise LimitError("the search ended before it was known whether the model has a solution")
    return found


def assumed_nodes(graph: Graph, assume: Any) -> list[int]:
    assumed = graph.ids(() if assume is None else assume)
    if len(assumed) and graph.kind(assumed) != "bool":
        raise ModelError("each assumption must be a condition, such as `b`, `~b` or `x == 3`")
    return [int(node) for node in assumed]
