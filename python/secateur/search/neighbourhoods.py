"""Large neighbourhood search and its kin, over the public primitives: copy one and change it."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from secateur._base.errors import ModelError
from secateur._base.labels import aligned
from secateur.search import _primitives as S
from secateur.search._callbacks import Callback

# Users reach these through `secateur.search`.
__all__: list[str] = []

Size: TypeAlias = "int | tuple[int, int | None] | None"

# Set within a neighbourhood of a two-level search, where even an inner step that freezes nothing is cut.
_is_inner = S.cell(0, name="is_inner")


class Values:
    """Elements that are variables. Freezing one keeps its value."""

    def __init__(self, variables: Any) -> None:
        self.variables = S.array(variables)
        if len(self.variables) and not isinstance(self.variables[0], S.Variable):
            raise ModelError("the elements of a neighbourhood are variables or an S.schedule, not numbers")
        self.rows = S.table(x=self.variables)
        self.frozen = S.cell(0, size=len(self.rows), name="frozen")

    def is_free(self, row: Any, solution: S.Solution) -> S.Number:
        """Whether a row is an element that no enclosing search has frozen."""
        return ~row.x.fixed  # type: ignore[no-any-return]

    def order(self, row: Any, solution: S.Solution) -> S.Number:
        return row.index  # type: ignore[no-any-return]

    def impose(self, solution: S.Solution) -> S.Search:
        return S.for_all(
            self.rows,
            lambda row: S.freeze(row.x == solution[row.x]),
            where=lambda row: self.frozen[row.index],
        )


class Schedule(Values):
    """Elements that are the present tasks, in time order. Freezing keeps them present and in order."""

    def __init__(self, starts: Any, present: Any) -> None:
        super().__init__(starts)
        self.rows = S.table(x=self.variables, present=present)

    def is_free(self, row: Any, solution: S.Solution) -> S.Number:
        return solution[row.present] & ~self.frozen[row.index]

    def order(self, row: Any, solution: S.Solution) -> S.Number:
        return solution[row.x]

    def impose(self, solution: S.Solution) -> S.Search:
        last = S.cell(0, name="last")

        def keep(row: Any, place: S.Number) -> S.Search:
            follows = S.if_(place > 0, S.keep_order(self.rows[last].x, row.x, solution))
            return S.freeze(row.present == 1) >> follows >> last.set(row.index)

        return S.for_all(
            self.rows, keep, key=lambda row: solution[row.x], where=lambda row: self.frozen[row.index]
        )


def schedule(starts: Any, present: Any = None) -> Schedule:
    """Elements for a sequence of tasks: freezing keeps presence and order, and leaves the start times free."""
    starts = S.array(starts)
    return Schedule(starts, [start == start for start in starts.tolist()] if present is None else present)


@dataclass(frozen=True)
class Neighbourhood:
    """What `lns` frees at each step.

    Attributes:
        name: How it is printed.
        freeze: `freeze(solution, step)` gives the search that freezes all but a part of the solution.
        review: A search that runs once that part has been explored.
    """

    __module__ = "secateur.search"

    name: str
    freeze: Callable[[S.Solution, S.Number], S.Search]
    review: S.Search = S.skip


def _elements(given: Any) -> Values:
    return given if isinstance(given, Values) else Values(given)


def _bounds(size: Size) -> tuple[float, float]:
    least, most = size if isinstance(size, tuple | list) and len(size) == 2 else (size, size)
    if not isinstance(least, numbers.Integral) or least < 1 or (most is not None and most < least):
        raise ModelError(
            f"a size is a whole number from 1 up, or a pair such as (1, 3) or (2, None), not {size!r}"
        )
    return int(least), S.inf if most is None else most


def _window(elements: Values, solution: S.Solution, key: Any, first: Any, size: Any) -> S.Search:
    """Freezes all elements but `size` in a row of the key's order."""
    mark = S.for_all(
        elements.rows,
        lambda row, place: S.if_(
            (place < first) | (place >= first + size), elements.frozen[row.index].set(1)
        ),
        key=key,
        where=lambda row: elements.is_free(row, solution),
    )
    return mark >> elements.impose(solution)


def _sized(name: str, elements: Values, size: Size, choose: Callable[..., S.Search]) -> Neighbourhood:
    """Draws a size and passes it to `choose(solution, count, size)`. No size means one that tunes itself."""
    tuned = S.cell(3.0, restored=False, name="size")
    least, most = (1, 1) if size is None else _bounds(size)

    def freeze(solution: S.Solution, step: S.Number) -> S.Search:
        def draw(count: S.Number) -> S.Search:
            drawn = (
                S.floor(tuned + S.random())
                if size is None
                else S.randint(least, S.max(least, S.min(most, count)))
            )
            return S.let(S.min(drawn, count), lambda k: choose(solution, count, k))

        return S.let(elements.rows.sum(lambda row: elements.is_free(row, solution)), draw)

    # It settles where half of the neighbourhoods are exhausted within the repair's limits.
    review = tuned.set(S.max(1, S.min(len(elements.rows), tuned * S.if_(S.was_exhausted, 1.05, 1 / 1.05))))
    return Neighbourhood(name, freeze, review if size is None else S.skip)


