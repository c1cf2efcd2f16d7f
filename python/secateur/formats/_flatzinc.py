"""FlatZinc, as text or JSON."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from threading import Event
from typing import TYPE_CHECKING, Any

from secateur._base.errors import LimitError, ModelError, Nonlinear
from secateur._base.files import csv_text
from secateur._base.outcome import Outcome, Stats, Status
from secateur._base.run import Run, interruptible
from secateur._base.tuning import Tuning
from secateur._base.upward import pictures
from secateur._core.flatzinc import Program
from secateur._core.model import Assignment
from secateur._solving.driver import Driver, Goal
from secateur.formats._source import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINES_SHOWN = 30
_FIRST_ITEM = re.compile(
    r"^[ \t]*(?:var\s[^:;]*:|array\s*\[\s*1\s*\.\.|predicate\s+\w+\s*\(|solve\s+satisfy)", re.MULTILINE
)


def recognises(source: Source) -> bool:
    text = source.text
    if text[:1000].lstrip().startswith("{"):
        return all(f'"{key}"' in text for key in ("variables", "constraints", "solve"))
    return _FIRST_ITEM.search(text[:20_000]) is not None and re.search(r"\bsolve\b", text) is not None


def read(source: Source) -> FlatZinc:
    return FlatZinc(interruptible(partial(Program, source.name, source.text)))


class FlatZincResult(Outcome):
    """The result of a FlatZinc program. `result[name]` is the value of an output variable.

    Attributes:
        complete: Whether the search ended by itself.
        caveat: What a proof takes for granted, or None.
    """

    def __init__(
        self,
        program: Program,
        solution: Assignment | Sequence[float] | None,
        head: tuple[Status, Any, float | None, Stats],
        *,
        complete: bool,
    ) -> None:
        super().__init__(*head)
        self.complete = complete
        self.caveat = program.caveat if complete else None
        self._program = program
        self._numbers = solution

    @cached_property
    def _variables(self) -> list[Any]:
        """The name, the shape and the items of each output variable."""
        return [] if self._numbers is None else self._program.values(self._numbers)

    @cached_property
    def _text(self) -> str:
        return "" if self._numbers is None else self._program.render(self._numbers)

    def __getstate__(self) -> dict[str, Any]:
        """The program stays behind, so all that is read from it goes along."""
        return vars(self) | {"_variables": self._variables, "_text": self._text, "_program": None}

    @cached_property
    def values(self) -> dict[str, Any] | None:
        """The output variables by name, as numbers and nested lists; None without a solution."""
        if self._numbers is None:
            return None
        outputs = self._variables
        return {name: items[0] if shape is None else _nested(items, shape) for name, shape, items in outputs}

    def __getitem__(self, name: str) -> Any:
        if self.values is None:
            raise ModelError(f"there is no solution to show: the status is {self.status}")
        return self.values[name]

    def to_dict(self) -> dict[str, Any]:
        """The object that `secateur solve --json` prints."""
        return super().to_dict() | ({"caveat": self.caveat} if self.caveat else {})

    def _solution(self) -> dict[str, Any] | None:
        return self.values

    def _assignments(self) -> str:
        return self._text

    def _draw(self, ax: Axes) -> None:
        if self._numbers is None:
            raise ModelError(f"there is no solution to show: the status is {self.status}")
        rows = list(self._rows())
        names = [f"{name}[{place}]" if place else name for name, place, _ in rows]
        pictures.values(ax, names, [value for _, _, value in rows])

    def _facts(self) -> dict[str, str]:
        return super()._facts() | ({"caveat": self.caveat} if self.caveat else {})

    def _details(self) -> list[str]:
        lines = [
            line if len(line) <= 120 else f"{line[:116]} ..." for line in self._assignments().splitlines()
        ]
        return lines if len(lines) <= _LINES_SHOWN else [*lines[:_LINES_SHOWN], "... (--json gives all)"]

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        return {".csv": lambda: csv_text(("variable", "position", "value"), self._rows())}

    def _rows(self) -> Iterator[tuple[str, int | str, Any]]:
        for name, shape, items in self._variables:
            yield from ((name, "" if shape is None else place, item) for place, item in enumerate(items, 1))


_Listener = Callable[[FlatZincResult], object]


def _nested(items: list[Any], shape: list[int]) -> list[Any]:
    if not items or len(shape) > 32:
        return items
    for extent in reversed(shape[1:]):
        items = [items[first : first + extent] for first in range(0, len(items), extent)]
    return items


class FlatZinc:
    """What `read` makes of a FlatZinc file."""

    _outputs = (".png", ".svg", ".csv")

    def __init__(self, program: Program) -> None:
        self._program = program
        self._has_objective = program.graph.objective() is not None

    def __repr__(self) -> str:
        return "<FlatZinc with {} variables, {} constraints>".format(*self._program.sizes())

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float = 0.0,
        tolerance: float | None = None,
        workers: int = 1,
        seed: int = 0,
        on_solution: _Listener | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
        free_search: bool = False,
        learning: bool = True,
    ) -> FlatZincResult:
        """As `Model.solve`. With `free_search`, the search annotations are only advice; without `learning`, they
        are followed by plain backtracking.
        """
        run = Run(
            time_limit=time_limit,
            gap=gap,
            tolerance=tolerance,
            workers=workers,
            seed=seed,
            on_solution=on_solution,
            progress=progress,
            log=log,
            tuning=tuning,
            stop=stop,
        )
        return self._run("solve", run, free_search, learning)

    def _solve_all(self, *, on_solution: _Listener | None, **options: Any) -> FlatZincResult:
        return self._search("solve" if self._has_objective else "all", on_solution, **options)

    def _search(
        self,
        goal: Goal,
        on_solution: _Listener | None,
        free_search: bool = False,
        learning: bool = True,
        **options: Any,
    ) -> FlatZincResult:
        return self._run(goal, Run(on_solution=on_solution, **options), free_search, learning)

    def _run(self, goal: Goal, run: Run, free_search: bool, learning: bool) -> FlatZincResult:
        program = self._program
        driver = Driver(
            run, goal, partial(program.solver, run.watch, goal, run.workers, run.seed, free_search, learning)
        )

        def result() -> FlatZincResult:
            head = (driver.status, driver.objective, driver.bound, driver.stats)
            is_proof = head[0] is not Status.FEASIBLE or goal == "all"
            return FlatZincResult(program, driver.assignment, head, complete=driver.is_complete and is_proof)

        is_refused = False
        with run.keeping(result):
            try:
                driver.start()
            except (Nonlinear, LimitError):
                if not program.graph.uses_reals():
                    raise
                is_refused = True
            while driver.next_solution():
                if run.listener is not None:
                    run.listener(result())
        return self._run_on_reals(run) if is_refused else run.finish(result())

    def _run_on_reals(self, run: Run) -> FlatZincResult:
        """A continuum cannot be listed, so without an objective there is one solution at most."""
        from secateur._modelling.model import Model

        model = Model._on(self._program.graph)

        def convert(found: Any) -> FlatZincResult:
            numbers = [found[variable] for variable in model.variables] if found else None
            head = (found.status, found.objective, found.bound, found.stats)
            is_proof = found.status in (Status.OPTIMAL, Status.INFEASIBLE)
            return FlatZincResult(self._program, numbers, head, complete=is_proof)

        run.convert = convert
        result: FlatZincResult = model._solve(run)
        return result
