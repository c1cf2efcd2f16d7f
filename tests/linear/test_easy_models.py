"""Models that stall a search without a relaxation. Effort is judged by nodes, which do not depend on the machine."""

import itertools
import threading

import numpy as np
import pytest
from benches import everyday
from scipy.optimize import linear_sum_assignment
from tests.linear.programs import TREE_ALONE

import secateur as sc

# It only keeps a failure from hanging.
PATIENCE = 60


def solved(m, most_nodes=20_000, **options):
    result = m.solve(time_limit=PATIENCE, **options)
    assert result.stats.nodes <= most_nodes
    return result.status, result.objective


def first_solution(m, **options):
    stop = threading.Event()
    return m.solve(time_limit=PATIENCE, stop=stop, on_solution=lambda _: stop.set(), **options)


@pytest.mark.parametrize(
    ("factors", "least", "optimum"), [((12, 42), 1, 6), ((35, -21), 100, 105), ((6, 10, 15), 1, 1)]
)
def test_one_sum_used_twice(factors, least, optimum):
    m = sc.Model()
    total = m.int_var(-(10**9), 10**9, shape=len(factors)) @ factors
    m.add(total >= least)
    m.minimize(total)
    assert solved(m) == ("optimal", optimum)


@pytest.mark.parametrize("shape", [(10, 14), (30, 41)])
def test_counting_by_rows_and_by_columns(shape):
    m = sc.Model()
    x = m.bool_var(shape=shape)
    m.add(x.sum(axis=1) <= 8, x.sum(axis=0) >= 6)
    assert solved(m) == ("infeasible", None)


@pytest.mark.parametrize("spelling", ["count", "sum", "cardinality"])
def test_a_constant_objective(spelling):
    m = sc.Model()
    x = m.int_var(1, 3, shape=(5, 6))
    for row in x:
        if spelling == "cardinality":
            m.add(sc.global_cardinality(row, [1, 2, 3], [2, 2, 2]))
        else:
            m.add(
                (sc.count(row, value) if spelling == "count" else (row == value).sum()) == 2
                for value in (1, 2, 3)
            )
    m.minimize(x.sum())
    assert solved(m) == ("optimal", 60)


@pytest.mark.parametrize("spelling", ["big M", "implies"])
def test_windows_that_are_switched_off_on_wide_domains(spelling):
    m = sc.Model()
    x, k = m.int_var(-(10**6), 10**6, shape=40), m.int_var(9, 15)
    for length, sign in ((8, 1), (5, -1)):
        for first in range(40 - length + 1):
            total, is_outside = sign * x[first : first + length].sum(), m.bool_var()
            m.add(is_outside == (first + length > k))
            m.add(
                total + 10_000 * is_outside >= 1 if spelling == "big M" else (~is_outside).implies(total >= 1)
            )
    m.maximize(k)
    assert solved(m) == ("optimal", 11)


@pytest.mark.parametrize("spelling", ["Booleans", "permutation"])
def test_an_assignment_is_proved(spelling):
    costs, m = np.random.default_rng(1).integers(1, 1000, (30, 30)), sc.Model()
    if spelling == "Booleans":
        x = m.bool_var(shape=costs.shape)
        m.add(x.sum(axis=0) == 1, x.sum(axis=1) == 1)
        m.minimize((costs * x).sum())
    else:
        x = m.int_var(0, 29, shape=30)
        m.add(sc.all_different(x))
        m.minimize(sc.sum(sc.array(row)[choice] for row, choice in zip(costs, x, strict=True)))
    assert solved(m) == ("optimal", costs[linear_sum_assignment(costs)].sum())


