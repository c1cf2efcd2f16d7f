"""Projects in Patterson's format."""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, NamedTuple

from secateur._base.errors import Error
from secateur.formats._numbers import Numbers, below_titles
from secateur.formats._source import Source

if TYPE_CHECKING:
    from secateur.models import Project


class Activity(NamedTuple):
    """A task as a file gives it, with the line that lists its successors. These count from 1."""

    line: int
    duration: int
    demands: list[int]
    successors: list[int]


def recognises(source: Source) -> bool:
    try:
        _check_precedences(source, _parse(source)[0])
    except Error:
        return False
    return True


def read(source: Source) -> Project:
    return project(source, *_parse(source))


def project(source: Source, activities: list[Activity], capacities: list[int]) -> Project:
    from secateur.models import Project

    _check_precedences(source, activities)
    return Project(
        [activity.duration for activity in activities],
        [activity.demands for activity in activities],
        capacities,
        [[later - 1 for later in activity.successors] for activity in activities],
    )


def _parse(source: Source) -> tuple[list[Activity], list[int]]:
    numbers = Numbers(source, below_titles(source, "the numbers of tasks and resources"))
    count, resources = numbers.take("the number of tasks"), numbers.take("the number of resources")
    if count == 0:
        raise numbers.error("a project needs at least one task")
    capacities = [numbers.take(f"the capacity of resource {index + 1}") for index in range(resources)]
    activities = []
    for task in range(1, count + 1):
        duration = numbers.take(f"the duration of task {task}")
        demands = [numbers.take(f"a demand of task {task}") for _ in range(resources)]
        listed = numbers.take(f"the number of successors of task {task}")
        line = numbers.line
        successors = [numbers.take(f"a successor of task {task}") for _ in range(listed)]
        activities.append(Activity(line, duration, demands, successors))
        _check_successors(source, task, activities[-1], count)
    numbers.finish(f"{count} tasks")
    return activities, capacities


def _check_successors(source: Source, task: int, activity: Activity, count: int) -> None:
    for later in activity.successors:
        if not 1 <= later <= count:
            raise source.error(
                activity.line, f"task {task} has the successor {later}, but the tasks are 1 to {count}"
            )


def _check_precedences(source: Source, activities: list[Activity]) -> None:
    for task, activity in enumerate(activities, 1):
        _check_successors(source, task, activity, len(activities))
    try:
        TopologicalSorter(
            {task: activity.successors for task, activity in enumerate(activities, 1)}
        ).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        shown = " -> ".join(map(str, cycle[:10])) + (" ..." if len(cycle) > 10 else "")
        raise source.error(activities[max(cycle) - 1].line, f"the successors form a cycle: {shown}") from None
