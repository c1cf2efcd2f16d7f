"""Plans, with what they find."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from secateur._base.errors import ModelError
from secateur._base.files import csv_text, json_text
from secateur._base.outcome import Exhibit, Outcome, Stats, Status, axes_or_new
from secateur._base.run import interruptible
from secateur._base.upward import pictures
from secateur.osp._area import Floats
from secateur.osp._geography import cut_at_antimeridian, wrapped
from secateur.osp._instance import Instance, Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_STEPS = 40


class Evaluation(float, Exhibit):
    """A plan's chance of success. It is a float, with the details of each step as attributes.

    Attributes:
        found: For each step, the chance that the object is first found in it.
        remaining: For each vertex, the chance that the object is there, unfound, just after the last look.
    """

    __module__ = "secateur.osp"

    found: Floats
    remaining: Floats
    _problem: Instance
    _plan: Plan

    def __new__(cls, problem: Instance, plan: Plan) -> Evaluation:
        found, remaining = interruptible(partial(problem._engine.finds, plan))
        # In the order in which the solver adds, so that both give the same bits.
        self = super().__new__(cls, np.cumsum(found)[-1] if len(found) else 0.0)
        self.found, self.remaining, self._problem, self._plan = found, remaining, problem, plan
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluation, (self._problem, self._plan)

    @property
    def path(self) -> list[Any]:
        """The path that was evaluated."""
        return self._problem._path(self._plan)

    @cached_property
    def containment(self) -> Floats:
        """For each step and vertex, the chance that the object is there, unfound, just before that step's looks."""
        rows = interruptible(partial(self._problem._engine.containment, self._plan))
        return rows.reshape(len(self.found), len(self.remaining))

    def plot(self, ax: Axes | None = None, *, step: int | None = None) -> Axes:
        """Draws the paths over a heat map: by default of the mean containment, or else of `containment[step]`."""
        if step is not None and not (isinstance(step, int | np.integer) and 0 <= step < len(self.found)):
            raise ModelError(f"step must be a whole number from 0 to {len(self.found) - 1}, not {step!r}")
        ax = axes_or_new(ax)
        pictures.draw_plan(ax, self, step)
        return ax

    def to_dict(self) -> dict[str, Any]:
        """As for a result with this plan."""
        return self._as_result().to_dict()

    def _draw(self, ax: Axes) -> None:
        self.plot(ax)

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        return self._as_result()._texts()

    def _as_result(self) -> Result:
        return Result(self._problem, self._plan, Status.FEASIBLE, float(self), None, Stats())


class Result(Outcome):
    """The best plan of a run. `objective` is its chance of success, and no plan has a higher one than `bound`."""

    __module__ = "secateur.osp"

    def __init__(
        self,
        problem: Instance,
        plan: Plan | None,
        status: Status,
        objective: float | None,
        bound: float | None,
        stats: Stats,
    ) -> None:
        super().__init__(
            status, objective, None if bound is None else min(bound, max(1.0, objective or 0)), stats
        )
        self._problem = problem
        self._plan = plan

    @property
    def path(self) -> Any:
        """The start and then the vertex of each look; for a team, a list of those. None without a plan."""
        return None if self._plan is None else self._problem._path(self._plan)

    def _evaluation(self) -> Evaluation:
        if self._plan is None:
            raise ModelError(f"there is no plan: the status is {self.status}")
        return Evaluation(self._problem, self._plan)

    def _labels(self) -> list[list[Any]]:
        paths = self.path if self._problem._is_team else [self.path]
        return [[plain_label(vertex) for vertex in path] for path in paths]

    def _solution(self) -> dict[str, Any] | None:
        if self._plan is None:
            return None
        return {"path": self._labels() if self._problem._is_team else self._labels()[0]}

    def _details(self) -> list[str]:
        lines = []
        for number, path in enumerate(self._labels() if self else []):
            name = f"path {number}" if self._problem._is_team else "path"
            rest = f" ... and {len(path) - _SHOWN_STEPS} more" * (len(path) > _SHOWN_STEPS)
            lines.append(f"{name:<10} {' '.join(map(repr, path[:_SHOWN_STEPS]))}{rest}")
        return lines

    def _draw(self, ax: Axes) -> None:
        self._evaluation().plot(ax)

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        return {".csv": self._csv, ".geojson": lambda: json_text(self.to_geojson()) + "\n"}

    def _csv(self) -> str:
        found = [0.0, *self._evaluation().found.tolist()]
        names = (
            [f"searcher {number}" for number in range(len(self._labels()))]
            if self._problem._is_team
            else ["vertex"]
        )
        rows = zip(range(len(found)), *self._labels(), found, np.cumsum(found).tolist(), strict=True)
        return csv_text(["step", *names, "found", "cumulative"], rows)

    def to_geojson(self) -> dict[str, Any]:
        """A feature collection with a line for each searcher and a point for each look."""
        evaluation, points = self._evaluation(), self._problem._area.coordinates
        if points is None:
            raise ModelError("GeoJSON needs coordinates: give each vertex the attribute pos, or x and y")

        is_geographic = self._problem._area.is_geographic
        points = wrapped(points) if is_geographic else points

        def feature(kind: str, coordinates: list[Any], **properties: Any) -> dict[str, Any]:
            geometry = {"type": kind, "coordinates": coordinates}
            return {"type": "Feature", "geometry": geometry, "properties": properties}

        lines, looks, totals = [], [], np.cumsum(evaluation.found).tolist()
        for searcher, (walk, path) in enumerate(
            zip(self._problem._walks(evaluation._plan), self._labels(), strict=True)
        ):
            line = points[walk if len(walk) > 1 else walk * 2]
            parts = cut_at_antimeridian(line) if is_geographic else [line.tolist()]
            kind, coordinates = ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)
            lines.append(feature(kind, coordinates, searcher=searcher, success=self.objective))
            looks += [
                feature(
                    "Point",
                    points[walk[step]].tolist(),
                    searcher=searcher,
                    step=step,
                    vertex=path[step],
                    cumulative=total,
                )
                for step, total in enumerate(totals, 1)
            ]
        return {"type": "FeatureCollection", "features": lines + looks}


def plain_label(vertex: Any) -> Any:
    """A label as JSON can hold it."""
    if isinstance(vertex, np.generic):
        vertex = vertex.item()
    if isinstance(vertex, tuple):
        return [plain_label(part) for part in vertex]
    return vertex if isinstance(vertex, str | int | float) else str(vertex)
