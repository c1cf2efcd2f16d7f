"""Solutions that loop."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from secateur._base.files import csv_text
from secateur._base.outcome import Exhibit, html, printable
from secateur._base.upward import pictures
from secateur.streams._limits import count
from secateur.streams._names import Letter, Streams

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from secateur._core.streams import _Word

_SHOWN_TIMES = 60
_SHOWN_STREAMS = 24


class Trace(Exhibit):
    """One solution: the letters of `prefix`, and then those of `cycle` for ever. A letter is a dict by name.

    Attributes:
        time: When the last goal is first met, counted from 0. Without goals it is 0.
    """

    __module__ = "secateur.streams"

    def __init__(self, streams: Streams, word: _Word) -> None:
        self._streams = streams
        self._rows = word[0] + word[1]
        self._loop = len(word[0])
        self.time = word[2]

    @cached_property
    def prefix(self) -> list[Letter]:
        """The letters before the cycle."""
        return [self._streams.decode(row) for row in self._rows[: self._loop]]

    @cached_property
    def cycle(self) -> list[Letter]:
        """The letters that repeat for ever."""
        return [self._streams.decode(row) for row in self._rows[self._loop :]]

    def _row(self, time: int) -> list[int]:
        return self._rows[min(time, self._loop + (time - self._loop) % (len(self._rows) - self._loop))]

    def at(self, time: int) -> Letter:
        """The letter at any time."""
        return self._streams.decode(self._row(count(time, "time")))

    def values(self, stream: Any, steps: int | None = None) -> NDArray[np.int64]:
        """The first values of a stream or an array, given as itself or by name. Time is the first axis.

        By default they cover the prefix and one cycle; `trace[stream]` is short for that.
        """
        import numpy as np

        times = np.arange(len(self._rows) if steps is None else count(steps, "steps"))
        rows = np.minimum(times, self._loop + (times - self._loop) % (len(self._rows) - self._loop))
        table = np.array(self._rows, np.int64)[:, self._streams.places(stream)]
        values: NDArray[np.int64] = table[rows]
        return values

    def __getitem__(self, stream: Any) -> NDArray[np.int64]:
        return self.values(stream)

    __iter__ = None

    def to_dict(self) -> dict[str, Any]:
        """Plain data with the keys `shortest`, which is `time`, `prefix` and `cycle`."""
        return {"shortest": self.time, "prefix": self.prefix, "cycle": self.cycle}

    def _draw(self, ax: Axes) -> None:
        pictures.draw_trace(ax, self)

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        return {".csv": self._csv}

    def _csv(self) -> str:
        rows = (
            [time, "cycle" if time >= self._loop else "prefix", *row] for time, row in enumerate(self._rows)
        )
        return csv_text(["time", "part", *self._streams.names], rows)

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        return html({}, self._lines())

    def _lines(self) -> list[str]:
        """A table with a row for each time, in which `|` marks the cycle."""
        length = len(self._rows)
        times = (
            [*range(length)]
            if length <= _SHOWN_TIMES
            else [*range(_SHOWN_TIMES - 10), -1, *range(length - 9, length)]
        )
        table = [["time", "", *map(printable, self._streams.names)]]
        table += [
            ["..."] if time < 0 else [str(time), "|" * (time >= self._loop), *map(str, self._rows[time])]
            for time in times
        ]
        table = [row[: _SHOWN_STREAMS + 2] + ["..."] * (len(row) > _SHOWN_STREAMS + 2) for row in table]
        widths = [
            max(len(row[column]) for row in table if column < len(row)) for column in range(len(table[0]))
        ]
        lines = [
            " ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=False)) for row in table
        ]
        return [*lines, f"and then again from time {self._loop}"]

    def __repr__(self) -> str:
        return f"<Trace with a prefix of {self._loop} and a cycle of {len(self._rows) - self._loop}, time {self.time}>"