def relax(
    elements: Any, *, size: Size = None, consecutive: bool = False, choose: Callback | None = None
) -> Neighbourhood:
    """Frees a random set of elements, or a random run of them; or those that `choose(best, rng)` returns.

    `elements` are variables or an `S.schedule`. `size` is a number or a pair of bounds; without one it tunes itself.
    """
    parts = _elements(elements)
    if choose is not None:
        return _chosen(parts, choose)

    def scattered(solution: S.Solution, count: S.Number, k: S.Number) -> S.Search:
        return _window(parts, solution, lambda row: S.random(), 0, k)

    def run(solution: S.Solution, count: S.Number, k: S.Number) -> S.Search:
        return S.let(
            S.randint(0, count - k),
            lambda first: _window(parts, solution, lambda row: parts.order(row, solution), first, k),
        )

    return _sized(
        f"relax(size={size}, consecutive={consecutive})", parts, size, run if consecutive else scattered
    )


def _chosen(elements: Values, choose: Callback) -> Neighbourhood:
    if not isinstance(choose, Callback):
        raise ModelError("choose is called during the search, so its function needs @S.callback")
    # An expression's `==` builds a constraint, so they are told apart by their hashes.
    places = {hash(variable): place for place, variable in enumerate(elements.variables.tolist())}

    def place_of(item: Any) -> int:
        place = item if isinstance(item, numbers.Integral) else places.get(hash(getattr(item, "start", item)))
        if place is None or not 0 <= int(place) < len(elements.rows):
            raise ModelError(
                f"{choose} chose {item!r}, which is not one of the elements or of their positions"
            )
        return int(place)

    @S.callback
    def thaw(state: S.State) -> S.Search:
        return S.do(elements.frozen[place_of(item)].set(0) for item in choose(state.best, state.rng))

    def freeze(solution: S.Solution, step: S.Number) -> S.Search:
        mark = S.for_all(
            elements.rows,
            lambda row: elements.frozen[row.index].set(1),
            where=lambda row: elements.is_free(row, solution),
        )
        return mark >> thaw >> elements.impose(solution)

    return Neighbourhood(f"relax(choose={choose})", freeze)


def related(elements: Any, *, distance: Any, size: Size = None) -> Neighbourhood:
    """Frees a random element and, with some noise, the nearest by the matrix `distance`."""
    elements, distance = aligned(elements, distance)
    parts, matrix = _elements(elements), S.array(distance)
    if matrix.shape != (len(parts.rows),) * 2:
        raise ModelError(
            f"{len(parts.rows)} elements need a square matrix of distances, not one of {matrix.shape}"
        )

    def nearest(solution: S.Solution, count: S.Number, k: S.Number) -> S.Search:
        centre = S.cell(0, name="centre")
        draw = S.for_all(
            parts.rows,
            lambda row, place: S.if_(place == 0, centre.set(row.index)),
            key=lambda row: S.random(),
            where=lambda row: parts.is_free(row, solution),
        )
        return draw >> _window(
            parts, solution, lambda row: matrix[centre, row.index] * (1 + S.random()), 0, k
        )

    return _sized(f"related(size={size})", parts, size, nearest)


def slide(elements: Any, *, size: Size = (1, None), cyclic: bool = False) -> Neighbourhood:
    """Frees each run of the least size from left to right, then longer ones, and starts over after an improvement.

    After the longest it ends the search, or if `cyclic` starts over.
    """
    parts, (least, most) = _elements(elements), _bounds(size)
    k, first, seen = (S.cell(0, restored=False, name=name) for name in ("k", "first", "seen"))

    def freeze(solution: S.Solution, step: S.Number) -> S.Search:
        def move(count: S.Number) -> S.Search:
            start_over = k.set(S.min(least, count)) >> first.set(0)
            longer = (
                k.set(k + 1)
                >> first.set(0)
                >> S.if_(k > S.min(most, count), start_over if cyclic else S.stop)
            )
            onward = S.if_(first + k < count, first.set(first + 1), longer)
            return S.if_((step == 0) | (k == 0) | (solution.cost < seen), start_over, onward) >> seen.set(
                solution.cost
            )

        count = parts.rows.sum(lambda row: parts.is_free(row, solution))
        return S.let(count, move) >> _window(
            parts, solution, lambda row: parts.order(row, solution), first, k
        )

    return Neighbourhood(f"slide(size={size})", freeze)


