"""Importing this module registers Secateur with CPMpy, so that `model.solve(solver="secateur")` works."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from typing import Any

from cpmpy import SolverLookup
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.utils import flatlist
from cpmpy.expressions.variables import NegBoolView
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus
from cpmpy.transformations.decompose_global import decompose_in_tree, decompose_objective
from cpmpy.transformations.get_variables import get_variables
from cpmpy.transformations.negation import push_down_negation
from cpmpy.transformations.normalize import toplevel_list
from cpmpy.transformations.safening import no_partial_functions, safen_objective

import secateur as sc
from secateur.backends._cpmpy_terms import GLOBALS, Translator

__all__ = ["CPM_secateur"]

_EXIT_STATUS = {
    sc.Status.OPTIMAL: ExitStatus.OPTIMAL,
    sc.Status.FEASIBLE: ExitStatus.FEASIBLE,
    sc.Status.INFEASIBLE: ExitStatus.UNSATISFIABLE,
    sc.Status.UNKNOWN: ExitStatus.UNKNOWN,
}


class CPM_secateur(SolverInterface):  # type: ignore[misc]
    """CPMpy's interface to Secateur. Further options of `solve` and `solveAll` are those of `secateur.Model`.

    A `DirectConstraint` names a function of `secateur`, such as "no_overlap_2d".
    """

    supported_global_constraints = frozenset(GLOBALS)
    supported_reified_global_constraints = supported_global_constraints

    objective_value_: float | None

    @staticmethod
    def supported() -> bool:
        return True

    @classmethod
    def version(cls) -> str:
        return sc.__version__

    def __init__(self, cpm_model: Any = None, subsolver: str | None = None) -> None:
        if subsolver is not None:
            raise ValueError(f"Secateur has no subsolver {subsolver!r}")
        self._model = sc.Model()
        self._has_objective = False
        self._hint: list[tuple[sc.Expr, int]] = []
        self._core: list[Any] | None = None
        super().__init__(name="secateur", cpm_model=cpm_model)

    @property
    def native_model(self) -> sc.Model:
        return self._model

    def solver_var(self, cpm_var: Any) -> Any:
        if isinstance(cpm_var, NegBoolView):
            return ~self.solver_var(cpm_var._bv)
        if not hasattr(cpm_var, "lb"):
            return Translator(self).term(cpm_var)
        if cpm_var.name not in self._varmap:
            self._varmap[cpm_var.name] = (
                self._model.bool_var(name=cpm_var.name)
                if cpm_var.is_bool()
                else self._model.int_var(int(cpm_var.lb), int(cpm_var.ub), name=cpm_var.name)
            )
        return self._varmap[cpm_var.name]

    def transform(self, cpm_expr: Any) -> list[Any]:
        """Rewrites the globals that Secateur lacks. Whatever has none of them is posted without this."""
        supported = self.supported_global_constraints
        total = push_down_negation(no_partial_functions(toplevel_list(cpm_expr)))
        return list(decompose_in_tree(total, supported, supported, csemap=self._csemap))

    def add(self, cpm_expr: Any) -> CPM_secateur:
        get_variables(cpm_expr, collect=self.user_vars)
        self._post(cpm_expr)
        return self

    __add__ = add

    def _post(self, cpm_expr: Any) -> None:
        translator = Translator(self)
        for constraint in toplevel_list(cpm_expr):
            try:
                self._model._graph.add((translator.term(constraint),))
            except NotSupportedError:
                self._model._graph.add((translator.term(self.transform(constraint)),))

    def objective(self, expr: Any, minimize: bool) -> None:
        if type(expr).__name__ == "FloatSum":
            get_variables(expr.vars, collect=self.user_vars)
            term = sc.array(Translator(self).term(expr.vars)) @ expr.coeffs + expr.const
        else:
            get_variables(expr, collect=self.user_vars)
            term = self._integer_objective(expr)
        (self._model.minimize if minimize else self._model.maximize)(term)
        self._has_objective = True

    def _integer_objective(self, expr: Any) -> Any:
        try:
            return Translator(self).term(expr)
        except NotSupportedError:
            supported = self.supported_global_constraints
            total, guards = safen_objective(expr)
            known, definitions = decompose_objective(total, supported, supported, csemap=self._csemap)
            self._post([guards, definitions])
            return Translator(self).term(known)

    def has_objective(self) -> bool:
        return self._has_objective

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        variables, values = flatlist(cpm_vars), flatlist(vals)
        if len(variables) != len(values):
            raise ValueError(f"a hint has {len(values)} values for {len(variables)} variables")
        self._hint = [
            (self.solver_var(variable._bv), 1 - int(value))
            if isinstance(variable, NegBoolView)
            else (self.solver_var(variable), int(value))
            for variable, value in zip(variables, values, strict=True)
        ]

    def solve(
        self,
        time_limit: float | None = None,
        assumptions: Iterable[Any] | None = None,
        display: Any = None,
        **options: Any,
    ) -> bool:
        assumed = self._prepare(time_limit, assumptions)
        report = options.pop("on_solution", None)

        def on_solution(found: sc.Result) -> None:
            self._store(found)
            self.print_display(display)
            if report is not None:
                report(found)

        options = {"hint": self._hint, "assume": list(assumed), "time_limit": time_limit, **options}
        is_watched = display is not None or report is not None
        try:
            result = self._model.solve(on_solution=on_solution if is_watched else None, **options)
        except sc.Interrupted as interruption:
            self._conclude(interruption.result, assumed)
            raise
        self._conclude(result, assumed)
        return bool(result)

    def solveAll(
        self,
        display: Any = None,
        time_limit: float | None = None,
        solution_limit: int | None = None,
        call_from_model: bool = False,
        assumptions: Iterable[Any] | None = None,
        **options: Any,
    ) -> int:
        """Counts, and displays, the solutions; with an objective, the optimal ones."""
        started = time.perf_counter()
        assumptions = _literals(assumptions)
        assumed, goal = list(self._prepare(time_limit, assumptions)), self._model._graph.objective()
        if goal is not None:
            if not self.solve(time_limit, assumptions, **options):
                return 0
            if self.cpm_status.exitstatus != ExitStatus.OPTIMAL:
                self.print_display(display)
                return 1
            value = self.objective_value_ or 0
            # A float may have rounded the optimum.
            is_exact = isinstance(value, int)
            assumed.append(
                goal[1][0] == value if is_exact else abs(goal[1][0] - value) <= 2 * math.ulp(value)
            )
            time_limit = time_limit and max(time_limit - (time.perf_counter() - started), 0)
            self._model.minimize()
        try:
            listing = self._model.solutions(time_limit=time_limit, assume=assumed, **options)
        finally:
            if goal is not None:
                self._model._graph.set_objective(*goal)
        optimum = None if goal is None else self.objective_value_
        count = self._list(listing, display, solution_limit)
        self.objective_value_ = optimum
        status = (
            sc.Status.OPTIMAL if count and listing.complete and count != solution_limit else listing.status
        )
        self._set_status(status, time.perf_counter() - started)
        return count

    def _list(self, listing: sc.Solutions, display: Any, limit: int | None) -> int:
        variables = list(self.user_vars)
        natives = sc.array(self.solver_vars(variables))
        # A decomposition may bring variables that the user's do not determine.
        seen: set[bytes] | None = set() if len(self._model.variables) > len(variables) else None
        count, last = 0, None
        for found in listing:
            if seen is not None:
                key = found[natives].tobytes()
                if key in seen:
                    continue
                seen.add(key)
            count, last = count + 1, found
            if display is not None:
                self._store(found)
                self.print_display(display)
            if count == limit:
                break
        self._store(last)
        return count

    def get_core(self) -> list[Any]:
        if self._core is None:
            raise NotSupportedError("get_core needs a solve with assumptions that ended as unsatisfiable")
        return self._core

    def _prepare(self, time_limit: float | None, assumptions: Iterable[Any] | None) -> dict[sc.Expr, Any]:
        """Gives each of the user's variables a native one, and returns the assumptions by their native form."""
        if time_limit is not None and time_limit <= 0:
            raise ValueError("Time limit must be positive")
        literals = _literals(assumptions)
        get_variables(literals, collect=self.user_vars)
        # By name, so that the same model gives the same run.
        self.solver_vars(sorted((var for var in self.user_vars if var.name not in self._varmap), key=str))
        self._core = None
        return {Translator(self).term(literal): literal for literal in literals}

    def _conclude(self, result: sc.Result, assumed: dict[sc.Expr, Any]) -> None:
        self._store(result)
        self._set_status(result.status, result.stats.seconds)
        if result.status is sc.Status.INFEASIBLE:
            self._core = [assumed[literal] for literal in result.core]

    def _set_status(self, status: sc.Status, seconds: float) -> None:
        self.cpm_status = SolverStatus(self.name)
        self.cpm_status.exitstatus = _EXIT_STATUS[status]
        self.cpm_status.runtime = self.cpm_status.solve_time = seconds

    def _store(self, result: sc.Result | None) -> None:
        self.objective_value_ = result.objective if result else None
        for variable in self.user_vars:
            if result:
                variable._value = result[self.solver_var(variable)]
            else:
                variable.clear()


def _literals(assumptions: Iterable[Any] | None) -> list[Any]:
    """An array has no truth value, and its rows are no literals."""
    return [] if assumptions is None else list(flatlist(list(assumptions)))


def _register() -> None:
    known = SolverLookup.base_solvers

    def base_solvers(cls: type) -> list[tuple[str, type]]:
        return [*(pair for pair in known() if pair[0] != "secateur"), ("secateur", CPM_secateur)]

    SolverLookup.base_solvers = classmethod(base_solvers)


_register()
