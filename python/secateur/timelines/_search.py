"""Forward search, in the terms of the search language."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from secateur import search as S
from secateur._base.errors import ModelError
from secateur.search._symbols import number
from secateur.search._term import as_search
from secateur.search._tracing import trace
from secateur.timelines._network import UNBOUNDED, Network
from secateur.timelines._timeline import Timeline

Rule: TypeAlias = "str | S.Search | Callable[[S.Variable], S.Search]"
Dominance: TypeAlias = bool | Mapping[Any, Literal["less", "more"]]

# A domain with more values is halved before a scheme looks at each.
_MANY_VALUES = 256
_SIMULATIONS = 4

# How often "guided" follows the best solution.
_trust = S.cell(0.9, name="trust")
# The distinct times on the path, the latest of them, and the most that this pass has reached.
_position = S.cell(0, name="position")
_latest = S.cell(-math.inf, name="latest")
_furthest = S.cell(0, restored=False, name="furthest")


def _request(name: str, arguments: Iterable[Any], slot: Any = None) -> dict[str, Any]:
    return {"name": name, "slot": slot, "arguments": [number(each)._data for each in arguments]}


def _ask(question: str, *arguments: Any) -> S.Number:
    data = _request(question, arguments)
    return S.Number({"Ask": data}, f"{question.lower()}({', '.join(map(str, arguments))})")


def _halved(x: S.Variable, first: Any, narrow: S.Search) -> S.Search:
    return S.if_(x.size > _MANY_VALUES, S.branch(x <= (x.lb + x.ub) // 2, first=first), narrow)


def _earliest(x: S.Variable) -> S.Search:
    """The least value first. After that a wide domain is halved, or the search would crawl through it."""
    return S.branch(x <= x.lb, otherwise=_halved(x, None, S.skip))


def _latest_first(x: S.Variable) -> S.Search:
    return S.branch(x >= x.ub, otherwise=_halved(x, False, S.skip))


def _random(x: S.Variable) -> S.Search:
    return _halved(x, S.random() < 0.5, S.branch(x == x.random_value))


def _simulated(value: Any) -> S.Number:
    return S.min(_ask("Simulate", value) for _ in range(_SIMULATIONS))


def _looking_ahead(cost: Callable[[Any], S.Number]) -> tuple[Rule, Rule]:
    return (
        lambda x: _halved(x, S.random() < 0.5, S.enum(x, key=lambda value: (cost(value), S.random()))),
        lambda h: S.branch(h <= h.lb, first=cost(h.lb) <= cost(h.next_value(h.lb + 1))),
    )


def noisy(advice: Callable[[S.Variable], Any], *, trust: float = 0.8) -> Callable[[S.Variable], S.Search]:
    """A rule for `Model.forward` that branches on `x == advice(x)`, and takes it first with the chance `trust`.

    If the advised value is not left, it takes a random one.
    """
    if not 0 <= trust <= 1:
        raise ModelError(f"trust is a chance from 0 to 1, not {trust!r}")
    return _advised(advice, trust)


def _advised(advice: Callable[[S.Variable], Any], trust: Any) -> Callable[[S.Variable], S.Search]:
    def rule(x: S.Variable) -> S.Search:
        return S.let(
            trace(advice, "advice", x),
            lambda value: S.if_(
                x.contains(value), S.branch(x == value, first=S.random() < trust), _random(x)
            ),
        )

    return rule


def _guided_end(h: S.Variable) -> S.Search:
    is_trusted = S.incumbent.found & (S.random() < _trust)
    return S.branch(h <= h.lb, first=S.if_(is_trusted, _ask("Recalled") <= h.lb, S.random() < 0.5))


# How each scheme chooses a value, and whether a horizon ends here.
_SCHEMES: dict[str, tuple[Rule, Rule]] = {
    "min": (_earliest, lambda h: S.branch(h <= h.lb)),
    "max": (_latest_first, lambda h: S.branch(h > h.lb)),
    "random": (_random, lambda h: S.branch(h <= h.lb, first=S.random() < 0.5)),
    "probing": _looking_ahead(lambda value: _ask("Probe", value)),
    "simulation": _looking_ahead(_simulated),
    "guided": (_advised(lambda x: _ask("Recalled"), _trust), _guided_end),
}


def _codes(network: Network, subject: Any, role: str) -> Sequence[int]:
    """The numbers under which the solver knows a timeline's columns, or a horizon."""
    if isinstance(subject, Timeline):
        if subject._network is not network:
            raise ModelError(f"{subject} belongs to another model")
        return subject._columns
    return [-2 - network.horizon_of(subject, f"{role} that is no timeline").number]


