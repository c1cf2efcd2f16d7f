"""Strategies: several explorations, and how they share time."""

from __future__ import annotations

import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from secateur._base.errors import ModelError
from secateur._base.outcome import Stats
from secateur._core.model import Expr
from secateur._modelling.result import Result
from secateur.search._callbacks import Callback, State, call
from secateur.search._data import array
from secateur.search._plan import Register
from secateur.search._symbols import Number, NumberLike, Variable, constant, number, unary, variable
from secateur.search._term import Search, as_search
from secateur.search._tracing import parameter_names, trace
from secateur.search._trees import case, cut, if_
from secateur.search._values import Solution, floor, memory, time_left

Shares: TypeAlias = "Sequence[float] | Callable[[Number], NumberLike] | None"
_MAX_LISTED_STEPS = 100_000

stop = Search("Break", "stop")
"""Ends the enclosing `rounds`."""


def rounds(
    body: Callable[[Number], Search], *, parameters: Sequence[Number] | Callable[[Number], Any] = ()
) -> Search:
    """Explores `body(0)`, `body(1)`, ... from the same store, until one is complete or reaches `S.stop`.

    Every other strategy is built on this one. `parameters(step)` is what `Result.explorations` reports.
    """
    register = Register()
    step = Number({"Register": register}, parameter_names(body, ("step",))[0])
    inner = as_search(trace(body, "body", step))
    reported = [number(each)._data for each in (parameters(step) if callable(parameters) else parameters)]
    return Search(
        {"Rounds": {"register": register, "parameters": reported, "body": inner._data}},
        f"rounds of {step}",
        [inner],
    )


@dataclass(frozen=True)
class Policy:
    """The thresholds of each exploration of a scope, from the cheapest to the widest."""

    __module__ = "secateur.search"

    at: Callable[[Number], Sequence[Number]]
    length: float
    text: str

    def __repr__(self) -> str:
        return self.text


def count(start: NumberLike = 0, step: NumberLike = 1) -> Policy:
    """start, start + step, ... without end."""
    return Policy(lambda place: [start + step * place], math.inf, f"count({start}, {step})")


def geometric(start: NumberLike, factor: NumberLike = 1.5) -> Policy:
    """start, start * factor, ... rounded down, without end."""
    return Policy(lambda place: [floor(start * factor**place)], math.inf, f"geometric({start}, {factor})")


def luby(unit: NumberLike = 1) -> Policy:
    """unit times 1, 1, 2, 1, 1, 2, 4, ... without end."""
    return Policy(lambda place: [unit * unary("Luby", place, "luby")], math.inf, f"luby({unit})")


def _policy(given: Policy | Iterable[Any]) -> Policy:
    if isinstance(given, Policy):
        return given
    if not isinstance(given, Iterable):
        raise ModelError(
            f"a policy is a list of thresholds, or S.count, S.geometric or S.luby, not {given!r}"
        )
    steps = list(itertools.islice(given, _MAX_LISTED_STEPS + 1))
    if len(steps) > _MAX_LISTED_STEPS:
        raise ModelError("this policy seems to have no end; write it with S.count, S.geometric or S.luby")
    rows = [[constant(value) for value in (step if isinstance(step, Iterable) else [step])] for step in steps]
    if len({len(row) for row in rows}) != 1:
        raise ModelError("a policy needs at least one step, and the same number of thresholds in each")
    columns = [array(column) for column in zip(*rows, strict=True)]
    return Policy(lambda place: [column[place] for column in columns], len(rows), str(steps)[:80])


def _shared(member: Search, step: Number, shares: Shares) -> Search:
    """Gives a member its fraction of the time that is left when it starts."""
    if shares is None:
        return member
    if callable(shares):
        return member.stop_after(seconds=time_left * trace(shares, "shares", step))
    if not all(0 < constant(share) <= 1 for share in shares):
        raise ModelError(f"each share of the time left must be above 0 and at most 1, but they are {shares}")
    return member.stop_after(seconds=time_left * if_(step < len(shares), array([*shares, 1])[step], 1))


def _scope(kind: str, policy: Policy, body: Callable[..., Search], shares: Shares) -> Search:
    inner: list[Search] = []

    def explore(step: Number) -> Search:
        thresholds = policy.at(step)
        for threshold, name in zip(thresholds, parameter_names(body, ["p"] * len(thresholds)), strict=True):
            threshold._text = name
        inner.append(as_search(trace(body, "body", *thresholds)))
        return if_(step >= policy.length, stop, _shared(inner[0], step, shares))

    return rounds(explore, parameters=policy.at).named(f"{kind} over {policy}", *inner)


def widen(policy: Policy | Iterable[Any], body: Callable[..., Search], *, shares: Shares = None) -> Search:
    """Explores `body(*thresholds)` for each step of the policy, until an exploration is complete."""
    return _scope("widen", _policy(policy), body, shares)


def narrow(policy: Policy | Iterable[Any], body: Callable[..., Search], *, shares: Shares = None) -> Search:
    """As `widen`, from the last step to the first: with `shares`, a fallback when a wide one does not fit."""
    steps = _policy(policy)
    if steps.length == math.inf:
        raise ModelError(
            f"S.narrow starts from the last step, but {steps} has none; give a list of thresholds"
        )
    return _scope(
        "narrow",
        Policy(lambda place: steps.at(int(steps.length) - 1 - place), steps.length, steps.text),
        body,
        shares,
    )


