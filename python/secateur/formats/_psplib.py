"""Single-mode projects in the format of PSPLIB."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from secateur.formats._numbers import Line, lines_of, values_of
from secateur.formats._patterson import Activity, project
from secateur.formats._source import Source

if TYPE_CHECKING:
    from secateur.models import Project

_PRECEDENCES, _REQUESTS, _AVAILABILITIES = (
    "PRECEDENCE RELATIONS",
    "REQUESTS/DURATIONS",
    "RESOURCE AVAILABILITIES",
)


def recognises(source: Source) -> bool:
    return re.search(r"precedence\s+relations\s*:", source.text[:20_000], re.IGNORECASE) is not None


def read(source: Source) -> Project:
    lines = list(lines_of(source))
    count = _declared(source, lines, "jobs")
    kinds = [_declared(source, lines, kind) for kind in ("-renewable", "-nonrenewable", "-doubly")]
    if count == 0:
        raise source.error(None, "a project needs at least one task")
    precedences = _section(source, lines, _PRECEDENCES, count)
    for task, line in enumerate(precedences, 1):
        values = values_of(source, line)
        if len(values) > 1 and values[1] != 1:
            raise source.error(
                line.number, f"task {task} has {values[1]} modes; only single-mode projects are read"
            )
        _check_row(source, line, task, 3 + (values[2] if len(values) > 2 else 0))
    requests = _section(source, lines, _REQUESTS, count)
    for task, line in enumerate(requests, 1):
        _check_row(source, line, task, 3 + sum(kinds))
    available = []
    for line in _section(source, lines, _AVAILABILITIES, min(sum(kinds), 1)):
        available = _check_row(source, line, None, sum(kinds))
        for resource in range(kinds[0], sum(kinds)):
            if sum(values_of(source, row)[3 + resource] for row in requests) > available[resource]:
                raise source.error(
                    line.number, f"the tasks use up more of resource {resource + 1} than there is"
                )
    # With one mode, a resource that is used up limits nothing else.
    renewable = [index for index in range(sum(kinds)) if not kinds[0] <= index < kinds[0] + kinds[1]]
    activities = []
    for links, request in zip(precedences, requests, strict=True):
        _, _, duration, *demands = values_of(source, request)
        successors = values_of(source, links)[3:]
        activities.append(
            Activity(links.number, duration, [demands[index] for index in renewable], successors)
        )
    return project(source, activities, [available[index] for index in renewable])


def _squeezed(text: str) -> str:
    return "".join(text.lower().split())


def _declared(source: Source, lines: list[Line], key: str) -> int:
    """The number on the header line that starts with the key."""
    for line in lines:
        label, colon, value = _squeezed(line.text).partition(":")
        if colon and label.startswith(key) and (number := re.match(r"[0-9]{1,18}(?![0-9.])", value)):
            return int(number[0])
    if key in ("-nonrenewable", "-doubly"):
        return 0
    raise source.error(lines[-1].number if lines else 1, f"no line gives the number for '{key.lstrip('-')}'")


def _section(source: Source, lines: list[Line], title: str, count: int) -> list[Line]:
    """The rows of numbers below a title and its column heads."""
    starts = [
        index for index, line in enumerate(lines) if _squeezed(line.text).rstrip(":") == _squeezed(title)
    ]
    if not starts:
        raise source.error(lines[-1].number, f"the file ends without the section {title}")
    if len(starts) > 1:
        raise source.error(lines[starts[1]].number, f"a second section {title}; a file holds one instance")
    rest = lines[starts[0] + 1 :]
    if rest and not rest[0].text[0].isdigit():
        rest = rest[1:]
    size = next((index for index, line in enumerate(rest) if line.text[0].isalpha()), len(rest))
    if size != count:
        line = rest[min(size, count, len(rest) - 1)] if rest else lines[-1]
        raise source.error(line.number, f"the section {title} needs {count} rows, but has {size}")
    return rest[:size]


def _check_row(source: Source, line: Line, task: int | None, length: int) -> list[int]:
    values = values_of(source, line)
    if min(values) < 0:
        raise source.error(line.number, f"a number is negative: {min(values)}")
    if task is not None and values[0] != task:
        raise source.error(line.number, f"expected task {task}, but found {values[0]}")
    if len(values) != length:
        raise source.error(line.number, f"expected {length} numbers, but found {len(values)}")
    return values
