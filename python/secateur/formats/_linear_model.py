"""The model that an MPS or LP file describes, and its results."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from secateur._base.errors import LimitError
from secateur._base.outcome import Stats, Status, Wrapper
from secateur._base.run import Run
from secateur._core import linear
from secateur._core.model import Graph
from secateur._modelling.array import Array
from secateur._modelling.model import DEFAULT_GAP, Model
from secateur._modelling.result import Result
from secateur._modelling.solutions import Anytime, Conflict, Solutions
from secateur.formats._beyond import Beyond

_LINES_SHOWN = 20


class LinearResult(Wrapper, Result):
    """The result for an MPS or LP file. With real variables it also has the members of a `RealResult`.

    Attributes:
        unbounded: Whether there are solutions of ever better objective. The status is then "feasible".
        caveat: Why a finished search is no proof, or None.
    """

    _wrapped: Result

    def __init__(self, result: Result, caveat: str | None = None, unbounded: bool = False) -> None:
        self._wrapped = result
        self.caveat = caveat
        self.unbounded: bool = unbounded or getattr(result, "unbounded", False)

    def to_dict(self) -> dict[str, Any]:
        notes = {"caveat": self.caveat, "unbounded": self.unbounded}
        return super().to_dict() | {key: note for key, note in notes.items() if note}

    def _by_name(self) -> dict[str, Any]:
        if self._assignment is None:
            return {}
        names, integers = linear.columns(self._graph)
        ids = self._graph.variables()[: len(self._assignment.all())]
        is_integer = np.zeros(len(names), bool)
        is_integer[integers] = True
        values = np.empty(len(ids), object)
        for chosen, kind in ((is_integer[: len(ids)], np.int64), (~is_integer[: len(ids)], float)):
            if chosen.any():
                values[chosen] = self[Array(self._graph, ids[chosen])].astype(kind)
        named = dict(zip(names, values.tolist(), strict=False))
        # Variables that were added later may repeat a name.
        return named if len(named) == len(ids) else super()._by_name()

    def _facts(self) -> dict[str, str]:
        facts = self._wrapped._facts()
        if self.unbounded:
            facts["bound"] = "none: the objective is unbounded"
        return facts | ({"caveat": self.caveat} if self.caveat else {})

    def _details(self) -> list[str]:
        values = self._by_name()
        shown = [f"{name} = {value}" for name, value in values.items() if value]
        if len(shown) > _LINES_SHOWN:
            return [*shown[:_LINES_SHOWN], f"... and {len(shown) - _LINES_SHOWN} more that are not 0"]
        return shown + [f"all {'others ' * bool(shown)}are 0"] * (len(shown) < len(values))


class LinearModel(Model):
    """A model that remembers its file, and claims no proof that rests on an artificial range."""

    def __init__(self, graph: Graph, origin: bytes, artificial: int | None) -> None:
        super().__init__()
        self._graph, self._origin, self._artificial = graph, origin, artificial

    def _beyond(self, run: Run, assume: Array, eps: float = DEFAULT_GAP) -> Beyond:
        example = self._graph.expr(int(self._graph.variables()[self._artificial]))
        beyond = Beyond(self._graph, self._origin, example, run, assume._ids.tolist(), eps)
        run.review, run.heeds_reports = beyond.review, True
        return beyond

    def _listed(self, assume: Any) -> Array:
        """The assumptions are needed twice, and may be a generator."""
        return Array(self._graph, self._graph.ids(() if assume is None else assume).ravel())

    def _solve(self, run: Run, **options: Any) -> Any:
        run.convert = LinearResult
        if self._artificial is not None:
            options["assume"] = self._listed(options.get("assume"))
            beyond = self._beyond(run, options["assume"], options.get("eps", DEFAULT_GAP))
            run.convert = lambda result: LinearResult(result, *beyond.judge(result))
        return super()._solve(run, **options)

    def solutions(self, *, assume: Any = None, **options: Any) -> Solutions:
        assume = self._listed(assume)
        listing = super().solutions(assume=assume, **options)
        if self._artificial is not None:
            search = listing._search
            listing._search = _Judged(
                search, self._beyond(search.run, assume, options.get("eps", DEFAULT_GAP))
            )
        return listing

    def count(self, *, assume: Any = None, **options: Any) -> int:
        assume = self._listed(assume)
        if self._artificial is not None:
            run = Run(time_limit=options.get("time_limit"), stop=options.get("stop"))
            is_confined = self._beyond(run, assume).proves(None)
            if not run.finish(is_confined):
                raise LimitError("an integer has no bound, so there may be no end to the solutions; add one")
        return super().count(assume=assume, **options)

    def conflict(self, **options: Any) -> Conflict | None:
        found = super().conflict(**options)
        if found is not None and self._artificial is not None:
            message = "an integer has no bound, so this conflict may hold only within its artificial range"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return found


class _Judged:
    """An `Anytime` whose claims have passed `Beyond`."""

    def __init__(self, search: Anytime, beyond: Beyond) -> None:
        self._search, self._beyond = search, beyond
        self.run = search.run
        self.start: Callable[[], None] = search.start
        self.next_solution: Callable[[], bool] = search.next_solution

    def _judged(self, result: Result) -> Result:
        return LinearResult(result, *self._beyond.judge(result))

    def interim_result(self) -> Result:
        return self._judged(self._search.interim_result())

    def result(self) -> Result:
        return self._judged(self._search.result())

    @property
    def is_complete(self) -> bool:
        return self._search.is_complete and self._beyond.proves(self._search.interim_result().objective)

    @property
    def status(self) -> Status:
        return self.interim_result().status

    @property
    def stats(self) -> Stats:
        return self._search.stats
