"""What the scheduling models share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from threading import Event
from typing import TYPE_CHECKING, Any

import numpy as np

from secateur._base.errors import LimitError
from secateur._base.files import csv_text
from secateur._base.outcome import Wrapper
from secateur._base.run import Run
from secateur._base.tuning import Tuning
from secateur._core.model import Expr
from secateur._modelling.array import Array
from secateur._modelling.hints import saved_solution
from secateur._modelling.model import Model
from secateur._modelling.result import Result
from secateur._modelling.tasks import TaskArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINES_SHOWN = 30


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
        self._total = sum(durations) if horizon is None else None
        horizon = sum(durations) if horizon is None else horizon
        if horizon > 2**59:
            raise LimitError("the durations may add up to at most 2**59")
        self.model = Model()
        self.tasks: TaskArray = self.model.task(
            duration=list(durations), start=(0, horizon), shape=len(durations), name="task"
        )

    def _minimize_latest(self, ends: Array) -> None:
        self.makespan = ends.max() if len(ends) > 1 else ends[0] if len(ends) else ends.sum()
        self.model.minimize(self.makespan)
        if self._total is not None:
            self.model._horizon.suffices(self.model._graph, self.tasks.start._ids, self._total)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        workers: int = 1,
        seed: int = 0,
        search: Any = None,
        hint: Any = None,
        assume: Any = None,
        on_solution: Callable[[Schedule], object] | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
        executor: Any = None,
    ) -> Schedule:
        """As `Model.solve`."""
        run = Run(
            time_limit=time_limit,
            workers=workers,
            seed=seed,
            on_solution=on_solution,
            progress=progress,
            log=log,
            tuning=tuning,
            stop=stop,
        )
        run.convert = partial(Schedule, self)
        hint = saved_solution(hint)
        if isinstance(hint, Mapping) and [key for key in hint if isinstance(key, str)] == ["starts"]:
            hint = {self.tasks.start: [start for row in hint["starts"] for start in np.ravel(row)]}
        schedule: Schedule = self.model._solve(
            run, search=search, hint=hint, assume=assume, executor=executor
        )
        return schedule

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
