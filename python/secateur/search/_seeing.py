"""Seeing what a search does."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from secateur import _solving
from secateur._errors import LimitError, ModelError
from secateur._model import Model
from secateur._run import Run
from secateur.search._callbacks import State, callback
from secateur.search._plan import nodes_in
from secateur.search._symbols import SIGNS
from secateur.search._term import Search, as_search
from secateur.search._trees import each, enum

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


def _explore(search: Search, *, seed: int, events: int = 0, is_enough: Any = None) -> _solving.Search:
    model = _model_of(search)
    goal: _solving.Goal = "count" if model._graph.objective() is None else "solve"
    run = Run(seed=seed, stop=is_enough)
    model._prepare(run, is_listing=goal != "solve")
    solving = _solving.Search(model, run, goal, search, None, None, trace=events)
    with solving.run:
        solving.start()
        while solving.next_solution():
            pass
    return solving.run.finish(solving)


def leaves(search: Search, *, seed: int = 0, limit: int = 100_000) -> list[tuple[int, ...]]:
    """The least values of the model's variables at each leaf, in the order of the visits, repeats included."""
    variables, found = _model_of(as_search(search)).variables, []

    @callback
    def note(state: State) -> None:
        found.append(tuple(state.lb(variables).tolist()))
        if len(found) > limit:
            raise LimitError(f"the search has more than {limit} leaves; raise the limit to see them all")

    _explore(search >> note, seed=seed)
    return found


def plot_tree(search: Search, *, nodes: int = 300, seed: int = 0, ax: Axes | None = None) -> Axes:
    """Draws the first nodes of a search on its model: solutions, failures, and what the limits refused."""
    from secateur.plot import new_axes
    from secateur.plot._search import draw_tree
    from secateur.search._values import nodes as visited

    solving = _explore(as_search(search).stop_after(when=visited >= nodes), seed=seed, events=4 * nodes)
    graph = solving._graph
    events = [
        (kind, depth, "" if label is None else f"{graph.expr(label[0])} {SIGNS[label[1]]} {label[2]}")
        for kind, depth, label in ([] if solving.solver is None else solving.solver.trace())
    ]
    ax = new_axes() if ax is None else ax
    draw_tree(ax, events)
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
    from secateur.plot import new_axes
    from secateur.plot._search import draw_progress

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
    ax = new_axes() if ax is None else ax
    draw_progress(ax, curves)
    return ax
