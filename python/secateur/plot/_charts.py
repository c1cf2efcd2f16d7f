"""Gantt charts, and a bar for each variable."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from secateur._base.marks import Bar
from secateur.plot import plain_text

_MOST_TICKS = 40
_MOST_LABELS = 400


def _colour(group: int) -> Any:
    # The palette pairs each dark shade with a light one; the light ones come first, to carry black text.
    return colormaps["tab20"]((2 * group + 1 - group // 10 % 2) % 20)


def legend(ax: Axes, groups: Sequence[str]) -> None:
    patches = [Patch(facecolor=_colour(group), label=plain_text(name)) for group, name in enumerate(groups)]
    ax.legend(handles=patches, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)


def gantt(ax: Axes, rows: Sequence[object], bars: Sequence[Bar], title: str) -> None:
    """Bars of one group share a colour."""
    bars = [bar for bar in bars if bar.duration > 0]
    first = min((bar.start for bar in bars), default=0)
    last = max((bar.start + bar.duration for bar in bars), default=1)
    colours = [_colour(bar.group) for bar in bars]
    shapes = [
        [
            (x, bar.row + dy)
            for x, dy in zip(
                [bar.start] * 2 + [bar.start + bar.duration] * 2, (-0.4, 0.4, 0.4, -0.4), strict=True
            )
        ]
        for bar in bars
    ]
    ax.add_collection(PolyCollection(shapes, facecolors=colours, edgecolors="#333333", linewidths=0.4))
    if len(bars) <= _MOST_LABELS and len(rows) <= _MOST_TICKS:
        for bar in bars:
            if bar.label and bar.duration >= 0.011 * len(bar.label) * (last - first):
                middle = bar.start + bar.duration / 2
                ax.text(middle, bar.row, plain_text(bar.label), ha="center", va="center", fontsize=7)
    ax.set_yticks(*_ticks(rows), fontsize=8)
    ax.set(xlim=(min(first, 0), last), ylim=(max(len(rows), 1) - 0.4, -0.6), xlabel="time", title=title)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.spines[["top", "right"]].set_visible(False)


def values(ax: Axes, names: Sequence[str], heights: Any) -> None:
    if len(names) <= _MOST_LABELS:
        ax.bar(range(len(names)), heights)
    else:
        ax.plot(heights, ".", markersize=2)
    ax.set_xticks(*_ticks(names), rotation=90, fontsize=8)
    ax.set_ylabel("value")


def _ticks(labels: Sequence[object]) -> tuple[range, list[str]]:
    places = range(0, len(labels), 1 + len(labels) // (_MOST_TICKS + 1))
    return places, [plain_text(labels[place]) for place in places]
