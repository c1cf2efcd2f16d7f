"""Timelines, and the variables that stand for their steps."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any, Literal, NoReturn

import numpy as np
from numpy.typing import NDArray

from secateur._base.errors import ModelError
from secateur._core.model import Expr
from secateur._modelling.array import Array
from secateur.timelines._exact import Exact, decimal, exact
from secateur.timelines._network import Horizon, Network, Range
from secateur.timelines._sets import Set, membership


@dataclass(frozen=True)
class Values:
    """What one step of a timeline holds. `lo` and `hi` are as for `int_var`, in units."""

    kind: Literal["int", "bool", "set", "decimal"]
    lo: Any = 0
    hi: Any = 1
    shape: Any = None
    places: int = 0

    def declare(self, network: Network, name: str | None) -> Any:
        if self.kind in ("bool", "set"):
            return network.model.bool_var(shape=self.shape, name=name)
        return network.model.int_var(self.lo, self.hi, shape=self.shape, name=name)

    def least(self) -> Any:
        return self.lo if self.hi is not None else self.lo[0]

    def dress(self, variables: Any) -> Any:
        if self.kind == "decimal":
            return Exact(variables, places=self.places)
        return Set(variables) if self.kind == "set" else variables

    def read(self, units: NDArray[Any]) -> Any:
        """The values of several steps, one in each row."""
        if self.kind == "set":
            return [frozenset(np.flatnonzero(row).tolist()) for row in units]
        if self.kind == "decimal":
            return np.array([decimal(each, self.places) for each in units.ravel().tolist()]).reshape(
                units.shape
            )
        return units.astype(bool if self.kind == "bool" else np.int64)


class Timeline:
    """A time reference, or a value at each step of one. The model's `time` and `*_timeline` methods make them.

    With an index from `model.steps`, `x[i]` and `x[i - 1]` are its values at every step and at the one before.
    `x[3]`, `x[h]`, `x[h - 1]` and `x[k]` for a static `k` are single steps, and `x[0]` is its initial value.

    Attributes:
        name: The name under which results show it.
    """

    __module__ = "secateur.timelines"
    __secateur_symbolic__ = True
    __array_ufunc__ = None

    def __init__(
        self,
        network: Network,
        horizon: Horizon,
        values: Values,
        *,
        name: str,
        initial: Any,
        clock: Timeline | None = None,
        role: Literal["time", "value", "derived"] = "value",
    ) -> None:
        self.name = name
        self._network, self._horizon, self._values, self._role = network, horizon, values, role
        self._clock = self if role == "time" else clock
        # A refused timeline must leave no variable behind, as each would multiply the solutions.
        sample = values.declare(Network(), None)
        self._shape: tuple[int, ...] = sample.shape if isinstance(sample, Array) else ()
        start = None if initial is None else self._checked_initial(initial)
        self._columns = range(len(network.columns), len(network.columns) + int(np.prod(self._shape)))
        self._places = slice(horizon.width, horizon.width + len(self._columns))
        self._slots: dict[tuple[int, int], Any] = {}
        self._pins: dict[tuple[str, int], Any] = {}
        self._start = None if start is None else values.declare(network, f"{name}[0]")
        self._enter_columns()
        if start is not None:
            network.define(values.dress(self._start) == start)

    def _checked_initial(self, initial: Any) -> Any:
        values = self._values
        if values.kind == "set":
            units = membership(initial, self._shape[0])
        else:
            given = exact(initial)
            if given.places > values.places:
                raise ModelError(
                    f"the initial value of {self} has more than its {values.places} decimal places"
                )
            units = given._in(values.places)
        try:
            np.broadcast_to(np.empty(np.shape(units) if not isinstance(units, Expr) else ()), self._shape)
        except ValueError:
            raise ModelError(f"the initial value of {self} does not fit its shape {self._shape}") from None
        self._network.require_static(units, f"the initial value of {self}")
        if isinstance(units, int):
            is_within = (
                units in values.lo
                if values.hi is None
                else np.all((values.lo <= units) & (units <= values.hi))
            )
            if not is_within:
                raise ModelError(f"the initial value {initial} of {self} is not among its values")
        return initial if values.kind == "set" else Exact(units, places=values.places)

    def _enter_columns(self) -> None:
        network, horizon = self._network, self._horizon
        prototypes = network.graph.ids(self._slot(network.ranges[network.index(horizon)._id], 0)).tolist()
        starts = [None] * len(prototypes) if self._start is None else network.graph.ids(self._start).tolist()
        clock = None if self._clock is None else self._clock._columns[0]
        for prototype, start in zip(prototypes, starts, strict=True):
            tick, is_derived = 10.0**-self._values.places, self._role == "derived"
            network.columns.append((horizon.number, prototype, start, clock, tick, is_derived))
            horizon.premises += [] if start is None else [start]
        horizon.width += len(prototypes)
        network.timelines.append(self)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, tuple):
            return self[key[0]][key[1:]]
        return self._values.dress(self._variables(key))

    def _variables(self, step: Any) -> Any:
        network, horizon = self._network, self._horizon
        if isinstance(step, numbers.Integral):
            return self._fixed(int(step))
        if not isinstance(step, Expr) or step._kind == "real":
            raise ModelError(
                f"a step of {self} is a number, an index from model.steps or its horizon, not {step!r}; "
                "for all of its steps, use an index or model.whole"
            )
        base, offset = network.split(step)
        if base in network.ranges:
            return self._slot(self._checked_range(network.ranges[base], offset, step), offset)
        if base == horizon.variable._id:
            return self._from_end(-offset, step)
        network.require_static(step, f"a step of {self} that is not an index plus a number")
        return self._chosen(step)

    @property
    def _first_step(self) -> int:
        return 1 if self._start is None else 0

    def _refuse(self, step: object, cause: str) -> NoReturn:
        raise ModelError(f"{self}[{step}] is a step that cannot exist: {cause}")

    def _before_first(self) -> str:
        return f"{self} starts at step {self._first_step}" + " and has no initial value" * self._first_step

    def _checked_range(self, steps: Range, offset: int, step: Expr) -> Range:
        index, horizon = steps.variable, self._horizon.variable
        if steps.horizon is not self._horizon:
            self._refuse(
                step, f"{index} runs over the steps of {steps.horizon.variable}, but {self} has {horizon}"
            )
        if steps.first + offset < self._first_step:
            fix = f"model.steps({self._first_step - offset}, ...)"
            self._refuse(step, f"{index} starts at {steps.first}, but {self._before_first()}; use {fix}")
        if offset > steps.back:
            self._refuse(
                step, f"it passes the last step; use model.steps({steps.first}, {horizon} - {offset})"
            )
        return steps

    def _slot(self, steps: Range, offset: int) -> Any:
        if (steps.number, offset) not in self._slots:
            shift = f" {'+' if offset > 0 else '-'} {abs(offset)}" if offset else ""
            variables = self._values.declare(self._network, f"{self}[{steps.variable}{shift}]")
            self._network.mark(variables, steps)
            ids = self._network.graph.ids(variables).tolist()
            self._network.slots += [
                (each, column, steps.number, offset) for each, column in zip(ids, self._columns, strict=True)
            ]
            self._slots[steps.number, offset] = variables
        return self._slots[steps.number, offset]

    def _new_pin(self, key: tuple[str, int], step: object, exists: Expr | None) -> Any:
        """Static variables for one step. If it does not exist they take their least values, to add no solution."""
        pin = self._pins[key] = self._values.declare(self._network, f"{self}[{step}]")
        if exists is not None:
            self._network.mark(pin, exists)
            self._network.define((~exists).implies(pin == self._values.least()))
        return pin

    def _fixed(self, step: int) -> Any:
        horizon = self._horizon
        if step < self._first_step:
            self._refuse(
                step, self._before_first() + f"; the last step is {self}[{horizon.variable}]" * (step < 0)
            )
        if step > horizon.hi:
            self._refuse(step, f"{horizon.variable} is at most {horizon.hi}")
        if step == 0:
            return self._start
        if ("fixed", step) not in self._pins:
            pin = self._new_pin(
                ("fixed", step), step, horizon.variable >= step if step > horizon.lo else None
            )
            self._network.define(pin == self._variables(self._network.index(horizon, step, step)))
        return self._pins["fixed", step]

    def _from_end(self, back: int, step: Expr) -> Any:
        network, horizon, length = self._network, self._horizon, self._horizon.variable
        if back < 0:
            self._refuse(step, f"the last step is {length}")
        if horizon.hi - back < self._first_step:
            self._refuse(step, f"{length} is at most {horizon.hi}, and {self._before_first()}")
        if ("end", back) not in self._pins:
            needed = back + self._first_step
            pin = self._new_pin(("end", back), step, length >= needed if needed > horizon.lo else None)
            i = network.index(horizon, back + 1)
            network.define((length == i).implies(pin == self._variables(i - back)))
            if self._start is not None:
                network.define((length == back).implies(pin == self._start))
            if self._role == "time":
                network.define(pin >= self._variables(i - back))
        return self._pins["end", back]

    def _chosen(self, step: Expr) -> Any:
        if ("chosen", step._id) not in self._pins:
            network, i = self._network, self._network.index(self._horizon)
            exists = (step >= self._first_step) & (step <= self._horizon.variable)
            pin = self._new_pin(("chosen", step._id), step, exists)
            network.define((step == i).implies(pin == self._variables(i)))
            if self._start is not None:
                network.define((step == 0).implies(pin == self._start))
        return self._pins["chosen", step._id]

    def _needs_step(self, other: object = None) -> NoReturn:
        raise ModelError(
            f"{self} is a whole timeline; write {self}[i] for every step, with i = model.steps(h)"
        )

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __iter__ = __bool__ = _needs_step
    __le__ = __lt__ = __ge__ = __gt__ = _needs_step

    def __eq__(self, other: object) -> bool:
        return self is other if isinstance(other, Timeline) else self._needs_step()

    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return self.name
