"""Rectangular search areas."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from secateur._base.errors import ModelError
from secateur.osp._area import check_size, whole_number

if TYPE_CHECKING:
    import networkx as nx


def grid(
    rows: int,
    cols: int,
    *,
    neighbours: int = 4,
    blocked: Iterable[Any] = (),
    bounds: Sequence[float] | None = None,
    cut_corners: bool | None = None,
) -> nx.Graph[int]:
    """A grid whose vertex `row * cols + col` has 4 or 8 neighbours. Row 0 is the northern one.

    Args:
        blocked: Cells to leave out, as numbers, as (row, col) pairs or as a Boolean array of the grid's shape.
        bounds: The west, south, east and north edge, which give the cells their coordinates. Across the
            antimeridian, the west edge has the greater longitude.
        cut_corners: Whether a diagonal move may pass a blocked cell. By default it may, with a warning if that
            leads through a wall.
    """
    import networkx as nx

    rows, cols = whole_number(rows, "rows", 1), whole_number(cols, "cols", 1)
    check_size(rows * cols)
    if neighbours not in (4, 8):
        raise ModelError(f"neighbours must be 4 or 8, not {neighbours!r}")
    if cut_corners not in (None, True, False):
        raise ModelError(f"cut_corners must be true or false, not {cut_corners!r}")
    is_open = ~_blocked_cells(blocked, rows, cols)
    west, south, east, north = _edges((-0.5, -0.5, cols - 0.5, rows - 0.5) if bounds is None else bounds)
    width, height = (east - west) / cols, (north - south) / rows

    graph: nx.Graph[int] = nx.Graph(grid_shape=(rows, cols), has_bounds=bounds is not None)
    row, col = np.nonzero(is_open)
    cells = row * cols + col
    points = zip((west + (col + 0.5) * width).tolist(), (north - (row + 0.5) * height).tolist(), strict=True)
    graph.add_nodes_from((cell, {"pos": point}) for cell, point in zip(cells.tolist(), points, strict=True))
    padded, breaches = np.pad(is_open, 1), []
    for down, right in [(0, 1), (1, 0), (1, 1), (1, -1)][: int(neighbours) // 2]:
        is_edge = padded[row + 1 + down, col + 1 + right]
        sides = padded[row + 1 + down, col + 1], padded[row + 1, col + 1 + right]
        breaches += cells[is_edge & ~sides[0] & ~sides[1]].tolist()
        sources = cells[is_edge if cut_corners or cut_corners is None else is_edge & sides[0] & sides[1]]
        graph.add_edges_from(zip(sources.tolist(), (sources + down * cols + right).tolist(), strict=True))
    if breaches and cut_corners is None:
        warnings.warn(
            f"a diagonal move from cell {divmod(min(breaches), cols)} passes between two blocked cells; "
            "set cut_corners to false to forbid that, or to true to allow it",
            stacklevel=2,
        )
    return graph


def _edges(bounds: Any) -> tuple[float, float, float, float]:
    try:
        west, south, east, north = map(float, bounds)
    except (TypeError, ValueError, OverflowError):
        west = south = east = north = 0.0
    if 180 >= west >= east + 180 >= 0 and -90 <= south < north <= 90:
        # The cells' longitudes run on past 180, so that a map of them stays in one piece.
        east += 360
    if not (-np.inf < west < east < np.inf and -np.inf < south < north < np.inf):
        raise ModelError(f"bounds must be west, south, east and north, and enclose an area, not {bounds!r}")
    return west, south, east, north


def _blocked_cells(blocked: Any, rows: int, cols: int) -> Any:
    if isinstance(blocked, np.ndarray) and blocked.dtype == bool:
        if blocked.shape != (rows, cols):
            raise ModelError(f"blocked has the shape {blocked.shape}, but the grid has {(rows, cols)}")
        return blocked
    if not isinstance(blocked, Iterable):
        raise ModelError(f"blocked must be a list of cells, not {blocked!r}")
    if np.shape(blocked if isinstance(blocked, np.ndarray) else ()) == (rows, cols) and cols != 2:
        raise ModelError("a map of blocked cells must be Boolean; write blocked=mask.astype(bool)")
    mask = np.zeros((rows, cols), bool)
    for cell in blocked:
        place = list(cell) if isinstance(cell, Iterable) else [cell]
        limits = [rows * cols] if len(place) == 1 else [rows, cols]
        is_cell = len(place) == len(limits) and all(
            isinstance(index, int | np.integer) and not isinstance(index, bool) and 0 <= index < limit
            for index, limit in zip(place, limits, strict=True)
        )
        if not is_cell:
            raise ModelError(f"blocked: {cell!r} is not a cell of the {rows} by {cols} grid")
        mask.flat[place[0] if len(place) == 1 else place[0] * cols + place[1]] = True
    return mask
