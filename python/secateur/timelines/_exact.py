"""Exact decimals: integer expressions that count tenths, hundredths and so on."""

from __future__ import annotations

import numbers
import operator
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np

from secateur._base.errors import LimitError, ModelError
from secateur._core.model import Expr, Graph
from secateur._core.timelines import first_real
from secateur._modelling.array import Array, array

MAX_PLACES = 12


def _aligned(apply: Callable[[Any, Any], Any], *, reflected: bool = False, is_test: bool = False) -> Any:
    def operate(self: Exact, other: Any) -> Any:
        left, right = (exact(other), self) if reflected else (self, exact(other))
        places = max(left.places, right.places)
        outcome = apply(left._in(places), right._in(places))
        return outcome if is_test else Exact(outcome, places=places)

    return operate


class Exact:
    """A decimal expression, or an array of them. It adds, multiplies and compares without rounding.

    A float stands for the decimal that it prints as. See also `timelines.exact`.

    Attributes:
        units: The integer expression, number or array that is the value times `10 ** places`.
        places: The number of digits after the point.
    """

    __module__ = "secateur.timelines"
    __secateur_symbolic__ = True
    __array_ufunc__ = None

    def __init__(self, units: Any, *, places: int) -> None:
        self.units = units
        self.places = checked_places(places)

    def _in(self, places: int) -> Any:
        return self.units if places == self.places else _times(self.units, 10 ** (places - self.places))

    __add__, __radd__ = _aligned(operator.add), _aligned(operator.add, reflected=True)
    __sub__, __rsub__ = _aligned(operator.sub), _aligned(operator.sub, reflected=True)
    __le__, __lt__ = _aligned(operator.le, is_test=True), _aligned(operator.lt, is_test=True)
    __ge__, __gt__ = _aligned(operator.ge, is_test=True), _aligned(operator.gt, is_test=True)
    __eq__, __ne__ = _aligned(operator.eq, is_test=True), _aligned(operator.ne, is_test=True)
    __hash__ = object.__hash__

    @staticmethod
    def __secateur_call__(function: Callable[..., Any], *arguments: Any) -> Exact:
        """Applies a function that commutes with scaling, such as `secateur.max`."""
        scaled = [exact(each) for each in arguments]
        places = max(each.places for each in scaled)
        return Exact(function(*(each._in(places) for each in scaled)), places=places)

    def __mul__(self, other: Any) -> Exact:
        factor = exact(other)
        return Exact(_times(self.units, factor.units), places=self.places + factor.places)

    __rmul__ = __mul__

    def __neg__(self) -> Exact:
        return Exact(-self.units, places=self.places)

    def __abs__(self) -> Exact:
        return Exact(abs(self.units), places=self.places)

    def __getitem__(self, key: Any) -> Exact:
        is_chosen = any(isinstance(part, Expr | Array) for part in (key if isinstance(key, tuple) else [key]))
        return Exact((array(self.units) if is_chosen else self.units)[key], places=self.places)

    def __iter__(self) -> Iterator[Exact]:
        return (Exact(member, places=self.places) for member in self.units)

    def sum(self) -> Exact:
        """The total of an array."""
        return Exact(array(self.units).sum(), places=self.places)

    def min(self) -> Exact:
        """The least member of an array."""
        return Exact(array(self.units).min(), places=self.places)

    def max(self) -> Exact:
        """The greatest member of an array."""
        return Exact(array(self.units).max(), places=self.places)

    def __bool__(self) -> NoReturn:
        raise ModelError(f"{self} has no truth value; compare it with something, and pass that to add")

    def __repr__(self) -> str:
        return f"({self.units}) / {10**self.places}" if self.places else str(self.units)


def checked_places(places: int) -> int:
    if not isinstance(places, numbers.Integral) or places < 0:
        raise ModelError(f"places must be a whole number from 0 up, not {places!r}")
    if places > MAX_PLACES:
        raise LimitError(f"an exact decimal has at most {MAX_PLACES} places, but one needs {places}")
    return int(places)


def _times(units: Any, factor: Any) -> Any:
    """NumPy's own integers would wrap around."""
    left, right = (
        np.asarray(each, object) if isinstance(each, np.ndarray | np.integer) else each
        for each in (units, factor)
    )
    product = left * right
    return array(product.tolist()) if isinstance(product, np.ndarray) else product


def fraction(value: Any) -> Fraction:
    try:
        return Fraction(str(value) if isinstance(value, float | np.floating) else value)
    except (TypeError, ValueError, OverflowError, ZeroDivisionError):
        raise ModelError(f"an exact decimal must be a finite number, not {value!r}") from None


def places_of(value: Fraction) -> int:
    denominator = value.denominator
    for places in range(MAX_PLACES + 1):
        if 10**places % denominator == 0:
            return places
    raise LimitError(f"{float(value)!r} has more than {MAX_PLACES} decimal places; round it first")


def decimal(units: int, places: int) -> Decimal:
    return Decimal(f"{units}e-{places}")


def refuse_reals(graph: Graph, ids: Any) -> None:
    real = first_real(graph, ids)
    if real is not None:
        raise ModelError(
            f"{graph.expr(real)} is real, but timelines hold integers and exact decimals; "
            "write timelines.exact(0.5) * x for 0.5 * x or x / 2, and timelines.exact(x) <= 2.5 for x <= 2.5"
        )


def exact(values: Any) -> Exact:
    """A number or an expression, or nested sequences of them, as an exact decimal or an array of them.

    An expression can index the array, as in `exact(durations)[x[i]]`.
    """
    if isinstance(values, Exact):
        return values
    if isinstance(values, Expr | Array):
        refuse_reals(values._graph, values._graph.ids(values))
        return Exact(values, places=0)
    if hasattr(values, "__secateur_symbolic__"):
        raise ModelError(f"expected a number or an expression, not the {type(values).__name__} {values}")
    if isinstance(values, list | tuple | np.ndarray):
        members = [
            exact(member) for member in (values.tolist() if isinstance(values, np.ndarray) else values)
        ]
        places = max((member.places for member in members), default=0)
        return Exact(array([member._in(places) for member in members]), places=places)
    value = fraction(values)
    places = places_of(value)
    return Exact(value.numerator * (10**places // value.denominator), places=places)
