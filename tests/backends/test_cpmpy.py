import importlib
import itertools

import cpmpy as cp
import pytest
from cpmpy.expressions.utils import argval
from cpmpy.solvers.solver_interface import ExitStatus
from cpmpy.tools.explain import mus
from cpmpy.transformations.get_variables import get_variables

import secateur.backends.cpmpy as backend

x, y, z = cp.intvar(-1, 2, shape=3, name="v")
p, q = cp.boolvar(shape=2, name="b")

CONSTRAINTS = [
    x // y == z,
    x % y < z,
    x**2 - abs(y) * z >= 1,
    2 * x - 3 * y + p != 1,
    p.implies(~q | (x < y)),
    cp.Xor([p, q, x > 0]),
    cp.IfThenElse(p, x > 0, q),
    cp.min([x, y]) == cp.max([z, p]),
    cp.Element([p, q], x) == 0,
    cp.cpm_array([[x, 1], [2, 0]])[y, z] > 0,
    cp.Count([x, y], z) == 1,
    cp.Among([x, y, z], [0, 2]) == 2,
    cp.NValue([x, y, z]) == 2,
    cp.NValueExcept([x, y, z], 0) == 2,
    cp.AllDifferent(x, y + 1, z),
    cp.AllDifferentExcept0(x, y, z),
    cp.AllEqual(x, y, p),
    cp.AllEqualExceptN([x, y, z], [0, 1]),
    cp.Circuit(x, y, z),
    cp.Inverse([x, y], [z, 0]),
    cp.Table([x, y], [[0, 1], [2, 2]]),
    cp.ShortTable([x, y], [[0, "*"], [2, 2]]),
    cp.NegativeTable([x, y], [[0, 1], [2, 2]]),
    cp.Regular([x, y, z], [("a", 0, "a"), ("a", 1, "b"), ("b", 2, "a")], "a", ["b"]),
    cp.MDD([x, y], [("r", 0, "a"), ("r", 1, "b"), ("a", 2, "t"), ("b", 1, "t")]),
    cp.InDomain(x + y, [0, 3]),
    cp.GlobalCardinalityCount([x, y], [0, 1], [z, 1], closed=True),
    cp.DecreasingStrict(x, y, z),
    cp.LexChainLessEq([[x, y], [z, 0], [1, x]]),
    cp.Precedence([x, y, z], [0, 1]),
    cp.Cumulative([x, y], [2, z], [x + 2, 2], [1, 2], 2),
    cp.NoOverlap([x, y], [2, z]),
    cp.NoOverlapOptional([x, y], [2, 1], None, [p, q]),
]


@pytest.mark.parametrize("constraint", CONSTRAINTS, ids=str)
@pytest.mark.parametrize("is_negated", [False, True])
def test_against_cpmpys_own_evaluation(constraint, is_negated):
    constraint = ~constraint if is_negated else constraint
    variables, expected, found = get_variables(constraint), [], []
    for point in itertools.product(*(range(each.lb, each.ub + 1) for each in variables)):
        for variable, value in zip(variables, point, strict=True):
            variable._value = bool(value) if variable.is_bool() else value
        if argval(constraint):
            expected.append(point)
    model = cp.Model(constraint)
    count = model.solveAll(
        solver="secateur", display=lambda: found.append(tuple(v.value() for v in variables))
    )
    assert (count, sorted(found)) == (len(expected), expected)
    assert model.status().exitstatus == ExitStatus.OPTIMAL


def test_registering_twice_lists_it_once_and_keeps_the_default():
    importlib.reload(backend)
    names = [name for name, _ in cp.SolverLookup.base_solvers()]
    assert names.count("secateur") == 1 and names[0] != "secateur"


def test_constraints_and_objectives_between_solves():
    solver, seen = cp.SolverLookup.get("secateur", cp.Model(x < y, maximize=x + y)), []
    assert solver.solve(display=lambda: seen.append((x + y).value()))
    assert (solver.objective_value(), seen[-1], solver.status().exitstatus) == (3, 3, ExitStatus.OPTIMAL)
    solver += y < 2
    solver.minimize(x)
    assert solver.solveAll() == 2 and solver.solve() and solver.objective_value() == -1
    solver += x > 0
    assert not solver.solve()
    assert (x.value(), solver.objective_value()) == (None, None)


def test_a_hint_is_followed():
    solver = cp.SolverLookup.get("secateur", cp.Model(cp.AllDifferent(x, y, z), p | q))
    solver.solution_hint([x, y, z, ~p], [2, -1, 1, True])
    assert solver.solve() and [x.value(), y.value(), z.value(), p.value()] == [2, -1, 1, False]


def test_cores():
    solver = cp.SolverLookup.get("secateur", cp.Model(p.implies(x > 1), (~q).implies(x < 1)))
    assert not solver.solve(assumptions=[p, ~q])
    assert sorted(map(str, solver.get_core())) == sorted(map(str, [p, ~q]))
    assert sorted(map(str, mus([x < y, z > 0, y < x], solver="secateur"))) == sorted(map(str, [x < y, y < x]))


def test_a_solution_limit_is_no_proof():
    model = cp.Model(x != y)
    assert model.solveAll(solver="secateur", solution_limit=5) == 5
    assert model.status().exitstatus == ExitStatus.FEASIBLE


def test_a_sum_with_float_weights():
    take = cp.boolvar(shape=3)
    solver = backend.CPM_secateur(cp.Model(cp.sum(take) <= 2))
    solver.maximize(total := cp.expressions.globalfunctions.FloatSum([0.5, 1.25, 0.75], take))
    assert solver.solve() and solver.status().exitstatus == ExitStatus.OPTIMAL
    assert total.value() == solver.objective_value() == 2.0
    solver.minimize(cp.expressions.globalfunctions.FloatSum([0.1, 0.2, 0.3], [*~take[:2], ~take[2]], 0.6))
    assert solver.solveAll() == 1 and solver.objective_value() == 0.7
