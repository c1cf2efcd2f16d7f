"""Secateur: an anytime constraint solver for integers, reals, timelines and infinite streams."""

from secateur._core import __version__ as __version__

# Each name is imported on first use, so that the command line starts without NumPy. The stub lists them too.
_HOMES = {
    "_modelling.array": "Array array",
    "_core.model": "Expr",
    "_core.reals": "Interval",
    "_base.errors": "Error FormatError Interrupted LimitError ModelError",
    "_modelling.functions": "acos acosh all any asin asinh atan atan2 atanh cos cosh count element exp "
    "if_then_else log max min n_values sin sinh sqrt sum tan tanh trunc_div trunc_mod",
    "_modelling.globals": "all_different all_equal bin_packing circuit cumulative global_cardinality "
    "increasing inverse lex_less lex_less_equal member no_overlap no_overlap_2d regular table",
    "_modelling.model": "Model",
    "_base.outcome": "Stats Status",
    "_modelling.boxes": "Box",
    "_solving.reals.result": "RealResult",
    "_modelling.box_results": "Boxes Paving",
    "_modelling.result": "Result",
    "_modelling.solutions": "Conflict Solutions",
    "_modelling.tasks": "Task TaskArray",
    "formats": "read",
}
_SUBPACKAGES = ("backends", "models", "osp", "search", "streams", "timelines")
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name in _SUBPACKAGES:
        return import_module(f"secateur.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'secateur' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"secateur.{_HOME_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES, "__version__"]
