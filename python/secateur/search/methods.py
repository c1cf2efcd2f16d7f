"""The named tree searches. Each is a few lines over the public primitives: copy one and change it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from secateur._base.errors import ModelError
from secateur.search import _primitives as S
from secateur.search._strategies import Policy
from secateur.search._term import METHODS

# Users reach these as `S.label` and as methods of a search.
__all__: list[str] = []

VARIABLE_ORDERS: dict[str, Callable[[S.Variable], Any] | None] = {
    "input": None,
    "smallest_domain": lambda x: x.size,
    "largest_domain": lambda x: -x.size,
    "smallest_lb": lambda x: x.lb,
    "largest_ub": lambda x: -x.ub,
    "largest_regret": lambda x: -x.regret,
    "largest_degree": lambda x: -x.degree,
    "weighted_degree": lambda x: x.size / S.max(x.weighted_degree, 1),
    "random": lambda x: S.random(),
}

VALUE_ORDERS: dict[str, Callable[[S.Variable], S.Search]] = {
    "min": lambda x: S.branch(x <= x.lb),
    "max": lambda x: S.branch(x >= x.ub),
    "median": lambda x: S.branch(x == x.median),
    "random": lambda x: S.branch(x == x.random_value),
    "split": lambda x: S.branch(x <= (x.lb + x.ub) // 2),
    "reverse_split": lambda x: S.branch(x > (x.lb + x.ub) // 2),
    "enum": lambda x: S.enum(x),
}


def label(variables: Any, *, var: str = "input", value: str = "min") -> S.Search:
    """Fixes the variables, choosing them and their values by the named rules."""
    for name, choice, known in (("var", var, VARIABLE_ORDERS), ("value", value, VALUE_ORDERS)):
        if choice not in known:
            raise ModelError(f"{name} is one of {', '.join(known)}, not {choice!r}")
    return S.each(variables, VALUE_ORDERS[value], key=VARIABLE_ORDERS[var])


def ib(tree: S.Search) -> S.Search:
    """Iterative broadening: the first alternative of each choice, then the first two, and so on."""
    return S.widen(S.count(0), lambda p: tree.limit(rank=p))


def lds(tree: S.Search, *, bbs: int = 0) -> S.Search:
    """Limited discrepancy search. With `bbs`, that many levels above the deepest tip are free (LDS-BBS)."""
    return S.widen(S.count(0), lambda p: tree.limit(discrepancies=p, depth=(1, -bbs or None)))


def dds(tree: S.Search, *, bbs: int = 0) -> S.Search:
    """Depth-bounded discrepancy search: greedy from depth 1, then from depth 2, and so on. `bbs` as for `lds`."""
    return S.widen(S.count(1), lambda p: tree.limit(rank=0, depth=(p, -bbs or None)))


def dbdfs(tree: S.Search, width: int) -> S.Search:
    """Discrepancy-bounded depth-first search: `lds` in steps of `width` discrepancies."""
    if width < 1:
        raise ModelError(f"the width must be at least 1, not {width}")
    return S.widen(S.count(width - 1, width), lambda p: tree.limit(discrepancies=p))


def sampling(tree: S.Search, *, times: int | None = None, backtracks: int = 0) -> S.Search:
    """Iterative sampling: short probes of a tree whose order is random."""
    return S.repeat(tree.stop_after(backtracks=backtracks), times)


def restarts(tree: S.Search, policy: Policy | Iterable[int] | None = None) -> S.Search:
    """Starts a tree afresh whenever it has used the policy's next number of backtracks."""
    return S.widen(S.luby(100) if policy is None else policy, lambda n: tree.stop_after(backtracks=n))


METHODS.update(ib=ib, lds=lds, dds=dds, dbdfs=dbdfs, restarts=restarts)
