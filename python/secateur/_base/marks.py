"""What results hand over to be drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple


class Bar(NamedTuple):
    row: int
    start: float
    duration: float
    group: int
    label: str


class Row(NamedTuple):
    """A timeline. A time reference has no values."""

    name: str
    times: Sequence[float]
    values: Sequence[Any] | None
