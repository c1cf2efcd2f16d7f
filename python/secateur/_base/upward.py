"""The only ways by which a layer reaches a later one. Each module is imported when one of its names is first used."""

from __future__ import annotations

from importlib import import_module
from typing import Any


class _Table:
    def __init__(self, homes: dict[str, str]) -> None:
        self._home_of = {name: home for home, names in homes.items() for name in names.split()}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._home_of:
            raise AttributeError(name)
        return getattr(import_module(f"secateur.{self._home_of[name]}"), name)


# For the methods of `Model`.
solvers = _Table(
    {
        "_solving.dispatch": "solve solutions count conflict explore",
        "_solving.reals.listing": "listing_of",
    }
)

# For `result.plot`, and `result.save` as a picture.
pictures = _Table(
    {
        "plot": "new_axes render",
        "plot._boxes": "points paving",
        "plot._charts": "gantt legend values",
        "plot._osp": "draw_plan",
        "plot._search": "draw_progress draw_tree",
        "plot._streams": "draw_automaton draw_trace",
        "plot._timelines": "draw_timelines",
    }
)

# For `Model.save`.
writers = _Table({"formats._saving": "save"})

# For a hint that is a file.
readers = _Table({"formats._source": "Source"})