def repeat(body: Search, times: NumberLike | None = None, *, shares: Shares = None) -> Search:
    """Explores a search again and again, until one exploration is complete."""
    inner, most = as_search(body), math.inf if times is None else times
    search = rounds(lambda step: if_(step >= most, stop, _shared(inner, step, shares)))
    return search.named("repeat" if times is None else f"repeat {times} times", inner)


def sequence(*members: Search | Callback, shares: Shares = None) -> Search:
    """Explores each member from the same store, until one is complete. They share the best solution.

    Member i may use `shares[i]` of the time that is left when it starts. The only member may be a generator marked
    as a callback, which gets a `Progress` and yields searches; each `yield` returns a `Report`.
    """
    if generator := _generator_among(members):
        register = Register()

        def ask(step: Number) -> Search:
            member = call(generator.next, [step], str(generator.callback), register)
            return _shared(member, step, shares) >> if_(~Number({"Register": register}, "more"), stop)

        return rounds(ask).named(f"sequence from {generator.callback}")
    parts = [as_search(member) for member in members]
    search = rounds(
        lambda step: case(
            step, {place: _shared(part, step, shares) for place, part in enumerate(parts)}, stop
        )
    )
    return search.named("sequence", *(part.named("member", part) for part in parts))


def interleave(*members: Search | Callback, shares: Sequence[float] | None = None, turn: int = 256) -> Search:
    """Members take turns, each going on from where it paused, until one is complete. They share the best solution.

    Member i's turn is `shares[i] * turn` nodes. With several workers, the members of a whole search run side by
    side. A generator, as for `sequence`, is asked for a new member once in each cycle.
    """
    factors = [constant(share) for share in shares or ()]
    if turn < 1 or not all(0 < factor < math.inf for factor in factors):
        raise ModelError("the turn and the shares of an interleaving must be positive")

    def team(parts: Sequence[Search], first: int = 0) -> Search:
        padded = itertools.chain(factors[first:], itertools.repeat(1))
        data = [
            (max(1, round(factor * turn)), part._data) for part, factor in zip(parts, padded, strict=False)
        ]
        return Search({"Interleave": data}, "interleave", [part.named("member", part) for part in parts])

    if generator := _generator_among(members):

        def recruit(state: State, step: int) -> Search:
            member = generator.next(state, step)
            return (
                cut if member is None else team([member, call(recruit, [number(step + 1)], "recruit")], step)
            )

        return call(recruit, [number(0)], f"interleave from {generator.callback}")
    return team([as_search(member) for member in members])


class Report(NamedTuple):
    """What happened since a generator last yielded.

    Attributes:
        improved: Whether a better solution was found.
    """

    improved: bool
    solutions: int
    nodes: int
    backtracks: int
    seconds: float


class Progress:
    """What a generator of searches sees; it is current whenever the generator runs.

    Attributes:
        step: How many searches it has yielded.
        time_left: The seconds until the nearest time limit.
        stats: The effort so far.
        best: The best `Result` so far, or None.
    """

    __module__ = "secateur.search"

    step: int
    time_left: float
    stats: Stats
    best: Result | None


class _Generator:
    def __init__(self, callback: Callback) -> None:
        self.callback = callback

    def next(self, state: State, step: int) -> Search | None:
        private, stats, solutions = state._session.private, state.stats, state._node.improvements
        if step == 0:
            run, report = Progress(), None
            members = self.callback(run)
        else:
            run, members, earlier = private[self]
            before, found = run.stats, solutions - earlier
            counts = (stats.nodes - before.nodes, stats.backtracks - before.backtracks)
            report = Report(found > 0, found, *counts, stats.seconds - before.seconds)
        run.step, run.time_left, run.stats, run.best = step, state.time_left, stats, state.best
        private[self] = (run, members, solutions)
        try:
            return as_search(members.send(report))
        except StopIteration:
            return None


def _generator_among(members: Sequence[Any]) -> _Generator | None:
    functions = [member._function if isinstance(member, Callback) else None for member in members]
    if not any(inspect.isgeneratorfunction(function) for function in functions):
        return None
    if len(members) > 1:
        raise ModelError(
            "a generator must be the only member; wrap it as in S.sequence(a, S.sequence(generator))"
        )
    return _Generator(members[0])


def nested(
    search: Search,
    *,
    then: Callable[[Solution], Search],
    minimize: Expr | Variable | None = None,
    maximize: Expr | Variable | None = None,
    optimize: bool = False,
) -> Search:
    """Solves a goal of its own from the current store, restores the store, and runs `then` on its result.

    The goal is the first solution, an objective of its own, or with `optimize` that of the enclosing goal.
    """
    if (minimize is not None) + (maximize is not None) + optimize > 1:
        raise ModelError("a nested goal takes only one of minimize, maximize and optimize")
    goal: Any = "Inherited" if optimize else "Any"
    for name, objective in (("Minimize", minimize), ("Maximize", maximize)):
        if objective is not None:
            goal = {name: variable(objective)._reference()}
    result, inner = memory(parameter_names(then, ("result",))[0]), as_search(search)
    data = {"Nested": {"slot": result._slot, "goal": goal, "body": inner._data}}
    return Search(data, f"{result} = nested goal", [inner]) >> as_search(trace(then, "then", result))


def adopt(solution: Solution) -> Search:
    """Freezes every variable at its value in a solution; it fails if there is none."""
    if solution._slot is None:
        copy = memory()
        return (copy.set(solution) >> adopt(copy)).named(f"adopt({solution})")
    return Search({"Adopt": solution._slot}, f"adopt({solution})")


def unbounded(search: Search) -> Search:
    """The search without the demand to beat the best solution. What it hands on must still do so."""
    inner = as_search(search)
    return Search({"Unbounded": inner._data}, "unbounded", [inner])
