"""Job shops, in the layouts of the OR-Library and of Taillard."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from secateur._base.errors import Error, FormatError
from secateur.formats._numbers import Line, below_titles, values_of
from secateur.formats._source import Source

if TYPE_CHECKING:
    from secateur.models import JobShop

# Taillard's header also holds two seeds and two bounds.
_LONGEST_HEADER = 6
_END_OF_JOB = [-1, -1]


class _Cell(NamedTuple):
    line: int
    value: int


_Jobs = list[list[tuple[_Cell, _Cell]]]


def recognises(source: Source) -> bool:
    try:
        _parse(source)
    except Error:
        return False
    return True


def read(source: Source) -> JobShop:
    from secateur.models import JobShop

    return JobShop([[(machine.value, time.value) for machine, time in job] for job in _parse(source)])


def _parse(source: Source) -> _Jobs:
    header, *body = below_titles(source, "the numbers of jobs and machines")
    sizes = values_of(source, header)
    if len(sizes) > _LONGEST_HEADER or (len(sizes) > 2 and not body):
        body.insert(0, header._replace(values=sizes[2:]))
    if len(sizes) < 2 or min(sizes[:2]) < 1:
        raise source.error(header.number, "expected the numbers of jobs and machines, each at least 1")
    shop = _Shop(source, header.number, *sizes[:2])
    if body and _keyword(body[0]) == "times":
        return shop.labelled_matrices(body)
    return shop.unlabelled(body)


def _keyword(line: Line) -> str:
    return line.text.lower().strip(" \t:,;").removeprefix("processing ")


class _Shop:
    def __init__(self, source: Source, header_line: int, jobs: int, machines: int) -> None:
        self.source = source
        self.header_line = header_line
        self.jobs = jobs
        self.machines = machines

    def labelled_matrices(self, body: list[Line]) -> _Jobs:
        middle = next((index for index, line in enumerate(body) if _keyword(line) == "machines"), None)
        if middle is None:
            raise self.source.error(body[-1].number, "the file ends before the line 'Machines'")
        size = self.jobs * self.machines
        times = self._cells(body[1:middle], size, self.machines, "times")
        machines = self._cells(body[middle + 1 :], size, self.machines, "machines")
        return self._checked(self._paired(machines, times))

    def unlabelled(self, body: list[Line]) -> _Jobs:
        if len(body) == self.jobs and all((line.values or [])[-2:] == _END_OF_JOB for line in body):
            return self._checked([self._job(line, values_of(self.source, line)[:-2]) for line in body])
        if self._has_job_on_each_line(body):
            return self._checked([self._job(line, values_of(self.source, line)) for line in body])
        size = self.jobs * self.machines
        cells = self._cells(body, 2 * size, 2 * self.machines, "numbers")
        pairs = self._paired(cells[::2], cells[1::2])
        if any(len(line.values or []) != self.machines for line in body):
            return self._checked(pairs)
        # Lines of this length are Taillard's two matrices, or else jobs that wrap over two lines.
        matrices = self._paired(cells[size:], cells[:size])
        readings = [jobs for jobs in (matrices, pairs) if self._fault(jobs) is None]
        if len(readings) == 2 and _values(matrices) != _values(pairs):
            readings = [
                jobs for jobs in readings if all(len({m.value for m, _ in job}) == len(job) for job in jobs)
            ]
            if len(readings) != 1:
                cause = "the layout is ambiguous: put each job on one line, or head the matrices 'Times' and 'Machines'"
                raise self.source.error(body[0].number, cause)
        return readings[0] if readings else self._checked(matrices)

    def _has_job_on_each_line(self, body: list[Line]) -> bool:
        """Jobs of any length. If only the last is short and its line never ends, the file was cut off instead."""
        *others, last = [len(line.values or [0]) for line in body] or [0]
        is_cut_off = (
            {*others} <= {2 * self.machines} and last < 2 * self.machines and self.source.text[-1] != "\n"
        )
        return len(body) == self.jobs and not any(length % 2 for length in (*others, last)) and not is_cut_off

    def _job(self, line: Line, values: list[int]) -> list[tuple[_Cell, _Cell]]:
        cells = [_Cell(line.number, value) for value in values]
        if len(cells) % 2:
            raise self.source.error(line.number, "a machine has no duration")
        return list(zip(cells[::2], cells[1::2], strict=True))

    def _cells(self, lines: list[Line], count: int, per_line: int, what: str) -> list[_Cell]:
        cells: list[_Cell] = []
        need = f"{self.jobs} jobs on {self.machines} machines need {count} {what}"
        for line in lines:
            if len(cells) == count:
                raise self.source.error(line.number, f"{need}, but more follows; a file holds one instance")
            cells += [_Cell(line.number, value) for value in values_of(self.source, line)]
        lengths = [len(line.values or []) for line in lines]
        # If some lines hold a whole job, then so must the others, even when the total comes out right.
        if per_line in lengths and (len(cells) != count or len(lines) == self.jobs):
            for line, length in zip(lines, lengths, strict=True):
                if length != per_line:
                    raise self.source.error(
                        line.number, f"a job needs {per_line} {what}, but this line has {length}"
                    )
        if len(cells) != count:
            last = lines[-1].number if lines else self.header_line
            raise self.source.error(last, f"{need}, but there are {len(cells)}")
        return cells

    def _paired(self, machines: list[_Cell], times: list[_Cell]) -> _Jobs:
        operations = list(zip(machines, times, strict=True))
        return [
            operations[first : first + self.machines] for first in range(0, len(operations), self.machines)
        ]

    def _checked(self, jobs: _Jobs) -> _Jobs:
        fault = self._fault(jobs)
        if fault is not None:
            raise fault
        return jobs

    def _fault(self, jobs: _Jobs) -> FormatError | None:
        operations = [operation for job in jobs for operation in job]
        first = 0 if any(machine.value == 0 for machine, _ in operations) else 1
        last = first + self.machines - 1
        for machine, time in operations:
            if not first <= machine.value <= last:
                return self.source.error(
                    machine.line, f"machine {machine.value} is not one of {first} to {last}"
                )
            if time.value < 0:
                return self.source.error(time.line, f"a duration is negative: {time.value}")
        return None


def _values(jobs: _Jobs) -> list[tuple[int, int]]:
    return [(machine.value, time.value) for job in jobs for machine, time in job]
