"""The agile satellite: which photographs to take during one pass, and when."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from threading import Event
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import secateur as sc
from secateur import search as S
from secateur._base.files import csv_text
from secateur._base.outcome import Wrapper
from secateur._base.tuning import Tuning
from secateur.models._call import Call

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_PHOTOGRAPHS = 2000
MAX_MAGNITUDE = 2**30
# Within this margin of their estimates, the noisy tree tosses a coin between two photographs.
_TOSS_UP = 15


class Photograph(NamedTuple):
    """A place in units of turning time, a window for the start, a duration and a revenue."""

    x: int
    y: int
    earliest: int
    latest: int
    duration: int
    revenue: int


class _WatchedModel(sc.Model):
    """Notes the changes that the list of constraints does not show."""

    _has_changed = False

    def minimize(self, *terms: Any) -> None:
        super().minimize(*terms)
        self._has_changed = True

    def maximize(self, *terms: Any) -> None:
        super().maximize(*terms)
        self._has_changed = True

    def task(self, **fields: Any) -> Any:
        self._has_changed = True
        return super().task(**fields)


class AgileSatellite:
    """A satellite takes one photograph at a time, and needs `setup` plus their distance to turn to the next.

    A photograph is rejected by pushing its start past its window, to a time of its own after the pass,
    so that rejection follows from propagation on bounds.

    Attributes:
        photographs: A `Photograph` for each.
        model: The `Model`, to which side constraints can be added.
        starts: The variables of the start times.
        taken: The Boolean variables of those that are taken.
        gain: The objective.
    """

    __module__ = "secateur.models"
    _outputs = (".png", ".svg", ".csv")

    def __init__(self, photographs: Iterable[Sequence[int]], *, setup: int = 0) -> None:
        self.photographs = [_checked(place, fields) for place, fields in enumerate(photographs)]
        if len(self.photographs) > MAX_PHOTOGRAPHS:
            raise sc.LimitError(
                f"a pass has at most {MAX_PHOTOGRAPHS} photographs, not {len(self.photographs)}"
            )
        if not _is_modest(setup) or setup < 0:
            raise sc.ModelError(f"setup must be a whole number from 0 to 2**30, not {setup!r}")
        x, y, self._earliest, self._latest, self._durations, self._revenues = (
            np.array(self.photographs, np.int64).reshape(-1, 6).T
        )
        # From the start of one photograph to the earliest start of another.
        self._gaps = self._durations[:, None] + int(setup) + _distances(x, y)
        self._gap_array = S.array(self._gaps, name="gap")
        count, earliest, latest, gaps = len(x), self._earliest, self._latest, self._gaps
        self._rejected = latest.max(initial=0) + (gaps.max(initial=0) + 1) * np.arange(1, count + 1)

        self._watched = _WatchedModel()
        self.model: sc.Model = self._watched
        self.starts = starts = self.model.int_var(earliest, self._rejected, shape=count, name="start")
        self.taken = self.model.bool_var(shape=count, name="taken")
        self.model.add(self.taken == (starts <= latest), self.taken | (starts >= self._rejected))
        can_delay = latest[:, None] + gaps > earliest
        i, j = np.nonzero(np.triu(can_delay & can_delay.T, 1))
        self.model.add((starts[i] + gaps[i, j] <= starts[j]) | (starts[j] + gaps[j, i] <= starts[i]))
        self.gain = self.taken @ self._revenues
        self.model.maximize(self.gain)
        self._watched._has_changed, self._constraint_count = False, len(self.model.constraints)

    def tree(self, *, noisy: bool = False) -> S.Search:
        """Takes the photograph that can start first, or postpones it until after another one."""
        if not self.photographs:
            return S.skip
        columns = {
            "t": self.starts,
            "revenue": self._revenues,
            "duration": self._durations,
            "latest": self._latest,
        }
        photos, gaps = S.table(**columns).sorted("revenue", reverse=True), self._gap_array
        end, length = int(self._latest.max()), max(1, int(self._latest.max() - self._earliest.min()))

        def estimate(p: Any) -> Any:
            """The gain if it comes next, and the rest of the pass earns at the best rate so far."""
            return p.revenue + S.best(default=0) * (end - p.t.lb - p.duration) / length

        def place(p: Any) -> S.Search:
            def is_other(q: Any) -> Any:
                return (q.t.lb <= q.latest) & (q.index != p.index)

            def after(q: Any) -> Any:
                return q.t.lb + gaps[q.index, p.index]

            def at(time: S.Number) -> S.Search:
                rival = photos.max(
                    estimate,
                    where=lambda q: (q.t.lb < time + gaps[p.index, q.index]) & is_other(q) & ~q.t.fixed,
                )
                wait = photos.min(
                    after, where=lambda q: is_other(q) & (after(q) > time), default=p.latest + 1
                )

                def choose(lead: S.Number) -> S.Search:
                    first = S.if_(abs(lead) < _TOSS_UP, S.random() < 0.5, lead > 0) if noisy else lead > 0
                    # Some best schedule starts each photograph at its window or right after another one.
                    return S.branch(
                        p.t <= time, first=first, otherwise=S.post(p.t >= S.min(wait, p.latest + 1))
                    )

                return S.let(estimate(p) - rival, choose)

            return S.let(p.t.lb, at)

        return S.each(photos, place, where=lambda p: p.t.lb <= p.latest, key=lambda p: p.t.lb)

    def search(self) -> S.Search:
        """The search of `solve`. Three take turns: `dpa` on shuffled orders, large neighbourhoods, and the tree."""
        if not self.photographs:
            return S.skip

        @S.callback
        def reorder(state: S.State) -> S.Search:
            """The best schedule keeps its order, so the programme never does worse."""
            best, rng = state.best, np.random.default_rng(state.rng.getrandbits(64))
            if best is None:
                return S.cut
            keys = self._track() + rng.uniform(0.1, 0.8) * (self._latest - self._earliest) * rng.normal(
                size=len(self.taken)
            )
            kept = Pass(self, best).sequence
            keys[kept] = np.sort(keys[kept])
            sequence = self._dpa(np.argsort(keys, kind="stable").tolist(), lambda: state.time_left <= 0)
            if self.gain_of(sequence) <= best.objective:
                return S.cut
            rows = S.table(start=self.starts, time=list(self.hint(sequence).values()))
            return S.for_all(rows, lambda row: S.freeze(row.start == row.time))

        plan = S.schedule(self.starts, self.taken)
        moves = S.adaptive(S.relax(plan, size=(1, 3)), S.relax(plan, size=(2, 5), consecutive=True))
        repair = self.tree(noisy=True).limit(discrepancies=2, depth=(1, -1)).stop_after(backtracks=100)
        members = (S.repeat(S.do(reorder)), S.lns(moves, repair, start=self.tree().first()), self.tree())
        # The whole tree has a chance of ending only on a few dozen photographs.
        return S.interleave(
            *members, shares=[4, 200, 5000 if len(self.taken) <= 30 else 20], turn=1
        ).learning("off")

    def _track(self) -> NDArray[np.int64]:
        """Twice the middle of each photograph's window, which rises along the ground track."""
        return self._earliest + self._latest + self._durations

    def greedy(self) -> list[int]:
        """A baseline: passes from left to right, each of which values time at the gain of the one before."""
        length = int(self._latest.max() - self._earliest.min()) if self.photographs else 0
        best: list[int] = []
        while True:
            sequence, starts, is_open = [], self._earliest, np.ones(len(self.photographs), bool)
            while is_open.any():
                worth = (
                    self._revenues * length - self.gain_of(best) * (starts + self._durations)
                    if best
                    else -starts
                )
                sequence.append(chosen := int(np.flatnonzero(is_open)[worth[is_open].argmax()]))
                starts = np.maximum(self._earliest, starts[chosen] + self._gaps[chosen])
                is_open = starts <= self._latest
                is_open[sequence] = False
            if self.gain_of(sequence) <= self.gain_of(best):
                return best
            best = sequence

    def dpa(self, order: Iterable[int] | None = None) -> list[int]:
        """A baseline: by dynamic programming, the best sequence within an order; by default the ground track's."""
        return self._dpa(order, lambda: False)

    def _dpa(self, order: Iterable[int] | None, is_due: Callable[[], bool]) -> list[int]:
        """When it is stopped, it gives the best sequence within the part of the order that it has seen."""
        # A label is a schedule that no other with the same last photograph beats in both start and gain.
        photos, starts, gains, parents = (np.zeros(0, np.int64) for _ in range(4))
        for photo in np.argsort(self._track(), kind="stable") if order is None else order:
            if is_due():
                break
            times = np.maximum(
                self._earliest[photo], np.append(starts + self._gaps[photos, photo], self._earliest[photo])
            )
            totals = np.append(gains, 0) + self._revenues[photo]
            usable = np.flatnonzero(times <= self._latest[photo])
            usable = usable[np.lexsort((-totals[usable], times[usable]))]
            records = np.maximum.accumulate(totals[usable])
            kept = usable[np.append(True, records[1:] > records[:-1])]
            parents = np.append(parents, np.where(kept < len(starts), kept, -1))
            photos = np.append(photos, np.full(len(kept), photo))
            starts, gains = np.append(starts, times[kept]), np.append(gains, totals[kept])
        sequence, label = [], int(gains.argmax()) if len(gains) else -1
        while label >= 0:
            sequence.append(int(photos[label]))
            label = int(parents[label])
        return sequence[::-1]

    def gain_of(self, sequence: Sequence[int]) -> int:
        """The total revenue of some photographs."""
        return int(self._revenues[list(sequence)].sum())

    def hint(self, sequence: Sequence[int]) -> dict[Any, Any]:
        """The earliest schedule of a sequence, as a hint for `solve`."""
        starts, free = self._rejected.copy(), self._earliest
        for photo in sequence:
            starts[photo] = max(self._earliest[photo], free[photo])
            free = starts[photo] + self._gaps[photo]
        return dict(zip(self.starts, starts.tolist(), strict=True))

    def solve(
        self,
        *,
        time_limit: float | None = None,
        workers: int = 1,
        seed: int = 0,
        search: S.Search | None = None,
        hint: Any = None,
        assume: Any = None,
        gap: float = 0.0,
        on_solution: Callable[[Pass], object] | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
        executor: Any = None,
    ) -> Pass:
        """As `Model.solve`. Without a search or an executor it runs `search()`; without a hint, from `dpa`.

        Its tree relies on the model as it was built, so with side constraints the default search runs instead.
        """
        call = Call(time_limit, stop)
        try:
            if search is None and hint is None:
                hint = self.hint(self._dpa(None, call.is_due))
            if search is None and executor is None and assume is None and self._is_as_built():
                search = self.search()
        except KeyboardInterrupt:
            raise sc.Interrupted(
                Call(0, None).solve(self.model, partial(Pass, self), None, hint=hint)
            ) from None
        return call.solve(
            self.model,
            partial(Pass, self),
            on_solution,
            workers=workers,
            seed=seed,
            search=search,
            hint=hint,
            assume=assume,
            gap=gap,
            progress=progress,
            log=log,
            tuning=tuning,
            executor=executor,
        )

    def _is_as_built(self) -> bool:
        return not self._watched._has_changed and len(self.model.constraints) == self._constraint_count

    def __repr__(self) -> str:
        return f"<AgileSatellite with {len(self.photographs)} photographs>"


