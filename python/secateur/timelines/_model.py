"""A model on timelines."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from threading import Event
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from secateur import search as S
from secateur._base.errors import LimitError, ModelError, warn_of_false
from secateur._base.run import Run
from secateur._base.tuning import Tuning
from secateur._core.model import Expr
from secateur._modelling import constants as _constants
from secateur._modelling.solutions import Solutions
from secateur._solving import integers as _solving
from secateur._solving.driver import Goal
from secateur.timelines import _aggregates, _search
from secateur.timelines._exact import Exact, checked_places, exact, fraction
from secateur.timelines._network import UNBOUNDED, Horizon, Network
from secateur.timelines._result import Result
from secateur.timelines._solving import Search
from secateur.timelines._timeline import Timeline, Values

Encoding: TypeAlias = Literal["auto", "slice", "unfold", "deepen"]


class Model:
    """Horizons, time references, timelines and static variables, with constraints on them.

    Expressions, arrays and globals are Secateur's usual ones. A constraint with an index from `steps` holds for
    every value of that index. One on a single step, such as `x[3]`, holds whenever that step exists.
    """

    __module__ = "secateur.timelines"

    def __init__(self, *, encoding: Encoding = "auto") -> None:
        self._network = Network()
        self._statics: dict[str, Any] = {}
        self._names: set[str] = set()
        self._places: list[int] = []
        self.encoding = encoding

    @property
    def encoding(self) -> Encoding:
        """How steps are solved: "slice", "unfold", the baseline "deepen", or "auto" for slices where they apply."""
        return self._encoding

    @encoding.setter
    def encoding(self, encoding: Encoding) -> None:
        if encoding not in get_args(Encoding):
            raise ModelError(f"encoding is one of {', '.join(get_args(Encoding))}, not {encoding!r}")
        if encoding == "slice" and self._network.unsliceable is not None:
            _refuse_in_slice(self._network.unsliceable)
        self._encoding = encoding

    def _unique(self, name: str | None, stem: str) -> str:
        if name is not None and not isinstance(name, str):
            raise ModelError(f"a name is a string, not {name!r}")
        chosen = stem if name is None else name
        unique = chosen if chosen not in self._names else f"{chosen}#{len(self._names)}"
        self._names.add(unique)
        return unique

    def _static(self, declare: Callable[[str], Any], name: str | None, stem: str) -> Any:
        unique = self._unique(name, stem)
        self._statics[unique] = variables = declare(unique)
        return variables

    def int_var(self, lo: Any, hi: Any = None, *, shape: Any = None, name: str | None = None) -> Any:
        """A static integer variable, or an array of them; see `secateur.Model.int_var`."""
        return self._static(
            lambda name: self._network.model.int_var(lo, hi, shape=shape, name=name), name, "x"
        )

    def bool_var(self, *, shape: Any = None, name: str | None = None) -> Any:
        """A static Boolean variable, or an array of them."""
        return self._static(lambda name: self._network.model.bool_var(shape=shape, name=name), name, "b")

    def decimal_var(
        self, lo: Any, hi: Any, *, places: int, shape: Any = None, name: str | None = None
    ) -> Exact:
        """A static decimal from `lo` to `hi` with this many digits after the point, or an array of them."""
        values = _decimals(lo, hi, places, shape)
        variables: Exact = self._static(
            lambda name: values.dress(values.declare(self._network, name)), name, "x"
        )
        return variables

    def horizon(self, lo: int = 0, hi: int | None = None, *, name: str | None = None) -> Expr:
        """A static variable that says how many steps a sequence has. Without `hi` it is unbounded."""
        least, most = _constants.integer_list([lo, UNBOUNDED if hi is None else hi], "a horizon's bounds")
        if not 0 <= least <= most:
            raise ModelError(f"a horizon's bounds must have 0 <= lo <= hi, but they are {lo} and {hi}")
        if most > UNBOUNDED:
            raise LimitError(f"a horizon is at most 2**40, not {hi}; leave out hi for an unbounded one")
        network = self._network
        variable: Expr = self._static(lambda name: network.model.int_var(least, most, name=name), name, "h")
        network.horizons[variable._id] = Horizon(len(network.horizons), variable, least, most)
        return variable

    def time(
        self,
        horizon: Expr,
        lo: Any = 0,
        hi: Any = None,
        *,
        places: int = 0,
        strict: bool = True,
        initial: Any = None,
        name: str | None = None,
    ) -> Timeline:
        """A time reference: when each step of a horizon happens. Several may share one horizon.

        Args:
            horizon: What `horizon` returns.
            lo: The earliest time.
            hi: The latest time. Without it, that is 2**40, and less with over 5 places.
            places: The digits after the point. With any, its steps are `Exact`.
            strict: Whether each step from the second on is later than the one before, or only not earlier.
            initial: The value at step 0, a number or a static expression. It takes no part in that order.
            name: The name under which results show it.
        """
        network, sequence = self._network, self._network.horizon_of(horizon, "the first argument of time")
        most = min(UNBOUNDED, 2**58 // 10 ** checked_places(places)) if hi is None else hi
        values = _decimals(lo, most, places, None) if places else _integers(lo, most, None)
        time = Timeline(network, sequence, values, name=self._unique(name, "t"), initial=initial, role="time")
        network.open_times += [time] * (hi is None)
        i = network.index(sequence, 2)
        network.define(time[i - 1] < time[i] if strict else time[i - 1] <= time[i])
        return time

    def _timeline(self, on: Timeline | Expr, values: Values, initial: Any, name: str | None) -> Timeline:
        network = self._network
        if isinstance(on, Timeline) and (on._role != "time" or on._network is not network):
            raise ModelError(
                f"a timeline lies on a time reference or a horizon of its model, but {on} is neither"
            )
        clock = on if isinstance(on, Timeline) else None
        horizon = (
            network.horizon_of(on, "what a timeline lies on, unless a time reference,")
            if clock is None
            else clock._horizon
        )
        return Timeline(network, horizon, values, name=self._unique(name, "x"), initial=initial, clock=clock)

    def int_timeline(
        self,
        on: Timeline | Expr,
        lo: Any,
        hi: Any = None,
        *,
        shape: Any = None,
        initial: Any = None,
        name: str | None = None,
    ) -> Timeline:
        """An integer, or with a `shape` an array of them, at each step. Its values are given as for `int_var`.

        It lies `on` a time reference, or on a horizon, whose step i is then at time i. `initial` is its value at
        step 0: a number, an array or a static expression.
        """
        return self._timeline(on, _integers(lo, hi, shape), initial, name)

    def bool_timeline(
        self, on: Timeline | Expr, *, shape: Any = None, initial: Any = None, name: str | None = None
    ) -> Timeline:
        """A truth value, or an array of them, at each step."""
        return self._timeline(on, Values("bool", shape=shape), initial, name)

    def set_timeline(
        self, on: Timeline | Expr, size: int, *, initial: Any = None, name: str | None = None
    ) -> Timeline:
        """A subset of `range(size)` at each step; see `Set`."""
        if not isinstance(size, numbers.Integral):
            raise ModelError(
                f"a set timeline holds subsets of range(size), so size is a whole number, not {size!r}"
            )
        return self._timeline(on, Values("set", shape=size), initial, name)

    def decimal_timeline(
        self,
        on: Timeline | Expr,
        lo: Any,
        hi: Any,
        *,
        places: int,
        shape: Any = None,
        initial: Any = None,
        name: str | None = None,
    ) -> Timeline:
        """An exact decimal, or an array of them, at each step; see `Exact`."""
        return self._timeline(on, _decimals(lo, hi, places, shape), initial, name)

    def steps(self, first: Any, last: Any = None, /, *, until: int | None = None, name: str = "i") -> Expr:
        """An index: `steps(h)` runs from 1 to the horizon `h`, and `steps(2, h - 1)` over those ends, inclusive.

        It stops at the step `until` at the latest. It indexes timelines, and is also an integer expression.
        """
        first, last = (1, first) if last is None else (first, last)
        base, offset = self._network.split(last) if isinstance(last, Expr) else (None, 0)
        if base not in self._network.horizons or offset > 0:
            raise ModelError(
                f"the steps end at a horizon h or at h less a number, not at {last!r}; see also until="
            )
        ends = _constants.integer_list(
            [first, UNBOUNDED if until is None else until, offset], "the ends of the steps"
        )
        if ends[0] < 1:
            raise ModelError(f"steps count from 1, not from {first}; constrain the initial value as x[0]")
        first, most, back = (min(max(end, 0), UNBOUNDED + 1) for end in (ends[0], ends[1], -offset))
        return self._network.new_range(self._network.horizons[base], first, back, most, name).variable

    def add(self, *constraints: Any) -> None:
        """Requires conditions to hold. Each argument is one, or an array or any nested iterable of them."""
        given = [list(each) if isinstance(each, Iterator) else each for each in constraints]
        self._network.post(given, check=_refuse_in_slice if self._encoding == "slice" else None)
        if any(each is False for group in given for each in (group if isinstance(group, list) else [group])):
            warn_of_false()

    def add_implied(self, *constraints: Any) -> None:
        """Adds conditions that follow from the others, such as bounds, to prune the search.

        A slice applies them once their step is decided, which is much cheaper. A solution that breaks one is an error.
        """
        self._network.post(
            constraints, is_implied=True, check=_refuse_in_slice if self._encoding == "slice" else None
        )

    def sum(self, term: Any) -> Any:
        """The total of an expression over the steps of its index, or of a timeline over all its steps."""
        return _aggregates.fold(self._network, "sum", term)

    def min(self, term: Any, *, initial: Any = None) -> Any:
        """The least of `initial` and all the terms, taken as in `sum`. By default that is a term's upper bound."""
        return _aggregates.fold(self._network, "min", term, initial)

    def max(self, term: Any, *, initial: Any = None) -> Any:
        """The greatest of `initial` and all the terms, taken as in `sum`. By default that is a term's lower bound."""
        return _aggregates.fold(self._network, "max", term, initial)

    def all_different(self, term: Any) -> Expr:
        """The condition that no two of the terms, taken as in `sum`, are equal."""
        return _aggregates.all_different(self._network, term)

    def whole(self, condition: Callable[..., Any], /, *timelines: Timeline) -> Expr:
        """Any condition on whole timelines of one bounded horizon, as in `whole(sc.circuit, x)`.

        The function is called once for each length, with the array of each timeline's steps from 1 on.
        """
        return _aggregates.whole(self._network, condition, timelines)

    def minimize(self, *terms: Any) -> None:
        """Replaces the objective, as `secateur.Model.minimize` does. Its terms are static, and may be decimal."""
        self._network.model.minimize(*self._units(terms))

    def maximize(self, *terms: Any) -> None:
        """As `minimize`, but for the greatest values."""
        self._network.model.maximize(*self._units(terms))

    def _units(self, terms: Iterable[Any]) -> list[Any]:
        scaled = [exact(term) for term in terms]
        units = [term.units for term in scaled]
        self._network.require_static(units, "an objective")
        if not any(isinstance(term, Iterable) for term in units):
            self._places = [term.places for term in scaled]
        return units

    def forward(
        self,
        *,
        branch: _search.Rule = "random",
        rules: Mapping[Any, _search.Rule] | None = None,
        dominance: _search.Dominance = False,
    ) -> S.Search:
        """The tree that decides the steps in chronological order, for `solve` or `timelines.restarts`.

        A rule is "min", "max", "random", "probing", "simulation" or "guided"; or a function from the variable to a
        search, which is traced once and compiled. It may read the steps up to its own, as in `x[i - 1].value`.

        Args:
            branch: The rule for values. Times are taken earliest first.
            rules: The rules of some timelines, which go first within a step, and of some horizons.
            dominance: Whether slices skip a state that has failed before. A dict such as `{t: "less", fuel: "more"}`
                also vouches that a state is never worse for that, so that a proof is `conditional`.
        """
        return _search.forward(self._network, branch, rules or {}, dominance)

    def keep(self, horizon: Any, *, steps: Any = math.inf, solution: S.Solution = S.incumbent) -> S.Search:
        """Freezes the first `steps` steps of a horizon as they are in a solution; with more, also its end.

        Within a search, the horizon may be a symbolic position among the model's horizons.
        """
        return _search.keep(self._network, horizon, steps, solution)

    def _search(self, run: Run, goal: Goal, search: Any) -> Search:
        network, encoding = self._network, self._encoding
        if encoding == "auto":
            encoding = "slice" if network.unsliceable is None else "unfold"
        if search is None:
            search = (_search.default_search if goal == "solve" else _search.default_listing)(network)
        return Search(
            network, run, goal, search, encoding=encoding, statics=self._statics, places=self._places
        )

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float = 0.0,
        workers: int = 1,
        seed: int = 0,
        search: Any = None,
        on_solution: Callable[[Result], object] | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
    ) -> Result:
        """Finds a solution, or with an objective the best one. The options are those of `secateur.Model.solve`.

        Each worker runs the same search with a seed of its own, and they share the best solution.
        """
        run = Run(
            time_limit=time_limit,
            gap=gap,
            workers=workers,
            seed=seed,
            stop=stop,
            progress=progress,
            log=log,
            tuning=tuning,
            on_solution=on_solution,
        )
        return self._solve(run, search)

    def _solve(self, run: Run, search: Any) -> Result:
        return _solving.solve(self._search(run, "solve", search))  # type: ignore[return-value]

    def solutions(
        self,
        *,
        time_limit: float | None = None,
        gap: float = 0.0,
        workers: int = 1,
        seed: int = 0,
        search: Any = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
    ) -> Solutions:
        """Iterates lazily over all solutions; with an objective, each improves on the last.

        Only then does it use more than one worker.
        """
        run = Run(
            time_limit=time_limit,
            gap=gap,
            workers=workers,
            seed=seed,
            stop=stop,
            progress=progress,
            log=log,
            tuning=tuning,
        )
        return Solutions(
            self._search(run, "all" if self._network.graph.objective() is None else "solve", search)
        )

    def count(
        self,
        *,
        time_limit: float | None = None,
        workers: int = 1,
        seed: int = 0,
        search: Any = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
    ) -> int:
        """The number of solutions, whatever the objective, counted by one worker.

        Raises `LimitError` rather than return a part of it.
        """
        run = Run(
            time_limit=time_limit,
            workers=workers,
            seed=seed,
            stop=stop,
            progress=progress,
            log=log,
            tuning=tuning,
        )
        return _solving.count(self._search(run, "count", search))

    def __copy__(self) -> Model:
        raise TypeError("a shallow copy would share its constraints; write copy.deepcopy((model, variables))")

    def __repr__(self) -> str:
        network = self._network
        timelines = [each for each in network.timelines if each._role != "derived"]
        return f"<timelines.Model with {len(network.horizons)} horizons and {len(timelines)} timelines>"


