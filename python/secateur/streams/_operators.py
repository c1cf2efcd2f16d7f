"""The temporal operators. Each applies to any expression, and to arrays item by item."""

from __future__ import annotations

from typing import Any

from secateur._base.errors import ModelError
from secateur._core import model as native
from secateur._core.model import Expr
from secateur._core.streams import temporal
from secateur.streams._limits import count


def _apply(name: str, time: int, *operands: Any) -> Any:
    if all(isinstance(operand, Expr | int) for operand in operands):
        return temporal(name, time, operands)
    import numpy as np

    from secateur._modelling.array import _broadcast, wrap

    graph, arrays = native.lift(*operands)
    arrays = _broadcast(arrays)
    items = zip(*(graph.expr_list(ids.flatten()) for ids in arrays), strict=True)
    results = np.array([temporal(name, time, each)._id for each in items], np.uint32)
    return wrap(graph, results.reshape(arrays[0].shape))


def first(stream: Any) -> Any:
    """The constant stream whose value is that of `stream` at time 0."""
    return _apply("at", 0, stream)


def at(stream: Any, time: int) -> Any:
    """The constant stream whose value is that of `stream` at this time. Also written `stream @ time`."""
    return _apply("at", count(time, "time"), stream)


def next(stream: Any, steps: int = 1) -> Any:
    """The stream whose value at each time is that of `stream` this many times later."""
    return _apply("next", count(steps, "steps"), stream)


def fby(*streams: Any) -> Any:
    """`fby(a, b)` is `a` at time 0, followed by `b` one time late. `fby(a, b, c)` is `fby(a, fby(b, c))`."""
    if len(streams) < 2:
        raise ModelError(f"fby takes at least two streams, not {len(streams)}")
    if not isinstance(streams[-1], Expr):
        # Constants at the end take their model from an earlier operand.
        from secateur._modelling.array import wrap

        graph, arrays = native.lift(*streams)
        streams = tuple(wrap(graph, ids) for ids in arrays)
    result = streams[-1]
    for head in reversed(streams[:-1]):
        result = _apply("fby", 0, head, result)
    return result


def until(condition: Any, goal: Any) -> Any:
    """The constraint that `goal` holds at some time, and `condition` at all times before the first such."""
    return _apply("until", 0, condition, goal)


def eventually(goal: Any) -> Any:
    """The constraint that `goal` holds at some time."""
    return _apply("until", 0, True, goal)
