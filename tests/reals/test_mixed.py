import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from tests.reals import shapes

import secateur as sc


def test_a_global_on_integers_with_an_equation():
    m = sc.Model()
    digits, x = m.int_var(1, 4, shape=3), m.real_var(0, 9)
    m.add(sc.all_different(digits), x**2 == digits[0] + digits[1] / digits[2])
    roots = m.roots()
    expected = [(a, b, c, math.sqrt(a + b / c)) for a, b, c in itertools.permutations(range(1, 5), 3)]
    assert roots.complete and roots.certified.all()
    np.testing.assert_allclose(roots.mid, expected)


def test_equations_under_conditions():
    m = sc.Model()
    b, x = m.bool_var(), m.real_var(-3, 3)
    m.add(b.implies(x**2 == 2), (~b).implies((sc.exp(x) == 2) | (x**3 == -5)))
    roots = m.roots()
    assert roots.certified.all()
    np.testing.assert_allclose(
        roots.mid, [(0, -(5 ** (1 / 3))), (0, math.log(2)), (1, -(2**0.5)), (1, 2**0.5)]
    )


def test_an_undefined_term_makes_its_condition_false():
    m = sc.Model()
    n, x = m.int_var(0, 2), m.real_var(-9, 9)
    m.add(x**2 == 4, ~(sc.log(x) + 6 // n >= 5))
    assert m.roots().mid.tolist() == [[0, -2], [0, 2], [1, -2], [2, -2], [2, 2]]


def test_only_the_chosen_branch_has_to_be_defined():
    m = sc.Model()
    x = m.real_var(-9, 9)
    m.add(sc.if_then_else(x > 0, sc.sqrt(x), sc.sqrt(-x) + 1) == 2)
    assert m.roots().mid.tolist() == [[-1], [4]] and m.roots().certified.all()


def test_elements_and_whole_exponents():
    m = sc.Model()
    n, x = m.int_var(-1, 5), m.real_var(-9, 9)
    m.add(x ** (n + 1) == sc.array([2.5, 9, -8])[n])
    assert m.roots().mid.tolist() == [[0, 2.5], [1, -3], [1, 3], [2, -2]] and m.roots().certified.all()


def test_a_fractional_constant_among_integers():
    m = sc.Model()
    n = m.int_var(0, 99)
    m.add(n / 3 <= 7)
    m.maximize(n)
    result = m.solve()
    assert (result.status, result.objective, result.bound, result[n], result[n // 2]) == (
        "optimal",
        21,
        21,
        21,
        10,
    )
    assert type(result.objective) is type(result[n]) is int


def test_jobs_with_real_start_times():
    lengths, weights = [2.5, 1.25, 3.5, 0.75, 2.25], [1, 3, 2, 1, 4]
    m = sc.Model()
    start = m.real_var(0, 20, shape=5)
    for i, j in itertools.combinations(range(5), 2):
        m.add((start[i] + lengths[i] <= start[j]) | (start[j] + lengths[j] <= start[i]))
    m.minimize(start @ weights)
    best = min(
        sum(weights[j] * lengths[i] for i, j in itertools.combinations(order, 2))
        for order in itertools.permutations(range(5))
    )
    result = m.solve()
    assert result.status == "optimal" and result.bound <= best <= result.objective <= best + 1e-5


def test_too_wide_an_integer_is_refused():
    m = sc.Model()
    m.add(m.int_var(0, 2**55) <= m.real_var())
    with pytest.raises(sc.LimitError, match=r"2\*\*53"):
        m.roots()


def condition(rng, depth):
    """A function that works on both expressions and exact numbers. Its thresholds are never met exactly."""
    if depth == 0:
        a, b, c = rng.randint(-2, 2), rng.randint(-2, 2), rng.randint(-3, 3) + 0.375
        return rng.choice(
            [
                lambda n, k, x: a * x + b * n <= c,
                lambda n, k, x: x * x + a * (n % 2) > c * k,
                lambda n, k, x: n + a != k,
            ]
        )
    p, q, r = (condition(rng, rng.randrange(depth)) for _ in range(3))
    return rng.choice(
        [
            lambda *v: p(*v) | q(*v),
            lambda *v: p(*v) & q(*v),
            lambda *v: p(*v) ^ q(*v),
            lambda *v: p(*v) <= q(*v),
            lambda *v: p(*v) + q(*v) + r(*v) == 2,
            lambda *v: p(*v) * v[2] + q(*v) >= 0.625,
        ]
    )


def test_random_logic_against_brute_force(seeds=range(150)):
    for seed in seeds:
        rng = random.Random(seed)
        holds = condition(rng, 3)
        m = sc.Model()
        n, k, x = m.int_var(-1, 2), m.int_var([1, 3]), m.real_var(-3, 3)
        m.add(holds(n, k, x))
        grid = itertools.product(range(-1, 3), [1, 3], [Fraction(step, 7) for step in range(-20, 21, 3)])
        points = {point: holds(*point) for point in grid}
        paving = m.pave(eps=1e-3)
        assert shapes.covered(
            [point for point in points if points[point]], paving.inner, paving.boundary
        ).all(), seed
        assert not shapes.covered([point for point in points if not points[point]], paving.inner).any(), seed

        m.add((x - n) * (x + 1) * (x - 2 * k + 4) == 0, x != n, x != -1)
        expected = [
            (a, b, 2 * b - 4)
            for a in range(-1, 3)
            for b in (1, 3)
            if holds(a, b, 2 * b - 4) and a != 2 * b - 4
        ]
        roots = m.roots()
        assert [tuple(root) for root in roots.mid[roots.certified]] == expected, seed
        m.minimize(x - n / 4)
        result = m.solve(time_limit=5)
        if expected:
            assert result.bound <= min(c - a / 4 for a, _, c in expected) <= result.objective, seed
        else:
            assert not result.certified, seed
