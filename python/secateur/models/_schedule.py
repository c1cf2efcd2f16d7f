"""What the scheduling models share."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from threading import Event
from typing import TYPE_CHECKING, Any

import numpy as np

from secateur import Array, Expr, LimitError, Model, Result, TaskArray
from secateur._base.files import csv_text
from secateur._base.outcome import Wrapper
from secateur._base.tuning import Tuning
from secateur._base.upward import readers
from secateur.models._call import Call

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINES_SHOWN = 30


def _names_in(hint: Any) -> set[str]:
    return {key for key in hint if isinstance(key, str)} if isinstance(hint, Mapping) else set()


class SchedulingProblem:
    """The base of the problems that minimise the latest end of their tasks.

    Attributes:
        model: The `Model`, to which side constraints can be added.
        tasks: All tasks, as a `TaskArray`.
        makespan: The objective.
    """

    _outputs = (".png", ".svg", ".csv")
    _columns: tuple[str, ...]

    makespan: Expr

    def __init__(self, durations: Sequence[int], horizon: int | None) -> None:
        if (sum(durations) if horizon is None else horizon) > 2**59:
            raise LimitError("the durations may add up to at most 2**59")
        self.model = Model()
        window = (0, math.inf if horizon is None else horizon)
        self.tasks: TaskArray = self.model.task(
            duration=list(durations), start=window, shape=len(durations), name="task"
        )

    def _minimize_latest(self, ends: Array) -> None:
        self.makespan = ends.max() if len(ends) > 1 else ends[0] if len(ends) else ends.sum()
        self.model.minimize(self.makespan)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        workers: int = 1,
        seed: int = 0,
        search: Any = None,
        hint: Any = None,
        assume: Any = None,
        gap: float = 0.0,
        on_solution: Callable[[Schedule], object] | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
        executor: Any = None,
    ) -> Schedule:
        """As `Model.solve`."""
        return Call(time_limit, stop).solve(
            self.model,
            partial(Schedule, self),
            on_solution,
            workers=workers,
            seed=seed,
            search=search,
            hint=self._hint_of(hint),
            assume=assume,
            gap=gap,
            progress=progress,
            log=log,
            tuning=tuning,
            executor=executor,
        )

    def _hint_of(self, hint: Any) -> Any:
        """Turns a saved `Schedule` into values for the starts. The model understands any other hint."""
        if isinstance(hint, str | os.PathLike):
            source = readers.Source.read(hint)
            hint = source.json() if source.text.lstrip().startswith("{") else hint
        solution = hint["solution"] if {"status", "solution"} <= _names_in(hint) else hint
        if _names_in(solution) != {"starts"}:
            return hint
        return {self.tasks.start: [start for row in solution["starts"] for start in np.ravel(row)]}

    def _arrange(self, starts: list[int]) -> list[Any]:
        """The starts of `tasks`, as `Schedule.starts` has them."""
        return starts

    def _rows(self, starts: list[int]) -> Iterable[Sequence[object]]:
        """A row of `_columns` for each task."""
        raise NotImplementedError

    def _lines(self, starts: list[int]) -> list[str]:
        raise NotImplementedError

    def _draw(self, ax: Axes, starts: list[int], title: str) -> None:
        raise NotImplementedError


class Schedule(Wrapper, Result):
    """The result of a job shop or a project."""

    __module__ = "secateur.models"

    def __init__(self, problem: SchedulingProblem, result: Result) -> None:
        self._wrapped = result
        self._problem = problem

    @property
    def starts(self) -> list[Any] | None:
        """The start of each task, or for each job a list of those; None without a solution."""
        return self._problem._arrange(self._flat_starts()) if self else None

    def _flat_starts(self) -> list[int]:
        starts: list[int] = self[self._problem.tasks.start].tolist()
        return starts

    def _solution(self) -> dict[str, Any] | None:
        return {"starts": self.starts} if self else None

    def _details(self) -> list[str]:
        lines = self._problem._lines(self._flat_starts()) if self else []
        if len(lines) > _LINES_SHOWN:
            lines[_LINES_SHOWN:] = ["... (--json or -o FILE.csv gives all)"]
        return [line if len(line) <= 120 else line[:116].rsplit(" ", 1)[0] + " ..." for line in lines]

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        problem = self._problem
        return {
            ".csv": lambda: csv_text(problem._columns, problem._rows(self._flat_starts()) if self else [])
        }

    def _draw(self, ax: Axes) -> None:
        starts = self._flat_starts()
        self._problem._draw(ax, starts, f"makespan {self[self._problem.makespan]} ({self.status})")
