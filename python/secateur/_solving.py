"""Drives the solver of integer models."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from secateur._array import Array, Ids
from secateur._constants import integers
from secateur._core.model import Expr, Graph
from secateur._errors import LimitError, ModelError
from secateur._outcome import Stats, Status
from secateur._result import Result
from secateur._run import Run
from secateur._tasks import Task, TaskArray

if TYPE_CHECKING:
    from secateur._core.solve import Solver
    from secateur._model import Model

Hint: TypeAlias = Result | Mapping[Any, Any] | Iterable[tuple[Any, Any]]
Goal: TypeAlias = Literal["solve", "all", "count"]


class Search:
    """One run of the solver on a model as it is now."""

    def __init__(
        self, model: Model, run: Run, goal: Goal, search: Any, hint: Hint | None, assume: Any
    ) -> None:
        self.run = run
        self.solver: Solver | None = None
        self._model = model
        self._graph = graph = model._graph
        self._tasks = tuple(model._tasks)
        self._goal = goal
        self._search = search
        self._hint = _hint_arrays(graph, hint)
        self._assumptions = [] if assume is None else graph.ids(assume).tolist()
        if self._assumptions and graph.kind(np.array(self._assumptions, np.uint32)) != "bool":
            raise ModelError("each assumption must be a condition, such as `b`, `~b` or `x == 3`")

    def start(self) -> None:
        """Compiles the model. A stop that comes first leaves no solver."""
        from secateur._core.solve import Solver

        run = self.run
        try:
            self.solver = Solver(
                self._graph,
                run.watch,
                self._goal,
                run.workers,
                run.seed,
                self._search,
                *self._hint,
                self._assumptions,
            )
        except TimeoutError:
            self.solver = None

    def next_solution(self) -> bool:
        """Searches until the next solution, and says whether there was one."""
        solver, run = self.solver, self.run
        while solver is not None and (event := solver.advance(run.watch)) != "finished":
            if run.shows_progress:
                counted = "" if self._goal == "solve" else f"{solver.counts()[-1]:,} solutions"
                run.report(self._objective(), solver.bound(), counted)
            if event == "solution":
                return True
        return False

    @property
    def is_complete(self) -> bool:
        return self.solver is not None and self.solver.is_complete()

    def stats(self) -> Stats:
        if self.solver is None:
            return Stats(seconds=self.run.seconds)
        nodes, failures, backtracks, restarts, propagations, solutions = self.solver.counts()
        return Stats(
            seconds=self.run.seconds,
            nodes=nodes,
            failures=failures,
            backtracks=backtracks,
            restarts=restarts,
            propagations=propagations,
            solutions=solutions,
        )

    def result(self) -> Result:
        solver, graph = self.solver, self._graph
        if solver is None:
            return Result(Status.UNKNOWN, None, None, self.stats(), graph, None)
        status = Status(solver.status())
        core = [graph.expr(node) for node in solver.core()] if status is Status.INFEASIBLE else []
        return Result(
            status,
            self._objective(),
            solver.bound(),
            self.stats(),
            graph,
            solver.assignment(),
            self._tasks,
            core,
        )

    def _objective(self) -> int | tuple[int, ...] | None:
        terms = [] if self.solver is None else self.solver.objective()
        return tuple(terms) if len(terms) > 1 else terms[0] if terms else None


def solve(search: Search, on_solution: Callable[[Result], object] | None) -> Result:
    if on_solution is not None and not callable(on_solution):
        raise ModelError(f"on_solution must be a function of one result, not {on_solution!r}")
    with search.run as run:
        search.start()
        while search.next_solution():
            if on_solution is not None:
                on_solution(search.result())
        if search.solver is not None and run.shows_progress:
            run.report(search._objective(), search.solver.bound())
    return run.finish(search.result())


def count(search: Search) -> int:
    with search.run as run:
        search.start()
        while search.next_solution():
            pass
    found = run.finish(search.stats().solutions)
    if not search.is_complete:
        raise LimitError(
            f"the search ended before the count was complete; there are at least {found} solutions"
        )
    return found


class Solutions(Iterator[Result]):
    """The solutions of a model, each found when it is asked for.

    Once it ends, `complete` says whether none is missing, or with an objective, whether the last is optimal.
    """

    __module__ = "secateur"

    def __init__(self, search: Search) -> None:
        self._search = search
        self._is_over = False
        with search.run:
            search.start()
        if search.run.was_interrupted:
            search.run.finish(search.result())

    def __next__(self) -> Result:
        search = self._search
        if not self._is_over:
            self._is_over = True
            with search.run:
                if search.next_solution() and not search.run.was_interrupted:
                    self._is_over = False
                    return search.result()
            search.run.finish(search.result())
        raise StopIteration

    @property
    def complete(self) -> bool:
        return self._search.is_complete

    @property
    def status(self) -> Status:
        return self._search.result().status

    @property
    def stats(self) -> Stats:
        return self._search.stats()


class Conflict(list[Expr]):
    """Constraints that cannot all hold. If `minimal`, dropping any one of them leaves a set that can."""

    __module__ = "secateur"

    minimal = True


def conflict(graph: Graph, run: Run) -> Conflict | None:
    from secateur._core.solve import minimal_conflict

    constraints, found, is_decided = graph.constraints(), None, False
    with run:
        try:
            answer = minimal_conflict(graph, run.watch)
            is_decided = True
        except TimeoutError:
            answer = None
        if answer is not None:
            found = Conflict(graph.expr_list(constraints[answer[0]]))
            found.minimal = answer[1]
    run.finish(found)
    if not is_decided:
        raise LimitError("the search ended before it was known whether the model has a solution")
    return found


def _hint_arrays(graph: Graph, hint: Hint | None) -> tuple[Ids, NDArray[np.int64]]:
    if isinstance(hint, Result):
        if hint._assignment is None:
            return _hint_arrays(graph, None)
        shared = [hint._graph.shared_variables(graph), graph.shared_variables(hint._graph)]
        if shared == [None, None]:
            raise ModelError("the hint is a result of another model")
        values = hint._assignment.all()[: min(size for size in shared if size is not None)]
        return graph.variables()[: len(values)], values
    keys: list[Any] = []
    suggestions: list[Sequence[int]] = []
    for pair in () if hint is None else hint.items() if isinstance(hint, Mapping) else hint:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise ModelError(
                "a hint is an earlier result, or a dict from variables and arrays to their values"
            )
        key, value = pair
        key = key.start if isinstance(key, Task | TaskArray) else key
        if isinstance(key, Expr) and type(value) is int and abs(value) < 2**63:
            suggestions.append((value,))
        else:
            shape = key.shape if isinstance(key, Array) else graph.ids(key).shape
            given = integers(value, "the values of a hint")
            try:
                suggestions.append(np.broadcast_to(given, shape).ravel().tolist())
            except ValueError:
                raise ModelError(
                    f"a hint of the shape {given.shape} does not fit the shape {shape}"
                ) from None
        keys.append(key)
    return graph.ids(keys), np.array([value for group in suggestions for value in group], np.int64)
