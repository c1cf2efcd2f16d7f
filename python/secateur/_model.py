"""The model: variables, constraints and an objective."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from secateur import _constants
from secateur._array import Array, Scalar, wrap
from secateur._core.model import Expr, Graph
from secateur._errors import ModelError

Shape: TypeAlias = int | Sequence[int]
Integer: TypeAlias = "int | np.integer[Any]"


class Model:
    """Variables, constraints and an objective. Solving never changes it, so it can be extended and solved again."""

    __module__ = "secateur"

    def __init__(self) -> None:
        self._graph = Graph()

    @overload
    def int_var(self, lo: Integer, hi: Integer, *, name: str | None = None) -> Expr: ...
    @overload
    def int_var(self, lo: Iterable[Integer], *, name: str | None = None) -> Expr: ...
    @overload
    def int_var(self, lo: Iterable[Integer], *, shape: Shape, name: str | None = None) -> Array: ...
    @overload
    def int_var(self, lo: ArrayLike, hi: ArrayLike, *, shape: Shape, name: str | None = None) -> Array: ...
    @overload
    def int_var(self, lo: ArrayLike, hi: ArrayLike, *, name: str | None = None) -> Any: ...
    def int_var(self, lo: Any, hi: Any = None, *, shape: Shape | None = None, name: str | None = None) -> Any:
        """An integer variable from `lo` to `hi` inclusive, or one whose values the only argument lists.

        With a `shape`, or with arrays as bounds, it is an array of variables.
        """
        if shape is None and type(lo) is type(hi) is int and -(2**60) <= lo <= hi <= 2**60:
            return self._graph.int_var(lo, hi, name)
        if hi is None:
            if not isinstance(lo, Iterable):
                raise ModelError("int_var takes two bounds, as in int_var(0, 9), or a list of values")
            extents = _constants.shape_of(shape)
            ids = self._graph.set_vars(_constants.ranges(lo, "a variable's values"), extents, name)
        else:
            bounds = [_constants.integers(bound, "an integer variable's bounds") for bound in (lo, hi)]
            extents = _constants.shape_of(shape, *bounds)
            lows, highs = (np.broadcast_to(bound, extents).reshape(-1) for bound in bounds)
            ids = self._graph.int_vars(lows, highs, extents, name)
        return wrap(self._graph, ids.reshape(extents))

    @overload
    def bool_var(self, *, name: str | None = None) -> Expr: ...
    @overload
    def bool_var(self, *, shape: Shape, name: str | None = None) -> Array: ...
    def bool_var(self, *, shape: Shape | None = None, name: str | None = None) -> Any:
        """A Boolean variable, or an array of them. It is a condition, and counts as 0 or 1 in arithmetic."""
        if shape is None:
            return self._graph.bool_var(name)
        extents = _constants.shape_of(shape)
        return wrap(self._graph, self._graph.bool_vars(extents, name).reshape(extents))

    @overload
    def real_var(self, lo: float = ..., hi: float = ..., *, name: str | None = None) -> Expr: ...
    @overload
    def real_var(
        self, lo: ArrayLike = ..., hi: ArrayLike = ..., *, shape: Shape, name: str | None = None
    ) -> Array: ...
    @overload
    def real_var(self, lo: ArrayLike, hi: ArrayLike, *, name: str | None = None) -> Any: ...
    def real_var(
        self, lo: Any = -math.inf, hi: Any = math.inf, *, shape: Shape | None = None, name: str | None = None
    ) -> Any:
        """A real variable from `lo` to `hi` inclusive; with a `shape` or arrays as bounds, an array of them."""
        try:
            bounds = [np.asarray(bound, dtype=np.float64) for bound in (lo, hi)]
        except (TypeError, ValueError, OverflowError):
            raise ModelError(f"a real variable's bounds must be numbers, not {lo!r} and {hi!r}") from None
        extents = _constants.shape_of(shape, *bounds)
        lows, highs = (np.broadcast_to(bound, extents).reshape(-1) for bound in bounds)
        return wrap(self._graph, self._graph.real_vars(lows, highs, extents, name).reshape(extents))

    def add(self, *constraints: Scalar | Iterable[Any]) -> None:
        """Requires conditions to hold. Each argument is one, or an array or any nested iterable of them."""
        self._graph.add(constraints)

    def minimize(self, *terms: Scalar) -> None:
        """Replaces the objective. A later term only breaks the ties of earlier ones; no term means no objective."""
        self._set_objective(terms, maximize=False)

    def maximize(self, *terms: Scalar) -> None:
        """As `minimize`, but for the greatest values."""
        self._set_objective(terms, maximize=True)

    def _set_objective(self, terms: tuple[Scalar, ...], *, maximize: bool) -> None:
        if any(isinstance(term, Iterable) for term in terms):
            raise ModelError(
                "an objective is one expression: write sc.sum(terms) for a total, or *terms to rank them in order"
            )
        self._graph.set_objective(maximize, terms)

    @property
    def variables(self) -> Array:
        """All variables, in the order of their creation."""
        return Array(self._graph, self._graph.variables())

    @property
    def constraints(self) -> Array:
        """All constraints, in the order in which they were added."""
        return Array(self._graph, self._graph.constraints())

    def __copy__(self) -> Model:
        raise TypeError("a shallow copy would share its constraints; write copy.deepcopy((model, variables))")

    def __repr__(self) -> str:
        goal = "".join(f", {line}" for line in self._objective_lines())
        return f"<Model with {len(self.variables)} variables, {len(self.constraints)} constraints{goal}>"

    def __str__(self) -> str:
        constraints, shown = self.constraints, 100
        rest = [f"... and {len(constraints) - shown} more"] if len(constraints) > shown else []
        head = f"Model with {len(self.variables)} variables"
        return "\n  ".join([head, *map(repr, constraints[:shown]), *rest, *self._objective_lines()])

    def _objective_lines(self) -> list[str]:
        objective = self._graph.objective()
        if objective is None:
            return []
        return [f"{'maximize' if objective[0] else 'minimize'} {', '.join(map(repr, objective[1]))}"]
