"""Symbolic values: what a traced lambda computes with. They are read when the search gets there."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from typing import Any, ClassVar, NoReturn, TypeAlias

import numpy as np

from secateur._base.errors import ModelError
from secateur._core.model import Expr
from secateur._core.search import comparison_in
from secateur.search._plan import Nodes

NumberLike: TypeAlias = "Number | float | np.number[Any] | np.bool_"
_Operator: TypeAlias = "Callable[[Number, NumberLike], Number]"
_LONGEST_TEXT = 160
_MIRRORED = {"Le": "Ge", "Lt": "Gt", "Ge": "Le", "Gt": "Lt", "Eq": "Eq", "Ne": "Ne"}
_NEGATED = {"Le": "Gt", "Lt": "Ge", "Ge": "Lt", "Gt": "Le", "Eq": "Ne", "Ne": "Eq"}
SIGNS = {"Le": "<=", "Lt": "<", "Ge": ">=", "Gt": ">", "Eq": "==", "Ne": "!="}


class Symbolic:
    __secateur_symbolic__ = True
    __array_ufunc__ = None
    _text: str

    def __bool__(self) -> NoReturn:
        raise ModelError(
            f"{self._text} has no value until the search runs. Write S.if_(condition, a, b) for `if`; `&`, `|` "
            "and `~` for `and`, `or` and `not`; S.min and S.max for min and max; or mark the function with "
            "@S.callback to have it called during the search"
        )

    def __index__(self) -> NoReturn:
        raise ModelError(
            f"{self._text} has no value until the search runs, so it cannot index a list or an array; "
            "wrap that in S.array(...) first"
        )

    def __float__(self) -> NoReturn:
        raise ModelError(
            f"{self._text} has no value until the search runs; use S.exp, S.log, S.floor or `**`"
        )

    def __repr__(self) -> str:
        return self._text


def _operator(name: str, sign: str, *, reflected: bool = False) -> Callable[[Number, NumberLike], Number]:
    def operate(self: Number, other: NumberLike) -> Number:
        left, right = (number(other), self) if reflected else (self, number(other))
        return binary(name, left, right, f"({left} {sign} {right})")

    return operate


def _comparison(name: str) -> Callable[[Number, Any], Any]:
    def compare(self: Number, other: Any) -> Any:
        if isinstance(other, Expr | Variable):
            return variable(other)._compare(_MIRRORED[name], self)
        left, right = self, number(other)
        text = f"({left} {SIGNS[name]} {right})"
        if name in ("Ge", "Gt"):
            return binary(_MIRRORED[name], right, left, text)
        return binary(name, left, right, text)

    return compare


class Number(Symbolic):
    """A number or a truth value that depends on the state of the search. It has Python's operators."""

    __module__ = "secateur.search"
    # If it is known to be a position below some count, that count.
    _below = math.inf

    def __init__(self, data: Any, text: str) -> None:
        self._data = data
        self._text = text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."

    __add__: ClassVar[_Operator] = _operator("Add", "+")
    __radd__: ClassVar[_Operator] = _operator("Add", "+", reflected=True)
    __sub__: ClassVar[_Operator] = _operator("Sub", "-")
    __rsub__: ClassVar[_Operator] = _operator("Sub", "-", reflected=True)
    __mul__: ClassVar[_Operator] = _operator("Mul", "*")
    __rmul__: ClassVar[_Operator] = _operator("Mul", "*", reflected=True)
    __truediv__: ClassVar[_Operator] = _operator("Div", "/")
    __rtruediv__: ClassVar[_Operator] = _operator("Div", "/", reflected=True)
    __floordiv__: ClassVar[_Operator] = _operator("FloorDiv", "//")
    __rfloordiv__: ClassVar[_Operator] = _operator("FloorDiv", "//", reflected=True)
    __mod__: ClassVar[_Operator] = _operator("Mod", "%")
    __rmod__: ClassVar[_Operator] = _operator("Mod", "%", reflected=True)
    __pow__: ClassVar[_Operator] = _operator("Pow", "**")
    __rpow__: ClassVar[_Operator] = _operator("Pow", "**", reflected=True)
    __and__: ClassVar[_Operator] = _operator("And", "&")
    __rand__: ClassVar[_Operator] = _operator("And", "&", reflected=True)
    __or__: ClassVar[_Operator] = _operator("Or", "|")
    __ror__: ClassVar[_Operator] = _operator("Or", "|", reflected=True)
    __le__, __lt__, __ge__, __gt__ = (
        _comparison("Le"),
        _comparison("Lt"),
        _comparison("Ge"),
        _comparison("Gt"),
    )
    __eq__, __ne__ = _comparison("Eq"), _comparison("Ne")

    def __neg__(self) -> Number:
        return unary("Neg", self, f"-{self}")

    def __pos__(self) -> Number:
        return self

    def __abs__(self) -> Number:
        return unary("Abs", self, f"abs({self})")

    def __invert__(self) -> Number:
        return unary("Not", self, f"~{self}")


def unary(name: str, operand: Number, text: str) -> Number:
    return Number({"Unary": (name, operand._data)}, text)


def binary(name: str, left: Number, right: Number, text: str) -> Number:
    return Number({"Binary": (name, (left._data, right._data))}, text)


