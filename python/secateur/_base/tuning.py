"""Checks `tuning=` against the names that the core declares."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from secateur._base.errors import ModelError
from secateur._core.watch import parameters

Tuning: TypeAlias = Mapping[str, float]

# A name that the core drops moves here, so that programs which set it keep running.
RETIRED: frozenset[str] = frozenset()
_WORDS = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}


def unknown_name(what: str, name: object, known: list[str]) -> ModelError:
    from difflib import get_close_matches

    near = get_close_matches(str(name), known, 1)
    advice = f"did you mean {near[0]!r}?" if near else f"there are {', '.join(known)}"
    return ModelError(f"there is no {what} {name!r}; {advice}")


def amount(what: str, value: object) -> float:
    # NumPy's truth values are no numbers to Python.
    plain = value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value
    if not (isinstance(plain, int | float | numbers.Real) and 0 <= float(plain) < math.inf):
        raise ModelError(f"{what} must be True, False or a number from 0 up, not {value!r}")
    return float(plain)


def checked_tuning(tuning: Tuning | None) -> list[tuple[str, float]]:
    if tuning is None:
        return []
    if not isinstance(tuning, Mapping):
        raise ModelError(
            f"tuning is a dict from names to values, such as {{'presolve': False}}, not {tuning!r}"
        )
    known, settings = [name for name, _, _ in parameters()], []
    for name, value in tuning.items():
        if name in RETIRED:
            warnings.warn(
                f"the tuning name {name!r} is retired, and has no effect", FutureWarning, stacklevel=4
            )
        elif name in known:
            settings.append((name, amount(f"the tuning of {name}", value)))
        else:
            raise unknown_name("tuning name", name, known)
    return settings


def parsed_tuning(flags: Iterable[str]) -> dict[str, float]:
    """Reads `NAME=VALUE`. MiniZinc passes a flag only once, so commas may join several."""
    tuning = {}
    for setting in (setting for flag in flags for setting in flag.split(",") if setting.strip()):
        name, _, text = map(str.strip, setting.partition("="))
        try:
            tuning[name] = _WORDS[text.lower()] if text.lower() in _WORDS else float(text)
        except ValueError:
            raise ModelError(
                f"--tune takes NAME=VALUE with a number, true or false, not {setting!r}"
            ) from None
    return tuning
