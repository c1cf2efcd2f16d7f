"""Search paths over a heat map of where the object may be."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from secateur.plot import plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from secateur.osp import Evaluation
    from secateur.osp._area import Area, Floats

_HEAT = "YlOrRd"
_COLOURS = ("#0b4f9e", "#0a7d54", "#6a3d9a", "#00838f", "#333333")
_MAX_LABELS = 60
_MAX_SPRING_LAYOUT = 400


def draw_plan(ax: Axes, evaluation: Evaluation, step: int | None) -> None:
    problem = evaluation._problem
    area, walks = problem._area, problem._walks(evaluation._plan)
    if step is not None:
        heat, meaning = evaluation.containment[step], f"containment before look {step + 1}"
        walks = [walk[: step + 2] for walk in walks]
    elif len(evaluation.found):
        heat, meaning = evaluation.containment.mean(axis=0), "mean containment over the search"
    else:
        heat, meaning = problem.prior, "prior"
    points = _layout(area) if area.coordinates is None else area.coordinates
    is_map = area.grid_shape is not None and area.coordinates is not None
    image = _draw_cells(ax, area, points, heat) if is_map else _draw_graph(ax, area, points, heat)
    ax.figure.colorbar(image, ax=ax, label=meaning, shrink=0.85)

    halo = [withStroke(linewidth=3.4, foreground="white")]
    for number, walk in enumerate(walks):
        colour, line = _COLOURS[number % len(_COLOURS)], points[walk]
        label = f"searcher {number}" if len(walks) > 1 else "path"
        ax.plot(
            *line.T, ".-", color=colour, linewidth=1.6, markersize=4, path_effects=halo, label=label, zorder=4
        )
        for end, marker in (line[0], "o"), (line[-1], "X"):
            ax.plot(*end, marker, color=colour, markersize=9, markeredgecolor="white", zorder=5)
    if len(walks) > 1:
        ax.legend(loc="best", fontsize="small")
    ax.set_aspect("equal")
    ax.set_title(f"chance of success {evaluation:.2%}; paths run from the dot to the cross")


def _draw_cells(ax: Axes, area: Area, points: Floats, heat: Floats) -> Any:
    assert area.grid_shape is not None
    rows, cols = np.divmod(area.vertices, area.grid_shape[1])
    edges = []
    for index, places, count, direction in (
        (cols, points[:, 0], area.grid_shape[1], 1),
        (rows, points[:, 1], area.grid_shape[0], -1),
    ):
        size = direction * (np.ptp(places) / np.ptp(index) if np.ptp(index) and np.ptp(places) else 1.0)
        first = places[0] - (index[0] + 0.5) * size
        edges.append((first, first + count * size))
    ax.set_facecolor("#b9b9b9")
    (west, east), (north, south) = edges
    return ax.imshow(
        area.on_grid(heat), cmap=_HEAT, vmin=0, extent=(west, east, south, north), interpolation="nearest"
    )


def _draw_graph(ax: Axes, area: Area, points: Floats, heat: Floats) -> Any:
    segments: Any = np.stack([points[area.edges.rows], points[area.edges.columns]], axis=1)
    ax.add_collection(LineCollection(segments, colors="#bbbbbb", linewidths=0.8, zorder=1))
    if len(area) <= _MAX_LABELS:
        for vertex, (x, y) in zip(area.vertices, points, strict=True):
            ax.annotate(
                plain_text(vertex),
                (x, y),
                (0, 12),
                textcoords="offset points",
                ha="center",
                fontsize=8,
                zorder=6,
            )
    if area.coordinates is None:
        ax.set_axis_off()
    ax.margins(0.08)
    size = float(np.clip(12000 / len(area), 4, 320))
    return ax.scatter(
        points[:, 0],
        points[:, 1],
        c=heat,
        s=size,
        cmap=_HEAT,
        vmin=0,
        edgecolors="#888888",
        linewidths=0.4,
        zorder=2,
    )


def _layout(area: Area) -> Floats:
    """Springs for a small graph. A large one is drawn in columns by distance, which takes linear time."""
    import networkx as nx

    graph: nx.Graph[int] = nx.empty_graph(len(area))
    graph.add_edges_from(zip(area.edges.rows.tolist(), area.edges.columns.tolist(), strict=True))
    if len(area) <= _MAX_SPRING_LAYOUT:
        places = nx.spring_layout(graph, seed=0, iterations=200)
        return np.array([places[number] for number in range(len(area))])
    points = np.zeros((len(area), 2))
    layers = list(nx.bfs_layers(graph, [min(part) for part in nx.connected_components(graph)]))
    for depth, layer in enumerate(layers):
        points[layer] = np.column_stack(
            [np.full(len(layer), depth / len(layers)), (np.arange(len(layer)) + 0.5) / len(layer)]
        )
    return points
