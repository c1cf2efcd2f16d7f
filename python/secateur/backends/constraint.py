"""A solver for python-constraint: `constraint.Problem(secateur.backends.constraint.Solver())`."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import constraint

from secateur._base.run import Run
from secateur._solving.driver import Goal
from secateur._solving.integers import Search
from secateur.backends._constraint_model import Encoding

__all__ = ["Solver"]

_Domains = Mapping[Hashable, Sequence[Any]]
_Constraints = Sequence[tuple[Any, Sequence[Hashable]]]


class Solver(constraint.Solver):  # type: ignore[misc]
    """Gives the same solutions as python-constraint's own solvers, though in another order.

    A constraint's function must depend on its arguments alone: it may be called ahead of the search.
    """

    def __init__(self, *, workers: int = 1, seed: int = 0) -> None:
        Run(workers=workers, seed=seed)
        self._workers = workers
        self._seed = seed

    def getSolution(
        self, domains: _Domains, constraints: _Constraints, vconstraints: object
    ) -> dict[Any, Any] | None:
        return next(self._solutions(domains, constraints, "solve"), None)

    def getSolutions(
        self, domains: _Domains, constraints: _Constraints, vconstraints: object
    ) -> list[dict[Any, Any]]:
        return list(self._solutions(domains, constraints, "all"))

    def getSolutionIter(
        self, domains: _Domains, constraints: _Constraints, vconstraints: object
    ) -> Iterator[dict[Any, Any]]:
        return self._solutions(domains, constraints, "all")

    def _solutions(
        self, domains: _Domains, constraints: _Constraints, goal: Goal
    ) -> Iterator[dict[Any, Any]]:
        encoding = Encoding(domains, constraints)
        run = Run(workers=self._workers, seed=self._seed, stop=encoding.has_failed)
        search = Search(encoding.model, run, goal, None, None, None)
        search.start()
        while search.next_solution() and not encoding.failures and not run.was_interrupted:
            if (assignment := search.assignment) is not None:
                yield encoding.decode(assignment.tolist())
        if encoding.failures:
            raise encoding.failures[0]
        run.finish(None)
