"""The exceptions."""

from __future__ import annotations

import warnings
from typing import Any


class Error(Exception):
    """The base of Secateur's errors. Raised by itself, it reports a fault in Secateur."""

    __module__ = "secateur"


class ModelError(Error, ValueError):
    """A model, or an option of its solver, is malformed."""

    __module__ = "secateur"


class Nonlinear(ModelError):
    """The model needs the interval solver. Those who can turn to that catch it."""


class LimitError(Error):
    """The input is well formed, but beyond one of the stated limits."""

    __module__ = "secateur"


class FormatError(Error, ValueError):
    """A file cannot be read or written.

    Attributes:
        file: Its name.
        line: Counted from 1; None if no one line is at fault.
        cause: What is wrong.
    """

    __module__ = "secateur"

    def __init__(self, file: str, line: int | None, cause: str) -> None:
        super().__init__(file, line, cause)
        self.file = file
        self.line = line
        self.cause = cause

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        return f"{place}: {self.cause}"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solver. It is a `KeyboardInterrupt`.

    Attributes:
        result: What the call would have returned at that moment.
    """

    __module__ = "secateur"

    def __init__(self, result: Any = None) -> None:
        super().__init__()
        self.result = result

    def __str__(self) -> str:
        return "" if self.result is None else "the best so far is in this exception's `result`"


class OutOfMemory(LimitError, MemoryError):
    """Users catch it as either of its bases."""


def warn_of_false() -> None:
    """For `add`, whose caller is named."""
    warnings.warn(
        "a plain False was added, so the model has no solution. If it comes from `x in {...}`, which Python "
        "answers by itself, write sc.member(x, [...]); if it is meant, write sc.any()",
        stacklevel=3,
    )
