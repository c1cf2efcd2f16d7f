"""Picks the solver for a call on a `Model`. Each is imported when it is needed, since a small solve is over sooner."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from secateur._base.errors import ModelError, Nonlinear
from secateur._base.run import Run
from secateur._core.model import Graph
from secateur._modelling.hints import Hint
from secateur._modelling.model import Model
from secateur._modelling.result import Result
from secateur._modelling.solutions import Anytime, Conflict, Solutions
from secateur._solving import integers
from secateur._solving.driver import Goal


@contextmanager
def _without_intervals(request: str) -> Iterator[None]:
    """For what the interval solver does not offer."""
    try:
        yield
    except Nonlinear as cause:
        raise ModelError(
            f"{request} needs a model over the integers, with any fractional constants, but {cause}. "
            "For reals use solve, roots, sample or pave"
        ) from None


def _checked_eps(model: Model, eps: float) -> float | None:
    if not model._graph.uses_reals():
        return None
    from secateur._solving.reals.listing import positive_number

    return positive_number("eps", eps)


def _anytime(
    model: Model, run: Run, goal: Goal, search: Any, hint: Hint | None, assume: Any, eps: float
) -> Anytime:
    if (real_eps := _checked_eps(model, eps)) is None:
        return integers.Search(model, run, goal, search, hint, assume)
    from secateur._solving.reals.linear import LinearFirst

    return LinearFirst(model, run, goal, search, hint, assume, real_eps)


def solve(
    model: Model, run: Run, search: Any, hint: Hint | None, assume: Any, eps: float, executor: Any
) -> Result:
    if executor is None:
        with _without_intervals("solve" if search is None else "a search"):
            return integers.solve(_anytime(model, run, "solve", search, hint, assume, eps))
    from secateur._solving.distributed import Distributed

    with _without_intervals("solve with an executor"):
        job = Distributed(model, run, "solve", search, hint, assume, _checked_eps(model, eps))
        return job.solve(executor, run.listener)


def solutions(model: Model, run: Run, search: Any, hint: Hint | None, assume: Any, eps: float) -> Solutions:
    goal: Goal = "all" if model._graph.objective() is None else "solve"
    with _without_intervals("solutions"):
        return Solutions(_anytime(model, run, goal, search, hint, assume, eps))


def count(model: Model, run: Run, search: Any, assume: Any, executor: Any) -> int:
    with _without_intervals("count"):
        if executor is None:
            return integers.count(integers.Search(model, run, "count", search, None, assume))
        from secateur._solving.distributed import Distributed

        return Distributed(model, run, "count", search, None, assume).count(executor)


def conflict(graph: Graph, run: Run) -> Conflict | None:
    with _without_intervals("conflict"):
        return integers.conflict(graph, run)


def explore(model: Model, run: Run, search: Any, events: int) -> Any:
    """Runs a search to its end, and returns its first events."""
    goal: Goal = "count" if model._graph.objective() is None else "solve"
    model._prepare(run, is_listing=goal != "solve")
    solving = integers.Search(model, run, goal, search, None, None, trace=events)
    with _without_intervals("a search"), run:
        solving.start()
        while solving.next_solution():
            pass
    return run.finish([] if solving.solver is None else solving.solver.trace())
