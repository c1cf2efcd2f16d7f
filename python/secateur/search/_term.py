"""The class of all searches."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Literal, NoReturn, TypeAlias

from secateur._base.errors import ModelError
from secateur.search._symbols import NumberLike, constant, number

Depths: TypeAlias = "tuple[NumberLike | None, NumberLike | None]"
_MODES = {"off": "Off", "prune": "Prune", "full": "Full"}
# The named methods, which are built on searches and enter themselves here.
METHODS: dict[str, Callable[..., Search]] = {}


class Search:
    """An immutable description of a search. `a >> b` runs `b` at every leaf of `a`."""

    __module__ = "secateur.search"

    def __init__(self, data: Any, text: str, parts: Sequence[Search] = ()) -> None:
        self._data, self._text, self._parts = data, text, tuple(parts)

    def __rshift__(self, other: Any) -> Search:
        return chain([self, other])

    def __rrshift__(self, other: Any) -> Search:
        return chain([other, self])

    def limit(
        self,
        *,
        rank: NumberLike | None = None,
        regret: NumberLike | None = None,
        discrepancies: NumberLike | None = None,
        total_regret: NumberLike | None = None,
        weights: Sequence[float] = (),
        depth: Depths = (1, None),
        anchor: Literal["deepest", "local"] = "deepest",
        nodes: NumberLike | None = None,
        backtracks: NumberLike | None = None,
        leaves: NumberLike | None = None,
    ) -> Search:
        """Refuses some of this tree's nodes. All thresholds are inclusive, and several mean all of them.

        Args:
            rank: The latest alternative that a choice may take, from 0.
            regret: How far an alternative's mark may fall short of the best at its choice.
            discrepancies: The sum of the ranks along a path.
            total_regret: The sum of the regrets along a path.
            weights: Factors of those two sums by depth; the last one repeats.
            depth: The first and the last depth, from 1, to which those four apply. -k is k levels above the
                deepest tip so far.
            anchor: With "local", only the tips below a choice count for its negative depths.
            nodes: With `backtracks` and `leaves`, a budget for each arrival at this tree.
        """
        if not isinstance(depth, tuple | list) or len(depth) != 2:
            raise ModelError(f"depth is a pair such as (1, -1) or (3, None), not {depth!r}")
        if anchor not in ("deepest", "local"):
            raise ModelError(f'anchor is "deepest" or "local", not {anchor!r}')
        first, last = (
            number(given if given is not None else end)
            for given, end in zip(depth, (1, float("inf")), strict=True)
        )
        window = {"first": first._data, "last": last._data, "is_local": anchor == "local"}
        factors = [float(_threshold("a weight", constant(weight))["Constant"]) for weight in weights]
        by_node = {"rank": (rank, "Rank"), "regret": (regret, "Distance")}
        by_path = {"discrepancies": (discrepancies, "Rank"), "total_regret": (total_regret, "Distance")}
        limits, words = [], []
        for name, (most, measure) in (by_node | by_path).items():
            if most is not None:
                fields = {"measure": measure, "max": _threshold(name, most), "window": window}
                limits.append(
                    {"Node": fields} if name in by_node else {"Path": {**fields, "weights": factors}}
                )
                words.append(f"{name}={most}")
        has_window = (first._text, last._text) != ("1", "inf")
        if (has_window and not limits) or (factors and discrepancies is None and total_regret is None):
            raise ModelError("depth goes with rank, regret or their sums, and weights with the sums alone")
        words += [f"depth=({first}, {last})"] * has_window + [f"weights={list(weights)}"] * bool(factors)
        return self._limited("limit", limits, words, nodes=nodes, backtracks=backtracks, leaves=leaves)

    def stop_after(
        self,
        *,
        nodes: NumberLike | None = None,
        backtracks: NumberLike | None = None,
        leaves: NumberLike | None = None,
        conflicts: NumberLike | None = None,
        solutions: NumberLike | None = None,
        seconds: NumberLike | None = None,
        when: NumberLike | None = None,
    ) -> Search:
        """Ends the enclosing exploration once a budget is spent, or `when` holds at a node."""
        budgets = {"conflicts": conflicts, "solutions": solutions, "seconds": seconds, "when": when}
        return self._limited(
            "stop_after", [], [], nodes=nodes, backtracks=backtracks, leaves=leaves, **budgets
        )

    def _limited(self, method: str, limits: list[Any], words: list[str], **budgets: Any) -> Search:
        for name, most in budgets.items():
            if most is not None:
                counter = "Until" if name == "when" else name.capitalize()
                budget = {"counter": counter, "max": _threshold(name, most), "is_global": method != "limit"}
                limits.append({"Budget": budget})
                words.append(f"{name}={most}")
        data = self._data
        for limit in limits:
            data = {"Limit": (limit, data)}
        return Search(data, f"{method}({', '.join(words)})", [self]) if limits else self

    def learning(self, mode: Literal["off", "prune", "full"]) -> Search:
        """Chooses how this part uses conflicts: not at all, to prune, or also to backjump and restart."""
        if mode not in _MODES:
            raise ModelError(f'learning is "off", "prune" or "full", not {mode!r}')
        return Search({"Learning": (_MODES[mode], self._data)}, f"learning({mode})", [self])

    def named(self, name: str, *parts: Search) -> Search:
        """The same search, printed as this name with only the given parts below it."""
        return Search(self._data, name, parts)

    def first(self) -> Search:
        """Stops at its first leaf."""
        return self.stop_after(leaves=1)

    def greedy(self) -> Search:
        """Takes only the first alternative of each choice."""
        return self.limit(rank=0)

    def ib(self) -> Search:
        """Iterative broadening; see `S.ib`."""
        return METHODS["ib"](self)

    def lds(self, *, bbs: int = 0) -> Search:
        """Limited discrepancy search; see `S.lds`."""
        return METHODS["lds"](self, bbs=bbs)

    def dds(self, *, bbs: int = 0) -> Search:
        """Depth-bounded discrepancy search; see `S.dds`."""
        return METHODS["dds"](self, bbs=bbs)

    def dbdfs(self, width: int) -> Search:
        """Discrepancy-bounded depth-first search; see `S.dbdfs`."""
        return METHODS["dbdfs"](self, width)

    def restarts(self, policy: Any = None) -> Search:
        """Restarts with growing budgets; see `S.restarts`."""
        return METHODS["restarts"](self, policy)

    def __bool__(self) -> NoReturn:
        raise ModelError(
            "a search has no truth value; join searches with `>>` or S.sequence, not `and` or `or`"
        )

    def _lines(self, indent: int) -> Iterator[str]:
        is_chain = self._text == ""
        if not is_chain:
            yield "  " * indent + self._text + ":" * bool(self._parts)
        for part in self._parts:
            yield from part._lines(indent + (not is_chain))

    def __repr__(self) -> str:
        return "\n".join(self._lines(0)) or "skip"


def _threshold(name: str, most: NumberLike) -> Any:
    data = number(most)._data
    if data.get("Constant", 0) < 0:
        raise ModelError(f"{name} must be at least 0, not {most}")
    return data


def as_search(value: Any) -> Search:
    if isinstance(value, Search):
        return value
    if getattr(value, "__secateur_callback__", False):
        return value._as_search()  # type: ignore[no-any-return]
    raise ModelError(
        f"expected a search such as S.branch(x <= x.lb) or S.label(xs), but got {value!r}; "
        "a function that is to run during the search needs @S.callback"
    )


class _Chain(Search):
    """It is flattened only when it is read, so that `>>` in a loop takes linear time."""

    def __init__(self, members: Sequence[Search]) -> None:
        self._members, self._text = members, ""

    @cached_property
    def _parts(self) -> tuple[Search, ...]:  # type: ignore[override]
        parts, pending = [], list(self._members)
        while pending:
            member = pending.pop()
            if isinstance(member, _Chain):
                pending += member._members
            else:
                parts.append(member)
        return tuple(reversed(parts))

    @cached_property
    def _data(self) -> Any:
        return {"Chain": [part._data for part in self._parts]}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Chain, (self._parts,)


def chain(members: Sequence[Any]) -> Search:
    return _Chain([as_search(member) for member in members])
