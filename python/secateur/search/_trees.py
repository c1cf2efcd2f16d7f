"""Choice points and control."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, overload

from secateur._base.errors import ModelError
from secateur._core.model import Expr
from secateur.search._callbacks import Callback
from secateur.search._data import Items, keys_of, loop_data, position_in, rows_of
from secateur.search._plan import Register
from secateur.search._symbols import Condition, Number, NumberLike, Variable, condition, number, variable
from secateur.search._term import Search, as_search, chain
from secateur.search._tracing import parameter_names, required_count, trace
from secateur.search._values import Solution, incumbent

skip: Search = chain([])
"""Does nothing."""
fail = Search("Fail", "fail")
"""Fails on the user's word that nothing is lost: a proof stands, and is `conditional`."""
cut = Search("Cut", "cut")
"""Leaves this subtree out, so that nothing that rests on it is a proof."""
incomplete = Search("Incomplete", "incomplete")
"""Goes on, but marks the exploration as cut."""


def auto() -> Search:
    """The default tree search: it fixes every variable, learns from conflicts and restarts."""
    return Search("Auto", "auto")


def _choice(data: Any, text: str, first: Any, marks: Any, then: Any, otherwise: Any) -> Search:
    if marks is not None and (not isinstance(marks, tuple | list) or len(marks) != 2):
        raise ModelError(f"marks is a pair of numbers, one for each alternative, not {marks!r}")
    taken = None if then is None and otherwise is None else Register()
    fields = {
        "condition": data,
        "first": None if first is None else number(first)._data,
        "marks": None if marks is None else [number(mark)._data for mark in marks],
        "taken": taken,
    }
    options = "".join(
        f", {name}={value}" for name, value in (("first", first), ("marks", marks)) if value is not None
    )
    choice = Search({"Branch": fields}, f"{text}{options})")
    if taken is None:
        return choice
    return choice >> if_(Number({"Register": taken}, "taken"), skip if then is None else then, otherwise)


def branch(
    fact: Condition | Expr | Variable,
    *,
    first: NumberLike | None = None,
    marks: tuple[NumberLike, NumberLike] | None = None,
    then: Search | None = None,
    otherwise: Search | None = None,
) -> Search:
    """A choice between a fact and its negation.

    The fact goes first unless `first` is false. `marks` rate the two for limits on regret, higher being better.
    `then` runs after the fact, and `otherwise` after its negation.
    """
    chosen = condition(fact)
    return _choice(chosen._data, f"branch({chosen}", first, marks, then, otherwise)


def settle(
    disjunction: Expr | Variable,
    *,
    first: NumberLike | None = None,
    marks: tuple[NumberLike, NumberLike] | None = None,
) -> Search:
    """A choice between the two sides of a condition `a | b`. The left goes first unless `first` is false.

    Where the model does not require the condition, a third alternative has neither side hold.
    """
    return _choice(_side(disjunction, True), f"settle({disjunction}", first, marks, None, None)


def _side(disjunction: Expr | Variable, is_left: NumberLike) -> Any:
    return {"Side": (variable(disjunction)._reference("disjunctions"), number(is_left)._data)}


def enum(
    subject: Expr | Variable,
    *,
    key: Callable[[Number], Any] | None = None,
    mark: Callable[[Number], NumberLike] | None = None,
) -> Search:
    """A choice among all values of a variable: ascending, or by rising `key(value)`. `mark(value)` rates them."""
    register = Register()
    value = Number({"Register": register}, parameter_names(key or mark, ("v",))[0])
    keys = keys_of(key, value)
    rating = None if mark is None else number(trace(mark, "mark", value))
    fields = {
        "variable": variable(subject)._reference(),
        "register": register,
        "keys": [each._data for each in keys],
        "mark": None if rating is None else rating._data,
    }
    options = "".join(f", key={each}" for each in keys) + ("" if rating is None else f", mark={rating}")
    return Search({"Enumerate": fields}, f"enum({subject}{options})")


def post(fact: Condition | Expr | Variable, *, side: Literal["left", "right"] | None = None) -> Search:
    """Imposes a fact, or one side of a disjunction, with no alternative.

    The author vouches that it loses nothing of value, so a proof that rests on it stands, but is `conditional`.
    """
    if side is None:
        return Search({"Post": condition(fact)._data}, f"post({condition(fact)})")
    if side not in ("left", "right") or isinstance(fact, Condition):
        raise ModelError('side is "left" or "right", and goes with a disjunction `a | b`')
    return Search({"Post": _side(fact, side == "left")}, f"post({fact}, side={side})")


def freeze(fact: Condition | Expr | Variable) -> Search:
    """Imposes a fact as a cut: nothing that rests on it is a proof."""
    return Search({"Freeze": condition(fact)._data}, f"freeze({condition(fact)})")


def freeze_cost(most: NumberLike) -> Search:
    """Freezes the objective at this cost or less. See `Solution.cost`."""
    return Search({"FreezeCost": number(most)._data}, f"freeze_cost({most})")


def keep_order(first: Expr | Variable, second: Expr | Variable, solution: Solution = incumbent) -> Search:
    """Freezes the order that two start times have in a solution."""
    data = (solution._slot, variable(first)._reference(), variable(second)._reference())
    return Search({"KeepOrder": data}, f"keep_order({first}, {second})")


def do(*searches: Search | Callback | Iterable[Search]) -> Search:
    """Each search at every leaf of the one before, like `>>`."""
    return chain([each for group in searches for each in (group if isinstance(group, Iterable) else [group])])


