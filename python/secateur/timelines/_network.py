"""The books of a model on timelines: which variables stand for steps, and which constraints mention them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from secateur._base.errors import ModelError
from secateur._core.model import Expr
from secateur._core.timelines import Mentions, split_offset
from secateur._modelling import functions as _functions
from secateur._modelling import model as _model
from secateur.timelines._exact import refuse_reals

# Where an unbounded horizon or time ends.
UNBOUNDED = 2**40
_WIDEST = 2**60


@dataclass(eq=False)
class Horizon:
    number: int
    variable: Expr
    lo: int
    hi: int
    # The count of its columns so far.
    width: int = 0
    premises: list[int] = field(default_factory=list)


class Range(NamedTuple):
    """An index from `first` to the horizon less `back`, and at most to `until`."""

    number: int
    horizon: Horizon
    first: int
    back: int
    until: int
    variable: Expr


class Clip(NamedTuple):
    """What is known of any plan that passes a range.

    Attributes:
        last: The variable for its value at the last step, if there is one.
        values: The bounds of that value.
        steps: The plan has at least so many.
    """

    message: str
    horizon: Horizon
    last: int | None
    values: tuple[int, int]
    steps: int


class Network:
    """A mark on a variable is the range that it goes with, or the condition under which its step exists."""

    def __init__(self) -> None:
        self.model = _model.Model()
        self.graph = self.model._graph
        self.focus = self.model.int_var(-_WIDEST, _WIDEST, name="the variable being decided")
        self.horizons: dict[int, Horizon] = {}
        self.ranges: dict[int, Range] = {}
        # Of `Timeline`, which is built on this class.
        self.timelines: list[Any] = []
        self.columns: list[tuple[int, int, int | None, int | None, float, bool]] = []
        self.slots: list[tuple[int, int, int, int]] = []
        self.constraints: list[int] = []
        self.implied: list[int] = []
        self.definitions: list[int] = []
        # A column, the variable for its last value, and the definitions between them.
        self.totals: list[tuple[int, int, list[int]]] = []
        self.clipped_totals: list[Clip] = []
        # The time references without a latest time.
        self.open_times: list[Any] = []
        # The first constraint with several indices.
        self.unsliceable: Expr | None = None
        self._own_ranges: dict[tuple[int, int, int], Range] = {}
        self._marks: list[tuple[list[int], Range | Expr]] = []
        self._mentions: Mentions | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_mentions": None}

    def mark(self, variables: Any, meaning: Range | Expr) -> None:
        ids = self.graph.ids(variables).tolist()
        self._marked().mark(ids, len(self._marks))
        self._marks.append((ids, meaning))

    def _marked(self) -> Mentions:
        if self._mentions is None:
            self._mentions = Mentions()
            for number, (ids, _) in enumerate(self._marks):
                self._mentions.mark(ids, number)
        return self._mentions

    def mentioned(self, ids: Any) -> list[tuple[list[Range], list[Expr]]]:
        """For each expression, its indices and the conditions under which its other steps exist."""
        sorted_out = []
        for marks in self._marked().of(self.graph, ids):
            meanings = [self._marks[mark][1] for mark in marks]
            ranges = {each.number: each for each in meanings if isinstance(each, Range)}
            sorted_out.append((list(ranges.values()), [each for each in meanings if isinstance(each, Expr)]))
        return sorted_out

    def split(self, expr: Expr) -> tuple[int, int]:
        """The expression as a node plus a constant."""
        if expr._graph is not self.graph:
            raise ModelError(f"{expr} belongs to another model")
        return split_offset(expr)

    def horizon_of(self, variable: Any, role: str) -> Horizon:
        if (
            isinstance(variable, Expr)
            and self.split(variable)[0] == variable._id
            and variable._id in self.horizons
        ):
            return self.horizons[variable._id]
        raise ModelError(f"{role} must be a horizon, as model.horizon returns it, not {variable!r}")

    def new_range(self, horizon: Horizon, first: int, back: int, until: int, name: str) -> Range:
        variable = self.model.int_var(0, horizon.hi, name=name)
        steps = self.ranges[variable._id] = Range(len(self.ranges), horizon, first, back, until, variable)
        self.mark(variable, steps)
        return steps

    def index(self, horizon: Horizon, first: int = 1, until: int = UNBOUNDED) -> Expr:
        """An index for the network's own constraints."""
        key = (horizon.number, first, until)
        if key not in self._own_ranges:
            self._own_ranges[key] = self.new_range(horizon, first, 0, until, "i")
        return self._own_ranges[key].variable

    def post(
        self,
        conditions: Iterable[Any],
        *,
        is_implied: bool = False,
        check: Callable[[Expr], None] | None = None,
    ) -> None:
        """Posts all of a user's conditions, or none. `check` sees those that have several indices."""
        ids = self.graph.ids(conditions)
        if len(ids) and self.graph.kind(ids) != "bool":
            # It names the number among them, and adds nothing.
            self.graph.add(tuple(self.graph.expr_list(ids)))
        refuse_reals(self.graph, ids)
        static, dynamic, unsliceable = list[Expr](), list[Expr](), self.unsliceable
        for condition, (ranges, guards) in zip(self.graph.expr_list(ids), self.mentioned(ids), strict=True):
            if len(ranges) > 1:
                if check is not None:
                    check(condition)
                unsliceable = condition if unsliceable is None else unsliceable
            guarded = _functions.all(guards).implies(condition) if guards else condition
            (dynamic if ranges else static).append(guarded)
        self.graph.add(tuple(static))
        (self.implied if is_implied else self.constraints).extend(each._id for each in dynamic)
        self.unsliceable = unsliceable

    def define(self, *conditions: Any) -> None:
        """Posts conditions of the network's own, which hold whether or not the steps in them exist."""
        ids = self.graph.ids(conditions)
        is_dynamic = np.array([bool(ranges) for ranges, _ in self.mentioned(ids)], bool)
        self.graph.define(self.graph.expr_list(ids[~is_dynamic]))
        self.constraints += ids[is_dynamic].tolist()
        self.definitions += ids.tolist()

    def require_static(self, terms: Any, role: str) -> None:
        ids = self.graph.ids(terms)
        for term, (ranges, guards) in zip(self.graph.expr_list(ids), self.mentioned(ids), strict=True):
            if ranges:
                raise ModelError(
                    f"{role} is one value, but {term} has one for each step; use a fixed step such as x[h], "
                    "or the model's sum, min or max"
                )
            if guards:
                raise ModelError(
                    f"{role} must always have a value, but {term} has one only if {guards[0]}; "
                    "give the timeline an initial value, or the horizon a greater minimum"
                )

    def describe(self, encoding: str) -> SimpleNamespace:
        return SimpleNamespace(
            encoding=encoding,
            sequences=[(each.variable._id, each.premises) for each in self.horizons.values()],
            columns=self.columns,
            ranges=[
                (each.horizon.number, each.first, each.back, each.until, each.variable._id)
                for each in self.ranges.values()
            ],
            slots=self.slots,
            constraints=self.constraints,
            implied=self.implied,
            totals=self.totals,
            focus=self.focus._id,
        )
