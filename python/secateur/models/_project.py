"""Project scheduling with renewable resources."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from secateur import ModelError, cumulative
from secateur._base.labels import aligned
from secateur._base.marks import Bar
from secateur._base.upward import pictures
from secateur.models._numbers import whole_list, whole_numbers
from secateur.models._schedule import SchedulingProblem

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Project(SchedulingProblem):
    """Task `i` lasts `durations[i]`, holds `demands[i][r]` of each resource, and ends before `successors[i]` start.

    Tasks count from 0. None starts after `horizon`. Without one, they may start as late as side constraints need.
    """

    __module__ = "secateur.models"
    _columns = ("task", "start", "end")

    def __init__(
        self,
        durations: Iterable[int],
        demands: ArrayLike,
        capacities: Iterable[int],
        successors: Iterable[Iterable[int]],
        *,
        horizon: int | None = None,
    ) -> None:
        durations, demands, capacities, successors = aligned(durations, demands, capacities, successors)
        self.durations = whole_list(durations, "durations")
        self.capacities = whole_list(capacities, "capacities")
        if isinstance(successors, Mapping):
            raise ModelError("successors must be a list with a list for each task, not a mapping")
        self.successors = [whole_list(later, "successors") for later in successors]
        count, shape = len(self.durations), (len(self.durations), len(self.capacities))
        self.demands = whole_numbers(demands, "demands")
        if self.demands.size == 0 and 0 in shape:
            self.demands = self.demands.reshape(shape)
        if self.demands.shape != shape:
            raise ModelError(f"demands must have a row per task and a column per resource, which is {shape}")
        if (self.demands < 0).any() or min(self.capacities, default=0) < 0:
            raise ModelError("no demand or capacity may be negative")
        arcs = [(task, later) for task, laters in enumerate(self.successors) for later in laters]
        if len(self.successors) != count or not all(0 <= later < count for _, later in arcs):
            raise ModelError(f"successors must have a list for each task, of tasks from 0 to {count - 1}")
        super().__init__(self.durations, horizon)

        before, after = np.array(arcs, int).reshape(-1, 2).T
        self.model.add(self.tasks.end[before] <= self.tasks.start[after])
        for needs, capacity in zip(self.demands.T, self.capacities, strict=True):
            self.model.add(cumulative(self.tasks[needs > 0], needs[needs > 0], capacity))
        # A task that leads to a later one in the list cannot be the last to end.
        self._minimize_latest(self.tasks.end[np.setdiff1d(np.arange(count), before[before < after])])

    def __repr__(self) -> str:
        return f"<Project with {len(self.durations)} tasks, {len(self.capacities)} resources>"

    def _rows(self, starts: list[int]) -> Iterator[tuple[int, int, int]]:
        return ((task, start, start + self.durations[task]) for task, start in enumerate(starts))

    def _lines(self, starts: list[int]) -> list[str]:
        text = " ".join(map(str, starts))
        return textwrap.wrap(text, 100, initial_indent=f"{'starts':<11}", subsequent_indent=" " * 11)

    def _draw(self, ax: Axes, starts: list[int], title: str) -> None:
        order = sorted((start, end, task) for task, start, end in self._rows(starts) if start < end)
        shares = self.demands / np.maximum(self.capacities, 1)
        # A task has the colour of the resource that it takes the largest share of.
        colours = shares.argmax(axis=1) if self.capacities else np.zeros(len(starts), int)
        bars = [
            Bar(row, start, end - start, int(colours[task]), "")
            for row, (start, end, task) in enumerate(order)
        ]
        pictures.gantt(ax, [task for _, _, task in order], bars, title)
        ax.set_ylabel("task")
