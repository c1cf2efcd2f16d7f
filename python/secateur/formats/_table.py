"""The table of input formats.

A format's module, which is imported only when needed, has two functions:

- `recognises(source) -> bool` judges by the content. It is quick and never raises.
- `read(*sources) -> Problem` raises `source.error(line, cause)` for bad input.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from threading import Event

    from secateur._base.outcome import Outcome
    from secateur._base.tuning import Tuning


class Problem(Protocol):
    """What the command line needs of a problem that was read from a file.

    With `--all` it prints what `on_solution` receives. A problem that can list solutions without an objective
    also has `_solve_all`, with the same options, which is then called instead. A class attribute `_outputs` may
    list the extensions, beside `.json`, that its results can be saved as, so that `-o` is checked before solving.
    """

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float = 0.0,
        workers: int = 1,
        seed: int = 0,
        on_solution: Callable[[Any], object] | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
    ) -> Outcome: ...


class Format(NamedTuple):
    name: str
    extensions: tuple[str, ...]
    module: str
    files: int = 1


# In the order in which they are tried on the content: the more distinctive come first.
FORMATS: list[Format] = [
    Format("pddl", (".pddl",), "secateur.formats._pddl", files=2),
    Format("streams", (".csp",), "secateur.formats._csp"),
    Format("search-path", (".json",), "secateur.formats._search_path"),
    Format("satellite", (".json",), "secateur.formats._satellite"),
    Format("flatzinc", (".fzn", ".json"), "secateur.formats._flatzinc"),
    Format("mps", (".mps", ".fmps", ".qps"), "secateur.formats._mps"),
    Format("lp", (".lp",), "secateur.formats._lp"),
    Format("minibex", (".mbx", ".bch"), "secateur.formats._minibex"),
    Format("psplib", (".sm",), "secateur.formats._psplib"),
    Format("jobshop", (".jss", ".txt"), "secateur.formats._jobshop"),
    Format("patterson", (".rcp",), "secateur.formats._patterson"),
]