def adaptive(*neighbourhoods: Neighbourhood, memory: float = 0.9) -> Neighbourhood:
    """Draws one of several neighbourhoods at each step, favouring those that have lately brought improvements."""
    if not neighbourhoods:
        raise ModelError("S.adaptive needs at least one neighbourhood")
    scores = S.cell(1.0, size=len(neighbourhoods), restored=False, name="score")
    arm, cost = S.cell(0, restored=False, name="arm"), S.cell(0, restored=False, name="cost")

    def freeze(solution: S.Solution, step: S.Number) -> S.Search:
        reward = S.if_(
            step > 0, scores[arm].set(memory * scores[arm] + (1 - memory) * (solution.cost < cost))
        )
        draw = S.for_all(
            len(neighbourhoods),
            lambda each, place: S.if_(place == 0, arm.set(each)),
            key=lambda each: -S.log(1 - S.random()) / (scores[each] + 0.02),
        )
        arms = {place: each.freeze(solution, step) for place, each in enumerate(neighbourhoods)}
        return reward >> cost.set(solution.cost) >> draw >> S.case(arm, arms)

    review = S.case(arm, {place: each.review for place, each in enumerate(neighbourhoods)})
    return Neighbourhood(f"adaptive({', '.join(each.name for each in neighbourhoods)})", freeze, review)


def anneal(temperature: float, cooling: float = 0.999) -> Callable[[S.Number], S.Number]:
    """For `accept`: how much worse a step may be, drawn as in simulated annealing."""
    return lambda step: -temperature * cooling**step * S.log(1 - S.random())


def lns(
    neighbourhood: Neighbourhood,
    repair: S.Search,
    *,
    start: S.Search | None = None,
    steps: int | None = None,
    bound: Literal["strict", "none"] = "strict",
    accept: Callable[[S.Number], Any] | None = None,
) -> S.Search:
    """Large neighbourhood search: from the solution of `start`, it freezes most of the best and repairs the rest.

    With `bound="none"`, each repair is a goal of its own that may pass through worse solutions. With `accept`, the
    search also moves on from a repair that is worse by at most `accept(step)`.
    """
    if not isinstance(neighbourhood, Neighbourhood):
        raise ModelError(
            f"lns needs a neighbourhood such as S.relax(xs) or S.slide(xs), not {neighbourhood!r}"
        )
    if bound not in ("strict", "none"):
        raise ModelError(f'bound is "strict" or "none", not {bound!r}')
    best, current = S.incumbent, S.memory("current")

    def offer(result: S.Solution) -> S.Search:
        return S.if_(result.found & (result.cost < best.cost), S.adopt(result), S.cut)

    def move(step: S.Number) -> S.Search:
        if accept is not None:
            tolerant = S.freeze_cost(current.cost + accept(step)) >> repair
            goal = S.nested(
                tolerant,
                optimize=True,
                then=lambda result: S.if_(result.found, current.set(result)) >> offer(result),
            )
            return S.if_(step == 0, current.set(best)) >> S.unbounded(
                neighbourhood.freeze(current, step) >> goal
            )
        if bound == "none":
            return S.unbounded(
                neighbourhood.freeze(best, step)
                >> _is_inner.set(1)
                >> S.nested(repair, optimize=True, then=offer)
            )
        return neighbourhood.freeze(best, step) >> S.if_(_is_inner, S.incomplete) >> repair

    def explore(step: S.Number) -> S.Search:
        is_over = ~best.found | (step >= (S.inf if steps is None else steps))
        return S.if_(is_over, S.stop) >> S.if_(step > 0, neighbourhood.review) >> move(step)

    start = S.auto().first() if start is None else start
    search = S.sequence(S.if_(best.found, S.cut, start), S.rounds(explore))
    return search.named(
        f"lns over {neighbourhood.name}", start.named("start", start), repair.named("repair", repair)
    )


def vnds(
    elements: Any,
    repair: S.Search,
    *,
    size: Size = (1, None),
    start: S.Search | None = None,
    inner_size: Size = None,
    inner_start: S.Search | None = None,
) -> S.Search:
    """Variable neighbourhood decomposition search: `lns` over `slide`.

    With `inner_size` it has two levels: in each window it descends afresh from `inner_start`, best a random one.
    """
    parts = _elements(elements)
    if inner_size is None:
        return lns(slide(parts, size=size), repair, start=start)
    descent = lns(
        slide(parts, size=inner_size), repair, start=repair.first() if inner_start is None else inner_start
    )
    return lns(slide(parts, size=size), descent, start=start, bound="none")
