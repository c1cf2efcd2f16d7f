"""Functions of expressions. Each also takes numbers, and those on scalars broadcast over arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial, reduce
from numbers import Real
from typing import Any, Protocol, overload

from secateur._core import model as native
from secateur._core.model import Expr
from secateur._core.reals import Interval
from secateur._modelling.array import Array, Many, Scalar, elementwise, wrap


class _RealFunction(Protocol):
    @overload
    def __call__(self, x: Scalar, /) -> Expr: ...
    @overload
    def __call__(self, x: Many, /) -> Array: ...


def _of_intervals(name: str, items: tuple[Any, ...]) -> Any:
    """The function's value, if the items are intervals and numbers with at least one interval."""
    if Interval not in map(type, items) or [item for item in items if not isinstance(item, Interval | Real)]:
        return None
    first = items[0] if isinstance(items[0], Interval) else Interval(items[0])
    return reduce(lambda value, item: value.__secateur_function__(name, item), items[1:], first)


def _retried(error: TypeError, function: Callable[..., Any], *arguments: Any) -> Any:
    """Hands a call that was refused to an argument of another kind of number, such as an exact decimal."""
    pending, taker = list(arguments), None
    while pending:
        item = pending.pop()
        if isinstance(item, Iterator):
            # The first try has used up some of it.
            raise error
        taker = getattr(item, "__secateur_call__", taker)
        pending += item if isinstance(item, list | tuple) else ()
    if taker is None:
        raise error
    return taker(function, *arguments)


def _aggregate(name: str, function: Callable[..., Any], items: tuple[Any, ...]) -> Expr:
    kept = [list(item) if isinstance(item, Iterator) else item for item in items]
    try:
        return native.aggregate(name, kept)
    except TypeError as error:
        return _retried(error, function, *kept)  # type: ignore[no-any-return]


def _real_function(name: str, description: str) -> _RealFunction:
    def function(x: Any, /) -> Any:
        evaluate = getattr(x, "__secateur_function__", None)
        return elementwise(name, x) if evaluate is None else evaluate(name)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = description
    return function


sqrt = _real_function("sqrt", "The square root; undefined below 0.")
exp = _real_function("exp", "The exponential.")
log = _real_function("log", "The natural logarithm; undefined at or below 0.")
sin = _real_function("sin", "The sine.")
cos = _real_function("cos", "The cosine.")
tan = _real_function("tan", "The tangent; undefined at its poles.")
asin = _real_function("asin", "The inverse sine; undefined outside [-1, 1].")
acos = _real_function("acos", "The inverse cosine; undefined outside [-1, 1].")
atan = _real_function("atan", "The inverse tangent.")
sinh = _real_function("sinh", "The hyperbolic sine.")
cosh = _real_function("cosh", "The hyperbolic cosine.")
tanh = _real_function("tanh", "The hyperbolic tangent.")
asinh = _real_function("asinh", "The inverse hyperbolic sine.")
acosh = _real_function("acosh", "The inverse hyperbolic cosine; undefined below 1.")
atanh = _real_function("atanh", "The inverse hyperbolic tangent; undefined outside (-1, 1).")


def atan2(y: Scalar | Many, x: Scalar | Many, /) -> Any:
    """The angle of the point (x, y); undefined at the origin."""
    return _of_intervals("atan2", (y, x)) or elementwise("atan2", y, x)


def trunc_div(a: Scalar | Many, b: Scalar | Many, /) -> Any:
    """The quotient rounded toward zero, as in C; `a // b` rounds down."""
    return elementwise("trunc_div", a, b)


def trunc_mod(a: Scalar | Many, b: Scalar | Many, /) -> Any:
    """The remainder with the sign of `a`, as in C; `a % b` has the sign of `b`."""
    return elementwise("trunc_mod", a, b)


def if_then_else(condition: Scalar | Many, then: Scalar | Many, otherwise: Scalar | Many, /) -> Any:
    """`then` where the condition holds, else `otherwise`. Only the chosen one has to be defined."""
    try:
        return elementwise("if_then_else", condition, then, otherwise)
    except TypeError as error:
        return _retried(error, partial(if_then_else, condition), then, otherwise)


def element(items: Iterable[Any], *index: Scalar | Array) -> Any:
    """`items[index]` for indices that are expressions. They count from 0 and are undefined out of range."""
    graph, (cells, *indices) = native.lift(items, *index)
    return Array(graph, cells)[tuple(wrap(graph, ids) for ids in indices)]


def sum(*items: Scalar | Iterable[Any]) -> Expr:
    """The sum of all the items; 0 if there is none."""
    return _aggregate("sum", sum, items)


def min(*items: Scalar | Iterable[Any]) -> Expr:
    """The least of all the items."""
    interval = _of_intervals("min", items)
    return _aggregate("min", min, items) if interval is None else interval


def max(*items: Scalar | Iterable[Any]) -> Expr:
    """The greatest of all the items."""
    interval = _of_intervals("max", items)
    return _aggregate("max", max, items) if interval is None else interval


def all(*conditions: Scalar | Iterable[Any]) -> Expr:
    """The condition that all of these hold."""
    return native.aggregate("all", conditions)


def any(*conditions: Scalar | Iterable[Any]) -> Expr:
    """The condition that at least one of these holds."""
    return native.aggregate("any", conditions)


def count(items: Iterable[Any], value: Scalar) -> Expr:
    """How many of the items equal the value."""
    if isinstance(value, Iterable):
        raise TypeError("count takes one value; for several, write sc.sum(sc.member(items, values))")
    return native.aggregate("count", (value, items))


def n_values(items: Iterable[Any]) -> Expr:
    """How many different values the items take."""
    return native.aggregate("n_values", items)
