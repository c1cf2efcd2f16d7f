"""Real variables that occur only linearly."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog
from tests.reals.oracles import dot, exact, random_tuning, vertices

import secateur as sc

# In the oracle, this stands for no bound.
FAR = 10**40


def is_linear_run(m, capsys, **options):
    m.solve(log=True, **options)
    return "after presolve" in capsys.readouterr().err


class Mixed:
    """Two integers and two reals, with rows that may be switched, joined by "or", or hold a function."""

    def __init__(self, seed):
        self.seed = seed
        self.draw = draw = random.Random(seed)
        self.is_long, self.has_integers = seed % 3 == 0, seed % 5 > 0
        self.model = m = sc.Model()
        self.bounds = [
            draw.choice([(0, 4), (-2.5, 3.1), (0, math.inf), (-math.inf, math.inf)]) for _ in range(2)
        ]
        self.variables = [m.int_var(0, 2), m.bool_var(), *(m.real_var(*ends) for ends in self.bounds)]
        # All that can be 0 at a vertex.
        self.forms = []
        self.checks = [self.constraint() for _ in range(draw.randint(1, 4))]
        objective, self.value = self.function() if draw.random() < 0.4 else self.form()
        self.sign = draw.choice([1, -1])
        (m.minimize if self.sign > 0 else m.maximize)(objective)

    def number(self):
        return self.draw.uniform(-3, 3) if self.is_long else self.draw.choice([-2, -0.7, 0, 0.1, 0.3, 1, 2.5])

    def form(self):
        weights = [self.number() * (place > 1 or self.has_integers) for place in range(5)]
        weights[self.draw.choice([2, 3])] = self.number() or 1
        fractions = [exact(weight) for weight in weights]

        def value(point):
            return dot(fractions, [*point, 1])

        self.forms.append(value)
        return dot(weights, [*self.variables, 1]), value

    def function(self):
        (a, va), (b, vb), (n, flag) = self.form(), self.form(), self.variables[:2]
        self.forms.append(lambda point: va(point) - vb(point))
        return self.draw.choice(
            [
                (abs(a), lambda point: abs(va(point))),
                (sc.max(a, b), lambda point: max(va(point), vb(point))),
                (sc.min(a, b), lambda point: min(va(point), vb(point))),
                (sc.if_then_else(flag, a, b), lambda point: va(point) if point[1] else vb(point)),
                (sc.array([a, b, 0])[n], lambda point: [va(point), vb(point), 0][point[0]]),
                (flag * a, lambda point: point[1] * va(point)),
            ]
        )

    def comparison(self):
        expression, value = self.function() if self.draw.random() < 0.25 else self.form()
        if self.draw.random() < 0.25:
            return expression == 0, lambda point: value(point) == 0
        return (
            (expression <= 0, lambda point: value(point) <= 0)
            if self.draw.random() < 0.5
            else (~(expression < 0), lambda point: value(point) >= 0)
        )

    def constraint(self):
        (p, vp), kind = self.comparison(), self.draw.randrange(5) if self.has_integers else 0
        if kind == 3:
            self.model.add(self.variables[1].implies(p))
            return lambda point: not point[1] or vp(point)
        if kind == 4:
            q, vq = self.comparison()
            self.model.add(p | q)
            return lambda point: vp(point) or vq(point)
        self.model.add(p)
        return vp

    def least_cost(self):
        ends = [
            [exact(end) if math.isfinite(end) else int(math.copysign(1, end)) * FAR for end in each]
            for each in self.bounds
        ]
        costs = []
        for fixed in itertools.product(range(3), range(2)):
            planes = [([1, 0], end) for end in [*ends[0], 0]] + [([0, 1], end) for end in [*ends[1], 0]]
            for form in self.forms:
                origin = form([*fixed, 0, 0])
                planes.append(([form([*fixed, 1, 0]) - origin, form([*fixed, 0, 1]) - origin], -origin))
            for x, y in vertices(planes, 2):
                is_inside = ends[0][0] <= x <= ends[0][1] and ends[1][0] <= y <= ends[1][1]
                if is_inside and all(holds([*fixed, x, y]) for holds in self.checks):
                    costs.append(self.sign * self.value([*fixed, x, y]))
        return min(costs, default=None)

    def check(self, least, tolerance=None, **options):
        result, seed = self.model.solve(tolerance=tolerance, **options), self.seed
        if least is None:
            assert result.status == "infeasible", seed
        elif least < -FAR / 10**20:
            assert (
                result.status == "feasible" and result.unbounded and result.bound == -self.sign * math.inf
            ), seed
        else:
            assert result.status == "optimal" and (result.certified or tolerance), seed
            bound, cost = self.sign * result.bound, self.sign * result.objective
            assert bound <= float(least) <= cost + (0 if result.certified else 1e-6), seed
            assert cost - bound <= 1e-7 * max(1, abs(cost)), seed
        assert not result or result[self.model.constraints].all(), seed


def test_random_models_against_their_vertices(seeds=range(120)):
    for seed in seeds:
        case = Mixed(seed)
        least = case.least_cost()
        for tolerance in [None, 1e-8]:
            case.check(least, tolerance, tuning=random_tuning(case.draw), workers=1 + (seed % 7 == 0))


@pytest.mark.parametrize("seed", range(3))
def test_a_dense_program_with_long_numbers_is_certified(seed):
    rng = np.random.default_rng(seed)
    rows, limits, profit = rng.uniform(0, 1, (25, 30)), rng.uniform(5, 6, 25), rng.uniform(0.9, 1, 30)
    m = sc.Model()
    x = m.real_var(0, shape=30)
    m.add(rows @ x <= limits)
    m.maximize(profit @ x)
    result = m.solve()
    assert result.status == "optimal" and result.certified and result.objective == result.bound
    assert result.objective == pytest.approx(-linprog(-profit, rows, limits).fun, abs=1e-9)


def test_a_hilbert_system_is_beyond_floats_but_not_fractions():
    m = sc.Model()
    x = m.real_var(shape=14)
    whole = math.lcm(*range(1, 28))
    rows = [[whole // (i + j + 1) for j in range(14)] for i in range(14)]
    m.add(dot(row, x) == sum(row) for row in rows)
    m.minimize(x.sum())
    result = m.solve()
    assert result.status == "optimal" and result[x].tolist() == [1] * 14


@pytest.mark.parametrize(("miss", "status"), [(0, "feasible"), (1e-15, "infeasible")])
def test_a_near_miss(miss, status):
    m = sc.Model()
    x, y = m.real_var(shape=2)
    m.add(x + y <= 0.3, 3 * x + 3 * y - miss >= 0.9)
    assert m.solve().status == status


def test_values_are_the_nearest_floats():
    m = sc.Model()
    x, y = m.real_var(0, shape=2)
    m.add(3 * x + y <= 1.1, y >= 0.1)
    m.maximize(x)
    result = m.solve()
    assert (result[x], result[y], result[3 * x + y], result.objective) == (1 / 3, 0.1, 1.1, 1 / 3)
    assert Fraction(result.box[x].lo) < Fraction(1, 3) < Fraction(result.box[x].hi)


def test_unbounded_reals_that_conflict():
    m = sc.Model()
    x = m.real_var(shape=3)
    m.add(x.sum() == 7, x[0] >= 1, x.sum() == 4)
    assert m.solve().status == "infeasible" and len(m.conflict()) == 2
    with pytest.raises(sc.ModelError, match="not determined by its integers"):
        m.count()


def test_an_unbounded_objective_is_said_to_be_so():
    m = sc.Model()
    n, x, y = m.int_var(0, 3), m.real_var(0), m.real_var(0)
    m.add(x - y <= n)
    m.maximize(x)
    result = m.solve()
    assert (result.status, result.unbounded, result.bound) == ("feasible", True, math.inf)
    assert "unbounded" in str(result) and result.to_dict()["unbounded"]
    m.add(sc.all_different([n, *m.int_var(0, 3, shape=4)]))
    assert (m.solve().status, m.solve().unbounded) == ("infeasible", False)


def test_convex_functions_need_no_branching():
    rng = np.random.default_rng(0)
    inputs = rng.integers(0, 50, (60, 2)) / 10
    outputs = np.round(inputs @ [1.5, -2] + 0.25 + 3 * (np.arange(60) % 10 == 0), 6)
    m = sc.Model()
    slopes, intercept = m.real_var(shape=2), m.real_var()
    m.minimize(abs(inputs @ slopes + intercept - outputs).sum())
    result = m.solve()
    assert (result.status, result.objective, result[slopes].tolist()) == ("optimal", 18, [1.5, -2])
    assert result.stats.nodes <= 2


def test_hints_listeners_and_the_log(capsys):
    m = sc.Model()
    is_open, amount = m.bool_var(shape=3), m.real_var(0, shape=3)
    m.add(amount <= 4.5 * is_open, amount.sum() >= 6)
    m.minimize(is_open @ [3, 5, 4] + amount @ [1.2, 0.4, 0.9])
    hint, seen = {is_open: 1, amount: 2.0}, []
    assert m.solve(hint=hint, time_limit=0).objective == 17
    result = m.solve(hint=hint, workers=2, on_solution=lambda found: seen.append(found.objective))
    assert (
        result.status == "optimal"
        and seen == sorted(set(seen), reverse=True)
        and (seen[0], seen[-1]) == (17, 11.6)
    )
    assert m.solve(hint=result).objective == 11.6 and is_linear_run(m, capsys)
    m.add(amount[0] < 1)
    assert not is_linear_run(m, capsys, time_limit=0.1)


@pytest.mark.parametrize("size", [1e-300, 1e-30, 1e30, 1e300])
def test_extreme_numbers_give_no_false_proof(size):
    m = sc.Model()
    n, x, y = m.int_var(0, 3), m.real_var(0), m.real_var(0)
    m.add(size * x + y / size <= n, size * size**0.01 * x <= y + 1)
    m.maximize(size * x + n)
    result = m.solve(time_limit=20)
    best = float(3 + min(3, 1 / exact(size * size**0.01) * exact(size))) if size < 1 else 6
    assert result and result.objective <= best + 1e-12 and result.bound >= best - 1e-12


@pytest.mark.parametrize("tolerance", [None, 1e-6])
class TestTrapsOfOtherSolvers:
    def test_big_m(self, tolerance):
        m = sc.Model()
        (a, b), e = m.int_var(1, 8, shape=2), m.bool_var()
        m.add(a < b, b - a - 1e8 * e + m.real_var(0, 0.5) <= 0)
        m.minimize(b - 1)
        result = m.solve(tolerance=tolerance)
        assert (result.status, result.objective, result[e]) == ("optimal", 1, True)

    def test_relative_tolerance(self, tolerance):
        m = sc.Model()
        t = m.real_var(75999993, 76000000)
        m.add(t - m.bool_var() <= 75999993)
        m.maximize(t)
        result = m.solve(tolerance=tolerance)
        assert (result.status, result.objective) == ("optimal", 75999994)

    def test_presolve_keeps_the_optimum(self, tolerance):
        m = sc.Model()
        g, t, x = m.real_var(0), m.real_var(), m.int_var(-9, 9)
        m.add(g + x == 3, t >= x, t >= -x, x >= 0.45, x <= 3)
        m.minimize(100 * g + 0.01 * t)
        result = m.solve(tolerance=tolerance)
        assert (result.status, result.objective) == ("optimal", 0.03)

    def test_presolve_keeps_a_solution(self, tolerance):
        m = sc.Model()
        a, b, c = m.int_var(-100, 120), m.real_var(-100, 10), m.int_var(-100, 0)
        m.add(89 * a + 40.7 * b + 12 * c <= -3994.5, 0.1 * a - 77.2 * b + 23.7 * c <= 4878.3)
        m.add(8.6 * a + 6.5 * b - 72.78 * c <= 4930)
        m.minimize(-93 * a + 25 * b + 17 * c)
        result = m.solve(tolerance=tolerance)
        assert result.status == "optimal" and (result[a], result[c]) == (4, -74)
        assert result.objective == pytest.approx(-3777.5712435, abs=1e-6)

    def test_an_integer_fixed_to_a_fraction(self, tolerance):
        m = sc.Model()
        m.add(m.int_var(-9, 9) == 0.5)
        m.minimize(m.real_var(0, 1))
        assert m.solve(tolerance=tolerance).status == "infeasible"


@pytest.mark.parametrize("has_function", [False, True])
def test_what_is_too_hard_for_fractions_is_no_proof(has_function):
    """Each link adds 300 digits to the exact solution."""
    m = sc.Model()
    x = m.real_var(shape=80)
    m.add(x[0] >= 1, x[1:] == x[:-1] + 1e-300 * x[:-1])
    m.minimize(abs(x[-1] - 0.5) if has_function else x[-1] - 0.5)
    result = m.solve()
    assert result.status == ("unknown" if has_function else "feasible") and not result.certified
    assert result.bound <= 0.5 and result.objective == (None if has_function else 0.5)
    assert has_function or m.solve(tolerance=1e-9).status == "optimal"


def test_a_real_objective_may_break_ties():
    m = sc.Model()
    b, x = m.bool_var(), m.real_var(0)
    m.add(b.implies(x <= 2.5))
    m.maximize(b / 2, x)
    result = m.solve(hint={b: 0})
    assert (result.status, result.objective, result.unbounded) == ("optimal", (0.5, 2.5), False)
    m.maximize(-b / 2, x)
    result = m.solve()
    assert (result.status, result.objective[0], result.bound, result.unbounded) == ("feasible", 0, 0, True)
