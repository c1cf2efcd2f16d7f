"""A search problem as a model of the general solver."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from secateur._base.errors import ModelError
from secateur._base.outcome import Status
from secateur._base.run import interruptible
from secateur._core import osp as native
from secateur._core.model import Expr
from secateur._modelling import model as _model
from secateur._modelling.array import Array
from secateur._modelling.globals import member
from secateur._modelling.result import Result as ModelResult
from secateur.osp._instance import Formulation, Instance
from secateur.osp._result import Evaluation, Result

if TYPE_CHECKING:
    from secateur.search import Search

SCALE: int = native.SCALE
"""What a chance is multiplied by, to make it an integer of the general solver."""


class Model(_model.Model):
    """Made by `Problem.model`. It maximises `score`, and takes any further constraint or search.

    Attributes:
        path: An integer variable for the start and each look, whose value is a place in `Problem.vertices`.
            A team has a row for each searcher.
        score: The chance of success, times `SCALE` and rounded.
    """

    __module__ = "secateur.osp"

    def __init__(self, problem: Instance, formulation: Formulation) -> None:
        super().__init__()
        self._problem = problem
        shape = (len(problem._team),) * problem._is_team + (problem.horizon + 1,)
        self.path: Array = self.int_var(0, len(problem.vertices) - 1, shape=shape, name="path")
        # The quarter beyond the half allows for the error in adding up.
        self.score: Expr = self.int_var(0, int(problem._greatest_mass() * SCALE + 0.75), name="score")
        self.add(problem.success(self.path, self.score, formulation=formulation))
        self.maximize(self.score)

    def at(self, step: int, *vertices: Hashable, searcher: int = 0) -> Expr:
        """The condition that a searcher is at one of the vertices in this step. Step 0 is the start."""
        problem = self._problem
        for name, value, count in (
            ("step", step, problem.horizon + 1),
            ("searcher", searcher, len(problem._team)),
        ):
            if value not in range(-count, count):
                raise ModelError(f"{name} must be a whole number from 0 to {count - 1}, not {value!r}")
        place = self.path[searcher, step] if problem._is_team else self.path[step]
        condition: Expr = member(place, [problem._area.number(vertex, "at") for vertex in vertices])
        return condition

    def total_detection(self) -> Search:
        """The search that fixes the looks in order of time, and tries the vertex of highest total detection first.

        That is the chance of success of a searcher who goes there and from then on sees the object move.
        """
        from secateur import search

        looks = self.path.reshape(len(self._problem._team), -1)[:, 1:].T.ravel()
        order = interruptible(self._problem._engine.total_detection)
        return search.each(
            search.table(place=looks),
            lambda look: search.enum(
                look.place, key=lambda vertex: -search._score(order, looks, look.index, vertex)
            ),
        )

    def plan(self, result: ModelResult) -> Result:
        """A result of this model as one of the problem: with vertices, probabilities and pictures."""
        is_score = self._maximises_score()
        # The score is rounded, so the true bound may be half a unit higher.
        bound = (result.bound + 0.5) / SCALE if is_score and result.bound is not None else None
        if not result:
            return Result(self._problem, None, result.status, None, bound, result.stats)
        walks: Any = result[self.path].reshape(len(self._problem._team), -1)
        plan = walks[:, 1:].tolist()
        chance = float(Evaluation(self._problem, plan))
        bound = chance if is_score and result.status is Status.OPTIMAL else bound
        return Result(self._problem, plan, result.status, chance, bound, result.stats)

    def _maximises_score(self) -> bool:
        objective = self._graph.objective()
        return objective is not None and objective[0] and objective[1][0]._id == self.score._id
