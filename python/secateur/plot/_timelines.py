"""A row for each timeline, on which each value lasts until the next step."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.axes import Axes

from secateur._base.marks import Bar, Row
from secateur.plot._charts import gantt

_LONGEST_LABEL = 24


def draw_timelines(ax: Axes, rows: Sequence[Row], title: str) -> None:
    times = [time for row in rows for time in row.times]
    first, last = min(times, default=0), max(times, default=0)
    # The last value has no end, so it gets a short one.
    end = last + (0.08 * (last - first) or 1)
    bars, colours = [], dict[str, int]()
    for place, row in enumerate(rows):
        for start, stop, value in zip(row.times, [*row.times[1:], end], row.values or (), strict=False):
            label = str(value)
            colour = colours.setdefault(label, len(colours))
            bars.append(
                Bar(place, start, stop - start, colour, label if len(label) <= _LONGEST_LABEL else "")
            )
    gantt(ax, [row.name for row in rows], bars, title)
    for place, row in enumerate(rows):
        if row.values is None:
            ax.plot(row.times, [place] * len(row.times), "d-", color="#555555", linewidth=0.6, markersize=5)
    ax.set_xlim(first - 0.02 * (end - first), end)
