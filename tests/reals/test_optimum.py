import math

import numpy as np
import pytest
from scipy.optimize import linprog
from tests.reals import shapes

import secateur as sc


def assert_optimum(result, value):
    lo, hi = sorted([result.bound, result.objective])
    assert result.status == "optimal" and result.certified
    assert lo - 1e-13 <= value <= hi + 1e-13 and hi - lo <= 1.001e-7 * max(1, abs(value))


def test_an_optimum_on_a_bound():
    m = sc.Model()
    x = m.real_var(-1, 1)
    m.add(x <= 0)
    m.minimize(x)
    result = m.solve()
    assert (result.status, result.objective, result.bound, result[x]) == ("optimal", -1, -1, -1)
    m.minimize(m.real_var(0.1, 1))
    assert m.solve().objective == 0.1


@pytest.mark.parametrize("workers", [1, 3])
def test_the_global_minimum_among_many(workers):
    m = sc.Model()
    x = m.real_var(-500, 500, shape=4)
    m.minimize(-(x * sc.sin(sc.sqrt(abs(x)))).sum())
    assert_optimum(m.solve(workers=workers), -4 * 418.9828872724337)


def test_an_equation_is_met_exactly():
    m, x, y = shapes.plane()
    m.add(on_circle := x**2 + y**2 == 1)
    m.maximize(x + 2 * y)
    result = m.solve()
    assert_optimum(result, math.sqrt(5))
    assert result.objective <= result.bound and result.box.width < 1e-12 and result[on_circle] is True
    assert result[m.variables] == pytest.approx(np.array([1, 2]) / math.sqrt(5), abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_linear_programs_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    cost, rows, equal = rng.normal(size=12), rng.normal(size=(9, 12)), rng.normal(size=(3, 12))
    inside = rng.uniform(0, 1, 12)
    m = sc.Model()
    x = m.real_var(0, 1, shape=12)
    m.add(rows @ x <= rows @ inside + 0.1, equal @ x == equal @ inside)
    m.minimize(cost @ x)
    assert_optimum(m.solve(), linprog(cost, rows, rows @ inside + 0.1, equal, equal @ inside, (0, 1)).fun)


def test_unbounded_variables_and_objectives():
    m = sc.Model()
    x, y = m.real_var(shape=2)
    m.minimize((1 - x) ** 2 + 100 * (y - x**2) ** 2)
    assert_optimum(m.solve(), 0)
    m.minimize(x)
    result = m.solve()
    assert result.status == "feasible" and result.bound == -math.inf and result.objective < -1e300


def test_the_objective_has_to_be_defined():
    m = sc.Model()
    x = m.real_var(-5, 5)
    m.minimize(sc.sqrt(x - 1) + x)
    assert_optimum(m.solve(), 1)


def test_an_unprovable_solution_is_not_called_optimal():
    m, x, y = shapes.plane()
    m.add(x + y == 0.3, 3 * x + 3 * y == 0.9)
    m.minimize(x**2 + y**2)
    result = m.solve()
    assert result.status == "feasible" and not result.certified and "rounding" in str(result)
    assert result.bound <= 0.045 and result.objective == pytest.approx(0.045, abs=1e-6)


def test_a_near_miss_is_infeasible():
    m, x, y = shapes.plane()
    m.add(x**2 + y**2 <= 1, x + y >= math.sqrt(2) + 1e-11)
    result = m.solve()
    assert result.status == "infeasible" and result.box is None and len(result.pending) == 0


def test_improvements_hints_and_assumptions():
    m, x, y = shapes.plane()
    m.minimize(4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4)
    improvements = m.solutions()
    values = [result.objective for result in improvements]
    assert improvements.complete and values == sorted(set(values), reverse=True) and len(values) > 1
    best = m.solve(assume=[x >= 0])
    assert_optimum(best, -1.0316284534898774)
    assert best[x] > 0 and m.solve(assume=[x >= 3]).core
    assert next(m.solutions(hint=best)).objective < -1.031
    assert next(m.solutions(hint={x: -0.09, y: 0.71})).objective < -1.03


def test_a_stopped_run_keeps_its_bound_and_cover():
    m = sc.Model()
    x = m.real_var(-1, 1, shape=(14, 2))
    m.minimize(sc.sum(1 / (0.01 + ((x[i] - x[j]) ** 2).sum()) for i in range(14) for j in range(i)))
    result = m.solve(time_limit=0.3)
    assert result.status == "feasible" and result.bound < result.objective and len(result.pending) > 0
    assert m.solve(time_limit=0).status == "unknown"


def test_what_reals_do_not_offer_is_refused():
    m, x, y = shapes.plane()
    with pytest.raises(sc.ModelError, match="eps"):
        m.solve(eps=0)
    m.minimize(x, y)
    with pytest.raises(sc.ModelError, match="one objective"):
        m.solve()
