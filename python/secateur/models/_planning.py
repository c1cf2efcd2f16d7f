"""What the planning models share."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from threading import Event
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from secateur import LimitError, ModelError, Status, timelines
from secateur._base.files import csv_text
from secateur._base.marks import Bar
from secateur._base.tuning import Tuning
from secateur._base.upward import pictures
from secateur.models._call import Call

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What a plan leaves between events that depend on each other. VAL takes events within 0.001 as simultaneous.
SEPARATION = Decimal("0.002")
# In units of time: there is no way, and every plan is much shorter.
NEVER = 2**44
MAX_PLACES = 1_000
_LINES_SHOWN = 40


class Action(NamedTuple):
    """One line of a plan.

    Attributes:
        name: The action's name in the domain.
        arguments: The objects, in the order of its parameters.
        start: Its time or its parallel step; None in a sequential plan.
        duration: None unless actions take time.
    """

    name: str
    arguments: tuple[str, ...]
    start: Decimal | int | None = None
    duration: Decimal | None = None

    def __str__(self) -> str:
        start = "" if self.start is None else f"{Decimal(self.start):f}: "
        duration = "" if self.duration is None else f" [{self.duration:f}]"
        return f"{start}({' '.join([self.name, *self.arguments])}){duration}"


class PlanningProblem:
    """A planning problem as a model on timelines.

    Attributes:
        model: The `timelines.Model`.
        search: The search that `solve` runs by default.
    """

    _outputs = (".png", ".svg", ".csv", ".plan")
    # Whether every plan of the problem has one in the model that is as good.
    _is_exact = True

    def __init__(self) -> None:
        self.model = timelines.Model()
        self.search: Any = None
        # By action: its name in a domain file, and the places of its arguments there.
        self._spellings: Mapping[str, tuple[str, Sequence[int]]] = {}

    def solve(
        self,
        *,
        time_limit: float | None = None,
        workers: int = 1,
        seed: int = 0,
        search: Any = None,
        gap: float = 0.0,
        on_solution: Callable[[Plan], object] | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
    ) -> Plan:
        """As `timelines.Model.solve`."""
        plan = Call(time_limit, stop).solve(
            self.model,
            lambda result: Plan(self, result, is_vouched=search is None),
            on_solution,
            workers=workers,
            seed=seed,
            search=self.search if search is None else search,
            # The bound of a model that leaves plans out says nothing of the problem.
            gap=gap if self._is_exact else 0.0,
            progress=progress,
            log=log,
            tuning=tuning,
        )
        if log and not self._is_exact:
            print(
                f"the model leaves some plans out, so it gives no proof or bound: {plan.status}",
                file=sys.stderr,
            )
        return plan

    def __repr__(self) -> str:
        sizes = ", ".join(f"{count} {name}" for name, count in self._sizes().items())
        return f"<{type(self).__name__} with {sizes}>"

    def _sizes(self) -> Mapping[str, int]:
        raise NotImplementedError

    def _actions(self, result: timelines.Result) -> Iterable[tuple[str, Action]]:
        """Each with who does it."""
        raise NotImplementedError


class Plan(timelines.Result):
    """The result of a planning problem.

    The objective leaves no time between events. The actions leave 0.002 between those that depend on each other,
    as PDDL requires, so they end a little later.
    """

    __module__ = "secateur.models"

    def __init__(self, problem: PlanningProblem, result: timelines.Result, *, is_vouched: bool) -> None:
        self._wrapped = result
        self._problem = problem
        self.conditional = result.conditional and problem._is_exact and not is_vouched
        if not problem._is_exact:
            self.status, self.bound = Status.FEASIBLE if result else Status.UNKNOWN, None

    def _deeds(self) -> list[tuple[str, Action]]:
        def spelled(action: Action) -> Action:
            name, places = self._problem._spellings.get(
                action.name, (action.name, range(len(action.arguments)))
            )
            return action._replace(
                name=name, arguments=tuple(str(action.arguments[place]) for place in places)
            )

        deeds = [(agent, spelled(action)) for agent, action in (self._problem._actions(self) if self else ())]
        return sorted(deeds, key=lambda deed: deed[1].start or 0)

    @property
    def actions(self) -> list[Action] | None:
        """In the order of their starts, or None without a plan. `str(action)` is a line in the competitions' format."""
        return [action for _, action in self._deeds()] if self else None

    def _lines(self) -> list[str]:
        return [str(action) for action in self.actions or ()]

    def _solution(self) -> dict[str, Any] | None:
        return {"plan": self._lines()} if self else None

    def _details(self) -> list[str]:
        lines = self._lines()
        return (
            lines
            if len(lines) <= _LINES_SHOWN
            else [*lines[:_LINES_SHOWN], "... (--json or -o FILE.plan gives all)"]
        )

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        def plan() -> str:
            self._require_solution()
            return "".join(f"{line}\n" for line in self._lines())

        rows = [
            (each.start, each.duration, each.name, " ".join(each.arguments)) for each in self.actions or ()
        ]
        return {".plan": plan, ".csv": lambda: csv_text(("start", "duration", "action", "arguments"), rows)}

    def _draw(self, ax: Axes) -> None:
        self._require_solution()
        deeds = self._deeds()
        rows = sorted({agent for agent, _ in deeds})
        names = sorted({action.name for _, action in deeds})
        bars = [
            Bar(
                rows.index(agent),
                place if action.start is None else float(action.start),
                float(action.duration or 1),
                names.index(action.name),
                " ".join(name for name in action.arguments if name != agent),
            )
            for place, (agent, action) in enumerate(deeds)
        ]
        pictures.gantt(ax, rows, bars, self._title())
        pictures.legend(ax, names)


