"""Steps the native solver. It needs no NumPy, so that `fzn-secateur` starts quickly."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from secateur._base.outcome import COUNTS, Stats, Status, objective_of
from secateur._base.run import Run
from secateur._core.watch import Stopped

if TYPE_CHECKING:
    from secateur._core.model import Assignment
    from secateur._core.solve import Solver

Goal: TypeAlias = Literal["solve", "all", "count"]


class Driver:
    """`solver` is None until `start`, and stays so if a stop comes while the model is compiled."""

    def __init__(self, run: Run, goal: Goal, compile: Callable[[], Solver]) -> None:
        self.run = run
        self.goal = goal
        self.solver: Solver | None = None
        self._compile = compile

    def start(self) -> None:
        with suppress(Stopped):
            self.solver = self._compile()
            self.run.log.follow(self.solver)

    def next_solution(self) -> bool:
        """Searches until the next solution, and says whether there was one."""
        while self.solver is not None:
            event = self.solver.advance(self.run.watch)
            if self.run.heeds_reports:
                counted = "" if self.goal == "solve" else f"{self.solver.counts()[-1]:,} solutions"
                self.run.report(self.objective, self.bound, counted)
            if event == "solution" and self.goal == "solve" and self.run.log.is_on:
                self.run.log.improvement(self.objective, self.bound, self.solver.finder())
            if event != "paused":
                return event == "solution"
        return False

    @property
    def status(self) -> Status:
        return Status.UNKNOWN if self.solver is None else Status(self.solver.status())

    @property
    def is_complete(self) -> bool:
        return self.solver is not None and self.solver.is_complete()

    @property
    def objective(self) -> Any:
        return None if self.solver is None else objective_of(self.solver.objective())

    @property
    def bound(self) -> Any:
        return None if self.solver is None else self.solver.bound()

    @property
    def assignment(self) -> Assignment | None:
        return None if self.solver is None else self.solver.assignment()

    @property
    def stats(self) -> Stats:
        if self.solver is None:
            return Stats(seconds=self.run.seconds)
        return Stats(seconds=self.run.seconds, **dict(zip(COUNTS, self.solver.counts(), strict=True)))
