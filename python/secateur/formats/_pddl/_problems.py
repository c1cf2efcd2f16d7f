"""Turns the facts of a problem into a ready model."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import partial
from typing import Any

from secateur._base.errors import LimitError, ModelError
from secateur._modelling import functions as _functions
from secateur.formats._pddl._domains import Domain
from secateur.formats._pddl._facts import Fact, Facts
from secateur.models import Blocks, Instrument, Satellites, Trucks
from secateur.models._planning import PlanningProblem


def build(domain: Domain, facts: Facts) -> PlanningProblem:
    readers: dict[str, Callable[[Facts], Callable[[], PlanningProblem]]] = {
        "Blocks": _blocks,
        "Satellite STRIPS": partial(_satellites, is_timed=False),
        "Satellite Time": partial(_satellites, is_timed=True),
        "Trucks-Time": _trucks,
    }
    make = readers[domain.kind](facts)
    try:
        problem = make()
    except ModelError as error:
        raise facts.error(facts.initial.line, str(error)) from None
    except LimitError as error:
        raise facts._source.limit(facts.initial.line, str(error)) from None
    problem._spellings = domain.spellings
    return problem


def _firsts(facts: Iterable[Fact]) -> list[str]:
    return [fact.arguments[0] for fact in facts]


def _impossible(make: Callable[[], PlanningProblem]) -> PlanningProblem:
    """For a goal that contradicts itself."""
    problem = make()
    problem.model.add(_functions.any())
    return problem


def _durations(facts: Facts, function: str, *types: str) -> dict[Any, Decimal]:
    durations = {}
    for fact in facts.initial.take(function, *types, is_number=True):
        if len(set(fact.arguments)) > 1:
            if fact.value is None or fact.value <= 0:
                raise facts.error(fact.line, f"{function} must be above 0, not {fact.value}")
            durations[fact.arguments] = fact.value
    return durations


def _blocks(facts: Facts) -> Callable[[], PlanningProblem]:
    initial, goal = facts.initial, facts.goal
    held = list(initial.take("holding", "block"))
    places = initial.single(
        iter([*initial.take("on", "block", "block"), *initial.take("ontable", "block"), *held]), "place"
    )
    holding = next(iter(_firsts(held)), None)
    under = {block: (*fact.arguments, None)[1] for block, fact in places.items() if block != holding}
    if len(held) + len(list(initial.take("handempty"))) != 1:
        raise facts.error(
            initial.line, "the hand must at first be either empty, with (handempty), or hold one block"
        )
    for block in facts.objects["block"].keys() - places.keys():
        raise facts.error(initial.line, f"the block {block} has no initial place")
    if holding is not None and holding in under.values():
        raise facts.error(held[0].line, f"a block lies on {holding}, which is in the hand")
    for block in sorted(set(_firsts(initial.take("clear", "block"))) ^ (under.keys() - under.values())):
        raise facts.error(
            places[block].line, f"(clear {block}) must hold exactly if {block} is the top of a tower"
        )
    wishes: list[Any] = [
        (*fact.arguments, None)[:2]
        for fact in (*goal.take("on", "block", "block"), *goal.take("ontable", "block"))
    ]
    clear, holds, is_empty = (
        _firsts(goal.take("clear", "block")),
        _firsts(goal.take("holding", "block")),
        list(goal.take("handempty")),
    )
    facts.refuse_the_rest("on, ontable, clear, holding and handempty")
    make = partial(
        Blocks,
        under,
        wishes,
        clear=clear,
        holding=holding,
        hold=next(iter(holds), None),
        empty_hand=bool(is_empty),
    )
    return partial(_impossible, make) if len(holds) > 1 else make


def _satellites(facts: Facts, *, is_timed: bool) -> Callable[[], PlanningProblem]:
    initial, goal = facts.initial, facts.goal
    pointing = initial.single(initial.take("pointing", "satellite", "direction"), "direction")
    carriers = initial.single(initial.take("on_board", "instrument", "satellite"), "satellite")
    powered, calibrated = (
        set(_firsts(initial.take(each, "instrument"))) for each in ("power_on", "calibrated")
    )
    available = set(_firsts(initial.take("power_avail", "satellite")))
    times = _durations(facts, "calibration_time", "instrument", "direction") if is_timed else {}
    modes: dict[str, list[str]] = {}
    targets: dict[str, dict[str, Any]] = {}
    for fact in initial.take("supports", "instrument", "mode"):
        modes.setdefault(fact.arguments[0], []).append(fact.arguments[1])
    for fact in initial.take("calibration_target", "instrument", "direction"):
        # An action whose duration is undefined cannot be done.
        if not is_timed or fact.arguments in times:
            targets.setdefault(fact.arguments[0], {})[fact.arguments[1]] = times.get(fact.arguments, 1)
    busy = {fact.arguments[1]: name for name, fact in carriers.items() if name in powered}
    for satellite in sorted(available & busy.keys()):
        raise facts.error(
            carriers[busy[satellite]].line,
            f"{satellite} has power available, although {busy[satellite]} is on",
        )
    instruments = {
        name: Instrument(
            fact.arguments[1], modes.get(name, []), targets.get(name, {}), name in powered, name in calibrated
        )
        for name, fact in carriers.items()
        if fact.arguments[1] in available or fact.arguments[1] in busy
    }
    owned = {fact.arguments for fact in initial.take("have_image", "direction", "mode")}
    images = [
        (each.arguments[0], each.arguments[1])
        for each in goal.take("have_image", "direction", "mode")
        if each.arguments not in owned
    ]
    wishes = [fact.arguments for fact in goal.take("pointing", "satellite", "direction")]
    slew = _durations(facts, "slew_time", "direction", "direction") if is_timed else None
    facts.refuse_the_rest("have_image and pointing")
    final = {wish[0]: wish[1] for wish in wishes}
    directions = {satellite: fact.arguments[1] for satellite, fact in pointing.items()}
    make = partial(Satellites, directions, instruments, images, slew=slew, final=final)
    return make if len(final) == len(wishes) else partial(_impossible, make)


def _cargo_areas(facts: Facts, trucks: Iterable[str]) -> dict[str, list[str]]:
    """By truck, those that it can use, from the door inward."""
    nearer: dict[str, set[str]] = {area: set() for area in facts.objects["truckarea"]}
    line = facts.initial.line
    for fact in facts.initial.take("closer", "truckarea", "truckarea"):
        nearer[fact.arguments[1]].add(fact.arguments[0])
        line = fact.line
    order = sorted(nearer, key=lambda area: len(nearer[area]))
    if any(nearer[area] != set(order[:place]) for place, area in enumerate(order)):
        raise facts.error(line, "closer must order all the truck areas in one row, with a fact for each pair")
    free = {fact.arguments for fact in facts.initial.take("free", "truckarea", "truck")}
    return {
        truck: order[: next((place for place, area in enumerate(order) if (area, truck) not in free), None)]
        for truck in trucks
    }


def _trucks(facts: Facts) -> Callable[[], PlanningProblem]:
    initial, goal = facts.initial, facts.goal
    for fact in initial.take("in", "package", "truck", "truckarea"):
        raise facts.error(fact.line, "a package that starts in a truck is not supported")
    places = {
        name: fact.arguments[1]
        for name, fact in initial.single(initial.take("at", "truck|package", "location"), "place").items()
    }
    areas = _cargo_areas(facts, (truck for truck in facts.objects["truck"] if truck in places))
    times = _durations(facts, "drive-time", "location", "location")
    roads: dict[Any, Decimal] = {
        fact.arguments: times[fact.arguments]
        for fact in initial.take("connected", "location", "location")
        if fact.arguments in times
    }
    done = {fact.arguments for fact in initial.take("delivered", "package", "location")}
    deliveries = [
        fact for fact in goal.take("delivered", "package", "location") if fact.arguments not in done
    ]
    arrivals = list(goal.take("at", "truck|package", "location"))
    facts.refuse_the_rest("delivered and at")
    for fact in (*deliveries, *arrivals):
        if fact.arguments[0] not in places:
            raise facts.error(fact.line, f"{fact.arguments[0]} has a goal, but no initial place")
    wishes = {fact.arguments[0]: fact.arguments[1] for fact in (*deliveries, *arrivals)}
    make = partial(
        Trucks,
        {truck: (places[truck], own) for truck, own in areas.items()},
        {name: (places[name], place) for name, place in wishes.items() if name not in areas},
        roads,
        undelivered=[name for name in _firsts(arrivals) if name not in areas],
        final={name: place for name, place in wishes.items() if name in areas},
    )
    return make if len(wishes) == len(deliveries) + len(arrivals) else partial(_impossible, make)
