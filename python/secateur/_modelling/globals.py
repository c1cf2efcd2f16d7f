"""Global constraints. Each returns a condition, so it can be negated, combined or implied.

Items may be sequences, arrays or generators of expressions and numbers; nested ones are flattened.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from secateur._base.errors import ModelError
from secateur._base.labels import aligned, is_labelled
from secateur._core import model as native
from secateur._core.model import Expr
from secateur._modelling.array import Array, Many, Scalar, array
from secateur._modelling.constants import integer_list, integers, ranges
from secateur._modelling.tasks import fields_of

Items = Iterable[Any]


def all_different(
    items: Items,
    *,
    exempt: int | Iterable[int] = (),
    strength: Literal["auto", "value", "bounds", "domain"] = "auto",
) -> Expr:
    """No value is taken twice, apart from the `exempt` ones. `strength` changes the filtering, not the meaning."""
    repeatable = [] if isinstance(exempt, tuple) and not exempt else ranges(exempt, "exempt values")
    return native.all_different(items, repeatable, strength)


def all_equal(items: Items) -> Expr:
    """All items take the same value."""
    flat = _flat(items)
    return native.aggregate("all", flat[:-1] == flat[1:])


def increasing(items: Items, *, strict: bool = False) -> Expr:
    """No item is less than the one before it; if `strict`, each is greater."""
    flat = _flat(items)
    return native.aggregate("all", flat[:-1] < flat[1:] if strict else flat[:-1] <= flat[1:])


def member(item: Scalar | Many, values: Items) -> Any:
    """The item equals one of the values, which may be expressions. For an array, an array of conditions."""
    if isinstance(item, Iterable):
        items, values = array(item), values if isinstance(values, range | Array) else list(values)
        return array([member(each, values) for each in items.ravel()]).reshape(items.shape)
    if not isinstance(values, range):
        values = list(values)
        if not all(isinstance(value, int | np.integer) for value in values):
            return (_flat(values) == item).any()
    return native.member(item, ranges(values, "the values of member"))


def table(items: Items, rows: Iterable[Iterable[int | None]] | ArrayLike) -> Expr:
    """The items equal one of the rows, in which None matches any value. `~table(...)` forbids the rows."""
    items, rows = aligned(items, rows)
    wildcards: NDArray[np.bool_]
    if hasattr(rows, "__array__") and np.asarray(rows).dtype != object:
        cells = integers(rows, "a table's cells")
        wildcards = np.zeros(cells.shape, bool)
    else:
        try:
            listed = [list(row) for row in (np.asarray(rows) if is_labelled(rows) else rows)]
        except TypeError:
            raise ModelError("each row of a table must be a sequence, with one value for each item") from None
        cells = integers([[0 if cell is None else cell for cell in row] for row in listed], "a table's cells")
        wildcards = np.array([[cell is None for cell in row] for row in listed], bool)
    if cells.shape == (0,):
        cells, wildcards = cells.reshape(0, 0), wildcards.reshape(0, 0)
    if cells.ndim != 2:
        raise ModelError(f"a table's rows must form a matrix, but they have the shape {cells.shape}")
    return native.table(items, cells, wildcards)


def global_cardinality(items: Items, values: Iterable[int], counts: Items, *, closed: bool = False) -> Expr:
    """`values[k]` is taken by `counts[k]` items. If `closed`, no item takes another value."""
    values, counts = aligned(values, counts)
    return native.global_cardinality(items, integer_list(values, "counted values"), counts, closed)


def inverse(forward: Items, backward: Items) -> Expr:
    """`forward[i] == j` exactly when `backward[j] == i`, so both are permutations of 0 to n - 1."""
    return native.inverse(forward, backward)


def circuit(successors: Items, *, partial: bool = False) -> Expr:
    """Going from `i` to `successors[i]` visits all nodes in one cycle.

    If `partial`, a node that is its own successor is left out, and the cycle may be empty.
    """
    return native.circuit(successors, partial)


def regular(
    items: Items,
    transitions: Iterable[tuple[Hashable, int, Hashable]] | Mapping[tuple[Any, int], Hashable],
    start: Hashable,
    accepting: Iterable[Hashable],
) -> Expr:
    """An automaton accepts the items as a word. It need be neither deterministic nor complete.

    A transition is `(state, value, next state)`, or an entry `(state, value): next state`. States have any labels.
    """
    if isinstance(accepting, str) or not isinstance(accepting, Iterable):
        raise ModelError(f"accepting must be a collection of states, as in [{accepting!r}]")
    numbers: dict[Hashable, int] = {start: 0}

    def number(state: Hashable) -> int:
        return numbers.setdefault(state, len(numbers))

    try:
        if isinstance(transitions, Mapping):
            transitions = [(source, symbol, target) for (source, symbol), target in transitions.items()]
        arcs = [(number(source), symbol, number(target)) for source, symbol, target in transitions]
    except (TypeError, ValueError):
        raise ModelError("each transition must be a triple of state, value and next state") from None
    symbols = integer_list([arc[1] for arc in arcs], "the values of transitions")
    arcs = [(source, symbol, target) for (source, _, target), symbol in zip(arcs, symbols, strict=True)]
    final = [number(state) for state in accepting]
    return native.regular(items, len(numbers), arcs, 0, final)


def lex_less(left: Items, right: Items) -> Expr:
    """`left < right`, as Python compares lists."""
    left, right = aligned(left, right)
    return native.lex(left, right, True)


def lex_less_equal(left: Items, right: Items) -> Expr:
    """`left <= right`, as Python compares lists."""
    left, right = aligned(left, right)
    return native.lex(left, right, False)


def bin_packing(bins: Items, sizes: Iterable[int], loads: Items) -> Expr:
    """Item `i` goes into bin `bins[i]`, and `loads[b]` is the total size in bin `b`. Bound the loads for capacities."""
    bins, sizes = aligned(bins, sizes)
    return native.bin_packing(bins, integer_list(sizes, "sizes"), loads)


def no_overlap(tasks: Items, *, transitions: ArrayLike | None = None) -> Expr:
    """No two tasks run at once. Whenever task `i` comes before task `j`, `transitions[i][j]` lies between them.

    An absent task, or one of duration 0, uses nothing.
    """
    tasks, transitions = aligned(tasks, transitions)
    times = None if transitions is None else integer_list(transitions, "transition times")
    return native.no_overlap(fields_of(tasks), times)


def no_overlap_2d(xs: Items, ys: Items) -> Expr:
    """No two boxes overlap. Box `i` spans the task `xs[i]` by the task `ys[i]`, and is there if both are present."""
    xs, ys = aligned(xs, ys)
    return native.no_overlap_2d(fields_of(xs), fields_of(ys))


def cumulative(tasks: Items, demands: Items, capacity: Scalar) -> Expr:
    """At no time do the running tasks together demand more than the capacity.

    An absent task, or one of duration 0, uses nothing.
    """
    tasks, demands = aligned(tasks, demands)
    return native.cumulative(fields_of(tasks), demands, capacity)


def _flat(items: Items) -> Array:
    return Array(*native.flatten(items))