def constant(value: Any) -> float:
    if isinstance(value, numbers.Integral | np.bool_) and abs(int(value)) < 2**63:
        return int(value)
    if isinstance(value, numbers.Real) and not math.isnan(value):
        return float(value)
    if isinstance(value, Expr | Variable):
        raise ModelError(
            f"{value} is a variable, where the search needs a number; write {value}.lb, .ub or .value"
        )
    if isinstance(value, Condition):
        raise ModelError(
            f"{value} is a constraint for S.branch or S.post, where the search needs a number or a test; "
            "to test the current domain, compare .lb, .ub or .value"
        )
    raise ModelError(f"the search needs a number, but got {value!r}")


def number(value: Any) -> Number:
    return value if isinstance(value, Number) else Number({"Constant": constant(value)}, str(value))


def _property(name: str, text: str, doc: str) -> Any:
    def read(self: Variable) -> Number:
        return Number({"Property": (name, self._reference())}, f"{self}.{text}")

    return property(read, doc=doc)


class Variable(Symbolic):
    """A variable of the model as the search sees it. Comparing it with a number gives a `Condition`."""

    __module__ = "secateur.search"

    def __init__(self, nodes: Nodes, index: Number, text: str) -> None:
        self._nodes, self._index, self._text = nodes, index, text

    def _reference(self, table: str = "variables") -> dict[str, Any]:
        nodes = self._nodes
        if table != nodes.table:
            nodes = Nodes(nodes.graph, nodes.ids, table)
        return {"array": nodes, "index": self._index._data}

    lb: Number = _property("Lower", "lb", "The least value left.")
    ub: Number = _property("Upper", "ub", "The greatest value left.")
    size: Number = _property("Size", "size", "How many values are left.")
    fixed: Number = _property("IsFixed", "fixed", "Whether one value is left.")
    value: Number = _property("Value", "value", "The only value left; an error if there are several.")
    median: Number = _property("Median", "median", "The middle value, or the lower of two.")
    regret: Number = _property("Regret", "regret", "The gap between the two least values.")
    degree: Number = _property("Degree", "degree", "How many constraints still work on it.")
    weighted_degree: Number = _property("WeightedDegree", "weighted_degree", "That, plus their failures.")
    random_value: Number = _property("RandomValue", "random_value", "One of the values left, drawn afresh.")

    def contains(self, value: NumberLike) -> Number:
        """Whether the value is left."""
        return Number({"Contains": (self._reference(), number(value)._data)}, f"{self}.contains({value})")

    def next_value(self, value: NumberLike) -> Number:
        """The least value left from this one on, or infinity."""
        return Number({"NextValue": (self._reference(), number(value)._data)}, f"{self}.next_value({value})")

    def _compare(self, name: str, other: Any) -> Condition:
        if isinstance(other, Expr | Variable):
            raise ModelError(
                f"the search compares a variable with a number, not {self} with {other}; use {other}.lb or "
                ".ub, or list the comparisons as conditions of the model and pick one with S.array"
            )
        return Condition(self, name, number(other))

    def __le__(self, other: NumberLike) -> Condition:
        return self._compare("Le", other)

    def __lt__(self, other: NumberLike) -> Condition:
        return self._compare("Lt", other)

    def __ge__(self, other: NumberLike) -> Condition:
        return self._compare("Ge", other)

    def __gt__(self, other: NumberLike) -> Condition:
        return self._compare("Gt", other)

    def __eq__(self, other: NumberLike) -> Condition:  # type: ignore[override]
        return self._compare("Eq", other)

    def __ne__(self, other: NumberLike) -> Condition:  # type: ignore[override]
        return self._compare("Ne", other)

    def __invert__(self) -> Condition:
        return self._compare("Eq", 0)

    def _refuse(self, other: object = None) -> NoReturn:
        raise ModelError(f"the search has no arithmetic on the variable {self}; use {self}.lb, .ub or .value")

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __neg__ = _refuse


class Condition(Symbolic):
    """A variable against a number: what `S.branch`, `S.post` and `S.freeze` take."""

    __module__ = "secateur.search"

    def __init__(self, subject: Variable, comparison: str, value: Number) -> None:
        self._parts = (subject, comparison, value)
        self._data = {"Compare": (subject._reference(), comparison, value._data)}
        self._text = f"{subject} {SIGNS[comparison]} {value}"

    def __invert__(self) -> Condition:
        subject, comparison, value = self._parts
        return Condition(subject, _NEGATED[comparison], value)


def variable(subject: Expr | Variable) -> Variable:
    """An integer or Boolean expression of the model, with all that the search can read of it."""
    if isinstance(subject, Variable):
        return subject
    if not isinstance(subject, Expr):
        raise ModelError(f"the search needs a variable or an expression of the model, but got {subject!r}")
    if subject._kind == "real":
        raise ModelError(f"the search branches on integers, but {subject} is real")
    return Variable(Nodes(subject._graph, [subject._id]), number(0), str(subject))


def condition(fact: Any) -> Condition:
    if isinstance(fact, Condition):
        return fact
    if isinstance(fact, Expr) and (parts := comparison_in(fact)) is not None:
        return Condition(variable(fact._graph.expr(parts[0])), parts[1], number(parts[2]))
    if isinstance(fact, Variable) or (isinstance(fact, Expr) and fact._kind == "bool"):
        return variable(fact) != 0
    raise ModelError(f"the search needs a constraint such as x <= x.lb, but got {fact!r}")


def property_of(subject: Expr, name: str) -> Any:
    """What `Expr.lb` and its like return."""
    return getattr(variable(subject), name)
