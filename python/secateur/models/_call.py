"""Solves a ready model through its model's own `solve`."""

from __future__ import annotations

import dataclasses
import numbers
import time
from collections.abc import Callable
from threading import Event
from typing import Any, TypeVar

from secateur._base.outcome import Outcome

Wrapped = TypeVar("Wrapped", bound=Outcome)


class Call:
    """Starts the clock. Options that are wrong are passed on, for the model to refuse."""

    def __init__(self, time_limit: float | None, stop: Event | None) -> None:
        self._started = time.perf_counter()
        self._time_limit, self._stop = time_limit, stop

    def _time_left(self) -> Any:
        limit: Any = self._time_limit
        if isinstance(limit, numbers.Real) and float(limit) >= 0:
            return max(float(limit) - (time.perf_counter() - self._started), 0.0)
        return limit

    def is_due(self) -> bool:
        """Whether work in Python should end."""
        return bool(self._time_left() == 0 or getattr(self._stop, "is_set", bool)())

    def solve(
        self,
        model: Any,
        wrap: Callable[[Any], Wrapped],
        on_solution: Callable[[Wrapped], object] | None,
        **options: Any,
    ) -> Wrapped:
        """Each result is wrapped, whether it is returned, announced or held by an exception."""
        spent = time.perf_counter() - self._started

        def shown(result: Outcome) -> Wrapped:
            result.stats = dataclasses.replace(result.stats, seconds=spent + result.stats.seconds)
            return wrap(result)

        listener = (lambda result: on_solution(shown(result))) if callable(on_solution) else on_solution
        try:
            result = model.solve(
                time_limit=self._time_left(), stop=self._stop, on_solution=listener, **options
            )
        except BaseException as raised:
            if isinstance(best := getattr(raised, "result", None), Outcome):
                raised.result = shown(best)  # type: ignore[attr-defined]
            raise
        return shown(result)
