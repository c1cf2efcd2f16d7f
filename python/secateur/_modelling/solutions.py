"""What `Model.solutions` and `Model.conflict` return."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

from secateur._base.outcome import Stats, Status
from secateur._base.run import Run
from secateur._core.model import Expr
from secateur._modelling.result import Exploration, Result


class Anytime(Protocol):
    """One run of a solver on a model, which gives its solutions one by one."""

    run: Run

    def start(self) -> None: ...
    def next_solution(self) -> bool: ...
    def interim_result(self) -> Result: ...
    def result(self) -> Result: ...
    @property
    def is_complete(self) -> bool: ...
    @property
    def status(self) -> Status: ...
    @property
    def stats(self) -> Stats: ...


class Solutions(Iterator[Result]):
    """An iterator over the solutions of a model, each a `Result` that is found when it is asked for."""

    __module__ = "secateur"

    def __init__(self, search: Anytime) -> None:
        self._search = search
        self._is_over = False
        with search.run.keeping(search.result):
            search.start()
        if search.run.was_interrupted:
            search.run.finish(search.result())

    def __next__(self) -> Result:
        search = self._search
        if not self._is_over:
            self._is_over = True
            with search.run.keeping(search.result):
                try:
                    is_found = search.next_solution()
                except StopIteration as raised:
                    # It would pass for the end of the solutions.
                    raise RuntimeError(
                        "a function of the model or the search raised StopIteration"
                    ) from raised
                if is_found and not search.run.was_interrupted:
                    self._is_over = False
                    return search.interim_result()
            search.run.finish(search.result())
        raise StopIteration

    @property
    def complete(self) -> bool:
        """Once it ends: whether no solution is missing, or with an objective, whether the last is optimal."""
        return self._search.is_complete

    @property
    def status(self) -> Status:
        """What the run has shown so far."""
        return self._search.status

    @property
    def stats(self) -> Stats:
        """The effort so far."""
        return self._search.stats

    @property
    def explorations(self) -> list[Exploration]:
        """As in `Result`."""
        return self._search.result().explorations

    def __repr__(self) -> str:
        state = "complete" if self.complete else "incomplete" if self._is_over else "more may follow"
        return f"<Solutions: {self.stats.solutions:,} found, {state}>"


class Conflict(list[Expr]):
    """A list of constraints that cannot all hold.

    Attributes:
        minimal: Whether dropping any one of them leaves a set that can.
    """

    __module__ = "secateur"

    minimal = True
