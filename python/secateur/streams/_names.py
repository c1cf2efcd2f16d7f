"""Finds streams by name or by variable, and converts letters."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from secateur._base.errors import ModelError
from secateur._core.model import Expr, Graph
from secateur._core.streams import Specification

Letter = dict[str, int]


class Streams:
    """The declared streams of a model, in the order of letters."""

    def __init__(self, graph: Graph, specification: Specification) -> None:
        declarations = specification.streams()
        self.names = tuple(name for name, _, _ in declarations)
        self.ranges = [ranges for _, _, ranges in declarations]
        self.nodes = [node for _, node, _ in declarations]
        self._graph = graph
        self._by_name = {name: place for place, name in enumerate(self.names)}
        self._by_node = {node: place for place, node in enumerate(self.nodes)}
        if len(self._by_name) < len(self.names):
            raise ModelError(f"two streams have the name {Counter(self.names).most_common(1)[0][0]!r}")

    def bounds(self, place: int) -> tuple[int, int]:
        return self.ranges[place][0][0], self.ranges[place][-1][1]

    def places(self, key: Any) -> Any:
        """The place of a stream, or nested lists of them for an array. The name of an array stands for its items."""
        if isinstance(key, str):
            if key in self._by_name:
                return self._by_name[key]
            items = [place for place, name in enumerate(self.names) if name.startswith(f"{key}[")]
            if not items:
                raise ModelError(f"there is no stream named {key!r}")
            return items
        if isinstance(key, Expr) and key._graph is self._graph and key._id in self._by_node:
            return self._by_node[key._id]
        if isinstance(key, Iterable):
            return [self.places(item) for item in key]
        raise ModelError(f"{key!r} is not one of this model's declared streams")

    def assignments(self, values: Any) -> dict[int, int]:
        """From a dict, or pairs, whose keys are names, streams or arrays."""
        if not isinstance(values, Iterable) or isinstance(values, str):
            raise ModelError(f"expected a dict from streams or their names to values, not {values!r}")
        given: dict[int, int] = {}
        for pair in values.items() if isinstance(values, Mapping) else values:
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise ModelError(f"expected a dict from streams or their names to values, not {values!r}")
            places, items = flatten(self.places(pair[0])), flatten(pair[1])
            if len(places) != len(items) or not all(isinstance(item, numbers.Integral) for item in items):
                raise ModelError(
                    f"{pair[0]!r} needs {len(places)} whole number{'s' * (len(places) != 1)}, not {pair[1]!r}"
                )
            # No stream reaches this far, so a clipped value is out of range like the one given.
            given.update(zip(places, (max(-(2**62), min(int(item), 2**62)) for item in items), strict=True))
        return given

    def encode(self, letter: Any) -> list[int]:
        given = self.assignments(letter)
        for place, name in enumerate(self.names):
            if place not in given:
                raise ModelError(f"the letter has no value for {name}")
        return [given[place] for place in range(len(self.names))]

    def decode(self, values: list[int]) -> Letter:
        return dict(zip(self.names, values, strict=True))

    def is_within(self, place: int, value: int) -> bool:
        return any(lo <= value <= hi for lo, hi in self.ranges[place])


def flatten(value: Any) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value
    return [item for part in value for item in flatten(part)] if isinstance(value, list | tuple) else [value]
