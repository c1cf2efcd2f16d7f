from collections.abc import Sequence
from typing import Any, Literal, final

from secateur._core.model import Assignment, Graph
from secateur._core.solve import Solver
from secateur._core.watch import Watch

__all__ = ["Program"]

@final
class Program:
    def __new__(cls, name: str, text: str, watch: Watch) -> Program: ...
    @property
    def graph(self) -> Graph: ...
    @property
    def caveat(self) -> str | None: ...
    @property
    def ignored(self) -> list[str]: ...
    def sizes(self) -> tuple[int, int]: ...
    def solver(
        self,
        watch: Watch,
        goal: Literal["solve", "all", "count"],
        workers: int,
        seed: int,
        is_free: bool,
        learns: bool,
    ) -> Solver: ...
    def render(self, solution: Assignment | Sequence[float]) -> str: ...
    def values(
        self, solution: Assignment | Sequence[float]
    ) -> list[tuple[str, list[int] | None, list[Any]]]: ...
