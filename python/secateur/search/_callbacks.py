"""The escape hatch: Python that runs during the search."""

from __future__ import annotations

import functools
import random
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from secateur._base.errors import ModelError
from secateur._base.outcome import Stats, Status, objective_of
from secateur._core.model import Expr, Graph, lift
from secateur._core.search import Node
from secateur._modelling.result import Result
from secateur.search._plan import Function, Lowering, Register
from secateur.search._symbols import Number, constant
from secateur.search._term import Search, as_search


class Callback:
    """A function that the search calls while it runs. See `S.callback`."""

    __module__ = "secateur.search"
    __secateur_callback__ = True

    def __init__(self, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise ModelError(f"S.callback marks a function, not {function!r}")
        self._function = function
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._function(*arguments, **options)

    def __rshift__(self, other: Any) -> Search:
        return self._as_search() >> as_search(other)

    def _as_search(self, register: Register | None = None, *, wants_number: bool = False) -> Search:
        def step(state: State) -> Any:
            reply = self._function(state)
            return constant(reply) if wants_number else reply if reply is None else as_search(reply)

        return call(step, (), str(self), register)

    def __repr__(self) -> str:
        return f"{getattr(self._function, '__name__', 'callback')} [calls Python]"


def callback(function: Callable[..., Any]) -> Callback:
    """Marks a function to be called during the search, and not traced once like any other.

    As a step of a tree it gets a `State`, and returns a search to run there, or None.
    """
    return Callback(function)


def call(
    step: Callable[..., Any], arguments: Sequence[Number], text: str, register: Register | None = None
) -> Search:
    """`step` gets the state and the arguments, and returns a search, a number or None."""
    fields = {
        "callback": Function(step),
        "arguments": [argument._data for argument in arguments],
        "register": register or Register(),
    }
    return Search({"Call": fields}, text)


class State:
    """What a callback sees. Domains can be read only during the call.

    Attributes:
        rng: A `random.Random` that follows the seed of the run.
    """

    __module__ = "secateur.search"

    def __init__(self, node: Node, session: Session) -> None:
        self._node, self._session = node, session
        self.rng = session.rng

    def _read(self, variables: Any, side: int) -> Any:
        graph = self._session.graph
        owner, (ids,) = lift(variables)
        if graph.shared_variables(owner) is None:
            raise ModelError("the callback asked for variables of another model")
        values = self._node.read(owner, ids.ravel(), side).reshape(ids.shape)
        values.flags.writeable = False
        return values if ids.shape else int(values)

    def lb(self, variables: Any) -> Any:
        """The least value left of a variable, or an array of those of several."""
        return self._read(variables, 0)

    def ub(self, variables: Any) -> Any:
        """The greatest value left."""
        return self._read(variables, 1)

    def size(self, variables: Any) -> Any:
        """How many values are left."""
        return self._read(variables, 2)

    def values(self, variable: Expr) -> list[int]:
        """The values left of one variable, ascending."""
        self.size(variable)
        return self._node.values(variable)

    def all_fixed(self, variables: Any) -> bool:
        """Whether each has one value left."""
        return bool(np.all(self.size(variables) == 1))

    @property
    def time_left(self) -> float:
        """The seconds until the nearest time limit, or infinity; 0 once the run is stopped."""
        return self._node.seconds_left

    @property
    def stats(self) -> Stats:
        """The effort so far."""
        return Stats(**self._node.stats())

    @property
    def best(self) -> Result | None:
        """The best solution of the enclosing goal so far."""
        graph = self._session.graph
        found = self._node.best(graph)
        if found is None:
            return None
        assignment, terms = found
        return Result(Status.FEASIBLE, objective_of(terms), None, self.stats, graph, assignment)


class Session:
    """The Python side of one solve."""

    def __init__(self, graph: Graph, seed: int) -> None:
        self.graph = graph
        self.rng = random.Random(seed)
        self.private: dict[object, Any] = {}
        self._lowering = Lowering(graph)
        self._first: Lowering | None = None

    def begin(self) -> None:
        """A new worker has only the tables of the search itself, and none of an earlier worker's replies."""
        self._first = self._first or self._lowering
        self._lowering = self._first.copy()

    def lower(self, search: Any) -> Any:
        return self._lowering.lower(as_search(search)._data)

    def call(self, step: Callable[..., Any], node: Node, arguments: list[float]) -> Any:
        reply = step(State(node, self), *arguments)
        return self.lower(reply) if isinstance(reply, Search) else reply or 0
