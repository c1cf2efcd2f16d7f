"""Values over all the steps of an index. Each is carried from step to step, so that a slice can hold it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np

from secateur._base.errors import LimitError, ModelError
from secateur._core.model import Expr, bounds
from secateur._core.timelines import bounds_of, variables_in
from secateur._modelling import functions as _functions
from secateur._modelling.array import array
from secateur.timelines._exact import Exact, exact
from secateur.timelines._network import UNBOUNDED, Clip, Horizon, Network, Range
from secateur.timelines._ranges import FAR, LONGEST_PLAN
from secateur.timelines._timeline import Timeline, Values

MAX_DISTINCT_VALUES = 10_000
MAX_WHOLE_STEPS = 1_000
_WIDEST = 2**60
# A total that could be wider still leaves room to add another.
_CLIPPED = 2**59
_LONGEST_PATH = 2**21


def _term(network: Network, term: Any, role: str) -> tuple[Exact, Range]:
    scaled = exact(term[network.index(term._horizon)] if isinstance(term, Timeline) else term)
    ((ranges, guards),) = (
        network.mentioned(network.graph.ids(scaled.units)) if isinstance(scaled.units, Expr) else [([], [])]
    )
    if len(ranges) != 1 or guards:
        raise ModelError(
            f"{role} takes a timeline of numbers, or one expression with one index, as in x[i] * 2, but got {term}"
            + (f", which has a value only if {guards[0]}" if guards else "")
        )
    return scaled, ranges[0]


def _carry(
    network: Network, steps: Range, term: Expr, values: Values, initial: Any, combine: Callable[[Any], Any]
) -> Timeline:
    """A timeline that takes in each term at the step that proves it to be in range."""
    horizon, i = steps.horizon, steps.variable + steps.back
    carried = Timeline(network, horizon, values, name="carried", initial=initial, role="derived")
    network.define(carried[i] == combine(carried[i - 1]))
    for first, until in (
        (1, steps.first + steps.back - 1),
        (max(steps.first, steps.until + 1) + steps.back, UNBOUNDED),
    ):
        if first <= min(until, horizon.hi):
            j = network.index(horizon, first, until)
            network.define(carried[j] == carried[j - 1])
    # Otherwise the search would have to guess what is carried.
    variables = np.array(variables_in(term), np.uint32)
    horizon.premises += [
        int(each)
        for each, (ranges, _) in zip(variables, network.mentioned(variables), strict=True)
        if not ranges
    ]
    return carried


def _is_undefined(network: Network, steps: Range, term: Expr) -> Expr | None:
    """The condition that the term is undefined at some step, or None if it never is."""
    last = min(steps.until, steps.horizon.hi - steps.back)
    ((_, _, is_total),) = bounds(network.graph, [term._id], {steps.variable._id: (steps.first, last)})
    if is_total or steps.first > last:
        return None
    # An undefined term does not even equal itself.
    is_undefined: Expr = fold(network, "max", ~(term == term), 0) > 0
    return is_undefined


def _or_else(term: Expr, fallback: int) -> Expr:
    chosen: Expr = _functions.if_then_else(term == term, term, fallback)
    return chosen


def _range_of_sum(horizon: Horizon, least: int, most: int) -> list[int]:
    ends = [horizon.hi * end for end in (min(least, 0), max(most, 0))]
    return [end if abs(end) <= _WIDEST else _CLIPPED * (1 if end > 0 else -1) for end in ends]


def _note_clips(network: Network, term: Any, total: Expr, horizon: Horizon, each: tuple[int, int]) -> None:
    least, most = each
    for end, step in zip(_range_of_sum(horizon, least, most), each, strict=True):
        steps = abs(end) // abs(step) + 1 if end else UNBOUNDED + 1
        if steps <= (horizon.hi if horizon.hi < UNBOUNDED else LONGEST_PLAN):
            values = (end + 1, FAR) if least >= 0 else (-FAR, end - 1) if most <= 0 else (-FAR, FAR)
            message = (
                f"the sum of {term} could pass 2**59 units of its last decimal place; "
                "give the horizon or the terms tighter bounds, or use fewer places"
            )
            network.clipped_totals.append(Clip(message, horizon, total._id, values, steps))


def fold(network: Network, name: Literal["sum", "min", "max"], term: Any, initial: Any = None) -> Any:
    """As in `secateur.sum`, the result is undefined if one of its terms is."""
    scaled, steps = _term(network, term, name)
    start = None if initial is None else exact(initial)
    if start is not None and not isinstance(start.units, int):
        raise ModelError(f"initial must be a number, not {initial!r}")
    places = max(scaled.places, 0 if start is None else start.places)
    units = scaled._in(places)
    least, most = bounds_of(units)
    if name == "sum":
        first, direction = 0, 1 if least >= 0 else -1 if most <= 0 else 0
        lo, hi = _range_of_sum(steps.horizon, least, most)
    else:
        first = (least if name == "max" else most) if start is None else start._in(places)
        lo, hi, direction = min(least, first), max(most, first), 1 if name == "max" else -1
    combine, is_undefined = getattr(_functions, name), _is_undefined(network, steps, units)
    units = units if is_undefined is None else _or_else(units, max(least, min(0, most)))
    carried = _carry(
        network, steps, units, Values("int", lo, hi), first, lambda before: combine(before, units)
    )
    first_link, total = len(network.definitions), carried[steps.horizon.variable]
    if direction:
        so_far = carried[network.index(steps.horizon)]
        network.define(total >= so_far if direction > 0 else total <= so_far)
    # A sum that could leave its domain is not always the better for being further from one end.
    if max(-least, most) * min(steps.horizon.hi, _LONGEST_PATH) <= _CLIPPED:
        network.totals.append((carried._columns[0], total._id, network.definitions[first_link:]))
    if name == "sum":
        _note_clips(network, term, total, steps.horizon, (least, most))
    if is_undefined is not None:
        total = _functions.element([total], is_undefined)
    return Exact(total, places=places) if places else total


def all_different(network: Network, term: Any) -> Expr:
    scaled, steps = _term(network, term, "all_different")
    lo, hi = bounds_of(scaled.units)
    if hi - lo >= MAX_DISTINCT_VALUES:
        raise LimitError(
            f"all_different remembers at most {MAX_DISTINCT_VALUES:,} values, but {term} spans {hi - lo + 1:,}; "
            "with two indices, write (i < j).implies(x[i] != x[j])"
        )
    is_undefined = _is_undefined(network, steps, scaled.units)
    member, values = scaled.units - lo, Values("set", shape=hi - lo + 1)
    seen = _carry(network, steps, member, values, (), lambda before: before | {member})
    repeats: Expr = fold(network, "sum", seen[steps.variable + (steps.back - 1)].contains(member))
    if isinstance(term, Timeline) and steps.horizon.hi > 1:
        # Otherwise a slice would learn only at the end that the value which must come last is gone.
        length = steps.horizon.variable
        i = network.new_range(steps.horizon, 1, 1, UNBOUNDED, "i").variable
        is_apart = exact(term[i]).units != exact(term[length]).units
        network.post([((repeats == 0) & (length > i)).implies(is_apart)], is_implied=True)
    return repeats == 0 if is_undefined is None else (repeats == 0) & ~is_undefined


def whole(network: Network, condition: Callable[..., Any], timelines: Sequence[Timeline]) -> Expr:
    if not timelines or not all(
        isinstance(each, Timeline) and each._network is network for each in timelines
    ):
        raise ModelError("whole takes a function, and then one or more timelines of this model")
    horizon = timelines[0]._horizon
    if any(each._horizon is not horizon for each in timelines):
        raise ModelError("the timelines of whole must share one horizon")
    if horizon.hi > MAX_WHOLE_STEPS:
        raise LimitError(
            f"whole states its condition for every length, so the horizon may be at most {MAX_WHOLE_STEPS:,}; "
            "for longer ones, use sum, min, max or all_different, or carry the state in a timeline"
        )
    copies = [[_copy(each, step) for step in range(1, horizon.hi + 1)] for each in timelines]

    def prefix(timeline: Timeline, steps: list[Any]) -> Any:
        values = timeline._values
        return [*map(values.dress, steps)] if values.kind == "set" else values.dress(array(steps))

    def case(length: int) -> Expr:
        prefixes = (prefix(each, steps[:length]) for each, steps in zip(timelines, copies, strict=True))
        return (horizon.variable == length).implies(_functions.all(condition(*prefixes)))

    return _functions.all([case(length) for length in range(horizon.lo, horizon.hi + 1)])


def _copy(timeline: Timeline, step: int) -> Any:
    """A step's variables, without the mark that excuses a constraint when the step does not exist."""
    if ("copy", step) not in timeline._pins:
        pin = timeline._variables(step)
        timeline._network.define(timeline._new_pin(("copy", step), step, None) == pin)
    return timeline._pins["copy", step]
