"""The methods of `Model` that list boxes."""

from __future__ import annotations

import numbers
import sys
import warnings
from collections.abc import Callable, Iterable
from threading import Event
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from secateur._base.errors import ModelError
from secateur._base.run import Run
from secateur._base.upward import solvers
from secateur._core.model import Expr, Graph
from secateur._modelling.box_results import Boxes, Paving
from secateur._modelling.boxes import Box

if TYPE_CHECKING:
    from concurrent.futures import Executor

Order: TypeAlias = Literal["dmdfs", "mdfs", "dfs", "bfs"]
Split: TypeAlias = Literal["smear", "largest", "round_robin"]
Contractor: TypeAlias = Literal["hull", "slope", "box", "shave", "newton", "linear"]

ROOT_WIDTH = 1e-8
MAX_ROOTS = 100_000
MAX_PAVING_BOXES = 10_000_000


def box_count(name: str, value: Any) -> int:
    if not isinstance(value, numbers.Integral) or value < 0:
        raise ModelError(f"{name} must be a whole number from 0 up, not {value!r}")
    return min(int(value), sys.maxsize)


class BoxMethods:
    """They ignore any objective."""

    _graph: Graph

    def roots(
        self,
        *,
        eps: float = ROOT_WIDTH,
        max_boxes: int | None = None,
        order: Order = "dmdfs",
        variables: Expr | Iterable[Any] | None = None,
        split: Split | None = None,
        contractors: Iterable[Contractor] | None = None,
        time_limit: float | None = None,
        workers: int = 1,
        executor: Executor | None = None,
        progress: bool = False,
        stop: Event | None = None,
    ) -> Boxes:
        """Narrow boxes that hold every solution. One that holds exactly one is `certified`.

        Args:
            eps: A box this narrow is not split.
            max_boxes: The search stops at so many boxes. By default that is 100,000, with a warning.
            order: The order of the search, which matters only if it is stopped. A complete result is sorted.
            variables: The variables that count for width, splitting and distance; all by default.
            split: How to choose the variable to split; by default to suit the model.
            contractors: The contractors to use beside "hull"; by default to suit the model.
            time_limit: Seconds after which the boxes so far are returned, with the pending ones.
            workers: Threads. With an executor, the number of its workers, if that cannot be asked.
            executor: Runs the search as short tasks. It may also be a Dask client.
            progress: Shows the number of boxes and the time on standard error.
            stop: An event that ends the run when any thread sets it.
        """
        run = Run(time_limit=time_limit, workers=workers, stop=stop, progress=progress)
        listing = solvers.listing_of(self._graph, run, eps, split, contractors, variables)
        limit = MAX_ROOTS if max_boxes is None else box_count("max_boxes", max_boxes)
        boxes: Boxes = run.finish(listing.roots(str(order), limit, executor))
        if boxes.note and max_boxes is None:
            warnings.warn(boxes.note, RuntimeWarning, stacklevel=2)
        return boxes

    def sample(
        self,
        count: int,
        *,
        eps: float = 1e-6,
        order: Order = "dmdfs",
        variables: Expr | Iterable[Any] | None = None,
        split: Split | None = None,
        contractors: Iterable[Contractor] | None = None,
        time_limit: float | None = None,
        on_solution: Callable[[Box], object] | None = None,
        progress: bool = False,
        stop: Event | None = None,
    ) -> Boxes:
        """The first `count` narrow boxes, in the order found. `on_solution` is called with each.

        With the order "dmdfs" or "mdfs", each box is far from those before it, so every prefix is well spread.
        "mdfs" is more even and much slower. The other options are those of `roots`.
        """
        run = Run(time_limit=time_limit, on_solution=on_solution, progress=progress, stop=stop)
        listing = solvers.listing_of(self._graph, run, eps, split, contractors, variables)
        boxes: Boxes = run.finish(listing.sample(str(order), box_count("count", count)))
        return boxes

    def pave(
        self,
        *,
        eps: float = 1e-2,
        max_boxes: int = MAX_PAVING_BOXES,
        split: Split | None = None,
        contractors: Iterable[Contractor] | None = None,
        time_limit: float | None = None,
        workers: int = 1,
        executor: Executor | None = None,
        progress: bool = False,
        stop: Event | None = None,
    ) -> Paving:
        """Covers the solutions with boxes that are proved to lie inside, and narrow ones along the boundary.

        It stops once it holds about `max_boxes` boxes. The other options are those of `roots`.
        """
        run = Run(time_limit=time_limit, workers=workers, stop=stop, progress=progress)
        if len(self._graph.variables()) == 0:
            raise ModelError("a paving needs at least one variable")
        listing = solvers.listing_of(self._graph, run, eps, split, contractors)
        paving: Paving = run.finish(listing.pave(box_count("max_boxes", max_boxes), executor))
        return paving
