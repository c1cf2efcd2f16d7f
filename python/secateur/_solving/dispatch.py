"""Picks the solver for a call on a `Model`. Each is imported when it is needed, since a small solve is over sooner."""

from __future__ import annotations

from typing import Any

from secateur._base.run import Run
from secateur._modelling.hints import Hint
from secateur._modelling.model import Model
from secateur._modelling.result import Result
from secateur._modelling.solutions import Anytime, Solutions
from secateur._solving import integers
from secateur._solving.driver import Goal


def _anytime(
    model: Model, run: Run, goal: Goal, search: Any, hint: Hint | None, assume: Any, eps: float
) -> Anytime:
    if goal == "solve" and model._graph.uses_reals():
        from secateur._solving.reals.optimum import RealSearch

        return RealSearch(model, run, eps, search, hint, assume)
    model._require_integers("solutions")
    return integers.Search(model, run, goal, search, hint, assume)


def solve(
    model: Model, run: Run, search: Any, hint: Hint | None, assume: Any, eps: float, executor: Any
) -> Result:
    if executor is None:
        return integers.solve(_anytime(model, run, "solve", search, hint, assume, eps))
    from secateur._solving.distributed import Distributed

    model._require_integers("solve with an executor")
    return Distributed(model, run, "solve", search, hint, assume).solve(executor, run.listener)


def solutions(model: Model, run: Run, search: Any, hint: Hint | None, assume: Any, eps: float) -> Solutions:
    goal: Goal = "all" if model._graph.objective() is None else "solve"
    return Solutions(_anytime(model, run, goal, search, hint, assume, eps))


def count(model: Model, run: Run, search: Any, assume: Any, executor: Any) -> int:
    if executor is None:
        return integers.count(integers.Search(model, run, "count", search, None, assume))
    from secateur._solving.distributed import Distributed

    return Distributed(model, run, "count", search, None, assume).count(executor)


def explore(model: Model, run: Run, search: Any, events: int) -> Any:
    """Runs a search to its end, and returns its first events."""
    goal: Goal = "count" if model._graph.objective() is None else "solve"
    model._prepare(run, is_listing=goal != "solve")
    solving = integers.Search(model, run, goal, search, None, None, trace=events)
    with run:
        solving.start()
        while solving.next_solution():
            pass
    return run.finish([] if solving.solver is None else solving.solver.trace())
