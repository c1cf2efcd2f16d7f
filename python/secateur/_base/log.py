"""What `log=True` writes to standard error. It imports next to nothing, for the sake of `fzn-secateur`."""

from __future__ import annotations

import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from secateur._core.solve import Solver


def format_number(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _counted(counts: Sequence[int], *nouns: str) -> str:
    return ", ".join(
        f"{count:,} {noun}{'s' * (count != 1)}" for count, noun in zip(counts, nouns, strict=True)
    )


def _values(objective: object, bound: object) -> list[str]:
    named = {"best": objective, "bound": bound}
    return [f"{name} {format_number(value)}" for name, value in named.items() if value is not None]


class Log:
    def __init__(self, is_on: bool) -> None:
        self.is_on = is_on
        self._started = time.perf_counter()
        self._improvements = 0
        self._efforts: Callable[[], Sequence[tuple[str, int, int, float, int, int]]] = list

    def _write(self, *parts: str) -> None:
        if self.is_on:
            print(
                f"{time.perf_counter() - self._started:8.3f} s", *parts, sep="  ", file=sys.stderr, flush=True
            )

    def follow(self, solver: Solver) -> None:
        """For a solver of integers that has not yet begun to search."""
        if self.is_on:
            sizes, self._efforts = solver.sizes(), solver.efforts
            self._write(f"model: {_counted(sizes[:2], 'variable', 'constraint')}")
            self._write(
                f"after presolve: {_counted(sizes[2:], 'variable', 'propagator', 'clause', 'difference')}"
            )

    def improvement(self, objective: object, bound: object, subsolver: str) -> None:
        self._improvements += 1
        self._write(f"#{self._improvements}", *(_values(objective, bound) or ["solution"]), subsolver)

    def end(self, status: str, objective: object = None, bound: object = None) -> None:
        """Only the first call writes."""
        self._write(status, *_values(objective, bound))
        efforts, self._efforts = self._efforts(), list
        if self.is_on and efforts:
            total = sum(effort[2] for effort in efforts) or 1
            rows = [("subsolver", "turns", "work", "seconds", "solutions", "bounds")]
            for name, turns, work, seconds, solutions, bounds in efforts:
                rows.append(
                    (
                        name,
                        f"{turns:,}",
                        f"{work / total:.1%}",
                        f"{seconds:.3f}",
                        f"{solutions:,}",
                        f"{bounds:,}",
                    )
                )
            for name, *cells in rows:
                print(f"{name:<20}" + "".join(f"{cell:>11}" for cell in cells), file=sys.stderr, flush=True)
        self.is_on = False