def test_a_knapsack_is_proved():
    weights, m = np.random.default_rng(2).integers(10, 100, 50), sc.Model()
    profits, room = weights + np.random.default_rng(3).integers(0, 20, 50), int(weights.sum()) // 2
    take = m.bool_var(shape=50)
    m.add(weights @ take <= room)
    m.maximize(profits @ take)
    best = np.zeros(room + 1, int)
    for weight, profit in zip(weights, profits, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    assert solved(m) == ("optimal", best[-1])


@pytest.mark.parametrize("family", everyday.FAMILIES)
def test_each_everyday_model_has_a_solution_at_once(family):
    result = first_solution(everyday.FAMILIES[family](np.random.default_rng(0)))
    assert result.status == "feasible" and result.stats.nodes < 5000


def test_the_jump_alone_swaps_items_of_a_permutation():
    costs, m = np.random.default_rng(4).integers(1, 100, (6, 6)), sc.Model()
    x = m.int_var(0, 5, shape=6)
    m.add(sc.all_different(x))
    m.minimize(sc.sum(sc.array(row)[choice] for row, choice in zip(costs, x, strict=True)))
    least, stop = (
        min(costs[range(6), order].sum() for order in itertools.permutations(range(6))),
        threading.Event(),
    )
    tuning = {name: name == "feasibility_jump" for name in TREE_ALONE}
    result = m.solve(
        time_limit=PATIENCE,
        tuning=tuning,
        stop=stop,
        on_solution=lambda found: found.objective == least and stop.set(),
    )
    assert result.objective == least


@pytest.mark.parametrize("tuning", [{}, TREE_ALONE])
class TestTrapsOfOtherSolvers:
    def test_big_m(self, tuning):
        m = sc.Model()
        a, b, e = m.int_var(1, 8), m.int_var(1, 8), m.bool_var()
        m.add(a < b, b - a - 1e8 * e <= 0)
        m.minimize(b - 1)
        result = m.solve(tuning=tuning)
        assert (result.status, result.objective, result[e]) == ("optimal", 1, True)

    def test_an_integer_fixed_to_a_fraction(self, tuning):
        m = sc.Model()
        x, y = m.int_var(0, 9, shape=2)
        m.add(y == 0.5)
        m.minimize(x)
        assert m.solve(tuning=tuning).status == "infeasible"

    def test_coefficient_tightening(self, tuning):
        m = sc.Model()
        p, q, r, u, v = m.bool_var(shape=5)
        m.add(
            p + v == 1, p + u >= 1, q + v <= 1, u + v <= 1, r == 1, 9000 * q + 7200 * r + 10800 * v >= 16200
        )
        m.minimize(u + v)
        assert (solved(m, tuning=tuning), m.count(tuning=tuning)) == (("optimal", 0), 2)

    def test_hints_cores_and_listings_survive_presolve(self, tuning):
        m = sc.Model()
        p, x = m.bool_var(), m.int_var(0, 2, shape=3)
        m.add(p.implies(x @ [2, 3, 5] == 12))
        listed = [(found[p], *found[x]) for found in m.solutions(tuning=tuning)]
        assert len(listed) == len(set(listed)) == 29
        m.minimize(x.sum())
        first = first_solution(m, hint={p: True, x: [2, 1, 1]}, tuning=tuning)
        assert first.objective <= 4
        assumed = [p, x[2] == 0, x[0] >= 0]
        core = m.solve(assume=assumed, tuning=tuning).core
        assert list(map(repr, core)) == list(map(repr, assumed[:2]))
        assert m.solve(assume=[p], tuning=tuning).objective == 3


@pytest.mark.parametrize("links", [4, 6, 9])
@pytest.mark.parametrize("is_integer", [False, True])
def test_a_tolerance_does_not_hide_a_small_reduced_cost(links, is_integer):
    m = sc.Model()
    k, chain = m.int_var(0, 1) if is_integer else m.real_var(0, 1), m.real_var(0, shape=links + 1)
    m.add(chain[0] >= k, chain[1:] >= 1000 * chain[:-1], chain.sum() >= 1e6)
    m.maximize(k)
    result = m.solve(tolerance=1e-7, time_limit=PATIENCE)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))