def _dispatch(choice: S.Number, searches: Sequence[S.Search], first: int = 0) -> S.Search:
    if len(searches) == 1:
        return searches[0]
    half = len(searches) // 2
    lower, upper = _dispatch(choice, searches[:half], first), _dispatch(choice, searches[half:], first + half)
    return S.if_(choice < first + half, lower, upper)


def _preferences(network: Network, dominance: Dominance) -> list[tuple[int, str]]:
    wishes = {} if dominance is True else dominance
    if not isinstance(wishes, Mapping) or not all(each in ("less", "more") for each in wishes.values()):
        raise ModelError(
            f'dominance is True, False or a dict such as {{t: "less", fuel: "more"}}, not {dominance!r}'
        )
    return sorted(
        (code, wish.title())
        for subject, wish in wishes.items()
        for code in _codes(network, subject, "a key of dominance")
    )


def forward(
    network: Network,
    branch: Rule,
    rules: Mapping[Any, Rule],
    dominance: Dominance,
    *,
    values_first: bool = False,
) -> S.Search:
    x, shift = S.variable(network.focus), len(network.horizons) + 1
    x._text = "x"

    def search_of(rule: Any, *, is_horizon: bool) -> S.Search:
        if isinstance(rule, str):
            if rule not in _SCHEMES:
                raise ModelError(
                    f"a rule is a function of the variable or one of {', '.join(_SCHEMES)}, not {rule!r}"
                )
            rule = _SCHEMES[rule][is_horizon]
        return as_search(rule if isinstance(rule, S.Search | S.Callback) else trace(rule, "rule", x))

    searches = [
        search_of(branch, is_horizon=False).named("values", search_of(branch, is_horizon=False)),
        _earliest(x).named("times: earliest first"),
        search_of(branch if isinstance(branch, str) else "min", is_horizon=True).named("horizons"),
    ]
    # By code plus the shift: the horizons, static variables, and then the columns.
    choices = [2] * (shift - 1) + [0] * (1 + len(network.columns))
    for timeline in network.timelines:
        if timeline._role != "value":
            choices[shift + timeline._columns.start : shift + timeline._columns.stop] = [1] * len(
                timeline._columns
            )
    preferred: list[int] = []
    for subject, rule in rules.items():
        search = search_of(rule, is_horizon=not isinstance(subject, Timeline))
        for code in _codes(network, subject, "a key of rules"):
            choices[shift + code] = len(searches)
            preferred += [code] * (code >= 0)
        searches.append(search.named(str(subject), search))
    if values_first:
        preferred += [code for each in network.timelines if each._role == "value" for code in each._columns]
    advance = _ask("Advance", *preferred)
    new_time = (
        _latest.set(_ask("Now")) >> _position.set(_position + 1) >> _furthest.set(S.max(_furthest, _position))
    )
    steps = [S.if_(_ask("Now") > _latest, new_time)]
    if dominance is not False:
        pairs = [(code, 1 if better == "More" else -1) for code, better in _preferences(network, dominance)]
        steps.append(
            S.Search({"Dominance": _request("Recall", [part for pair in pairs for part in pair])}, "recall")
        )
    steps.append(S.let(S.array(choices)[_ask("Column") + shift], lambda choice: _dispatch(choice, searches)))
    return S.while_(advance, S.do(steps)).named(
        "forward" if dominance is False else "forward with dominance", *searches
    )


