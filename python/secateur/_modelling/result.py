"""The result of solving a model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from secateur._base.errors import ModelError
from secateur._base.files import csv_text
from secateur._base.marks import Bar
from secateur._base.outcome import Outcome, Stats, Status
from secateur._base.upward import pictures
from secateur._core.model import Assignment, Expr, Graph
from secateur._modelling.array import Array
from secateur._modelling.tasks import Task, TaskArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINES_SHOWN = 20


class TaskValue(NamedTuple):
    """`result[task]`: the fields of a task in a solution; arrays for an array of tasks."""

    start: Any
    duration: Any
    end: Any
    present: Any


class Exploration(NamedTuple):
    """One traversal of one limited tree: a round of a strategy, or a member of an interleaving.

    Attributes:
        nesting: How many others enclose it.
        innermost: Whether it encloses none.
        step: Its number within its strategy.
        parameters: The thresholds of that step.
        cut: What left part of its tree out; None if it was complete.
    """

    nesting: int
    innermost: bool
    step: int
    parameters: tuple[float, ...]
    nodes: int
    backtracks: int
    solutions: int
    seconds: float
    cut: str | None

    @classmethod
    def _from_row(
        cls, nesting: int, innermost: bool, step: int, parameters: list[float], *rest: Any
    ) -> Exploration:
        return cls(
            nesting,
            innermost,
            step,
            tuple(int(each) if each.is_integer() else each for each in parameters),
            *rest,
        )


class Profile(NamedTuple):
    """Where the workers' seconds went.

    Attributes:
        propagation: Seconds in propagators, estimated from a sample.
        search: Other seconds in the core.
        callbacks: Seconds in Python.
        calls: Calls into Python.
    """

    propagation: float = 0.0
    search: float = 0.0
    callbacks: float = 0.0
    calls: int = 0

    @classmethod
    def _from_row(cls, total: float, propagation: float, callbacks: float, calls: int) -> Profile:
        own = max(total - callbacks, 0.0)
        return cls(min(propagation, own), max(own - propagation, 0.0), callbacks, calls)


class Result(Outcome):
    """What a run has found. It is true if there is a solution, and `result[x]` is the value of `x` in it.

    `objective` is a tuple for a lexicographic objective, whose first term `bound` then limits.

    Attributes:
        core: After an infeasible run, assumptions that cannot all hold.
        conditional: Whether the proof rests on a search's `post` or `fail`.
        profile: Where the seconds of a finished run went.
    """

    __module__ = "secateur"

    def __init__(
        self,
        status: Status,
        objective: Any,
        bound: float | None,
        stats: Stats,
        graph: Graph,
        assignment: Assignment | None,
        tasks: Sequence[Task | TaskArray] = (),
        core: Sequence[Expr] = (),
    ) -> None:
        super().__init__(status, objective, bound, stats)
        self.core = core
        self.conditional = False
        self._exploration_rows: list[Any] = []
        self.profile = Profile()
        self._graph = graph
        self._assignment = assignment
        self._tasks = tasks

    @cached_property
    def explorations(self) -> list[Exploration]:
        """The first 100,000 explorations of a finished search."""
        return [Exploration._from_row(*row) for row in self._exploration_rows]

    @overload
    def __getitem__(self, key: Array) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, key: Task | TaskArray) -> TaskValue: ...
    @overload
    def __getitem__(self, key: Expr | Iterable[Any] | float) -> Any: ...
    def __getitem__(self, key: Any) -> Any:
        """The value of any expression, array or task. Lists, tuples and dicts of them keep their form."""
        assignment = self._require_solution()
        if isinstance(key, Expr):
            return assignment.value(key)
        if isinstance(key, Array):
            ids = key._ids.ravel()
            values = assignment.values(key._graph, ids).reshape(key.shape)
            return values.astype(bool) if key._graph.kind(ids) == "bool" else values
        if isinstance(key, Task | TaskArray):
            return TaskValue(*(self[field] for field in key._fields()))
        if isinstance(key, Mapping):
            return {name: self[item] for name, item in key.items()}
        if isinstance(key, np.ndarray):
            return np.array(self[key.tolist()])
        if isinstance(key, Iterable) and not isinstance(key, str | bytes):
            return (tuple if isinstance(key, tuple) else list)(self[item] for item in key)
        if isinstance(key, int | float | np.number | np.bool_):
            return key
        raise TypeError(f"a result is indexed by expressions, arrays and tasks, not by {type(key).__name__}")

    # Python would otherwise iterate by asking for result[0], result[1] and so on, without end.
    __iter__ = None

    def _require_solution(self) -> Assignment:
        if self._assignment is None:
            raise ModelError(f"there is no solution to show: the status is {self.status}")
        return self._assignment

    def _values_for(self, graph: Graph) -> NDArray[Any]:
        """As a hint: the values of those leading variables that the graph shares with this result's."""
        if self._assignment is None:
            return np.empty(0, np.int64)
        shared = [self._graph.shared_variables(graph), graph.shared_variables(self._graph)]
        if shared == [None, None]:
            raise ModelError("the hint is a result of another model; to go by names, pass its to_dict()")
        return self._assignment.all()[: min(size for size in shared if size is not None)]

    def _solution(self) -> dict[str, Any] | None:
        return None if self._assignment is None else self._by_name()

    def _by_name(self) -> dict[str, Any]:
        count = 0 if self._assignment is None else len(self._assignment.all())
        return {name: self[variable] for name, variable in named_variables(self._graph, count).items()}

    def _details(self) -> list[str]:
        count = 0 if self._assignment is None else len(self._assignment.all())
        variables = Array(self._graph, self._graph.variables()[:count])
        lines: list[str] = []
        while len(variables) and len(lines) < _LINES_SHOWN:
            name, shape = self._graph.declared_at(count - len(variables)) or (repr(variables[0]), [])
            values = self[variables[: math.prod(shape)]].reshape(shape)
            text = (
                np.array2string(values, 100, prefix=f"{name} = ", threshold=200) if shape else values.item()
            )
            first, *others = filter(None, str(text).split("\n"))
            lines += [f"{name} = {first}", *others]
            variables = variables[values.size :]
        return [*lines, f"... and {len(variables)} more variables"] if len(variables) else lines

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        return {".csv": lambda: csv_text(("variable", "value"), self._by_name().items())}

    def _draw(self, ax: Axes) -> None:
        values = self._require_solution().all()
        tasks = [task for group in self._tasks for task in _each_task(group)]
        if not tasks:
            pictures.values(ax, list(self._by_name()), values)
            return
        rows = [task.name or f"task {number}" for number, task in enumerate(tasks)]
        bars = [
            Bar(row, self[task.start], self[task.duration], row, "")
            for row, task in enumerate(tasks)
            if self[task.present]
        ]
        pictures.gantt(ax, rows, bars, self._title())

    def _title(self) -> str:
        return self.status.value if self.objective is None else f"objective {self.objective} ({self.status})"


def named_variables(graph: Graph, count: int | None = None) -> dict[str, Expr]:
    """The first variables, by the names under which a result saves them."""
    named: dict[str, Expr] = {}
    for position, variable in enumerate(Array(graph, graph.variables()[:count])):
        name = repr(variable)
        named[f"{name}#{position}" if name in named else name] = variable
    return named


def _each_task(group: Task | TaskArray) -> list[Task]:
    return [group] if isinstance(group, Task) else [group[place] for place in np.ndindex(group.shape)]
