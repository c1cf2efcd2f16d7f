"""The options that bound work on automata."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from secateur._base.errors import LimitError, ModelError
from secateur._base.run import Run
from secateur._core.watch import Stopped

if TYPE_CHECKING:
    from secateur._core.streams import _Budget

T = TypeVar("T")

MAX_STATES = 2_000_000
MAX_LOOKAHEAD = 100


def count(value: Any, what: str, least: int = 0, most: int = 2**60) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        limit = "up" if most == 2**60 else f"to {most:,}"
        raise ModelError(f"{what} must be a whole number from {least} {limit}, not {value!r}")
    return int(value)


def state_limit(max_states: int | None) -> int:
    if max_states is not None:
        return count(max_states, "max_states", 1)
    text = os.environ.get("SECATEUR_MAX_STATES") or str(MAX_STATES)
    return count(int(text) if text.isdecimal() and len(text) < 19 else text, "SECATEUR_MAX_STATES", 1)


def window(lookahead: int | None) -> int | None:
    return None if lookahead is None else count(lookahead, "lookahead", 1, MAX_LOOKAHEAD)


def finish(work: Callable[[_Budget], T], max_states: int, run: Run | None = None) -> T:
    """Does work that has no partial result."""
    run, done = run or Run(), []
    with run:
        try:
            done.append(work((run.watch, max_states)))
        except Stopped:
            done.clear()
    run.finish(None)
    if not done:
        raise LimitError("the run was stopped before the work on the automaton was complete")
    return done[0]
