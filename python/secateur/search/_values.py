"""Functions of symbolic numbers, the clock and counters, cells, and solutions."""

from __future__ import annotations

import builtins
from typing import Any, overload

from secateur._base.errors import LimitError, ModelError
from secateur._core.model import Expr
from secateur.search._data import Items, flat_index, rows_of
from secateur.search._plan import Cells, Native, Slot
from secateur.search._symbols import Number, NumberLike, Variable, binary, constant, number, unary, variable
from secateur.search._term import Search

inf = float("inf")
"""Infinity."""
MAX_CELLS = 100_000_000

nodes = Number({"Statistic": "Nodes"}, "nodes")
"""How many alternatives the search has entered."""
backtracks = Number({"Statistic": "Backtracks"}, "backtracks")
"""How many of those were entered after a sibling."""
failures = Number({"Statistic": "Failures"}, "failures")
"""How many nodes have failed."""
seconds = Number({"Statistic": "Seconds"}, "seconds")
"""The time since the search began."""
time_left = Number({"Statistic": "SecondsLeft"}, "time_left")
"""The seconds until the nearest time limit, or infinity."""
was_exhausted = Number({"Statistic": "WasExhausted"}, "was_exhausted")
"""Whether only its neighbourhood, and no limit, cut the last round."""


def random() -> Number:
    """A number from 0 up to but not including 1, drawn afresh each time that it is read."""
    return Number({"Statistic": "Random"}, "random()")


def randint(lo: NumberLike, hi: NumberLike) -> Number:
    """A whole number from `lo` to `hi` inclusive, drawn afresh each time that it is read."""
    return Number((lo + floor(random() * (number(hi) - lo + 1)))._data, f"randint({lo}, {hi})")


def _fold(name: str, values: tuple[Any, ...], default: NumberLike | None) -> Number:
    items = list(values[0]) if len(values) == 1 and hasattr(values[0], "__iter__") else list(values)
    if not items and default is None:
        raise ModelError(f"S.{name.lower()} of nothing needs a default")
    operands = [number(item) for item in items or [default]]
    # In pairs, so that many operands are not nested deeply.
    while len(operands) > 1:
        pairs = zip(operands[::2], operands[1::2], strict=False)
        rest = operands[len(operands) // 2 * 2 :]
        operands = [binary(name, a, b, f"{name.lower()}({a}, {b})") for a, b in pairs] + rest
    return operands[0]


def min(*values: Any, default: NumberLike | None = None) -> Number:
    """The least of some numbers, or of one iterable of them."""
    return _fold("Min", values, default)


def max(*values: Any, default: NumberLike | None = None) -> Number:
    """The greatest of some numbers, or of one iterable of them."""
    return _fold("Max", values, default)


def floor(value: NumberLike) -> Number:
    """The number rounded down."""
    return unary("Floor", number(value), f"floor({value})")


def exp(value: NumberLike) -> Number:
    """The exponential."""
    return unary("Exp", number(value), f"exp({value})")


def log(value: NumberLike) -> Number:
    """The natural logarithm."""
    return unary("Log", number(value), f"log({value})")


def _score(heuristic: object, variables: Items, *arguments: NumberLike) -> Number:
    """The value of a heuristic that was built in Rust."""
    (array,) = rows_of(variables)._open_columns()
    data = {
        "heuristic": Native(heuristic),
        "array": array,
        "arguments": [number(each)._data for each in arguments],
    }
    return Number({"Score": data}, f"score({', '.join(map(str, arguments))})")


class Cell(Number):
    """A number that the search can change."""

    def set(self, value: NumberLike) -> Search:
        """The step that writes it."""
        return Search({"Assign": (self._data["Cell"], number(value)._data)}, f"{self} = {value}")


class CellArray:
    """Cells that a symbolic position can index."""

    def __init__(self, cells: Cells, size: int, name: str) -> None:
        self._cells, self._size, self._name = cells, size, name

    def __len__(self) -> int:
        return self._size

    def __repr__(self) -> str:
        return f"{self._name}[0 to {self._size - 1}]"

    def __getitem__(self, index: NumberLike) -> Cell:
        reference = {"array": self._cells, "index": flat_index((self._size,), (index,))._data}
        return Cell({"Cell": reference}, f"{self._name}[{index}]")


@overload
def cell(initial: float = 0, *, restored: bool = True, name: str = "cell") -> Cell: ...
@overload
def cell(initial: float = 0, *, size: int, restored: bool = True, name: str = "cell") -> CellArray: ...
def cell(initial: float = 0, *, size: int | None = None, restored: bool = True, name: str = "cell") -> Any:
    """State of the search, or with a `size` an array of it. Backtracking restores it unless told otherwise."""
    if size is not None and not 0 <= size <= MAX_CELLS:
        raise (ModelError if size < 0 else LimitError)(f"an array holds 0 to {MAX_CELLS} cells, not {size}")
    cells = Cells(1 if size is None else builtins.int(size), constant(initial), bool(restored))
    if size is None:
        return Cell({"Cell": {"array": cells, "index": number(0)._data}}, name)
    return CellArray(cells, size, name)


class Solution:
    """A solution that the search can read: `solution[x]` is the value of `x` in it.

    Attributes:
        found: Whether there is one yet.
        objective: Its objective value.
        cost: That value, negated if it is maximised.
    """

    __module__ = "secateur.search"

    def __init__(self, slot: Slot | None, name: str) -> None:
        self._slot, self._name = slot, name
        self.found: Number = Number({"Found": slot}, f"{name}.count") > 0
        self.found._text = f"{name}.found"
        self.objective = Number({"Objective": slot}, f"{name}.objective")
        self.cost = Number({"Cost": slot}, f"{name}.cost")

    def __getitem__(self, subject: Expr | Variable) -> Number:
        return Number({"Recorded": (self._slot, variable(subject)._reference())}, f"{self}[{subject}]")

    __iter__ = None

    def set(self, other: Solution) -> Search:
        """The step that copies another solution here, for one made by `S.memory`."""
        if self._slot is None:
            raise ModelError("the incumbent cannot be overwritten; keep a solution of your own in S.memory()")
        return Search({"Remember": (other._slot, self._slot)}, f"{self} = {other}")

    def __repr__(self) -> str:
        return self._name


incumbent = Solution(None, "incumbent")
"""The best solution so far, as a `Solution`."""


def memory(name: str = "memory") -> Solution:
    """A place for a solution, empty at first, which backtracking does not restore."""
    return Solution(Slot(), name)


def best(default: NumberLike = 0) -> Number:
    """The best objective value so far."""
    parts = (incumbent.found._data, incumbent.objective._data, number(default)._data)
    return Number({"IfThenElse": parts}, f"best(default={default})")
