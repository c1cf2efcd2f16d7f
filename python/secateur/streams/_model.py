"""A model over streams."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from threading import Event
from typing import TYPE_CHECKING, Any

from secateur._base.errors import ModelError, warn_of_false
from secateur._base.outcome import Stats, Status
from secateur._base.run import Run
from secateur._base.tuning import Tuning
from secateur._core.model import Expr, Graph
from secateur._core.streams import Specification, new_graph
from secateur.streams import _limits
from secateur.streams._automaton import Automaton, Controller
from secateur.streams._names import Streams
from secateur.streams._result import Result
from secateur.streams._trace import Trace

if TYPE_CHECKING:
    from secateur._core.streams import _State
    from secateur._modelling.model import Model as PointwiseModel

# What the automaton for `Result.save` may take once the user has asked to stop.
_SECONDS_AFTER_CTRL_C = 0.1


class Model:
    """Streams, and constraints that hold at every time. Expressions, arrays and globals are Secateur's usual ones."""

    __module__ = "secateur.streams"

    _outputs = (".png", ".svg", ".csv", ".hoa", ".dot")

    def __init__(self) -> None:
        self._graph: Graph = new_graph()

    def _pointwise(self) -> PointwiseModel:
        """Imported late, so that solving a file does not load NumPy."""
        from secateur._modelling.model import Model

        return Model._on(self._graph)

    def int_var(self, lo: Any, hi: Any = None, *, shape: Any = None, name: str | None = None) -> Any:
        """A stream of integers from `lo` to `hi`, or an array of them; see `secateur.Model.int_var`."""
        return self._pointwise().int_var(lo, hi, shape=shape, name=name)

    def bool_var(self, *, shape: Any = None, name: str | None = None) -> Any:
        """A stream of truth values, or an array of them."""
        return self._pointwise().bool_var(shape=shape, name=name)

    def add(self, *constraints: Any) -> None:
        """Requires conditions to hold at every time; `until` and `eventually` are judged once, from time 0."""
        if self._graph.add(constraints):
            warn_of_false()

    def _freeze(self) -> tuple[Specification, Streams]:
        specification = Specification(self._graph)
        return specification, Streams(self._graph, specification)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the declared streams, which are the keys of each letter."""
        return self._freeze()[1].names

    def __getitem__(self, name: str) -> Expr:
        """The stream of this name, so that a model from a file can be extended."""
        streams = self._freeze()[1]
        if name not in streams.names:
            raise ModelError(f"there is no stream named {name!r}")
        return self._graph.expr(streams.nodes[streams.places(name)])

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float = 0.0,
        workers: int = 1,
        seed: int = 0,
        on_solution: Callable[[Result], object] | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
        max_states: int | None = None,
        lookahead: int | None = None,
    ) -> Result:
        """Finds a solution, and with goals one that meets them soonest, without building the whole automaton.

        It uses one thread and no randomness. `max_states` and `lookahead` are those of `automaton`.
        """
        run = Run(
            time_limit=time_limit,
            gap=gap,
            workers=workers,
            seed=seed,
            on_solution=on_solution,
            progress=progress,
            log=log,
            tuning=tuning,
            stop=stop,
        )
        max_states, lookahead = _limits.state_limit(max_states), _limits.window(lookahead)
        specification, streams = self._freeze()
        has_goals = specification.has_goals()
        state: _State = (None, 0, False, 0, 0, 0)

        def result() -> Result:
            word, bound, is_proved, nodes, failures, solutions = state
            stats = Stats(seconds=run.seconds, nodes=nodes, failures=failures, solutions=solutions)
            seconds = _SECONDS_AFTER_CTRL_C if run.was_interrupted else time_limit
            build = partial(_minimal, specification, streams, max_states, lookahead, seconds)
            status = Status._of(has_solution=word is not None, is_complete=is_proved, optimises=has_goals)
            if word is None:
                return Result(
                    status, None, bound if has_goals and not is_proved else None, stats, None, build
                )
            objective, bound = word[2], word[2] if is_proved else bound
            if not has_goals:
                return Result(status, None, None, stats, Trace(streams, word), build)
            return Result(status, objective, bound, stats, Trace(streams, word), build)

        def report(new: _State) -> None:
            nonlocal state
            has_improved, state = new[-1] > state[-1], new
            if has_goals:
                run.report(None if new[0] is None else new[0][2], new[1])
            if has_improved and run.log.is_on:
                found = result()
                run.log.improvement(found.objective, found.bound, "streams")
            if has_improved and run.listener is not None:
                run.listener(result())

        with run:
            listener = report if run.heeds_reports or log or on_solution is not None else None
            state, raised = specification.shortest((run.watch, max_states), lookahead, listener)
            if raised is not None:
                raise raised
        return run.finish(result())

    def automaton(
        self,
        *,
        time_limit: float | None = None,
        progress: bool = False,
        stop: Event | None = None,
        max_states: int | None = None,
        lookahead: int | None = None,
    ) -> Automaton:
        """The automaton of all solutions. Raises `LimitError` rather than return a part of it.

        Args:
            max_states: The most states of this automaton and of those made from it. The default is the
                environment variable `SECATEUR_MAX_STATES`, or else 2,000,000.
            lookahead: For how many times, the present included, constraints propagate. It changes only the
                speed. By default the solver chooses.
        """
        run = Run(time_limit=time_limit, progress=progress, stop=stop)
        return _build(*self._freeze(), _limits.state_limit(max_states), _limits.window(lookahead), run)

    def controller(
        self,
        inputs: Any,
        *,
        time_limit: float | None = None,
        progress: bool = False,
        stop: Event | None = None,
        max_states: int | None = None,
        lookahead: int | None = None,
    ) -> Controller | None:
        """As `automaton(...).controller(inputs)`, with one time limit for both."""
        run = Run(time_limit=time_limit, progress=progress, stop=stop)
        specification, streams = self._freeze()
        streams.places(inputs := list(inputs) if isinstance(inputs, Iterator) else inputs)
        whole = _build(
            specification, streams, _limits.state_limit(max_states), _limits.window(lookahead), run
        )
        return whole._controller(inputs, run)

    def violation(self, prefix: Iterable[Any], cycle: Iterable[Any]) -> str | None:
        """Why the prefix, followed by the cycle for ever, is no solution; None if it is one. Builds no automaton."""
        specification, streams = self._freeze()
        head, loop = ([streams.encode(letter) for letter in part] for part in (prefix, cycle))
        if not loop:
            raise ModelError("the cycle needs at least one letter")
        for time, letter in enumerate(head + loop):
            for place, value in enumerate(letter):
                if not streams.is_within(place, value):
                    return f"{streams.names[place]} is outside its range at time {time}"
        return _limits.finish(lambda budget: specification.violation(budget, head, loop), 1)

    def __repr__(self) -> str:
        streams, constraints = Specification(self._graph).streams(), self._graph.constraints()
        return f"<streams.Model with {len(streams)} streams, {len(constraints)} constraints>"


def _minimal(
    specification: Specification,
    streams: Streams,
    max_states: int,
    lookahead: int | None,
    seconds: float | None,
) -> Automaton:
    run = Run(time_limit=seconds)
    return _build(specification, streams, max_states, lookahead, run)._minimal(run)


def _build(
    specification: Specification, streams: Streams, max_states: int, lookahead: int | None, run: Run
) -> Automaton:
    machine, nodes, failures = _limits.finish(
        lambda budget: specification.build(budget, lookahead), max_states, run
    )
    return Automaton(machine, streams, max_states, Stats(seconds=run.seconds, nodes=nodes, failures=failures))
