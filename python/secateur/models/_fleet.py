"""Satellites that turn, calibrate their instruments and take images.

A step is one image with one instrument, which is called a job. The switches, the calibration and the turns before
it follow from the job before, so the problem is to share the images out into the shortest routes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import secateur as sc
from secateur import search as S
from secateur import timelines
from secateur.models._planning import NEVER, SEPARATION, Action, Clock, Map, PlanningProblem
from secateur.models._routing import Agent, improving, noise

MAX_JOB_PAIRS = 20_000_000
_SWITCH_ON, _SWITCH_OFF, _IMAGE = 2, 1, 7


class Instrument(NamedTuple):
    """An instrument on a satellite.

    Attributes:
        satellite: The name of the satellite.
        modes: The modes in which it takes images.
        targets: For each direction that it can be calibrated at, how long that takes.
        on: Whether it has the satellite's power at first.
        calibrated: Whether it is also calibrated then.
    """

    satellite: str
    modes: Sequence[str]
    targets: Mapping[str, Any]
    on: bool = False
    calibrated: bool = False


class _Job(NamedTuple):
    """The first of a satellite stands for its initial state: it has no image, and perhaps no instrument."""

    image: int
    direction: int
    instrument: str | None
    is_calibrated: bool = True


class _Route(NamedTuple):
    satellite: str
    jobs: list[_Job]
    # By job and next job; and by job, the turn to the final direction.
    length: NDArray[np.int64]
    tail: NDArray[np.int64]


class Satellites(PlanningProblem):
    """Takes all the images as soon as possible: the Satellite domain of the planning competitions.

    Args:
        pointing: For each satellite, its direction at first.
        instruments: By name.
        images: Pairs of a direction and a mode.
        slew: How long it takes to turn from one direction to another. Without it, every action takes one step,
            and the objective is the number of parallel steps.
        final: For some satellites, the direction at the end.
    """

    __module__ = "secateur.models"

    def __init__(
        self,
        pointing: Mapping[str, str],
        instruments: Mapping[str, Instrument],
        images: Iterable[tuple[str, str]],
        *,
        slew: Mapping[tuple[str, str], Any] | None = None,
        final: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__()
        self._instruments, self._images, self._final = (
            dict(instruments),
            list(dict.fromkeys(images)),
            dict(final or {}),
        )
        self._is_timed = slew is not None
        for satellite in (*self._final, *(each.satellite for each in instruments.values())):
            if satellite not in pointing:
                raise sc.ModelError(f"the satellite {satellite} has no initial direction")
        turns = {pair: time for pair, time in (slew or {}).items() if pair[0] != pair[1]}
        calibrations = [
            time for each in instruments.values() for time in each.targets.values()
        ] * self._is_timed
        self._clock = Clock([1, _SWITCH_ON, _SWITCH_OFF, _IMAGE, *turns.values(), *calibrations])
        targets = (target for each in instruments.values() for target in each.targets)
        directions = [
            *pointing.values(),
            *self._final.values(),
            *(each[0] for each in self._images),
            *targets,
        ]
        lengths = {pair: self._clock.units(time) for pair, time in turns.items()}
        self._sky = Map(directions, lengths if self._is_timed else None)
        self._pairs = 0
        self._routes = [self._route(*each) for each in pointing.items()]
        self._jobs: list[timelines.Timeline] = []
        self._build()

    def _units(self, duration: Any) -> int:
        return self._clock.units(duration if self._is_timed else 1)

    def _route(self, satellite: str, direction: str) -> _Route:
        own = {name: each for name, each in self._instruments.items() if each.satellite == satellite}
        powered = [name for name, each in own.items() if each.on]
        if len(powered) > 1:
            raise sc.ModelError(
                f"{satellite} has power for one instrument, but {' and '.join(powered)} are on"
            )
        is_calibrated = any(own[name].calibrated for name in powered)
        jobs = [_Job(0, self._sky.number[direction], next(iter(powered), None), is_calibrated)]
        for name, instrument in own.items():
            wanted = [
                (number, image) for number, image in enumerate(self._images) if image[1] in instrument.modes
            ]
            jobs += [_Job(number, self._sky.number[image[0]], name) for number, image in wanted]
        self._pairs += len(jobs) ** 2
        if self._pairs > MAX_JOB_PAIRS:
            raise sc.LimitError(
                f"the satellites have more than {MAX_JOB_PAIRS:,} pairs of an image and the next"
            )
        directions = np.array([job.direction for job in jobs])
        length = np.full((len(jobs), len(jobs)), NEVER, np.int64)
        for name in own:
            columns = [place for place, job in enumerate(jobs) if place and job.instrument == name]
            length[:, columns] = self._waits(jobs, name, directions[columns]).min(axis=0) + self._units(
                _IMAGE
            )
            # Images of one direction with one instrument are taken together.
            for column in columns:
                length[[row for row in columns if directions[row] == directions[column]], column] = 0
        images = np.array([-1, *(job.image for job in jobs[1:])])
        length[images[:, None] == images] = NEVER
        goal = self._final.get(satellite)
        tail = (
            np.zeros(len(jobs), np.int64)
            if goal is None
            else self._sky.distance[directions, self._sky.number[goal]]
        )
        return _Route(satellite, jobs, np.minimum(length, NEVER), tail)

    def _power_up(self, before: _Job, instrument: str) -> int:
        if before.instrument == instrument:
            return 0
        return self._units(_SWITCH_ON) + (0 if before.instrument is None else self._units(_SWITCH_OFF))

    def _waits(self, befores: Sequence[_Job], instrument: str, directions: NDArray[Any]) -> NDArray[np.int64]:
        """The time until an image can start: by way (no calibration, then each target), job before and direction."""
        distance, sources = self._sky.distance, np.array([job.direction for job in befores])
        is_ready = np.array([job.instrument == instrument and job.is_calibrated for job in befores])
        power_up = np.array([self._power_up(job, instrument) for job in befores])
        ways = [np.where(is_ready[:, None], distance[np.ix_(sources, directions)], NEVER)]
        for name, time in self._instruments[instrument].targets.items():
            target = self._sky.number[name]
            onward = distance[target, directions]
            # With time, a calibration needs its direction only at its start.
            after = np.maximum(onward, self._units(time)) if self._is_timed else onward + 1
            ways.append(np.maximum(distance[sources, target], power_up)[:, None] + after)
        return np.stack(ways)

    def _build(self) -> None:
        m, routes, count = self.model, self._routes, len(self._images)
        # By satellite and image: the shortest step that takes it.
        cheapest = np.full((len(routes), count), NEVER, np.int64)
        for row, route in zip(cheapest, routes, strict=True):
            np.minimum.at(row, [job.image for job in route.jobs[1:]], route.length[:, 1:].min(axis=0))
        longest = max(
            (
                int(each[each < NEVER].max(initial=0))
                for route in routes
                for each in (route.length, route.tail)
            ),
            default=0,
        )
        latest = min((count + 1) * longest, NEVER - 1)
        if latest == NEVER - 1:
            raise sc.LimitError(
                f"the plan may be too long to be counted in {self._clock.places} decimal places"
            )
        finish = m.int_var(0, latest, shape=len(routes), name="finish")
        makespan = sc.max(0, finish)
        m.minimize(timelines.Exact(makespan, places=self._clock.places))
        if (cheapest == NEVER).all(axis=0).any():
            return m.add(sc.any())
        owner = m.int_var(0, max(len(routes) - 1, 0), shape=count, name="owner")
        takes = m.bool_var(shape=cheapest.shape, name="takes")
        waste = m.int_var(0, latest, shape=len(routes), name="waste")
        m.add(takes == (owner == np.arange(len(routes))[:, None]), ~takes[cheapest == NEVER])
        cheapest[cheapest == NEVER] = 0
        rules: dict[Any, Any] = {}
        agents = []
        for number, route in enumerate(routes):
            horizon, end = self._add_route(
                route, takes[number], finish[number], waste[number], cheapest[number], latest
            )
            rules |= {horizon: "max", self._jobs[-1]: self._rule(route, horizon, owner)}
            agents.append(Agent(horizon, end, finish[number]))
        if count:
            m.add(sc.sum(agent.horizon for agent in agents) == count)
            m.add(len(routes) * makespan >= finish.sum())
            m.add(
                finish.sum()
                >= waste.sum()
                + sc.sum(sc.element(cheapest[:, image], owner[image]) for image in range(count))
            )
        self._rules = rules
        self.search = improving(m, rules, agents)

    def _add_route(
        self,
        route: _Route,
        takes: sc.Array,
        finish: sc.Expr,
        waste: sc.Expr,
        cheapest: NDArray[np.int64],
        latest: int,
    ) -> tuple[sc.Expr, timelines.Timeline]:
        m, name, count = self.model, route.satellite, len(self._images)
        image_of = np.array([job.image for job in route.jobs])
        images = np.flatnonzero(np.bincount(image_of[1:]))
        h = m.horizon(0, len(images), name=f"{name} images")
        start = m.time(h, 0, latest, strict=False, name=f"{name} start")
        job = m.int_timeline(start, 0, len(route.jobs) - 1, initial=0, name=f"{name} job")
        end = m.int_timeline(start, 0, latest, initial=0, name=f"{name} end")
        self._jobs.append(job)
        m.add(h == takes.sum(), finish >= route.tail[0], (h == 0).implies(finish == route.tail[0]))
        if not len(images):
            return h, end
        taken = m.set_timeline(start, len(images), initial=(), name=f"{name} taken")
        takes, cheapest, i = takes[images], cheapest[images], m.steps(h)
        image = sc.element(np.searchsorted(images, image_of).clip(max=len(images) - 1), job[i])
        last = end[i] + sc.element(route.tail, job[i])
        m.add(
            job[i] > 0,
            takes[image] & ~taken[i - 1].contains(image),
            taken[i] == taken[i - 1] | {image},
            start[i] == end[i - 1],
            end[i] == start[i] + sc.element(route.length, job[i - 1], job[i]),
            finish >= last,
            (h == i).implies(finish == last),
        )
        # By image and job before: how soon the satellite can have taken it and be done.
        soonest = np.full((count, len(route.jobs)), NEVER, np.int64)
        np.minimum.at(soonest, image_of[1:], (route.length + route.tail)[:, 1:].T)
        soonest = soonest[images]
        m.add(takes.implies(finish >= soonest[:, 0]))
        m.add(finish >= waste + takes @ cheapest, finish >= waste + int(cheapest.min()) * h)
        m.add_implied((takes & ~taken[i].members).implies(finish >= end[i] + sc.array(soonest)[:, job[i]]))
        m.add(waste >= end[i] - taken[i].sum(cheapest))
        return h, end

    def _rule(self, route: _Route, horizon: sc.Expr, owner: sc.Array) -> Any:
        """Short steps first, and images that few satellites can still take, with noise."""
        if len(route.jobs) == 1:
            return "min"
        length, owners = S.array(route.length), S.array(owner[[job.image for job in route.jobs]])
        before = self._jobs[-1][self.model.steps(horizon) - 1]
        return lambda job: S.enum(
            job, key=lambda v: length[before.value, v] * (1 + noise * S.random()) * owners[v].size ** 0.5
        )

    def _sizes(self) -> Mapping[str, int]:
        return {"satellites": len(self._routes), "images": len(self._images)}

    def _actions(self, result: timelines.Result) -> Iterator[tuple[str, Action]]:
        for route, timeline in zip(self._routes, self._jobs, strict=True):
            for action in self._route_actions(route, [route.jobs[job] for job in result[timeline]]):
                is_powering = action.name in ("switch_on", "switch_off", "calibrate")
                row = route.satellite + " instruments" * is_powering
                yield (
                    row,
                    action
                    if self._is_timed
                    else action._replace(start=int(action.start or 0), duration=None),
                )

    def _route_actions(self, route: _Route, jobs: Sequence[_Job]) -> list[Action]:
        satellite, actions, gap = route.satellite, list[Action](), SEPARATION * self._is_timed

        def do(name: str, arguments: Iterable[Any], start: Decimal, units: int) -> Decimal:
            actions.append(Action(name, tuple(arguments), start, self._clock.time(units)))
            return start + self._clock.time(units) + gap

        def turn(source: int, target: int, now: Decimal) -> Decimal:
            for old, new, units in self._sky.legs(source, target):
                now = do("turn_to", (satellite, new, old), now, units)
            return now

        before, free, start = route.jobs[0], Decimal(0), Decimal(0)
        for job in jobs:
            instrument = job.instrument or ""
            way = int(self._waits([before], instrument, np.array([job.direction])).argmin())
            if way > 0:
                name, time = list(self._instruments[instrument].targets.items())[way - 1]
                target, ready = self._sky.number[name], free
                if before.instrument not in (None, instrument):
                    ready = do("switch_off", (before.instrument, satellite), ready, self._units(_SWITCH_OFF))
                if before.instrument != instrument:
                    ready = do("switch_on", (instrument, satellite), ready, self._units(_SWITCH_ON))
                ready = max(ready, turn(before.direction, target, free))
                calibrated = do("calibrate", (satellite, instrument, name), ready, self._units(time))
                start = max(
                    calibrated, turn(target, job.direction, ready + gap if self._is_timed else calibrated)
                )
            elif before is route.jobs[0] or before.direction != job.direction:
                start = turn(before.direction, job.direction, free)
            direction, mode = self._images[job.image]
            before, free = (
                job,
                do("take_image", (satellite, direction, instrument, mode), start, self._units(_IMAGE)),
            )
        if satellite in self._final:
            turn(before.direction, self._sky.number[self._final[satellite]], free)
        return actions