def keep(network: Network, horizon: Any, steps: Any, solution: S.Solution) -> S.Search:
    place = horizon if isinstance(horizon, S.Number) else network.horizon_of(horizon, "what is kept").number
    data = _request("Keep", (place, steps), solution._slot)
    return S.Search({"FreezeDynamic": data}, f"keep({horizon}, steps={steps}, solution={solution})")


def _within(reach: Any, tree: S.Search) -> S.Search:
    return S.let(_ask("Reach", reach), lambda reach: tree)


def _within_growing(far: Any, tree: S.Search) -> S.Search:
    """Every other pass is kept short, and may go twice as far once one has seen all that is so short."""
    near, is_near = S.cell(2, restored=False, name="near"), S.cell(0, restored=False, name="is_near")
    widen = S.if_((is_near == 1) & S.was_exhausted, near.set(S.min(2 * near, UNBOUNDED)))
    return widen >> is_near.set(1 - is_near) >> _within(S.if_(is_near, near, S.max(near, far)), tree)


def restarts(
    tree: S.Search,
    *,
    backtracks: int | S.Policy | Iterable[int] | None = None,
    positions: int | S.Policy | Iterable[int] | None = None,
) -> S.Search:
    """Starts a forward search afresh whenever a pass has used up its budget.

    A budget is a number, or a policy such as `S.geometric(20, 1.1)`; only one that grows makes the search complete.
    It then also limits how far a horizon of over 10,000 steps may pass its minimum, so no pass goes on for ever.

    Args:
        tree: What `Model.forward` returns, or any search around it.
        backtracks: How many a pass may make. 0 is a greedy search.
        positions: How many distinct times a pass may go back from its latest. 0 is chronologically greedy.
    """
    if (backtracks is None) == (positions is None):
        raise ModelError("restarts takes either backtracks or positions")
    inner, budget = as_search(tree), positions if backtracks is None else backtracks

    def one_pass(k: Any) -> S.Search:
        if backtracks is None:
            return _furthest.set(0) >> inner.stop_after(when=_furthest - _position > k)
        return inner.stop_after(backtracks=k)

    if isinstance(budget, S.Policy | Iterable):
        return S.widen(
            budget, lambda k: _within_growing(32 * 2**k if backtracks is None else k + 1, one_pass(k))
        )
    return S.repeat(one_pass(budget))


def default_search(network: Network) -> S.Search:
    """Passes of Luby's lengths. After a gain they demand twice as much, so as not to creep."""
    tree = forward(network, "guided", {}, True)
    if any(each._role == "time" for each in network.timelines):
        # Where times follow from values, taking the earliest would make the same choices in every pass.
        tree = S.if_(S.random() < 0.3, tree, forward(network, "guided", {}, True, values_first=True))
    cost = S.if_(S.incumbent.found, S.incumbent.cost, math.inf)
    before, stride = S.cell(math.inf, restored=False, name="before"), S.cell(0, restored=False, name="stride")
    review = stride.set(S.if_((cost < before) & (before < math.inf), 2 * (before - cost), stride // 4))
    leap = review >> before.set(cost) >> S.if_(stride >= 2, S.freeze_cost(cost - stride))
    # The longer a solution is, the smaller the share of it that one pass can change for the better.
    stray = _trust.set(1 - 0.3 * 0.01 ** S.random())
    return restarts(leap >> stray >> tree, backtracks=S.luby(100))


def default_listing(network: Network) -> S.Search:
    """Depth first; but where that might never come back, the shorter solutions first."""
    tree = forward(network, "min", {}, False)
    if all(horizon.hi <= 10_000 for horizon in network.horizons.values()):
        return tree
    return S.widen(S.geometric(4, 1.25), lambda reach: _within(reach - 4, tree))