def each(
    items: Items,
    body: Callable[[Any], Search],
    *,
    key: Callable[[Any], Any] | None = None,
    where: Callable[[Any], NumberLike] | None = None,
) -> Search:
    """Runs `body` on an open item, again and again, until none is left.

    It takes the first open item that passes `where`, or the one with the least `key`. A variable is open until it
    is fixed, a disjunction until it has a side, and a row while one of its members is.
    """
    rows, register, (name,) = rows_of(items), Register(), parameter_names(body, ("x",))
    name = "x" if body in (enum, settle) else name
    row = rows._row(position_in(register, len(rows), f"{name}.index"), name)
    if len(rows) == 0:
        return skip
    data, options = loop_data(rows, register, row, key, where)
    inner = as_search(trace(body, "body", row))
    return Search({"Each": (data, inner._data)}, f"each {name} of {rows}{options}", [inner])


def for_all(
    items: Items,
    body: Callable[..., Search],
    *,
    key: Callable[[Any], Any] | None = None,
    where: Callable[[Any], NumberLike] | None = None,
) -> Search:
    """Runs `body` once on every item, open or not. `key` and `where` are read once, on arrival.

    A body of two parameters also gets the item's place in that order.
    """
    rows, register, counter = rows_of(items), Register(), Register()
    name, place = parameter_names(body, ("x", "place"))
    row = rows._row(position_in(register, len(rows), f"{name}.index"), name)
    if len(rows) == 0:
        return skip
    data, options = loop_data(rows, register, row, key, where)
    arguments = (row, position_in(counter, len(rows), place))[: 1 + (required_count(body) > 1)]
    inner = as_search(trace(body, "body", *arguments))
    return Search({"ForAll": (data, counter, inner._data)}, f"for all {name} of {rows}{options}", [inner])


def while_(test: NumberLike, body: Search) -> Search:
    """Repeats `body` for as long as the test holds."""
    inner = as_search(body)
    return Search({"While": (number(test)._data, inner._data)}, f"while {test}", [inner])


def until_fixed(subject: Expr | Variable, body: Search) -> Search:
    """Repeats `body` until the variable is fixed."""
    return while_(~variable(subject).fixed, body)


def let(value: NumberLike | Callback, body: Callable[[Number], Search]) -> Search:
    """Reads a number once, on arrival, and runs `body` on it. A callback is called with the state."""
    register, (name,) = Register(), parameter_names(body, ("v",))
    if isinstance(value, Callback):
        binding = value._as_search(register, wants_number=True).named(f"{name} = {value}")
    else:
        binding = Search({"Bind": (register, number(value)._data)}, f"{name} = {value}")
    return chain([binding, trace(body, "body", Number({"Register": register}, name))])


@overload
def if_(test: NumberLike, then: Search | Callback, otherwise: Search | Callback | None = None) -> Search: ...
@overload
def if_(test: NumberLike, then: NumberLike, otherwise: NumberLike) -> Number: ...
def if_(test: NumberLike, then: Any, otherwise: Any = None) -> Any:
    """One of two searches, or one of two numbers, by a test on the current state."""
    if otherwise is not None and not isinstance(then, Search | Callback):
        parts = [number(part) for part in (test, then, otherwise)]
        return Number({"IfThenElse": [part._data for part in parts]}, f"if_({test}, {then}, {otherwise})")
    yes, no = as_search(then), skip if otherwise is None else as_search(otherwise)
    shown = [yes] if otherwise is None else [yes.named("then", yes), no.named("else", no)]
    return Search({"If": (number(test)._data, (yes._data, no._data))}, f"if {test}", shown)


def case(value: NumberLike, branches: Mapping[Any, Search], default: Search | None = None) -> Search:
    """The first search whose key holds the value. A key is a number, a range, or a tuple or set of numbers."""

    def matches(read: Number, key: Any) -> Any:
        if isinstance(key, range) and key.step == 1:
            return (read >= key.start) & (read < key.stop)
        tests = [read == member for member in (key if isinstance(key, Iterable) else [key])]
        while len(tests) > 1:
            tests = [a | b for a, b in zip(tests[::2], tests[1::2], strict=False)] + tests[len(tests) & ~1 :]
        return tests[0] if tests else False

    def dispatch(read: Number) -> Search:
        tests = [(matches(read, key), as_search(search)) for key, search in branches.items()]
        return _first_match(tests, skip if default is None else as_search(default))

    shown = [as_search(search).named(str(key), as_search(search)) for key, search in branches.items()]
    shown += [] if default is None else [as_search(default).named("default", as_search(default))]
    return let(value, dispatch).named(f"case {value}", *shown)


def _first_match(tests: list[tuple[Any, Search]], default: Search) -> Search:
    """A flat chain with a flag, so that many branches need no depth."""
    is_open = Register()
    flag = Number({"Register": is_open}, "open")
    close = Search({"Bind": (is_open, number(0)._data)}, "close")
    steps = [if_(flag & test, close >> search) for test, search in [*tests, (True, default)]]
    return chain([Search({"Bind": (is_open, number(1)._data)}, "open"), *steps])


def loop(step: Callback) -> Search:
    """Calls a callback with the state and runs the search that it returns, until it returns None."""
    if not isinstance(step, Callback):
        raise ModelError("S.loop calls Python during the search, so its function needs @S.callback")
    register = Register()
    start = Search({"Bind": (register, number(1)._data)}, "start")
    return (start >> while_(Number({"Register": register}, "more"), step._as_search(register))).named(
        f"loop {step}"
    )
