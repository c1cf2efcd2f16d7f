"""Drives the solver of a model on timelines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from secateur._base.errors import LimitError
from secateur._base.outcome import Status
from secateur._base.run import Run
from secateur._core.timelines import solver
from secateur._solving import integers as _solving
from secateur._solving.driver import Driver, Goal
from secateur.search._callbacks import Session
from secateur.timelines._network import UNBOUNDED, Network
from secateur.timelines._ranges import lost_plans
from secateur.timelines._result import Result


class Search(_solving.Search):
    """`places` are those of the objective's terms."""

    def __init__(
        self,
        network: Network,
        run: Run,
        goal: Goal,
        search: Any,
        *,
        encoding: str,
        statics: Mapping[str, Any],
        places: Sequence[int],
    ) -> None:
        self._graph, self._tasks = network.graph, tuple(network.model._tasks)
        self._network, self._statics, self._places = network, dict(statics), places
        self._lost = lost_plans(network)
        self._sign = -1 if goal == "solve" and (network.graph.objective() or [False])[0] else 1
        session = Session(network.graph, run.seed)
        options = (goal, run.workers if goal == "solve" else 1, run.seed, (session, session.lower(search)))
        Driver.__init__(
            self, run, goal, partial(solver, network.graph, run.watch, network.describe(encoding), *options)
        )

    def _scaled(self, units: int, term: int) -> Any:
        return units / 10 ** self._places[term] if self._places[term] else units

    @property
    def objective(self) -> Any:
        terms = super().objective
        if isinstance(terms, tuple):
            return tuple(self._scaled(units, term) for term, units in enumerate(terms))
        return None if terms is None else self._scaled(terms, 0)

    @property
    def bound(self) -> Any:
        units = super().bound
        if units is None or self.is_complete:
            return None if units is None else self._scaled(units, 0)
        rivals = [units, *(best for _, best in self._lost if best is not None)]
        units = min(rivals, key=lambda value: self._sign * value)
        # So wide a bound tells only where something unbounded was cut off.
        is_open = self._lost or any(horizon.hi == UNBOUNDED for horizon in self._network.horizons.values())
        return None if is_open and -self._sign * units >= UNBOUNDED else self._scaled(units, 0)

    def _doubt(self) -> str | None:
        """Why the solver's proof may not hold for the model as it was written."""
        found = [] if self.solver is None or self.goal != "solve" else self.solver.objective()
        if self.goal == "solve" and not found and self.assignment is not None:
            return None
        for message, best in self._lost:
            if not found or best is None or self._sign * (best - found[0]) <= 0:
                return message
        return None

    def next_solution(self) -> bool:
        is_found = super().next_solution()
        if not is_found and super().is_complete and (doubt := self._doubt()):
            raise LimitError(f"there is no proof, since {doubt}")
        return is_found

    @property
    def is_complete(self) -> bool:
        return super().is_complete and not self._doubt()

    @property
    def status(self) -> Status:
        status = super().status
        if status in (Status.OPTIMAL, Status.INFEASIBLE) and self._doubt():
            return Status.FEASIBLE if status is Status.OPTIMAL else Status.UNKNOWN
        return status

    def interim_result(self) -> Result:
        steps = [] if self.solver is None else self.solver.steps()
        return Result(super().interim_result(), self._network, self._statics, steps)
