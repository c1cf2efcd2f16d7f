"""Calls a lambda once, on symbolic arguments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from secateur._base.errors import ModelError


def trace(function: Callable[..., Any], role: str, *arguments: Any) -> Any:
    if getattr(function, "__secateur_callback__", False):
        raise ModelError(
            f"a callback cannot be the {role} of a search, which is traced once and compiled; "
            "have the callback make the choice itself and run it with S.loop"
        )
    if not callable(function):
        raise ModelError(f"{role} must be a function, as in `lambda x: ...`, not {function!r}")
    return function(*arguments)


def parameter_names(function: Any, defaults: Sequence[str]) -> list[str]:
    """What the user calls the first parameters, so that a printed search reads as it was written."""
    code = getattr(function, "__code__", None)
    own = [] if code is None or hasattr(function, "__self__") else code.co_varnames[: code.co_argcount]
    return [*own, *defaults[len(own) :]][: len(defaults)]


def required_count(function: Any) -> int:
    code = getattr(function, "__code__", None)
    if code is None:
        return 1
    return int(code.co_argcount) - len(function.__defaults__ or ()) - hasattr(function, "__self__")
