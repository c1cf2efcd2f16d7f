"""Constraints whose code is the user's own Python."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from secateur._base.errors import ModelError
from secateur._core.model import Expr, bounds, flatten
from secateur._core.search import python_rule
from secateur._modelling.tasks import _TRUE


class _Emptied(BaseException):
    """Leaves a propagator as soon as a domain has no value."""


class Domain:
    """The values left of one variable, inside a propagator. Narrowing shows at once, and an empty one fails.

    Attributes:
        lb: The least value left.
        ub: The greatest.
    """

    __module__ = "secateur.search"

    def __init__(self, lb: int, ub: int, holes: list[int]) -> None:
        self.lb, self.ub = lb, ub
        self._holes = set(holes)
        self._removed: list[int] = []

    @property
    def fixed(self) -> bool:
        """Whether one value is left."""
        return self.lb == self.ub

    @property
    def value(self) -> int:
        """The only value left; an error if there are several."""
        if not self.fixed:
            raise ModelError(f"a propagator read the value of {self}; test `fixed` first")
        return self.lb

    def __contains__(self, value: int) -> bool:
        return self.lb <= value <= self.ub and value not in self._holes

    def __iter__(self) -> Iterator[int]:
        return (value for value in range(self.lb, self.ub + 1) if value in self)

    def at_least(self, value: float) -> None:
        """Removes the values below this one."""
        self._narrow(
            max(self.lb, -int(-min(value, self.ub + 1) // 1) if value > self.lb else self.lb), self.ub
        )

    def at_most(self, value: float) -> None:
        """Removes the values above this one."""
        self._narrow(self.lb, int(max(value, self.lb - 1) // 1) if value < self.ub else self.ub)

    def fix(self, value: int) -> None:
        """Removes all other values."""
        self.at_least(value)
        self.at_most(value)

    def remove(self, value: int) -> None:
        """Removes one value."""
        if value in self and value == int(value):
            self._holes.add(int(value))
            self._removed.append(int(value))
            self._narrow(self.lb, self.ub)

    def _narrow(self, lb: int, ub: int) -> None:
        while lb in self._holes:
            lb += 1
        while ub in self._holes:
            ub -= 1
        if lb > ub:
            raise _Emptied
        self.lb, self.ub = lb, ub

    def __repr__(self) -> str:
        return f"<Domain {self.lb}..{self.ub}>"


def propagator(variables: Any, narrow: Callable[[list[Domain]], bool | None]) -> Expr:
    """A constraint that `narrow(domains)` filters whenever a domain changes. It returns False to fail.

    Once all variables are fixed it must fail unless the constraint holds. Under learning, the reason for each
    narrowing is the current domains.
    """

    def run(states: list[tuple[int, int, list[int]]]) -> list[tuple[int, int, list[int]]] | None:
        domains = [Domain(*state) for state in states]
        try:
            verdict = narrow(domains)
        except _Emptied:
            return None
        is_refused = verdict is not None and not verdict
        return None if is_refused else [(domain.lb, domain.ub, domain._removed) for domain in domains]

    graph, ids = flatten(variables)
    return python_rule(graph.expr_list(ids), run, _name(narrow), is_lazy=False)


def lazy(variables: Any, check: Callable[[np.ndarray[Any, Any]], bool | Expr | Iterable[Any] | None]) -> Expr:
    """A constraint that `check(values)` judges once all of the variables are fixed.

    It returns None or True to accept. To reject it returns False, or constraints that every solution meets and
    these values do not, which the solver then adds for the rest of the run. Constraints that the values meet
    accept them, and a plain True or False among those is a verdict on these values alone.
    """
    graph, ids = flatten(variables)
    shape, nodes = getattr(variables, "shape", ids.shape), ids.tolist()

    def run(values: list[int]) -> tuple[bool | None, list[int]]:
        verdict = check(np.array(values, np.int64).reshape(shape))
        if verdict is None or isinstance(verdict, bool | np.bool_):
            return verdict is None or bool(verdict), []
        cuts = graph.ids(verdict)
        if cuts.size and graph.kind(cuts) != "bool":
            raise ModelError(f"{_name(check)} must return constraints, True, False or None")
        given = {node: (value, value) for node, value in zip(nodes, values, strict=True)}
        truths = bounds(graph, cuts.tolist(), given)
        if all(least for least, _, _ in truths):
            return True, []
        # Those that speak of other variables too may leave it open.
        is_broken = not all(greatest for _, greatest, _ in truths)
        return False if is_broken else None, cuts[cuts > _TRUE].tolist()

    return python_rule(graph.expr_list(ids), run, _name(check), is_lazy=True)


def _name(function: Any) -> str:
    if not callable(function):
        raise ModelError(f"a constraint in Python needs a function, not {function!r}")
    return str(getattr(function, "__name__", "python"))
