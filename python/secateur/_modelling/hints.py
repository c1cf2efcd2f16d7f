"""The forms that a hint may take."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from secateur._base.errors import Error, ModelError
from secateur._base.upward import readers
from secateur._core.model import Expr, Graph
from secateur._modelling.array import Array, Ids
from secateur._modelling.constants import integers
from secateur._modelling.result import Result, named_variables
from secateur._modelling.tasks import Task, TaskArray

Hint: TypeAlias = Result | Mapping[Any, Any] | Iterable[tuple[Any, Any]] | str | os.PathLike[str]

_FORMS = "a hint is an earlier result, a saved one, or a dict from variables, arrays or names to their values"


def saved_solution(hint: Any) -> Any:
    """The solution in a file that `save` wrote, or in what `to_dict` returned. Any other hint stays as it is."""
    if isinstance(hint, str | os.PathLike):
        source = readers.Source.read(hint)
        hint = source.json() if source.text.lstrip().startswith("{") else _rows_in(source)
    if isinstance(hint, Mapping) and {"status", "solution"} <= {key for key in hint if isinstance(key, str)}:
        return hint["solution"] or {}
    return hint


def _rows_in(source: Any) -> dict[str, Any]:
    import csv

    header, *rows = csv.reader(source.text.strip().split("\n"))
    if [cell.strip().lower() for cell in header] != ["variable", "value"]:
        raise source.error(1, "a saved solution is JSON, or CSV with the columns variable and value")
    values: dict[str, Any] = {}
    for line, row in enumerate(rows, 2):
        try:
            if any(row):
                name, text = row
                text = {"true": "1", "false": "0"}.get(text.strip().lower(), text.strip())
                values[name] = int(text) if text.lstrip("+-").isdecimal() else float(text)
        except ValueError:
            raise source.error(line, "expected a name and a number") from None
    return values


def hinted_pairs(graph: Graph, hint: Hint | None) -> list[tuple[Any, Any]]:
    """Variables or arrays, each with its values. A task stands for its start, and a name for its variable."""
    given = saved_solution(() if hint is None else hint)
    pairs = given.items() if hasattr(given, "items") else given
    if not isinstance(pairs, Iterable):
        raise ModelError(_FORMS)
    names: dict[str, Expr] = {}
    found = []
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise ModelError(_FORMS)
        key, value = pair
        if isinstance(key, str):
            names = names or named_variables(graph)
            # In CSV a name that looks like a formula has a quote before it.
            name = key if key in names else key.removeprefix("'")
            if name not in names:
                raise ModelError(
                    f"the hint names {key!r}, but no variable has that name; write a dict such as {{x: values}}"
                )
            key = names[name]
        found.append((key.start if isinstance(key, Task | TaskArray) else key, value))
    return found


def hinted_floats(graph: Graph, hint: Hint | None) -> list[tuple[int, float]]:
    """For a model with reals: each hinted node, and its value."""
    if isinstance(hint, Result):
        return list(zip(graph.variables().tolist(), hint._values_for(graph).tolist(), strict=False))
    hinted: list[tuple[int, float]] = []
    try:
        for key, value in hinted_pairs(graph, hint):
            ids = graph.ids(key)
            values = np.broadcast_to(
                np.asarray(value, float), key.shape if isinstance(key, Array) else ids.size
            )
            hinted += zip(ids.ravel().tolist(), values.ravel().tolist(), strict=True)
    except Error:
        raise
    except (TypeError, ValueError) as error:
        raise ModelError(
            f"a hint is an earlier result, or a dict from variables and arrays to values: {error}"
        ) from None
    return hinted


def split_hint(graph: Graph, hint: Hint | None) -> tuple[Ids, NDArray[np.int64], list[tuple[int, float]]]:
    """As `hint_arrays`, and then the real nodes with their values."""
    if hint is None or not graph.uses_reals():
        return *hint_arrays(graph, hint), []
    integral, real = [], []
    for node, value in hinted_floats(graph, hint):
        if graph.expr(node)._kind == "real":
            real.append((node, value))
        elif abs(value) < 2**63:
            integral.append((node, round(value)))
    nodes, values = np.array(integral, np.int64).reshape(-1, 2).T
    return nodes.astype(np.uint32), values.copy(), real


def hint_arrays(graph: Graph, hint: Hint | None) -> tuple[Ids, NDArray[np.int64]]:
    if isinstance(hint, Result):
        values = hint._values_for(graph)
        return graph.variables()[: len(values)], values.astype(np.int64)
    keys: list[Any] = []
    suggestions: list[Sequence[int]] = []
    for key, value in hinted_pairs(graph, hint):
        if isinstance(key, Expr) and type(value) in (int, bool) and abs(value) < 2**63:
            suggestions.append((value,))
        else:
            shape = key.shape if isinstance(key, Array) else graph.ids(key).shape
            given = integers(value, "the values of a hint")
            try:
                suggestions.append(np.broadcast_to(given, shape).ravel().tolist())
            except ValueError:
                raise ModelError(
                    f"a hint of the shape {given.shape} does not fit the shape {shape}"
                ) from None
        keys.append(key)
    return graph.ids(keys), np.array([value for group in suggestions for value in group], np.int64)
