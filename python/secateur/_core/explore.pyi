from collections.abc import Sequence
from typing import TypeAlias, final

from secateur._core.model import Graph
from secateur._core.watch import Watch

__all__ = ["Explorer", "hinted_solution"]

_Atom: TypeAlias = tuple[int, int, int]
_Solution: TypeAlias = tuple[tuple[list[int], list[str], float | None], list[str], list[int], str]

@final
class Explorer:
    def __new__(
        cls,
        graph: Graph,
        watch: Watch,
        goal: str,
        seed: int,
        hint: Sequence[tuple[int, int]],
        assumptions: Sequence[int],
        eps: float | None,
    ) -> Explorer: ...
    def explore(
        self, watch: Watch, parts: Sequence[Sequence[_Atom]], best: _Solution | None, seconds: float
    ) -> tuple[_Solution | None, list[float | None], list[list[_Atom]], list[_Atom] | None, list[int]]: ...

def hinted_solution(
    graph: Graph,
    watch: Watch,
    hint: Sequence[tuple[int, int]],
    real_hint: Sequence[tuple[int, float]],
    assumptions: Sequence[int],
) -> _Solution | None: ...
