"""The search language: partial and hybrid search, written in Python and run in Rust.

A lambda is called once, when the search is built, on symbolic arguments. Python runs during the search only
inside a function marked with `callback`.
"""

from secateur.search import _primitives
from secateur.search._portfolio import portfolio, subsolver
from secateur.search._primitives import *
from secateur.search._seeing import complete_tree, leaves, plot_progress, plot_tree
from secateur.search._values import _score as _score
from secateur.search.methods import dbdfs, dds, ib, label, lds, restarts, sampling
from secateur.search.neighbourhoods import (
    Neighbourhood,
    adaptive,
    anneal,
    lns,
    related,
    relax,
    schedule,
    slide,
    vnds,
)

__all__ = [
    "Neighbourhood",
    "adaptive",
    "anneal",
    "complete_tree",
    "dbdfs",
    "dds",
    "ib",
    "label",
    "lds",
    "leaves",
    "lns",
    "plot_progress",
    "plot_tree",
    "portfolio",
    "related",
    "relax",
    "restarts",
    "sampling",
    "schedule",
    "slide",
    "subsolver",
    "vnds",
]
__all__ += _primitives.__all__
