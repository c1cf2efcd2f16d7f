"""The job shop."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING

import numpy as np

from secateur import ModelError, TaskArray, no_overlap
from secateur._base.marks import Bar
from secateur._base.upward import pictures
from secateur.models._numbers import whole_list
from secateur.models._schedule import SchedulingProblem

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class JobShop(SchedulingProblem):
    """Each job is a sequence of (machine, duration) operations, and a machine does one at a time.

    Machines have any labels. `tasks` holds the operations job by job, and `job(j)` those of one job. No operation
    starts after `horizon`. Without one, they may start as late as side constraints need.
    """

    __module__ = "secateur.models"
    _columns = ("job", "operation", "machine", "start", "end")

    def __init__(self, jobs: Iterable[Iterable[tuple[Hashable, int]]], *, horizon: int | None = None) -> None:
        try:
            self.jobs = [[(machine, duration) for machine, duration in job] for job in jobs]
        except (TypeError, ValueError):
            raise ModelError("each job must be a sequence of (machine, duration) pairs") from None
        operations = [operation for job in self.jobs for operation in job]
        super().__init__(whole_list([duration for _, duration in operations], "durations"), horizon)
        self._spans = list(pairwise(accumulate(map(len, self.jobs), initial=0)))
        self._users: dict[Hashable, list[int]] = {}
        for index, (machine, _) in enumerate(operations):
            self._users.setdefault(machine, []).append(index)

        last = np.array([end - 1 for first, end in self._spans if first < end], int)
        inner = np.setdiff1d(np.arange(len(operations)), last)
        self.model.add(self.tasks.end[inner] <= self.tasks.start[inner + 1])
        self.model.add(no_overlap(self.tasks[users]) for users in self._users.values())
        self._minimize_latest(self.tasks.end[last])

    def job(self, index: int) -> TaskArray:
        """The operations of one job."""
        operations: TaskArray = self.tasks[slice(*self._spans[index])]
        return operations

    def __repr__(self) -> str:
        return f"<JobShop with {len(self.jobs)} jobs, {len(self._users)} machines>"

    def _arrange(self, starts: list[int]) -> list[list[int]]:
        return [starts[first:end] for first, end in self._spans]

    def _rows(self, starts: list[int]) -> Iterator[tuple[int, int, Hashable, int, int]]:
        for job, times in enumerate(self._arrange(starts)):
            for step, ((machine, duration), start) in enumerate(zip(self.jobs[job], times, strict=True)):
                yield job, step, machine, start, start + duration

    def _lines(self, starts: list[int]) -> list[str]:
        width = len(str(max(starts, default=0)))
        return [
            f"{f'job {job}':<10} " + " ".join(f"{start:>{width}}" for start in times)
            for job, times in enumerate(self._arrange(starts))
        ]

    def _draw(self, ax: Axes, starts: list[int], title: str) -> None:
        machines = sorted(self._users, key=lambda label: (0, label) if isinstance(label, int) else (1, 0))
        row = {machine: index for index, machine in enumerate(machines)}
        bars = [
            Bar(row[machine], start, end - start, job, str(job))
            for job, _, machine, start, end in self._rows(starts)
        ]
        pictures.gantt(ax, machines, bars, title)
        ax.set_ylabel("machine")
