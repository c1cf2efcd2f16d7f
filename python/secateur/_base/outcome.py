"""What the results of all solvers have in common."""

from __future__ import annotations

import contextlib
import enum
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from secateur._base.errors import ModelError
from secateur._base.files import PICTURES, extension_of, json_text, unsupported, write_whole
from secateur._base.log import format_number as format_number
from secateur._base.upward import pictures
from secateur._core.watch import status_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Status(str, enum.Enum):
    """What a run has shown. Each member equals its name in lower case.

    Attributes:
        OPTIMAL: There is a solution, and a proof that none is better.
        FEASIBLE: There is a solution.
        INFEASIBLE: There is a proof that no solution exists.
        UNKNOWN: There is neither a solution nor a proof.
    """

    __module__ = "secateur"

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"

    def __str__(self) -> str:
        return self.value

    @classmethod
    def _of(cls, *, has_solution: bool, is_complete: bool, optimises: bool = True) -> Status:
        """`is_complete` says that nothing was left out of the search, and is the only source of a proof."""
        return cls(status_of(has_solution, is_complete, optimises))


@dataclass(frozen=True, kw_only=True)
class Stats:
    """The effort of a run. A solver leaves at 0 what it does not count.

    Attributes:
        seconds: The time of solving, compilation included.
        nodes: Alternatives, boxes or states that were entered.
        failures: Those that were refuted.
        backtracks: Alternatives that were entered after a sibling.
        restarts: Returns to the root.
        propagations: Runs of a propagator.
        solutions: Solutions found; with an objective, improvements.
    """

    __module__ = "secateur"

    seconds: float = 0.0
    nodes: int = 0
    failures: int = 0
    backtracks: int = 0
    restarts: int = 0
    propagations: int = 0
    solutions: int = 0


# The fields of `Stats`, in the order in which the solver reports them.
COUNTS = ("nodes", "failures", "backtracks", "restarts", "propagations", "solutions")


def objective_of(terms: list[float]) -> float | tuple[float, ...] | None:
    return tuple(terms) if len(terms) > 1 else terms[0] if terms else None


def relative_gap(objective: Any, bound: float | None) -> float | None:
    first = objective[0] if isinstance(objective, tuple) else objective
    if first is None or bound is None or not math.isfinite(first - bound):
        return None
    return 0.0 if first == bound else float(abs(first - bound) / max(abs(first), abs(bound)))


def printable(text: object) -> str:
    """A user's text with its control characters spelled out, so that it cannot steer a terminal or break XML."""
    spelled = str(text)
    if spelled.isprintable():
        return spelled
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in spelled)


def html(facts: Mapping[str, str], lines: Iterable[str]) -> str:
    """For a notebook: a table of facts above lines of text."""
    from html import escape

    def cell(tag: str, text: str) -> str:
        return f'<{tag} style="text-align: left">{escape(printable(text))}</{tag}>'

    rows = "".join(f"<tr>{cell('th', name)}{cell('td', value)}</tr>" for name, value in facts.items())
    text = "\n".join(escape(printable(line)) for line in lines).strip("\n")
    # The classes keep MathJax from reading a name between dollar signs as a formula.
    parts = [f"<table>{rows}</table>" * bool(rows), f"<pre>{text}</pre>" * bool(text)]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def axes_or_new(ax: Axes | None) -> Axes:
    axes: Axes = pictures.new_axes() if ax is None else ax
    return axes


class Exhibit:
    """Anything that can be drawn and saved. A subclass supplies `_draw` and `_texts`, as it sees fit."""

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws it with Matplotlib, on new axes unless some are given."""
        ax = axes_or_new(ax)
        self._draw(ax)
        return ax

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it in the format that the extension names. The file is written whole or not at all."""
        name, texts = os.fsdecode(path), self._texts()
        extension = extension_of(name)
        if extension in texts:
            # JSON lets a label hold half of a surrogate pair, which UTF-8 cannot.
            data = texts[extension]().encode(errors="backslashreplace")
        elif extension == ".json":
            data = (json_text(self.to_dict()) + "\n").encode()
        elif extension in PICTURES:
            data = pictures.render(self._draw, extension[1:])
        else:
            raise unsupported(name, [*texts, *PICTURES])
        write_whole(name, data)

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def _draw(self, ax: Axes) -> None:
        raise ModelError("there is no picture for this kind of result")

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        """By extension, what makes the text of each format that `save` offers beside JSON and pictures."""
        return {}


class Outcome(Exhibit):
    """The base of every solver's result.

    A subclass supplies `_solution`, and as it sees fit `_details`, `_draw` and `_texts`. The command line needs
    nothing else.

    Attributes:
        status: What the run has shown, as a `Status`.
        objective: The value of the best solution; None without a solution or an objective.
        bound: A value that no solution is better than, or None.
        stats: The effort of the run, as `Stats`.
    """

    def __init__(self, status: Status, objective: Any, bound: float | None, stats: Stats) -> None:
        self.status = status
        self.objective = objective
        self.bound = bound
        self.stats = stats

    @property
    def gap(self) -> float | None:
        """The distance between objective and bound, as a share of the larger in magnitude."""
        return relative_gap(self.objective, self.bound)

    def __bool__(self) -> bool:
        """Whether there is a solution."""
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)

    def to_dict(self) -> dict[str, Any]:
        """The object that `secateur solve --json` prints."""
        return {
            "status": self.status.value,
            "objective": list(self.objective) if isinstance(self.objective, tuple) else self.objective,
            "bound": self.bound if self.bound is None or math.isfinite(self.bound) else None,
            "stats": asdict(self.stats),
            "solution": self._solution(),
        }

    def _solution(self) -> dict[str, Any] | None:
        """The `solution` of `to_dict`, in plain Python values."""
        raise NotImplementedError

    def _details(self) -> list[str]:
        """A few lines that show people the solution."""
        return []

    def _facts(self) -> dict[str, str]:
        facts = {"status": self.status.value}
        if self.objective is not None:
            facts["objective"] = format_number(self.objective)
        if self.bound is not None and self.status != Status.OPTIMAL:
            gap = "" if self.gap is None else f" (gap {self.gap:.2%})"
            facts["bound"] = format_number(self.bound) + gap
        facts["time"] = (
            f"{self.stats.seconds:.3f} s, {self.stats.nodes:,} node{'s' * (self.stats.nodes != 1)}"
        )
        return facts

    def _head(self) -> list[str]:
        return [f"{name:<10} {value}" for name, value in self._facts().items()]

    def __str__(self) -> str:
        return "\n".join(map(printable, [*self._head(), *self._details()]))

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} {', '.join(f'{name} {value}' for name, value in self._facts().items())}>"
        )

    def _repr_html_(self) -> str:
        return html(self._facts(), self._details())


class Wrapper:
    """For a result that shows another in its own problem's terms. What it does not set, it reads from that one."""

    _wrapped: Outcome

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name != "_wrapped" and not name.startswith("__"):
                with contextlib.suppress(AttributeError):
                    return getattr(self._wrapped, name)
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
