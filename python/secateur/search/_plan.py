"""What terms refer to, and how a term becomes the plain data that the solver reads.

A term is kept in the shape of the solver's own types, with the objects below in the places of their numbers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from secateur._base.errors import LimitError, ModelError
from secateur._core.model import Graph

MAX_DEPTH = 400


class Register:
    """Holds what a term binds."""


class Slot:
    """Holds a solution."""


class Nodes:
    """Expressions of a model, as variables or as disjunctions."""

    def __init__(self, graph: Graph, ids: Sequence[int], table: str = "variables") -> None:
        self.graph, self.ids, self.table = graph, tuple(ids), table
        self.key = (table, self.ids)


class Numbers:
    def __init__(self, values: np.ndarray[Any, Any]) -> None:
        content = values.tobytes()
        self.values = np.frombuffer(content, values.dtype)
        self.key = ("numbers", values.dtype.kind, content)


class Cells:
    def __init__(self, size: int, initial: float, is_restored: bool) -> None:
        self.entry = {"size": size, "initial": initial, "is_restored": is_restored}


class Function:
    """Python that the search calls, with a state and some numbers."""

    def __init__(self, call: Callable[..., Any]) -> None:
        self.call = call


class Native:
    """A heuristic that was built in Rust."""

    def __init__(self, heuristic: object) -> None:
        self.heuristic = heuristic


_PLAIN = frozenset({int, float, str, bool, type(None)})


class Lowering:
    """Numbers the objects of one solve. Each call of `lower` gives only the tables that are new."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._numbers: dict[object, int] = {}
        self._counts = dict.fromkeys(
            ("variables", "disjunctions", "numbers", "cells", "callbacks", "heuristics", "registers"), 0
        ) | {"slots": 1}
        self._new: dict[str, list[Any]] = {}

    def copy(self) -> Lowering:
        other = Lowering(self.graph)
        other._numbers, other._counts = dict(self._numbers), dict(self._counts)
        return other

    def lower(self, term: Any) -> tuple[Any, dict[str, Any], list[Any], list[Any], list[Any]]:
        new: dict[str, list[Any]] = {table: [] for table in self._counts}
        self._new = new
        data = self._walk(term, 0)
        callbacks, heuristics = new.pop("callbacks"), new.pop("heuristics")
        counts = {"registers": self._counts["registers"], "slots": self._counts["slots"] - 1}
        # Numbers cross as whole arrays, since there may be millions.
        return data, {**new, **counts, "numbers": []}, new["numbers"], callbacks, heuristics

    def _walk(self, part: Any, depth: int) -> Any:
        kind = type(part)
        if kind in _PLAIN:
            return part
        if depth > MAX_DEPTH:
            raise LimitError(
                "the search is nested too deeply; use S.for_all, S.array or a table's sum for long repetitions"
            )
        if kind is dict:
            lowered = {}
            for name, value in part.items():
                lowered[name] = self._walk(value, depth + 1)
            return lowered
        if kind is tuple or kind is list:
            items = []
            for item in part:
                items.append(self._walk(item, depth + 1))
            return items
        return self._number(part)

    def _number(self, part: Any) -> int:
        if isinstance(part, Nodes):
            shared = self.graph.shared_variables(part.graph)
            if shared is None:
                raise ModelError("the search speaks of variables of another model")
        key = getattr(part, "key", part)
        if key not in self._numbers:
            table, entry = _entry(part)
            self._numbers[key] = self._counts[table]
            self._counts[table] += 1
            self._new[table].append(entry)
        return self._numbers[key]


def _entry(part: Any) -> tuple[str, Any]:
    match part:
        case Nodes():
            return part.table, part.ids
        case Numbers():
            return "numbers", part.values
        case Cells():
            return "cells", part.entry
        case Function():
            return "callbacks", part.call
        case Native():
            return "heuristics", part.heuristic
    return "slots" if isinstance(part, Slot) else "registers", None


def nodes_in(term: Any) -> Iterator[Nodes]:
    pending = [term]
    while pending:
        part = pending.pop()
        if isinstance(part, Nodes):
            yield part
        elif isinstance(part, dict | list | tuple):
            pending.extend(reversed(part.values() if isinstance(part, dict) else part))
