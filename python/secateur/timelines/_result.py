"""The result of solving a model on timelines."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from secateur._base.errors import ModelError
from secateur._base.files import csv_text
from secateur._base.marks import Row
from secateur._base.outcome import Wrapper
from secateur._base.upward import pictures
from secateur._core.model import Expr
from secateur._modelling import result as _result
from secateur._modelling.array import Array
from secateur.timelines._exact import Exact, decimal
from secateur.timelines._network import Network
from secateur.timelines._sets import Set
from secateur.timelines._timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINES_SHOWN = 40
_STEPS_SHOWN = 20


class Result(Wrapper, _result.Result):
    """As `secateur.Result`. For a timeline `x`, `result[x]` holds its values from step 1 to the last.

    Exact decimals come as `decimal.Decimal` and sets as `frozenset`; only a decimal objective is a float.
    """

    __module__ = "secateur.timelines"

    def __init__(
        self,
        result: _result.Result,
        network: Network,
        statics: Mapping[str, Any],
        steps: Sequence[NDArray[np.int64]],
    ) -> None:
        self._wrapped = result
        self._network, self._statics, self._steps = network, statics, steps
        self._timeline_count = len(network.timelines)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, Timeline):
            return key._values.read(self._units(key))
        if isinstance(key, Exact):
            units = np.asarray(self[key.units])
            values = [decimal(int(each), key.places) for each in units.ravel().tolist()]
            return np.array(values).reshape(units.shape) if units.shape else values[0]
        if isinstance(key, Set):
            return frozenset(np.flatnonzero(self[key.members]).tolist())
        if isinstance(key, Expr | Array) and key._graph is self._graph:
            self._require_solution()
            for ranges, guards in self._network.mentioned(self._graph.ids(key)):
                if ranges:
                    raise ModelError(
                        f"{key} has a value at each step; result[x] gives all those of a timeline x"
                    )
                if not all(self[guard] for guard in guards):
                    raise ModelError(f"{key} is at a step that this solution does not have")
        return super().__getitem__(key)

    def _units(self, timeline: Timeline) -> NDArray[np.int64]:
        self._require_solution()
        if timeline not in self._network.timelines[: self._timeline_count]:
            raise ModelError(f"{timeline} belongs to another model than the result, or is newer")
        length = self[timeline._horizon.variable]
        if length == 0:
            return np.zeros((0, *timeline._shape), np.int64)
        rows = self._steps[timeline._horizon.number].reshape(length, -1)
        return rows[:, timeline._places].reshape(length, *timeline._shape)

    def _timelines(self) -> list[Timeline]:
        return [each for each in self._network.timelines[: self._timeline_count] if each._role != "derived"]

    def _solution(self) -> dict[str, Any] | None:
        if not self:
            return None
        named = {**self._statics, **{each.name: each for each in self._timelines()}}
        return {name: _plain(self[subject]) for name, subject in named.items()}

    def _details(self) -> list[str]:
        lines = []
        for name, value in list((self._solution() or {}).items())[:_LINES_SHOWN]:
            is_long = isinstance(value, list) and len(value) > _STEPS_SHOWN
            text = f"{str(value[:_STEPS_SHOWN])[:-1]}, ...]" if is_long else str(value)
            lines.append(f"{name} = {text if len(text) <= 200 else text[:196] + ' ...'}")
        rest = len(self._statics) + len(self._timelines()) - len(lines)
        return lines + [f"... and {rest} more"] * (bool(lines) and rest > 0)

    def _rows(self) -> Iterator[tuple[object, ...]]:
        yield from ((name, "", "", _plain(self[subject])) for name, subject in self._statics.items())
        for timeline in self._timelines():
            values = _plain(self[timeline])
            times = [""] * len(values) if timeline._clock is None else self[timeline._clock].tolist()
            yield from (
                (timeline.name, step, *pair) for step, pair in enumerate(zip(times, values, strict=True), 1)
            )

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        return {".csv": lambda: csv_text(("variable", "step", "time", "value"), self._rows() if self else [])}

    def _draw(self, ax: Axes) -> None:
        self._require_solution()
        rows = []
        for timeline in sorted(self._timelines(), key=lambda each: each._horizon.number):
            values = _plain(self[timeline])
            times = range(1, len(values) + 1) if timeline._clock is None else _plain(self[timeline._clock])
            rows.append(Row(timeline.name, times, None if timeline._role == "time" else values))
        pictures.draw_timelines(ax, rows, self._title())


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype != object else _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(member) for member in value]
    return (
        sorted(value)
        if isinstance(value, frozenset)
        else float(value)
        if isinstance(value, Decimal)
        else value
    )
