"""Pictures of searches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from secateur.plot import plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOOKS = {
    "node": ("o", "#4c72b0", "choice"),
    "solution": ("D", "#2e8b57", "solution"),
    "failure": ("s", "#c44e52", "failure"),
    "cut": ("x", "#8c8c8c", "refused by a limit"),
    "round": ("^", "#222222", "exploration"),
}
_MOST_LABELLED_TIPS = 24


@dataclass
class _Node:
    kind: str
    depth: int
    label: str
    children: list[_Node] = field(default_factory=list)
    x: float = 0


def _nodes(events: Sequence[tuple[str, int, str]]) -> list[_Node]:
    """In the order of the visits, each with its children. An exploration from the top starts a tree of its own."""
    nodes = [_Node("round", 0, "")]
    path = nodes[:]
    for kind, depth, label in events:
        if kind in ("solution", "failure"):
            path[-1].kind = kind if path[-1].kind == "node" and not path[-1].children else path[-1].kind
        elif kind == "round":
            if depth == 0 and path[0].children:
                nodes.append(_Node("round", 0, ""))
                path = nodes[-1:]
        else:
            del path[max(1, depth) :]
            nodes.append(_Node(kind, depth, label))
            path[-1].children.append(nodes[-1])
            path += nodes[-1:] if kind == "node" else []
    return nodes


def draw_tree(ax: Axes, events: Sequence[tuple[str, int, str]]) -> None:
    nodes = _nodes(events)
    tips = [node for node in nodes if not node.children]
    for place, tip in enumerate(tips):
        tip.x = place
    for node in reversed(nodes):
        if node.children:
            node.x = (node.children[0].x + node.children[-1].x) / 2
        for child in node.children:
            style = ":" if child.kind == "cut" else "-"
            ax.plot([node.x, child.x], [-node.depth, -child.depth], style, color="#aaaaaa", lw=1, zorder=1)
            if len(tips) <= _MOST_LABELLED_TIPS and child.kind != "cut":
                ax.annotate(
                    plain_text(child.label),
                    (child.x, -child.depth),
                    (0, 6),
                    textcoords="offset points",
                    ha="center",
                    size=7,
                )
    for kind, (marker, colour, name) in _LOOKS.items():
        if chosen := [node for node in nodes if node.kind == kind]:
            ax.scatter(
                [node.x for node in chosen],
                [-node.depth for node in chosen],
                22,
                colour,
                marker=marker,
                label=name,
                zorder=2,
            )
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=len(_LOOKS), frameon=False)
    ax.set_axis_off()


def draw_progress(ax: Axes, curves: Mapping[str, tuple[Sequence[tuple[float, float]], float]]) -> None:
    """Each curve is its improvements, and the time at which it ended."""
    lines = []
    for points, end in curves.values():
        held = [*points, *((end, value) for _, value in points[-1:])]
        lines += ax.step([time for time, _ in held], [value for _, value in held], where="post")
    ax.legend(lines, [plain_text(name) for name in curves])
    ax.set(xlabel="seconds", ylabel="objective", xscale="log")
