"""Pictures of boxes, projected onto the first two variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from secateur._base.errors import ModelError
from secateur.plot import plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Fill and edge, from back to front.
_COLOURS = {
    "pending": ("#e4e4e4", "#b5b5b5"),
    "inner": ("#a8d3a0", "#4d9245"),
    "boundary": ("#e8a33d", "#c97f12"),
}
# More shapes than this go into an SVG file as one image.
_MOST_VECTOR_SHAPES = 20_000
# Matplotlib cannot scale axes near the largest float.
_FAR = 1e150


def points(
    ax: Axes, names: Sequence[str], centres: NDArray[np.float64], certified: NDArray[np.bool_]
) -> None:
    """Certified boxes are stars, and the others dots that grow lighter in the order of the result."""
    if centres.size == 0:
        raise ModelError("there is no box to show")
    plane = np.clip(np.column_stack([centres, np.zeros(len(centres))])[:, :2], -_FAR, _FAR)
    uncertain = np.flatnonzero(~certified)
    if len(uncertain):
        size, is_large = float(np.clip(6000 / len(uncertain), 1, 30)), len(uncertain) > _MOST_VECTOR_SHAPES
        ax.scatter(
            plane[uncertain, 0],
            plane[uncertain, 1],
            s=size,
            c=uncertain,
            vmax=1.15 * len(plane),
            linewidths=0,
            label="not certified",
            rasterized=is_large,
        )
    if certified.any():
        ax.scatter(
            plane[certified, 0],
            plane[certified, 1],
            s=90,
            marker="*",
            color="#c0392b",
            linewidths=0,
            label="certified",
        )
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    _finish(ax, names, f"{len(plane):,} {'box' if len(plane) == 1 else 'boxes'}", plane)


def paving(ax: Axes, names: Sequence[str], parts: Mapping[str, NDArray[np.float64]], title: str) -> None:
    from matplotlib.collections import PolyCollection

    everything = np.concatenate([boxes[:, :2] for boxes in parts.values()])
    if everything.size == 0:
        raise ModelError("there is no box to show")
    # An unbounded side is drawn to a little beyond the furthest finite bound.
    reach = 1.1 * min(np.abs(everything[np.isfinite(everything)]).max(initial=1e-300), _FAR)
    corners = []
    for kind, (fill, edge) in _COLOURS.items():
        if len(boxes := np.clip(parts[kind], -reach, reach)):
            x, y = boxes[:, 0], boxes[:, 1] if len(names) > 1 else np.tile([0.0, 1.0], (len(boxes), 1))
            shapes = np.stack([x[:, [0, 1, 1, 0]], y[:, [0, 0, 1, 1]]], axis=-1)
            is_large = len(boxes) > _MOST_VECTOR_SHAPES
            collection = PolyCollection(
                list(shapes),
                facecolors=fill,
                edgecolors=edge,
                linewidths=0.3,
                label=kind,
                rasterized=is_large,
            )
            ax.add_collection(collection)
            corners.append(shapes.reshape(-1, 2))
    ax.autoscale_view()
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    _finish(ax, names, title, np.concatenate(corners))


def _finish(ax: Axes, names: Sequence[str], title: str, plane: NDArray[np.float64]) -> None:
    ax.set_title(title)
    ax.set_xlabel(plain_text(names[0]))
    if len(names) == 1:
        ax.set_yticks([])
        return
    ax.set_ylabel(plain_text(names[1]))
    width, height = np.ptp(plane, axis=0)
    if width < 4 * height < 16 * width:
        ax.set_aspect("equal")
