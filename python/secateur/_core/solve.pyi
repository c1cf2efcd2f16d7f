from collections.abc import Sequence
from typing import Literal, final

import numpy as np
from numpy.typing import NDArray

from secateur._core.model import Assignment, Graph
from secateur._core.watch import Watch

__all__ = ["Solver", "minimal_conflict"]

@final
class Solver:
    def __new__(
        cls,
        graph: Graph,
        watch: Watch,
        goal: Literal["solve", "all", "count"],
        workers: int,
        seed: int,
        search: object,
        hinted: NDArray[np.uint32],
        hint_values: NDArray[np.int64],
        assumptions: Sequence[int],
    ) -> Solver: ...
    def advance(self, watch: Watch) -> Literal["solution", "paused", "finished"]: ...
    def status(self) -> str: ...
    def is_complete(self) -> bool: ...
    def assignment(self) -> Assignment | None: ...
    def objective(self) -> list[int]: ...
    def bound(self) -> int | None: ...
    def counts(self) -> tuple[int, int, int, int, int, int]: ...
    def core(self) -> list[int]: ...

def minimal_conflict(graph: Graph, watch: Watch) -> tuple[list[int], bool] | None: ...