def _is_modest(value: Any) -> bool:
    is_number = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    return bool(is_number and abs(value) <= MAX_MAGNITUDE and value == int(value))


def _checked(place: int, fields: Any) -> Photograph:
    if not isinstance(fields, Sequence | np.ndarray) or len(fields) != 6 or not all(map(_is_modest, fields)):
        names = ", ".join(Photograph._fields)
        raise sc.ModelError(f"photograph {place} must be six whole numbers within ±2**30: {names}")
    photograph = Photograph(*map(int, fields))
    if photograph.earliest > photograph.latest:
        raise sc.ModelError(f"photograph {place} has a window that ends before it begins")
    if photograph.duration < 1 or photograph.revenue < 0:
        raise sc.ModelError(f"photograph {place} needs a positive duration and a revenue of at least 0")
    return photograph


def _distances(x: NDArray[np.int64], y: NDArray[np.int64]) -> NDArray[np.int64]:
    """Rounded up, exactly."""
    squares = ((x[:, None] - x) ** 2).astype(np.uint64) + ((y[:, None] - y) ** 2).astype(np.uint64)
    roots = np.floor(np.sqrt(squares)).astype(np.uint64)
    roots -= roots * roots > squares
    return (roots + (roots * roots < squares)).astype(np.int64)


class Pass(Wrapper, sc.Result):
    """The result for an agile satellite.

    Attributes:
        sequence: The photographs taken, in order; None without a solution.
        starts: Their start times.
    """

    __module__ = "secateur.models"

    def __init__(self, problem: AgileSatellite, result: sc.Result) -> None:
        self._wrapped = result
        self._problem = problem
        self.sequence: list[int] | None = None
        self.starts: list[int] | None = None
        if result:
            times, taken = result[problem.starts], np.flatnonzero(result[problem.taken])
            self.sequence = taken[times[taken].argsort()].tolist()
            self.starts = times[self.sequence].tolist()

    def _solution(self) -> dict[str, Any] | None:
        return {"sequence": self.sequence, "starts": self.starts} if self else None

    def _details(self) -> list[str]:
        return [
            f"{name:<10} {' '.join(map(str, values))}" for name, values in (self._solution() or {}).items()
        ]

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        return {
            ".csv": lambda: csv_text(
                ("photograph", "start"), zip(self.sequence or (), self.starts or (), strict=True)
            )
        }

    def _draw(self, ax: Axes) -> None:
        self._require_solution()
        photographs = self._problem.photographs
        richest = max((each.revenue for each in photographs), default=1) or 1
        areas = [10 + 90 * each.revenue / richest for each in photographs]
        ax.scatter([each.y for each in photographs], [each.x for each in photographs], areas, "#bbbbbb")
        path = [photographs[place] for place in self.sequence or ()]
        ax.plot([each.y for each in path], [each.x for each in path], "o-", color="#c44e52")
        ax.set(xlabel="y, along the track", ylabel="x, across it", title=self._title())
