"""What `Model.solve` returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from secateur._base.errors import LimitError, ModelError
from secateur._base.outcome import Outcome, Stats, Status
from secateur.streams._automaton import Automaton
from secateur.streams._trace import Trace

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from numpy.typing import NDArray


class Result(Outcome):
    """What `Model.solve` has found. `result[x]` holds the values of a stream over the prefix and one cycle.

    With goals, `objective` is the time at which `trace` meets the last, and no plan is earlier than `bound`.

    Attributes:
        trace: A solution as a `Trace`, or None.
    """

    __module__ = "secateur.streams"

    def __init__(
        self,
        status: Status,
        objective: int | None,
        bound: int | None,
        stats: Stats,
        trace: Trace | None,
        build: Callable[[], Automaton],
    ) -> None:
        super().__init__(status, objective, bound, stats)
        self.trace = trace
        self._build = build
        self._automaton: Automaton | None = None

    def _solved(self) -> Trace:
        if self.trace is None:
            raise ModelError(f"there is no solution: the status is {self.status}")
        return self.trace

    def __getitem__(self, stream: Any) -> NDArray[np.int64]:
        return self._solved()[stream]

    __iter__ = None

    def _solution(self) -> dict[str, Any] | None:
        return None if self.trace is None else self.trace.to_dict()

    def _details(self) -> list[str]:
        return [] if self.trace is None else ["", *self.trace._lines()]

    def _draw(self, ax: Axes) -> None:
        self._solved()._draw(ax)

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        return {
            ".csv": lambda: self._solved()._csv(),
            ".hoa": lambda: self._minimal().to_hoa(),
            ".dot": lambda: self._minimal().to_dot(),
        }

    def _minimal(self) -> Automaton:
        if self.status is Status.UNKNOWN:
            raise ModelError("the run ended before even one solution was found")
        try:
            self._automaton = self._build() if self._automaton is None else self._automaton
        except LimitError as error:
            raise ModelError(str(error)) from None
        return self._automaton

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_automaton": None}
