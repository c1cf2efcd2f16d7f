"""Turns priors, sensors and motions in any accepted form into arrays, and names the entry that is wrong."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from secateur._base.errors import ModelError
from secateur._base.labels import is_labelled
from secateur.osp._area import Area, Floats, Rows

# Data in single precision adds up to 1 only this closely.
_SUM_TOLERANCE = 5e-7


@dataclass(frozen=True, eq=False)
class Searcher:
    """One member of a team. Without its own `pod` or `visibility` it has the problem's."""

    __module__ = "secateur.osp"

    start: Hashable
    end: Hashable | None = field(default=None, kw_only=True)
    pod: Any = field(default=None, kw_only=True)
    visibility: Any = field(default=None, kw_only=True)


@dataclass(frozen=True, kw_only=True)
class RandomWalk:
    """The motion that `random_walk` describes."""

    stay: float

    def __repr__(self) -> str:
        return f"random_walk(stay={self.stay})"


def random_walk(*, stay: float) -> RandomWalk:
    """The object stays with this chance, and otherwise follows one of its vertex's edges, each as likely."""
    return RandomWalk(stay=chance(stay, "stay"))


def chance(value: Any, what: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real | np.bool_) or not 0 <= value <= 1 + _SUM_TOLERANCE:  # type: ignore[operator]
        raise ModelError(f"{what} must be a probability from 0 to 1, not {value!r}")
    return min(float(value), 1.0)


def _check_chances(values: Floats, name_of: Callable[[int], str]) -> Floats:
    wrong = np.flatnonzero(~((values >= 0) & (values <= 1 + _SUM_TOLERANCE)))
    if len(wrong):
        chance(float(values[wrong[0]]), name_of(int(wrong[0])))
    return np.minimum(values, 1.0)


def _numbers(value: Any, what: str) -> Floats:
    if isinstance(value, np.ma.MaskedArray):
        value = value.filled(0)
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and all(isinstance(item, numbers.Real) for item in array.flat):
            array = array.astype(np.float64)
    except (ValueError, OverflowError):
        raise ModelError(f"{what} must be a rectangular array of probabilities") from None
    if array.dtype.kind not in "biuf":
        raise ModelError(f"{what} must hold only numbers")
    return array.astype(np.float64)


def _map_of(frame: Any) -> Any:
    """Rows and columns that are labelled by their numbers may come in any order."""
    for axis, labels in enumerate(frame.axes):
        if set(labels) == set(range(len(labels))):
            frame = frame.sort_index(axis=axis)
    return np.asarray(frame)


def _by_vertex(area: Area, value: Any, what: str, *, is_mass: bool) -> Floats:
    """One probability for each vertex. Only mass may leave vertices out, and none lies in blocked cells."""
    if is_labelled(value) and value.ndim == 2:
        # A column by vertex, or else a map of the grid.
        is_map = area.grid_shape == value.shape
        value = _map_of(value) if is_map else value.squeeze("columns")
    if hasattr(value, "items"):
        given = {
            area.number(vertex, what): chance(own, f"{what}[{vertex!r}]") for vertex, own in value.items()
        }
        if not is_mass and len(given) < len(area):
            missing = next(vertex for number, vertex in enumerate(area.vertices) if number not in given)
            raise ModelError(f"{what} has no entry for the vertex {missing!r}")
        values = np.zeros(len(area))
        values[list(given)] = list(given.values())
        return values
    values = _numbers(value, what)
    if area.grid_shape is not None and list(values.shape) == list(area.grid_shape):
        cells, values = values.flatten(), values.flatten()[list(area.vertices)]
        cells[list(area.vertices)] = 0
        if is_mass and np.nan_to_num(cells).any():
            row, col = divmod(int(np.flatnonzero(np.nan_to_num(cells))[0]), area.grid_shape[1])
            raise ModelError(f"{what}[{row}, {col}] is not 0, but that cell is blocked")
    if values.shape != (len(area),):
        grid = "" if area.grid_shape is None else f" or the grid's {area.grid_shape}"
        raise ModelError(f"{what} has the shape {values.shape}, but needs {(len(area),)}{grid}")
    return _check_chances(values, lambda number: f"{what}[{area.vertices[number]!r}]")


def prior_of(area: Area, value: Any) -> Floats:
    prior = _by_vertex(area, value, "prior", is_mass=True)
    if prior.sum() > 1 + _SUM_TOLERANCE:
        raise ModelError(f"prior adds up to {prior.sum():.10g}, which is more than 1")
    return prior


