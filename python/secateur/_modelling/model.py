"""The model: variables, constraints and an objective."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Iterable
from threading import Event
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from secateur._base.errors import ModelError, warn_of_false
from secateur._base.labels import aligned
from secateur._base.run import Run
from secateur._base.tuning import Tuning
from secateur._base.upward import solvers, writers
from secateur._core.model import Expr, Graph
from secateur._modelling import constants as _constants
from secateur._modelling import tasks as _tasks
from secateur._modelling.array import Array, Scalar, wrap
from secateur._modelling.box_methods import BoxMethods
from secateur._modelling.hints import Hint
from secateur._modelling.horizon import Horizon, is_endless
from secateur._modelling.result import Result
from secateur._modelling.solutions import Conflict, Solutions
from secateur._modelling.tasks import Shape, Task, TaskArray

DEFAULT_GAP = 1e-7

Integer: TypeAlias = "int | np.integer[Any]"
Time: TypeAlias = "Integer | Expr | tuple[Integer, Integer]"


class Model(BoxMethods):
    """Variables, constraints and an objective. Solving never changes it, so it can be extended and solved again."""

    __module__ = "secateur"

    def __init__(self) -> None:
        self._graph = Graph()
        self._tasks: list[Task | TaskArray] = []
        self._horizon = Horizon()

    @classmethod
    def _on(cls, graph: Graph) -> Model:
        """A model whose variables and constraints are those of an existing graph."""
        model = Model()
        model._graph = graph
        return model

    @overload
    def int_var(self, lo: Integer, hi: Integer, *, name: str | None = None) -> Expr: ...
    @overload
    def int_var(self, lo: Iterable[Integer], *, name: str | None = None) -> Expr: ...
    @overload
    def int_var(self, lo: Iterable[Integer], *, shape: Shape, name: str | None = None) -> Array: ...
    @overload
    def int_var(self, lo: ArrayLike, hi: ArrayLike, *, shape: Shape, name: str | None = None) -> Array: ...
    @overload
    def int_var(self, lo: ArrayLike, hi: ArrayLike, *, name: str | None = None) -> Any: ...
    def int_var(self, lo: Any, hi: Any = None, *, shape: Shape | None = None, name: str | None = None) -> Any:
        """An integer variable from `lo` to `hi` inclusive, or one whose values the only argument lists.

        With a `shape`, or with arrays as bounds, it is an array of variables.
        """
        name = name if name is None else _constants.name_of(name)
        if shape is None and type(lo) is type(hi) is int and -(2**60) <= lo <= hi <= 2**60:
            return self._graph.int_var(lo, hi, name)
        if hi is None:
            if not isinstance(lo, Iterable):
                raise ModelError("int_var takes two bounds, as in int_var(0, 9), or a list of values")
            extents = _constants.shape_of(shape)
            ids = self._graph.set_vars(_constants.ranges(lo, "a variable's values"), extents, name)
        else:
            bounds = [_constants.integers(bound, "an integer variable's bounds") for bound in aligned(lo, hi)]
            extents = _constants.shape_of(shape, *bounds)
            lows, highs = (np.broadcast_to(bound, extents).reshape(-1) for bound in bounds)
            ids = self._graph.int_vars(lows, highs, extents, name)
        return wrap(self._graph, ids.reshape(extents))

    @overload
    def bool_var(self, *, name: str | None = None) -> Expr: ...
    @overload
    def bool_var(self, *, shape: Shape, name: str | None = None) -> Array: ...
    def bool_var(self, *, shape: Shape | None = None, name: str | None = None) -> Any:
        """A Boolean variable, or an array of them. It is a condition, and counts as 0 or 1 in arithmetic."""
        name = name if name is None else _constants.name_of(name)
        if shape is None:
            return self._graph.bool_var(name)
        extents = _constants.shape_of(shape)
        return wrap(self._graph, self._graph.bool_vars(extents, name).reshape(extents))

    @overload
    def real_var(self, lo: float = ..., hi: float = ..., *, name: str | None = None) -> Expr: ...
    @overload
    def real_var(
        self, lo: ArrayLike = ..., hi: ArrayLike = ..., *, shape: Shape, name: str | None = None
    ) -> Array: ...
    @overload
    def real_var(self, lo: ArrayLike, hi: ArrayLike, *, name: str | None = None) -> Any: ...
    def real_var(
        self, lo: Any = -math.inf, hi: Any = math.inf, *, shape: Shape | None = None, name: str | None = None
    ) -> Any:
        """A real variable from `lo` to `hi` inclusive; with a `shape` or arrays as bounds, an array of them."""
        try:
            (lows, low_is_rounded), (highs, high_is_rounded) = map(
                _constants.real_bounds, aligned(lo, hi), (-math.inf, math.inf)
            )
        except (TypeError, ValueError, OverflowError):
            raise ModelError(f"a real variable's bounds must be numbers, not {lo!r} and {hi!r}") from None
        extents = _constants.shape_of(shape, lows, highs)
        lows, highs = (np.broadcast_to(bound, extents).reshape(-1) for bound in (lows, highs))
        ids = self._graph.real_vars(lows, highs, extents, _constants.name_of(name)).reshape(extents)
        for is_upper, is_rounded in ((False, low_is_rounded), (True, high_is_rounded)):
            if is_rounded.any():
                self._graph.mark_as_rounded(ids[np.broadcast_to(is_rounded, extents)], is_upper)
        return wrap(self._graph, ids)

    @overload
    def task(
        self,
        *,
        duration: Time,
        start: Time = ...,
        end: Time | None = None,
        optional: bool | Expr = False,
        name: str | None = None,
    ) -> Task: ...
    @overload
    def task(
        self,
        *,
        duration: Any,
        start: Any = ...,
        end: Any = None,
        optional: Any = False,
        shape: Shape | None = None,
        name: str | None = None,
    ) -> TaskArray: ...
    def task(
        self,
        *,
        duration: Any,
        start: Any = _tasks.DEFAULT_WINDOW,
        end: Any = None,
        optional: Any = False,
        shape: Shape | None = None,
        name: str | None = None,
    ) -> Any:
        """An activity in time; with a `shape`, or with lists or arrays as arguments, an array of them.

        `duration`, `start` and `end` are each a number, an expression, or a tuple (least, greatest). `optional` is
        True for a task that the solver may leave out, or else the condition under which it is present.
        The default window ends later than 10**9 if the model's other numbers call for that.
        With `start=(0, math.inf)` it ends at the sum of the durations where that loses no best schedule, and where a
        listing would never end.
        """
        duration, start, end, optional = aligned(duration, start, end, optional)
        window = _tasks.DEFAULT_WINDOW if is_endless(start) else start
        task = _tasks.declare(self, duration, window, end, optional, shape, name)
        if is_endless(start):
            self._horizon.add_endless(self._graph, *map(self._graph.ids, (task.start, task.duration)))
        elif start is _tasks.DEFAULT_WINDOW:
            self._horizon.starts.append(self._graph.ids(task.start))
        self._tasks.append(task)
        return task

    def add(self, *constraints: Scalar | Iterable[Any]) -> None:
        """Requires conditions to hold. Each argument is one, or an array or any nested iterable of them."""
        if self._graph.add(constraints):
            warn_of_false()

    def minimize(self, *terms: Scalar) -> None:
        """Replaces the objective. A later term only breaks the ties of earlier ones; no term means no objective."""
        self._set_objective(terms, maximize=False)

    def maximize(self, *terms: Scalar) -> None:
        """As `minimize`, but for the greatest values."""
        self._set_objective(terms, maximize=True)

    def _set_objective(self, terms: tuple[Scalar, ...], *, maximize: bool) -> None:
        if any(isinstance(term, Iterable) for term in terms):
            raise ModelError(
                "an objective is one expression: write sc.sum(terms) for a total, or *terms to rank them in order"
            )
        self._graph.set_objective(maximize, terms)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float = 0.0,
        tolerance: float | None = None,
        workers: int = 1,
        seed: int = 0,
        search: Any = None,
        hint: Hint | None = None,
        assume: Expr | Iterable[Any] | None = None,
        eps: float = DEFAULT_GAP,
        on_solution: Callable[[Result], object] | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
        executor: Any = None,
    ) -> Result:
        """Finds a solution, or with an objective the best one.

        Args:
            time_limit: Seconds after which the best so far is returned.
            gap: Stops, as "feasible", once `Result.gap` is this small.
            tolerance: With reals, how far a constraint may be violated and an optimum missed; None is rigorous.
            workers: Threads. With one and no time limit, the same seed gives the same run.
            seed: Seed of the random choices.
            search: A search from `secateur.search`, instead of the default one.
            hint: Values to try first: an earlier result, or a dict from variables and arrays to values.
            assume: Conditions that hold for this call only. If they conflict, see `Result.core`.
            eps: With reals, the gap between objective and bound that counts as closed; relative above 1.
            on_solution: Called with each improving result.
            progress: Shows the best value, the bound, the gap and the time on standard error.
            log: Writes the model's size, each improvement with its subsolver, and a table of work to standard error.
            tuning: By name, switches or sets the passes of presolve and the members of the default search.
            stop: An event that ends the run when any thread, or `on_solution`, sets it.
            executor: A `concurrent.futures.Executor` or a Dask client that does the work, if no real is free.
        """
        run = Run(
            time_limit=time_limit,
            gap=gap,
            tolerance=tolerance,
            workers=workers,
            seed=seed,
            on_solution=on_solution,
            progress=progress,
            log=log,
            tuning=tuning,
            stop=stop,
        )
        result: Result = self._solve(run, search=search, hint=hint, assume=assume, eps=eps, executor=executor)
        return result

    def _solve(
        self,
        run: Run,
        *,
        search: Any = None,
        hint: Hint | None = None,
        assume: Any = None,
        eps: float = DEFAULT_GAP,
        executor: Any = None,
    ) -> Any:
        """As `solve`, on a clock that is already running. The result has passed `run.convert`."""
        result = solvers.solve(self, run, search, hint, self._prepare(run, assume), eps, executor)
        if self._horizon.caveat and result.status == "infeasible":
            warnings.warn(self._horizon.caveat, RuntimeWarning, stacklevel=3)
        return result

    def _prepare(self, run: Run, assume: Any = None, *, is_listing: bool = False) -> Array:
        """Fits the windows that the user left open. Returns the assumptions, which may have been a generator."""
        assumed = self._graph.ids(() if assume is None else assume)
        self._horizon.fit(self._graph, run, assumed.tolist(), is_listing=is_listing)
        return Array(self._graph, assumed)

    def solutions(
        self,
        *,
        time_limit: float | None = None,
        gap: float = 0.0,
        tolerance: float | None = None,
        workers: int = 1,
        seed: int = 0,
        search: Any = None,
        hint: Hint | None = None,
        assume: Expr | Iterable[Any] | None = None,
        eps: float = DEFAULT_GAP,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
    ) -> Solutions:
        """Iterates lazily over all solutions; with an objective, each improves on the last.

        The options are those of `solve`. The time limit counts from this call.
        """
        run = Run(
            time_limit=time_limit,
            gap=gap,
            tolerance=tolerance,
            workers=workers,
            seed=seed,
            stop=stop,
            progress=progress,
            log=log,
            tuning=tuning,
        )
        assume = self._prepare(run, assume, is_listing=self._graph.objective() is None)
        found: Solutions = solvers.solutions(self, run, search, hint, assume, eps)
        return found

    def count(
        self,
        *,
        time_limit: float | None = None,
        workers: int = 1,
        seed: int = 0,
        search: Any = None,
        assume: Expr | Iterable[Any] | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
        executor: Any = None,
    ) -> int:
        """The number of solutions, whatever the objective. Raises `LimitError` rather than return a part of it."""
        run = Run(
            time_limit=time_limit,
            workers=workers,
            seed=seed,
            stop=stop,
            progress=progress,
            log=log,
            tuning=tuning,
        )
        assume = self._prepare(run, assume, is_listing=True)
        found: int = solvers.count(self, run, search, assume, executor)
        return found

    def conflict(
        self, *, time_limit: float | None = None, progress: bool = False, stop: Event | None = None
    ) -> Conflict | None:
        """A minimal list of the added constraints that cannot all hold, or None if the model has a solution.

        Stopped early, it returns a larger list whose `minimal` is false, or raises `LimitError` if it has none yet.
        """
        run = Run(time_limit=time_limit, progress=progress, stop=stop)
        self._prepare(run)
        found: Conflict | None = solvers.conflict(self._graph, run)
        return found

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a linear model as `.mps` or `.lp`, either also with `.gz`. The file is written whole or not at all."""
        writers.save(self, path)

    @property
    def variables(self) -> Array:
        """All variables, in the order of their creation."""
        return Array(self._graph, self._graph.variables())

    @property
    def constraints(self) -> Array:
        """All constraints, in the order in which they were added."""
        return Array(self._graph, self._graph.constraints())

    def __copy__(self) -> Model:
        raise TypeError("a shallow copy would share its constraints; write copy.deepcopy((model, variables))")

    def __repr__(self) -> str:
        goal = "".join(f", {line}" for line in self._objective_lines())
        return f"<Model with {len(self.variables)} variables, {len(self.constraints)} constraints{goal}>"

    def __str__(self) -> str:
        constraints, shown = self.constraints, 100
        rest = [f"... and {len(constraints) - shown} more"] if len(constraints) > shown else []
        head = f"Model with {len(self.variables)} variables"
        return "\n  ".join([head, *map(repr, constraints[:shown]), *rest, *self._objective_lines()])

    def _objective_lines(self) -> list[str]:
        objective = self._graph.objective()
        if objective is None:
            return []
        return [f"{'maximize' if objective[0] else 'minimize'} {', '.join(map(repr, objective[1]))}"]
