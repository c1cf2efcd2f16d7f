"""Seeing what a search does."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from secateur._base.errors import LimitError, ModelError
from secateur._base.outcome import axes_or_new
from secateur._base.run import Run
from secateur._base.upward import pictures, solvers
from secateur._modelling.model import Model
from secateur.search._callbacks import State, callback
from secateur.search._plan import nodes_in
from secateur.search._symbols import SIGNS
from secateur.search._term import Search, as_search
from secateur.search._trees import each, enum
from secateur.search._values import nodes as visited

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def complete_tree(arity: int, depth: int) -> Search:
    """A tree with no constraint, on a model of its own: for trying limits with `S.leaves` and `S.plot_tree`."""
    return each(Model().int_var(0, arity - 1, shape=depth, name="x"), enum)


def _model_of(search: Search) -> Model:
    first = next(nodes_in(search._data), None)
    if first is None:
        raise ModelError("the search names no variable, so its model is not known")
    return Model._on(first.graph)


def leaves(search: Search, *, seed: int = 0, limit: int = 100_000) -> list[tuple[int, ...]]:
    """The least values of the model's variables at each leaf, in the order of the visits, repeats included."""
    model = _model_of(as_search(search))
    variables, found = model.variables, []

    @callback
    def note(state: State) -> None:
        found.append(tuple(state.lb(variables).tolist()))
        if len(found) > limit:
            raise LimitError(f"the search has more than {limit} leaves; raise the limit to see them all")

    solvers.explore(model, Run(seed=seed), search >> note, 0)
    return found


def plot_tree(search: Search, *, nodes: int = 300, seed: int = 0, ax: Axes | None = None) -> Axes:
    """Draws the first nodes of a search on its model: solutions, failures, and what the limits refused."""
    limited = as_search(search).stop_after(when=visited >= nodes)
    model = _model_of(limited)
    events = [
        (kind, depth, "" if label is None else f"{model._graph.expr(label[0])} {SIGNS[label[1]]} {label[2]}")
        for kind, depth, label in solvers.explore(model, Run(seed=seed), limited, 4 * nodes)
    ]
    ax = axes_or_new(ax)
    pictures.draw_tree(ax, events)
    return ax


def plot_progress(
    model: Model,
    searches: Mapping[str, Search | None],
    *,
    time_limit: float,
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """Runs each search in turn, and draws its objective against time. None is the default search."""
    if model._graph.objective() is None:
        raise ModelError("plot_progress needs a model with an objective")
    curves = {}
    for name, search in searches.items():
        found = model.solutions(search=search, time_limit=time_limit, seed=seed)
        points = [(each.stats.seconds, each.objective) for each in found]
        curves[name] = (
            [(time, value[0] if isinstance(value, tuple) else value) for time, value in points],
            found.stats.seconds,
        )
    ax = axes_or_new(ax)
    pictures.draw_progress(ax, curves)
    return ax
