"""How late a task may start when the user has not said. That limit must never decide an answer."""

from __future__ import annotations

import math
import numbers
import warnings
from dataclasses import dataclass, field
from typing import Any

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


def is_endless(window: Any) -> bool:
    are_numbers = isinstance(window, tuple) and all(isinstance(end, numbers.Real) for end in window)
    return are_numbers and window == (0, math.inf)


@dataclass
class Horizon:
    """The start variables without a window. Before each run they get one that fits the model as it then is."""

    starts: list[Ids] = field(default_factory=list)
    # Those whose window has no end, and the longest duration of each.
    endless: list[int] = field(default_factory=list)
    durations: list[int] = field(default_factory=list)
    # What to say of a proof of infeasibility, if the window had to stay narrower than the model's numbers ask.
    caveat: str | None = None

    def add_endless(self, graph: Graph, starts: Ids, durations: Ids) -> None:
        longest = [min(max(hi, 0), _LATEST) for _, hi, _ in native.bounds(graph, durations.tolist(), {})]
        self.endless += starts.tolist()
        self.durations += longest
        _set(graph, starts, min(sum(longest), _LATEST))

    def fit(self, graph: Graph, run: Run, assumptions: list[int], *, is_listing: bool = False) -> None:
        self.caveat = None
        if not self.endless:
            return self._widen(graph, self.starts, assumptions, DEFAULT)
        endless, total = np.array(self.endless, np.uint32), min(sum(self.durations), _LATEST)
        is_plain, has_makespan = native.is_plain_schedule(graph, self.endless, self.durations)
        if assumptions or not is_plain or not (has_makespan or is_listing) or total == _LATEST:
            self._widen(graph, [*self.starts, endless], assumptions, total)
            ((_, latest, _),) = native.bounds(graph, self.endless[:1], {})
            if not is_listing or native.stay_below(graph, run.watch, self.endless, assumptions, latest // 2):
                return None
            warnings.warn(
                f"nothing limits how late the tasks start, so only starts up to {total} are listed; "
                "give a horizon, or bound the makespan",
                RuntimeWarning,
                stacklevel=4,
            )
        return _set(graph, endless, total)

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
