"""The model that a Minibex file describes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from threading import Event
from typing import TYPE_CHECKING, Any

from secateur._core.model import Graph
from secateur._errors import Interrupted, ModelError
from secateur._model import Model
from secateur._reals.methods import MAX_ROOTS
from secateur._reals.optimum import RealResult
from secateur._reals.results import Boxes

if TYPE_CHECKING:
    from concurrent.futures import Executor


class _Optimum(RealResult):
    """Its JSON has the point as a list, in the order of the declarations."""

    _declared: int

    def _solution(self) -> dict[str, Any] | None:
        if self.box is None:
            return None
        return {"point": self.box.mid[: self._declared].tolist(), "certified": self.certified}

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        return self._plain()._texts()

    def _draw(self, ax: Any) -> None:
        self._plain()._draw(ax)

    def _plain(self) -> RealResult:
        plain = RealResult.__new__(RealResult)
        vars(plain).update(vars(self))
        return plain


class MinibexModel(Model):
    """A `Model` whose `solve` finds all roots unless there is an objective.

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
        workers: int = 1,
        seed: int = 0,
        eps: float | None = None,
        executor: Executor | None = None,
        on_solution: Callable[[Any], object] | None = None,
        progress: bool = False,
        stop: Event | None = None,
    ) -> Boxes | RealResult:
        """`Model.solve` with an objective, or else `Model.roots`, after which `on_solution` gets each root."""
        options: dict[str, Any] = {
            "time_limit": time_limit,
            "workers": workers,
            "progress": progress,
            "stop": stop,
        }
        options |= {} if eps is None else {"eps": eps}
        try:
            if self._graph.objective() is None:
                return self._announce(
                    self.roots(max_boxes=MAX_ROOTS, executor=executor, **options), on_solution
                )
            if executor is not None:
                raise ModelError(
                    "an executor can search for roots and pavings, but not for an optimum over the reals"
                )
            tell = None if on_solution is None else lambda result: on_solution(self._as_declared(result))
            return self._as_declared(super().solve(seed=seed, on_solution=tell, **options))
        except Interrupted as interruption:
            raise Interrupted(self._as_declared(interruption.result)) from None

    def _announce(self, found: Boxes, on_solution: Callable[[Any], object] | None) -> Boxes | RealResult:
        self._as_declared(found)
        for index in range(len(found)) if on_solution is not None else ():
            one = slice(index, index + 1)
            on_solution(
                Boxes(
                    found.status,
                    found.stats,
                    self._graph,
                    found.bounds[one],
                    found.certified[one],
                    found.pending,
                )
            )  # type: ignore[misc]
        return found

    def _as_declared(self, result: Any) -> Boxes | RealResult:
        count = len(self._graph.variables())
        shown = self._declared if count == self._read else count
        result.pending = result.pending[:, :shown]
        if isinstance(result, Boxes):
            result.bounds = result.bounds[:, :shown]
            return result
        optimum = _Optimum.__new__(_Optimum)
        vars(optimum).update(vars(result), _declared=shown)
        return optimum
