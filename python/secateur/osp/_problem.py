"""A search problem, and what can be asked of it."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from threading import Event
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from secateur._base.errors import LimitError, ModelError
from secateur._base.outcome import Stats, Status
from secateur._base.run import Run, interruptible
from secateur._base.tuning import Tuning
from secateur._core.model import Expr
from secateur._core.osp import MAX_CELLS, Engine
from secateur._modelling.hints import saved_solution
from secateur.osp import _data
from secateur.osp._area import Area, Floats, Rows, whole_number
from secateur.osp._data import Searcher
from secateur.osp._instance import Formulation, Plan
from secateur.osp._model import Model
from secateur.osp._result import Evaluation, Result, plain_label

if TYPE_CHECKING:
    from secateur._core.osp import _State


MAX_HORIZON = 100_000
MAX_SEARCHERS = 100


class _Member(NamedTuple):
    start: int
    end: int | None
    sensor: int


class Problem:
    """Searchers walk a graph and look once in each step for an object that drifts at random.

    In a step each searcher follows an edge or waits, and then looks. After that the object moves.
    Arrays and matrices are in the order of `graph.nodes`.

    Args:
        graph: Any NetworkX graph, directed or not.
        start: Where the searcher is before the first step. For a team, give `searchers` instead.
        prior: Where the object is at the first look: a dict by vertex, or an array.
        motion: `random_walk`, a dense or sparse matrix from row to column, a dict of dicts, or a list with
            one of these to follow each look. By default the object stays where it is.
        pod: The chance of finding an object where one looks: a number, or one for each vertex.
        horizon: The number of steps.
        end: Where the last look has to be.
        visibility: A matrix from the searcher's vertex to the object's. It multiplies `pod`.
        searchers: The members of a team, each a `Searcher`.
    """

    __module__ = "secateur.osp"

    _outputs = (".png", ".svg", ".csv", ".geojson")

    def __init__(
        self,
        graph: Any,
        *,
        start: Hashable | None = None,
        prior: Any,
        motion: Any = None,
        pod: Any = None,
        horizon: int,
        end: Hashable | None = None,
        visibility: Any = None,
        searchers: Iterable[Searcher] | None = None,
    ) -> None:
        self._area = area = Area(graph)
        self._set_horizon(horizon)
        self._is_team = searchers is not None
        if (start is None) != self._is_team or (self._is_team and end is not None):
            raise ModelError("give either start (and end) for one searcher, or searchers for a team")
        team = list(searchers) if isinstance(searchers, Iterable) else [searchers or Searcher(start, end=end)]
        if not team or not all(isinstance(member, Searcher) for member in team):
            raise ModelError("searchers must be a list of at least one osp.Searcher")
        if len(team) > MAX_SEARCHERS:
            raise LimitError(f"a team has at most {MAX_SEARCHERS} searchers, not {len(team)}")
        self._prior = _data.prior_of(area, prior)
        self._motions = _data.motions_of(area, motion)
        self._sensors: list[Rows] = []
        self._team: list[_Member] = []
        for number, member in enumerate(team):
            owner = f"searchers[{number}]." if self._is_team else ""
            own_pod = pod if member.pod is None else member.pod
            own_visibility = visibility if member.visibility is None else member.visibility
            self._sensors.append(_data.sensor_of(area, own_pod, own_visibility, owner))
            last = None if member.end is None else area.number(member.end, f"{owner}end")
            self._team.append(_Member(area.number(member.start, f"{owner}start"), last, number))
        self._build()

    def _set_horizon(self, horizon: int) -> None:
        self._horizon = whole_number(horizon, "horizon", 1)
        if self._horizon > MAX_HORIZON:
            raise LimitError(f"horizon can be at most {MAX_HORIZON:,}, not {horizon:,}")
        if self._horizon * len(self._area) > MAX_CELLS:
            raise LimitError(
                f"vertices times horizon can be at most {MAX_CELLS:,}, not {len(self._area) * horizon:,}"
            )

    def _build(self) -> None:
        motions = [self._motions] if isinstance(self._motions, Rows) else self._motions[: self._horizon - 1]
        if isinstance(self._motions, list) and len(motions) < self._horizon - 1:
            raise ModelError(
                f"motion lists {len(motions)} steps, but a horizon of {self._horizon} needs {self._horizon - 1}"
            )
        self._engine = Engine(
            self._area.edges, self._prior, motions, self._sensors, self._team, self._horizon
        )

    def _greatest_mass(self) -> float:
        """No plan finds more. Data may add up to a little more than 1, in the prior and in each step."""
        is_steady = isinstance(self._motions, Rows)
        motions = [self._motions] if isinstance(self._motions, Rows) else self._motions[: self._horizon - 1]
        gains = [np.bincount(each.rows, each.values).max(initial=1.0) for each in motions]
        return float(self._prior.sum() * np.prod(gains) ** (self._horizon - 1 if is_steady else 1))

    @property
    def vertices(self) -> tuple[Any, ...]:
        """The graph's vertices, in the order of all arrays."""
        return self._area.vertices

    @property
    def horizon(self) -> int:
        """The number of steps."""
        return self._horizon

    @property
    def prior(self) -> Floats:
        """For each vertex, the chance that the object is there at the first look."""
        return self._prior.copy()

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float = 0.0,
        workers: int = 1,
        seed: int = 0,
        hint: Sequence[Any] | Result | None = None,
        on_solution: Callable[[Result], object] | None = None,
        progress: bool = False,
        log: bool = False,
        tuning: Tuning | None = None,
        stop: Event | None = None,
    ) -> Result:
        """Finds the plan with the highest chance of success. The options are those of `secateur.Model.solve`.

        `hint` is a full plan to start from. Where the problem is too large to try a proof and there is no time
        limit, the run ends when local search stops finding better plans.
        """
        run = Run(
            time_limit=time_limit,
            gap=gap,
            workers=workers,
            seed=seed,
            on_solution=on_solution,
            progress=progress,
            log=log,
            tuning=tuning,
            stop=stop,
        )
        path = hint.path if isinstance(hint, Result) else saved_solution(hint)
        if isinstance(path, Mapping):
            path = self._saved_path(path.get("path"))
        first = None if path is None else self._plan(path, "hint", is_full=True)
        state: _State = (None, 0.0, float(self._prior.sum()), False, 0, 0)

        def report(new: _State) -> None:
            nonlocal state
            has_improved, state = new[-1] > state[-1], new
            run.report(new[1], new[2])
            if has_improved:
                run.log.improvement(new[1], new[2], "search_paths")
            if has_improved and run.listener is not None:
                run.listener(self._result(new, run))

        with run.keeping(lambda: self._result(state, run)):
            listener = report if run.heeds_reports or log or on_solution is not None else None
            state, raised = self._engine.solve(run.watch, run.workers, run.seed, first, listener)
            if state[0] is not None:
                run.report(state[1], state[2])
            if raised is not None:
                raise raised
        return run.finish(self._result(state, run))

    def _saved_path(self, path: Any) -> Any:
        """JSON holds a vertex that is a tuple as a list, and most other kinds as text."""
        if not isinstance(path, list):
            return path
        saved = {repr(plain_label(vertex)): vertex for vertex in self.vertices}
        paths = [
            [saved.get(repr(label), label) for label in own] for own in (path if self._is_team else [path])
        ]
        return paths if self._is_team else paths[0]

    def _result(self, state: _State, run: Run) -> Result:
        plan, value, bound, is_proved, nodes, solutions = state
        stats = Stats(seconds=run.seconds, nodes=nodes, solutions=solutions)
        status = Status._of(has_solution=plan is not None, is_complete=is_proved)
        if plan is None:
            return Result(self, None, status, None, None if is_proved else bound, stats)
        return Result(self, plan, status, value, bound, stats)

    def evaluate(self, path: Sequence[Any]) -> Evaluation:
        """The chance of success of a plan, as a float that also has the details of each step.

        `path` begins with the start and may stop before the horizon. For a team it is a list of paths.
        """
        return Evaluation(self, self._plan(path, "path"))

    def replan(self, path: Sequence[Any], *, horizon: int | None = None, motion: Any = None) -> Problem:
        """The problem that is left when the looks of `path` have found nothing.

        Its prior is the posterior at the next look, and its searchers start where the path ends. By default it has
        the steps that remain. `motion` is a new forecast, which begins with the drift after the last look.
        """
        plan = self._plan(path, "path")
        steps = len(plan[0])
        if horizon is None and steps == self._horizon:
            raise ModelError("the path uses all steps; give the horizon of the next search")
        found, left = interruptible(partial(self._engine.finds, plan))
        missed = max(1 - found.sum(), left.sum())
        if missed <= 1e-15:
            raise ModelError("these looks are certain to find the object, so they cannot all have failed")
        forecast = self._motions if motion is None else _data.motions_of(self._area, motion)
        if isinstance(forecast, list) and motion is None:
            forecast = forecast[max(steps - 1, 0) :]
        if steps > 0:
            if not forecast:
                raise ModelError(f"motion does not say how the object moves after step {steps}")
            drift, forecast = (
                (forecast, forecast) if isinstance(forecast, Rows) else (forecast[0], forecast[1:])
            )
            left = np.bincount(drift.columns, left[drift.rows] * drift.values, len(left)).astype(np.float64)
        rest = copy.copy(self)
        rest._set_horizon(self._horizon - steps if horizon is None else horizon)
        rest._prior, rest._motions = left / max(missed, left.sum()), forecast
        rest._team = [
            own._replace(start=[own.start, *looks][-1]) for own, looks in zip(self._team, plan, strict=True)
        ]
        rest._build()
        return rest

    def model(self, *, formulation: Formulation = "window") -> Model:
        """The problem as a model of the general solver, to which any constraint can be added."""
        return Model(self, formulation)

    def success(self, path: Any, score: Any, *, formulation: Formulation = "window") -> Expr:
        """The constraint that `path` is a plan whose chance of success, times `SCALE` and rounded, is `score`.

        `path` holds integer variables, start first, whose values are places in `vertices`. A team has a row each.
        """
        return self._engine.success([path, score], formulation)

    def _plan(self, path: Any, what: str, *, is_full: bool = False) -> Plan:
        """The looks of a user's path, as numbers."""
        if not isinstance(path, Iterable):
            raise ModelError(f"{what} must be a list of vertices, not {path!r}")
        paths = list(path) if self._is_team else [path]
        if len(paths) != len(self._team) or not all(isinstance(own, Iterable) for own in paths):
            raise ModelError(f"{what} must be a list of {len(self._team)} paths, one for each searcher")
        plan = []
        for number, (member, own) in enumerate(zip(self._team, paths, strict=True)):
            name, label = f"{what}[{number}]" if self._is_team else what, self._area.vertices
            walk = [self._area.number(vertex, f"{name}[{step}]") for step, vertex in enumerate(own)]
            if walk[:1] != [member.start]:
                raise ModelError(f"{name} must begin with the start, {label[member.start]!r}")
            if len(walk) > self._horizon + 1 or (is_full and len(walk) <= self._horizon):
                raise ModelError(f"{name} has {len(walk) - 1} steps, but the horizon is {self._horizon}")
            for step in range(1, len(walk)):
                if not self._area.allows_move(walk[step - 1], walk[step]):
                    raise ModelError(
                        f"{name}[{step}]: no edge leads from {label[walk[step - 1]]!r} to {label[walk[step]]!r}"
                    )
            if is_full and member.end is not None and member.end != walk[-1]:
                raise ModelError(f"{name} must end at {label[member.end]!r}")
            plan.append(walk[1:])
        if len({len(looks) for looks in plan}) > 1:
            raise ModelError(f"the paths in {what} differ in length")
        return plan

    def _walks(self, plan: Plan) -> Plan:
        return [[member.start, *looks] for member, looks in zip(self._team, plan, strict=True)]

    def _path(self, plan: Plan) -> list[Any]:
        paths = [[self._area.vertices[number] for number in walk] for walk in self._walks(plan)]
        return paths if self._is_team else paths[0]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_engine"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._build()

    def __repr__(self) -> str:
        team = f"{len(self._team)} searcher{'s' * (len(self._team) > 1)}"
        return f"<osp.Problem with {len(self._area)} vertices, {team}, horizon {self._horizon}>"
