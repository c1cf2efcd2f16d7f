"""Activities in time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

import numpy as np

from secateur._base.errors import LimitError, ModelError
from secateur._base.labels import aligned
from secateur._core.model import Expr, Graph, lift
from secateur._modelling import constants as _constants
from secateur._modelling import horizon as _horizon
from secateur._modelling.array import Array, wrap

Shape: TypeAlias = int | Sequence[int]


class _Declarer(Protocol):
    """What a task needs of its model."""

    _graph: Graph

    @property
    def int_var(self) -> Callable[..., Any]: ...
    @property
    def bool_var(self) -> Callable[..., Any]: ...


Field = TypeVar("Field", Expr, Array)

DEFAULT_WINDOW = (0, _horizon.DEFAULT)
_TRUE = 1  # The node that every graph has for it.


class _Activity(Generic[Field]):
    __slots__ = ("duration", "end", "name", "present", "start")

    def __init__(self, start: Field, duration: Field, end: Field, present: Field, name: str | None) -> None:
        self.start: Field = start
        self.duration: Field = duration
        self.end: Field = end
        self.present: Field = present
        self.name = name

    def _fields(self) -> tuple[Field, Field, Field, Field]:
        return self.start, self.duration, self.end, self.present


class Task(_Activity[Expr]):
    """An activity whose `start`, `duration`, `end` and `present` are expressions. See `Model.task`."""

    __module__ = "secateur"
    __slots__ = ()

    def __repr__(self) -> str:
        presence = "" if self.present._id == _TRUE else f", present={self.present}"
        return f"Task(start={self.start}, duration={self.duration}{presence})"


class TaskArray(_Activity[Array]):
    """An array of tasks. Its `start`, `duration`, `end` and `present` are arrays, and it indexes like them."""

    __module__ = "secateur"
    __slots__ = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.start.shape

    def __len__(self) -> int:
        return len(self.start)

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        start, duration, end, present = (field[key] for field in self._fields())
        if isinstance(start, Array):
            return TaskArray(start, duration, end, present, None)
        return Task(start, duration, end, present, start.name and start.name.replace(".start[", "["))

    def __repr__(self) -> str:
        return f"<TaskArray of shape {self.shape}>"


def fields_of(tasks: Iterable[Any]) -> list[Any]:
    """The start, duration, end and presence of each task in turn, for tasks nested in any way."""
    fields: list[Any] = []
    iterators: list[Iterator[Any]] = [iter([tasks])]
    while iterators:
        for item in iterators[-1]:
            if isinstance(item, Task):
                fields += item._fields()
            elif isinstance(item, TaskArray):
                fields.append(Array(item.start._graph, np.stack([each._ids for each in item._fields()], -1)))
            elif isinstance(item, Iterable) and not isinstance(item, str | Array):
                if len(iterators) > 32:
                    raise LimitError("sequences may be nested at most 32 deep")
                iterators.append(iter(item))
                break
            else:
                raise TypeError(f"expected tasks from Model.task, but got {type(item).__name__}")
        else:
            iterators.pop()
    return fields


def declare(
    model: _Declarer,
    duration: Any,
    start: Any,
    end: Any,
    optional: Any,
    shape: Shape | None,
    name: str | None,
) -> Task | TaskArray:
    """Checks every argument before it makes a variable, so that a refused task leaves none behind."""
    graph = model._graph
    if isinstance(name, Iterable) and not isinstance(name, tuple):
        _constants.name_of(name)
    given = {"start": start, "duration": duration, "end": end}
    windows = {key: _window(value, key) for key, value in given.items() if isinstance(value, tuple)}
    fixed = {
        key: _integer_nodes(model, value, key)
        for key, value in given.items()
        if key not in windows and (key != "end" or value is not None)
    }
    is_flag = isinstance(optional, bool | np.bool_)
    presence = _nodes(model, True if is_flag else optional)
    if presence.size and graph.kind(presence.ravel()) != "bool":
        raise ModelError("optional must be True, False, or the condition under which the task is present")
    least = (
        int(windows["duration"][0].min(initial=0))
        if "duration" in windows
        else graph.least(fixed["duration"].ravel())
    )
    if least is not None and least < 0:
        raise ModelError(f"a task's duration cannot be negative, but one is {least}")
    arrays = [*(bound for window in windows.values() for bound in window), *fixed.values(), presence]
    extents = _constants.shape_of(shape, *arrays)

    def field(key: str) -> Any:
        if key in fixed:
            return wrap(graph, np.broadcast_to(fixed[key], extents))
        return model.int_var(*windows[key], shape=extents, name=name and f"{name}.{key}")

    starts, durations = field("start"), field("duration")
    ends, present = starts + durations, wrap(graph, np.broadcast_to(presence, extents))
    if is_flag and optional:
        present = model.bool_var(shape=extents, name=name and f"{name}.present")
    rules = [durations >= 0] if least is None else []
    if "end" in windows:
        rules += [ends >= windows["end"][0], ends <= windows["end"][1]]
    elif "end" in fixed:
        rules.append(ends == field("end"))
    graph.define(rules if is_flag and not optional else [present.implies(rule) for rule in rules])
    return (TaskArray if extents else Task)(starts, durations, ends, present, name)


def _nodes(model: _Declarer, value: object) -> Any:
    return lift(value, model._graph.expr(_TRUE))[1][0]


def _integer_nodes(model: _Declarer, value: object, what: str) -> Any:
    ids = _nodes(model, value)
    if model._graph.kind(ids.ravel()) == "real":
        raise ModelError(f"a task's {what} must be a whole number; count time in a smaller unit")
    return ids


def _window(pair: tuple[Any, ...], what: str) -> list[Any]:
    if len(pair) != 2:
        raise ModelError(
            f"a tuple as a task's {what} is (least, greatest); give a list for an array of tasks"
        )
    lo, hi = (_constants.integers(bound, f"the bounds of a task's {what}") for bound in aligned(*pair))
    _constants.shape_of(None, lo, hi)
    if (lo > hi).any():
        raise ModelError(f"a task's {what} has no value between {pair[0]} and {pair[1]}")
    if (lo < -(2**60)).any() or (hi > 2**60).any():
        raise LimitError(f"a task's {what} must lie between -2**60 and 2**60")
    return [lo, hi]