class Clock:
    """Counts time in the largest decimal unit in which all the durations are whole."""

    def __init__(self, durations: Iterable[Any]) -> None:
        exacts = {duration: timelines.exact(duration) for duration in set(durations)}
        self.places = max((each.places for each in exacts.values()), default=0)
        self._units = {
            duration: each.units * 10 ** (self.places - each.places) for duration, each in exacts.items()
        }
        for duration, units in self._units.items():
            if not isinstance(units, int) or units <= 0:
                raise ModelError(f"a duration must be a number above 0, not {duration}")
            if units > NEVER // 2**10:
                raise LimitError(
                    f"the duration {duration} is too long to be counted in {self.places} decimal places"
                )

    def units(self, duration: Any) -> int:
        return int(self._units[duration])

    def time(self, units: int) -> Decimal:
        return Decimal(int(units)).scaleb(-self.places)


class Map:
    """Shortest ways between places, given the length of each direct one."""

    def __init__(self, places: Iterable[str], lengths: Mapping[tuple[str, str], int] | None) -> None:
        """Without `lengths`, each place is 1 from every other."""
        self.places = list(dict.fromkeys([*places, *(end for pair in lengths or () for end in pair)]))
        self.number = {place: number for number, place in enumerate(self.places)}
        count = len(self.places)
        if count > MAX_PLACES:
            raise LimitError(
                f"a planning problem has at most {MAX_PLACES:,} places or directions, not {count:,}"
            )
        distance = np.full((count, count), 1 if lengths is None else NEVER, np.int64)
        for (source, target), length in (lengths or {}).items():
            distance[self.number[source], self.number[target]] = length
        np.fill_diagonal(distance, 0)
        self._next = np.tile(np.arange(count), (count, 1))
        for middle in range(0 if lengths is None else count):
            detour = distance[:, middle, None] + distance[middle]
            np.copyto(self._next, self._next[:, middle, None].copy(), where=detour < distance)
            np.minimum(distance, detour, out=distance)
        self.distance: NDArray[np.int64] = distance

    def legs(self, source: int, target: int) -> Iterable[tuple[str, str, int]]:
        """The direct ways along a shortest one: from where, to where and how long."""
        while source != target:
            step = int(self._next[source, target])
            yield self.places[source], self.places[step], int(self.distance[source, step])
            source = step
