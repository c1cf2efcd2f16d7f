"""The model that a Minibex file describes."""

from __future__ import annotations

from collections.abc import Callable
from threading import Event
from typing import TYPE_CHECKING, Any

from secateur._base.errors import ModelError
from secateur._base.outcome import Wrapper
from secateur._base.run import Run
from secateur._base.tuning import Tuning
from secateur._core.model import Graph
from secateur._modelling.box_methods import MAX_ROOTS, ROOT_WIDTH
from secateur._modelling.box_results import Boxes
from secateur._modelling.hints import Hint
from secateur._modelling.model import DEFAULT_GAP, Model
from secateur._solving.reals.listing import Listing, method_of
from secateur._solving.reals.result import RealResult

if TYPE_CHECKING:
    from concurrent.futures import Executor


class _Optimum(Wrapper, RealResult):
    """Its JSON has the point as a list, in the order of the declarations."""

    def __init__(self, result: RealResult, declared: int) -> None:
        self._wrapped = result
        self._declared = declared
        self._pending = lambda: result.pending[:, :declared]

    def _solution(self) -> dict[str, Any] | None:
        if self.box is None:
            return None
        return {"point": self.box.mid[: self._declared].tolist(), "certified": self.certified}


class MinibexModel(Model):
    """What `read` makes of a Minibex file: a `Model` whose `solve` finds all roots unless there is an objective.

    Its first variables are those of the file. Each `integer(...)` adds one more, which `solve` leaves out.
    """

    _outputs = (".csv", ".png", ".svg")

    def __init__(self, graph: Graph, declared: int) -> None:
        super().__init__()
        self._graph = graph
        self._declared = declared
        self._read = len(graph.variables())

    def solve(  # type: ignore[override]
        self,
        *,
        time_limit: float | None = None,
        gap: float = 0.0,
        tolerance: float | None = None,
        workers: int = 1,
        seed: int = 0,
        hint: Hint | None = None,
        assume: Any = None,
        eps: float | None = None,
        on_solution: Callable[[Any], object] | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
        executor: Executor | None = None,
    ) -> Boxes | RealResult:
        """`Model.solve` with an objective, or else `Model.roots`, after which `on_solution` gets each root."""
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
        run.convert = self._as_declared
        if self._graph.objective() is not None:
            closed = DEFAULT_GAP if eps is None else eps
            optimum: RealResult = self._solve(run, hint=hint, assume=assume, eps=closed, executor=executor)
            return optimum
        if hint is not None or assume is not None:
            raise ModelError("a search for all roots takes neither hint nor assume; add constraints instead")
        method = method_of(self._graph, ROOT_WIDTH if eps is None else eps, None, None)
        found = run.finish(Listing(self._graph, method, run).roots("dmdfs", MAX_ROOTS, executor))
        if run.listener is not None:
            for box, flag in zip(found.bounds[:, None], found.certified[:, None], strict=True):
                run.listener(Boxes(found.status, found.stats, self._graph, box, flag, found.pending))
        return found

    def _as_declared(self, result: Any) -> Boxes | RealResult:
        count = len(self._graph.variables())
        shown = self._declared if count == self._read else count
        if isinstance(result, Boxes):
            result.bounds, result.pending = result.bounds[:, :shown], result.pending[:, :shown]
            return result
        return _Optimum(result, shown)