def _refuse_in_slice(constraint: Expr) -> None:
    raise ModelError(
        f"a slice cannot hold {constraint}, which has several indices; write it with one index and offsets, "
        'or use encoding="unfold"'
    )


def _integers(lo: Any, hi: Any, shape: Any) -> Values:
    if hi is None:
        if not isinstance(lo, Iterable):
            raise ModelError("a timeline takes two bounds, as in int_timeline(t, 0, 9), or a list of values")
        listed = (
            lo
            if isinstance(lo, range) and lo.step > 0
            else sorted(_constants.integer_list(lo, "a timeline's values"))
        )
        return Values("int", listed, None, shape)
    bounds = (_constants.integers(bound, "a timeline's bounds") for bound in (lo, hi))
    least, most = (bound if bound.shape else int(bound) for bound in bounds)
    return Values("int", least, most, shape)


def _decimals(lo: Any, hi: Any, places: int, shape: Any) -> Values:
    scale = 10 ** checked_places(places)
    lows, highs = (
        np.vectorize(lambda end, rounded=rounded: rounded(fraction(end) * scale), otypes=[object])(
            np.asarray(ends, object)
        )
        for ends, rounded in ((lo, math.ceil), (hi, math.floor))
    )
    units = _integers(lows, highs, shape)
    return Values("decimal", units.lo, units.hi, shape, places)
