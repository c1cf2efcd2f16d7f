"""Sets of small integers, as arrays of conditions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from secateur._base.errors import ModelError
from secateur._core.model import Expr
from secateur._modelling import functions as _functions
from secateur._modelling.array import Array, array
from secateur._modelling.constants import integer_list
from secateur.timelines._exact import exact


class Set:
    """The value of a set timeline at one step: a subset of `range(len(members))`.

    It has the operators of Python's sets. The other side may be a Python set of numbers and expressions, as in
    `seen[i] == seen[i - 1] | {x[i]}`; an expression whose value is outside the range stands for no member.

    Attributes:
        members: For each number of the range, the condition that the set holds it.
    """

    __module__ = "secateur.timelines"
    __secateur_symbolic__ = True
    __array_ufunc__ = None

    def __init__(self, members: Array) -> None:
        self.members = members

    def contains(self, value: Any) -> Expr:
        """The condition that it holds a number, or the value of an expression."""
        if isinstance(value, Expr) or 0 <= value < len(self.members):
            return self.members[value]  # type: ignore[no-any-return]
        return _functions.any()

    @property
    def size(self) -> Expr:
        """How many members it has."""
        return self.members.sum()

    def sum(self, weights: Any) -> Any:
        """The total of `weights[k]` over its members k."""
        scaled = exact(weights)
        total = (scaled * self.members).sum()
        return total if total.places else total.units

    def _like(self, other: Any) -> Any:
        return membership(other, len(self.members))

    def __or__(self, other: Any) -> Set:
        return Set(self.members | self._like(other))

    def __and__(self, other: Any) -> Set:
        return Set(self.members & self._like(other))

    def __xor__(self, other: Any) -> Set:
        return Set(self.members ^ self._like(other))

    def __sub__(self, other: Any) -> Set:
        return Set(self.members & ~self._like(other))

    def __rsub__(self, other: Any) -> Set:
        return Set(~self.members & self._like(other))

    __ror__, __rand__, __rxor__ = __or__, __and__, __xor__

    def __eq__(self, other: Any) -> Expr:  # type: ignore[override]
        return _functions.all(self.members == self._like(other))

    def __ne__(self, other: Any) -> Expr:  # type: ignore[override]
        return ~self.__eq__(other)

    def __le__(self, other: Any) -> Expr:
        return self.members.implies(self._like(other)).all()

    def __ge__(self, other: Any) -> Expr:
        return array(self._like(other)).implies(self.members).all()

    __hash__ = object.__hash__

    def __contains__(self, value: object) -> NoReturn:
        raise ModelError("`in` needs an answer before the model is solved; write `s.contains(x)`")

    def __bool__(self) -> NoReturn:
        raise ModelError("a set has no truth value until the model is solved; write `s.size > 0`")

    def __repr__(self) -> str:
        return f"Set({self.members!r})"


def membership(items: Any, size: int) -> Any:
    """For each number below the size, whether it is among the items."""
    if isinstance(items, Set):
        if len(items.members) != size:
            raise ModelError(
                f"a subset of range({len(items.members)}) does not mix with one of range({size})"
            )
        return items.members
    if not isinstance(items, Iterable):
        raise ModelError(f"a set mixes with other sets, as in `s | {{x}}`, but not with {items!r}")
    items = list(items)
    numbers = integer_list([item for item in items if not isinstance(item, Expr)], "the members of a set")
    if any(not 0 <= number < size for number in numbers):
        raise ModelError(f"this set holds numbers from 0 to {size - 1}, but not all of {sorted(numbers)}")
    members: Any = np.isin(np.arange(size), numbers)
    # The order of a Python set of expressions differs from run to run.
    for item in sorted((item for item in items if isinstance(item, Expr)), key=lambda item: item._id):
        equal = item == np.arange(size)
        members = equal | members if numbers or isinstance(members, Array) else equal
    return members
