"""What `read` makes of an MPS or LP file."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from functools import cached_property, partial
from threading import Event
from typing import Any, cast

from secateur._base.tuning import Tuning
from secateur._core import linear
from secateur._core.model import Expr
from secateur._modelling.hints import Hint
from secateur._modelling.model import Model
from secateur.formats._linear_model import LinearModel, LinearResult
from secateur.formats._source import Source


class LinearProgram:
    """What `read` makes of an MPS or LP file.

    Attributes:
        model: The `Model`, with a variable for each column and a constraint for each row. It can be extended.
    """

    _outputs = (".csv", ".png", ".svg")

    def __init__(self, model: Model) -> None:
        self.model = model

    @cached_property
    def variables(self) -> dict[str, Expr]:
        """The variables by name, in the order of the file."""
        graph = self.model._graph
        return dict(zip(linear.columns(graph)[0], graph.expr_list(graph.variables()), strict=True))

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float = 0.0,
        tolerance: float | None = 1e-6,
        workers: int = 1,
        seed: int = 0,
        hint: Hint | None = None,
        assume: Any = None,
        on_solution: Callable[[Any], object] | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
        executor: Any = None,
    ) -> LinearResult:
        """As `Model.solve`, but with the tolerance that is usual for such files."""
        result = self.model.solve(
            time_limit=time_limit,
            gap=gap,
            tolerance=tolerance,
            workers=workers,
            seed=seed,
            hint=hint,
            assume=assume,
            on_solution=on_solution,
            progress=progress,
            log=log,
            tuning=tuning,
            stop=stop,
            executor=executor,
        )
        return cast(LinearResult, result)

    def save(self, path: str | os.PathLike[str]) -> None:
        """As `Model.save`. Rows keep their names."""
        self.model.save(path)

    def __repr__(self) -> str:
        return f"<LinearProgram with {len(self.model.variables)} variables, {len(self.model.constraints)} constraints>"


def read_program(format: str, source: Source) -> LinearProgram:
    graph, origin, artificial, doubts = source.parsed(partial(linear.read, format))
    for line, doubt in doubts:
        warnings.warn(str(source.error(line, doubt)), stacklevel=4)
    if not source.text.isascii():
        source.check_labels(linear.columns(graph)[0])
    return LinearProgram(LinearModel(graph, origin, artificial))