def _by_label(area: Area, value: Any, what: str) -> Any:
    """A data frame as a dict of dicts. If its labels only count from 0 and are no vertices, it goes by position."""
    value = value.to_pandas() if getattr(value, "indexes", None) and hasattr(value, "to_pandas") else value
    if not (is_labelled(value) and value.ndim == 2):
        return value
    # The columns of a frame that was read from CSV are text.
    named = {str(vertex): vertex for vertex in area.vertices}
    axes = []
    for labels in value.axes:
        vertices = [label if label in area else named.get(str(label), label) for label in labels]
        if not all(vertex in area for vertex in vertices) and [*map(str, labels)] == [
            *map(str, range(len(area)))
        ]:
            vertices = list(area.vertices)
        numbers = [area.number(vertex, what) for vertex in vertices]
        if len(set(numbers)) < len(numbers):
            raise ModelError(f"{what} has the label {max(vertices, key=vertices.count)!r} twice")
        axes.append(vertices)
    cells = _numbers(value, what)
    return {
        source: {axes[1][column]: float(row[column]) for column in np.flatnonzero(row)}
        for source, row in zip(axes[0], cells, strict=True)
    }


def _matrix(area: Area, value: Any, what: str) -> Rows:
    size = len(area)
    values: Any
    value = _by_label(area, value, what)
    if hasattr(value, "tocoo"):
        entries = value.tocoo(copy=True)
        entries.sum_duplicates()
        shape, rows, columns, values = entries.shape, entries.row, entries.col, _numbers(entries.data, what)
    elif isinstance(value, Mapping):
        shape, rows, columns, values = (size, size), [], [], []
        for source, row in value.items():
            if not isinstance(row, Mapping):
                raise ModelError(f"{what}[{source!r}] must map vertices to probabilities, but is {row!r}")
            rows += [area.number(source, what)] * len(row)
            columns += [area.number(target, f"{what}[{source!r}]") for target in row]
            values += [chance(own, f"{what}[{source!r}][{target!r}]") for target, own in row.items()]
    else:
        dense = _numbers(value, what)
        shape = dense.shape
        if shape == (size, size):
            rows, columns = np.nonzero(dense)
            values = dense[rows, columns]
    if shape != (size, size):
        raise ModelError(f"{what} has the shape {shape}, but needs {(size, size)}")
    matrix = Rows.of(size, rows, columns, values)

    def name_of(entry: int) -> str:
        return f"{what}[{area.vertices[matrix.rows[entry]]!r}][{area.vertices[matrix.columns[entry]]!r}]"

    return matrix._replace(values=_check_chances(matrix.values, name_of))


def sensor_of(area: Area, pod: Any, visibility: Any, owner: str) -> Rows:
    if pod is None and visibility is None:
        raise ModelError(f"{owner}pod is missing: give the chance that a look finds an object that is there")
    size = len(area)
    if pod is None or np.isscalar(pod) or getattr(pod, "shape", None) == ():
        pods = np.full(size, 1.0 if pod is None else chance(pod, f"{owner}pod"))
    else:
        pods = _by_vertex(area, pod, f"{owner}pod", is_mass=False)
    if visibility is None:
        return Rows.of(size, np.arange(size), np.arange(size), pods)
    matrix = _matrix(area, visibility, f"{owner}visibility")
    return matrix._replace(values=matrix.values * pods[matrix.columns])


def _motion(area: Area, value: Any, what: str) -> Rows:
    size = len(area)
    if isinstance(value, RandomWalk):
        stay, degrees, sources = chance(value.stay, "stay"), np.diff(area.edges.starts), area.edges.rows
        shares = np.concatenate([np.where(degrees == 0, 1.0, stay), (1 - stay) / degrees[sources]])
        own = np.arange(size)
        return Rows.of(
            size, np.concatenate([own, sources]), np.concatenate([own, area.edges.columns]), shares
        )
    value = _by_label(area, value, what)
    if isinstance(value, Mapping):
        value = {vertex: {vertex: 1.0} for vertex in area.vertices} | dict(value)
    matrix = _matrix(area, value, what)
    sums = np.bincount(matrix.rows, matrix.values, size)
    if sums.max() > 1 + _SUM_TOLERANCE:
        row = int(np.argmax(sums > 1 + _SUM_TOLERANCE))
        raise ModelError(f"{what}[{area.vertices[row]!r}] adds up to {sums[row]:.10g}, which is more than 1")
    return matrix


def _is_one_motion(value: Any) -> bool:
    if (
        isinstance(value, RandomWalk | Mapping)
        or hasattr(value, "tocoo")
        or (is_labelled(value) and value.ndim == 2)
    ):
        return True
    rows = isinstance(value, Sequence | np.ndarray) and not isinstance(value, str) and len(value) > 0
    return rows and isinstance(value[0], Sequence | np.ndarray)


def motions_of(area: Area, value: Any) -> Rows | list[Rows]:
    """One matrix for all steps, or a list with the one that follows each look."""
    if isinstance(value, np.ndarray):
        is_by_step = value.ndim == 3
    else:
        is_by_step = isinstance(value, Sequence) and (len(value) == 0 or _is_one_motion(value[0]))
    if is_by_step:
        return [_motion(area, own, f"motion[{step}]") for step, own in enumerate(value)]
    return _motion(area, random_walk(stay=1) if value is None else value, "motion")
