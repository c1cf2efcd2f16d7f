"""How late a task may start when the user has not said. That limit must never decide an answer."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from secateur._base.run import Run
from secateur._core import model as native
from secateur._core.model import Graph
from secateur._modelling.array import Ids

DEFAULT = 10**9
_LATEST = 2**59
_LATEST_WITH_REALS = 2**52
_WIDEST_VALUE = 2**60
# Objectives whose ranges multiply to less are solved as one.
_WIDEST_RANKING = 2**58


class _Tight(NamedTuple):
    """A horizon that is known to be enough for a model in one state."""

    starts: Ids
    horizon: int
    constraints: int
    objective: Any


def state_of(graph: Graph) -> tuple[int, Any]:
    """Changes with each added constraint, and with the objective."""
    maximizes, terms = graph.objective() or (False, [])
    return len(native.roots(graph)) - len(terms), (maximizes, [term._id for term in terms])


@dataclass
class Horizon:
    """The start variables without a window. Before each run they get one that fits the model as it then is."""

    starts: list[Ids] = field(default_factory=list)
    tight: _Tight | None = None
    # What to say of a proof of infeasibility, if the window had to stay narrower than the model's numbers ask.
    caveat: str | None = None

    def suffices(self, graph: Graph, starts: Ids, horizon: int) -> None:
        """Notes that these need no later horizon, for as long as the model stays as it is."""
        self.tight = _Tight(starts, horizon, *state_of(graph))

    def fit(self, graph: Graph, run: Run, assumptions: list[int], *, is_listing: bool = False) -> None:
        tight, self.caveat = self.tight, None
        if tight is None:
            return self._widen(graph, self.starts, assumptions, DEFAULT)
        constraints, objective = state_of(graph)
        has_side_constraints = bool(assumptions) or constraints != tight.constraints
        if has_side_constraints or (objective != tight.objective and not is_listing):
            self._widen(graph, [*self.starts, tight.starts], assumptions, tight.horizon)
            latest = native.bounds(graph, tight.starts[:1].tolist(), {})
            if not (is_listing and latest) or native.stay_below(
                graph, run.watch, tight.starts.tolist(), assumptions, latest[0][1] // 2
            ):
                return None
            warnings.warn(
                f"nothing limits how late the tasks start, so only starts up to {tight.horizon} are listed; "
                "give a horizon, or bound the makespan",
                RuntimeWarning,
                stacklevel=4,
            )
        return _set(graph, tight.starts, tight.horizon)

    def _widen(self, graph: Graph, groups: list[Ids], assumptions: list[int], least: int) -> None:
        if not groups:
            return
        starts, roots = np.concatenate(groups), native.roots(graph) + assumptions
        ids, terms = starts.tolist(), [term._id for term in (graph.objective() or (False, []))[1]]

        def given(horizon: int) -> dict[int, tuple[int, int]]:
            return dict.fromkeys(ids, (0, horizon))

        def ranking(horizon: int) -> int:
            return math.prod(hi - lo + 1 for lo, hi, _ in native.bounds(graph, terms, given(horizon)))

        # In an earliest schedule each start ends a chain of tasks, each link of which is a duration and a lag.
        scale, _ = native.magnitudes(graph, roots, given(0))
        needed = 2 * (len(ids) + 1) * scale
        horizon = max(least, min(max(needed, DEFAULT), _LATEST_WITH_REALS if graph.uses_reals() else _LATEST))
        while len(terms) > 1 and horizon // 2 >= max(needed, least) and ranking(horizon) >= _WIDEST_RANKING:
            horizon //= 2
        while horizon > least and native.magnitudes(graph, roots, given(horizon))[1] > _WIDEST_VALUE:
            horizon = max(least, horizon // 2)
        if horizon < needed:
            self.caveat = (
                f"tasks without a window were tried only up to the start {horizon:,}, since later ones could "
                "overflow; give them a window"
            )
        _set(graph, starts, horizon)


def _set(graph: Graph, starts: Ids, horizon: int) -> None:
    """Changing a graph copies it while another run reads it, so that is done only if need be."""
    if any(
        hi != horizon for _, hi, _ in native.bounds(graph, starts[:: max(len(starts) - 1, 1)].tolist(), {})
    ):
        native.set_horizon(graph, starts, horizon)
