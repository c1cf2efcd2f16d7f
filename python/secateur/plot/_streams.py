"""Traces against time, and automata."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch
from matplotlib.ticker import MaxNLocator

from secateur._base.errors import ModelError
from secateur.plot import plain_text
from secateur.streams._export import arrows, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from secateur._core.streams import Machine
    from secateur.streams import Trace
    from secateur.streams._names import Streams

_MAX_STREAMS = 40
_MAX_LABELLED_TIMES = 50
_MAX_EDGES = 200_000
_MAX_ARROWS = 300
_MAX_LABELS = 24
_INK, _ACCENT = "#33475b", "#2a9d6f"


def draw_trace(ax: Axes, trace: Trace) -> None:
    names, length = trace._streams.names[:_MAX_STREAMS], len(trace._rows)
    ax.axvspan(trace._loop - 0.5, length - 0.5, color=_ACCENT, alpha=0.12, linewidth=0)
    for place in range(len(names)):
        values = np.array([row[place] for row in trace._rows])
        heights = 0.6 * (values - values.min()) / max(np.ptp(values), 1) - place - 0.35
        ax.stairs(heights, np.arange(length + 1) - 0.5, baseline=None, linewidth=1.8, color=f"C{place}")
        if length <= _MAX_LABELLED_TIMES and len(names) <= 16:
            for time in np.flatnonzero(np.diff(values, prepend=values[0] - 1)):
                ax.text(
                    float(time), heights[time] + 0.03, str(values[time]), ha="center", va="bottom", fontsize=7
                )
    ax.set_yticks(-np.arange(len(names)), [plain_text(name) for name in names])
    ax.set(xlim=(-0.5, length - 0.5), ylim=(0.4 - max(len(names), 1), 0.6), xlabel="time")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    hidden = len(trace._streams.names) - len(names)
    ax.set_title("the shaded part repeats for ever" + f"; {hidden} more streams are not shown" * (hidden > 0))


def draw_automaton(ax: Axes, machine: Machine, streams: Streams) -> None:
    count = machine.state_count()
    if machine.edge_count() > _MAX_EDGES:
        raise ModelError(f"a picture shows at most {_MAX_EDGES:,} edges, not {machine.edge_count():,}")
    ax.set_axis_off()
    ax.set_title(
        f"{count} states; the start is on the left, and accepting ones are green" if count else "no solution"
    )
    if not count:
        return
    letters, depths = arrows(machine, streams), {0: 0}
    # States are numbered breadth first.
    for source, target in letters:
        depths.setdefault(target, depths[source] + 1)
    sizes, placed = Counter(depths.values()), Counter[int]()
    points = np.zeros((count, 2))
    for state in range(count):
        depth = depths[state]
        points[state] = depth, (placed[depth] + 0.5) / sizes[depth]
        placed[depth] += 1
    points[:, 0] /= max(len(sizes) - 1, 1)

    diameter = float(np.clip(220 / max(len(sizes), *sizes.values()), 2, 24))
    if len(letters) > _MAX_ARROWS:
        ax.add_collection(
            LineCollection([points[list(pair)] for pair in letters], colors=_INK, linewidths=0.3, alpha=0.25)
        )
    for (source, target), own in letters.items() if len(letters) <= _MAX_ARROWS else ():
        start, end = points[source], points[target]
        if source == target:
            start, end, bend, gap = start + np.array([0.012, 0.03]), end + np.array([-0.012, 0.03]), 1.8, 0.0
        else:
            bend, gap = 0.22, diameter / 2
        style = f"arc3,rad={bend}"
        ax.add_patch(
            FancyArrowPatch(
                tuple(start),
                tuple(end),
                connectionstyle=style,
                arrowstyle="-|>",
                mutation_scale=9,
                color=_INK,
                linewidth=0.7,
                shrinkA=gap,
                shrinkB=gap,
            )
        )
        if len(letters) <= _MAX_LABELS:
            x, y = (start + end) / 2 + 0.7 * bend * np.array([end[1] - start[1], start[0] - end[0]])
            box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
            ax.text(
                x,
                y + 0.04 * (source == target),
                "\n".join(map(plain_text, label(own, 2).split("\n"))),
                ha="center",
                va="center",
                fontsize=6,
                bbox=box,
            )
    colours = [_ACCENT if machine.is_accepting(state) else "white" for state in range(count)]
    ax.scatter(
        points[:, 0], points[:, 1], s=diameter**2, c=colours, edgecolors=_INK, linewidths=0.7, zorder=3
    )
    for state in range(count) if diameter >= 14 else ():
        ax.text(
            points[state, 0], points[state, 1], str(state), ha="center", va="center", fontsize=7, zorder=4
        )
    ax.set(xlim=(-0.08, 1.08), ylim=(0, 1))
