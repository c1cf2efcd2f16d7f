"""Fractional numbers on integer variables, which stay in the integer solver."""

import itertools
import math
import operator
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from tests.reals.oracles import exact, random_tuning

import secateur as sc
from secateur import search as S
from secateur._core.model import apply

COMPARISONS = [operator.le, operator.lt, operator.eq, operator.ne, operator.ge]
DOMAINS = [range(-2, 3), range(4), range(2)]


class Undefined(Exception):
    pass


def choose(items, index):
    if not 0 <= index < len(items):
        raise Undefined
    return items[index]


def number(draw, is_long):
    if is_long and draw.random() < 0.6:
        return draw.uniform(-1, 1) * 10 ** draw.randint(-4, 2)
    return draw.choice([0.1, 0.2, 0.3, -0.7, 1.5, 2.25, -1.2, 0.125])


def term(draw, depth, is_long):
    """Two functions of the variables: one makes an expression, and the other its value."""
    c, place = number(draw, is_long), draw.randrange(3)
    if depth == 0:
        return lambda v: c * v[place], lambda v: exact(c) * v[place]
    (a, va), (b, vb) = (term(draw, draw.randrange(depth), is_long) for _ in range(2))
    test, holds = condition(draw, depth - 1, is_long)
    table = [number(draw, is_long) for _ in range(draw.randint(2, 6))]
    choices = [
        (lambda v: a(v) + b(v) + c, lambda v: va(v) + vb(v) + exact(c)),
        (lambda v: a(v) / 3 - b(v) / c, lambda v: va(v) / 3 - vb(v) / exact(c)),
        (lambda v: abs(a(v) - c), lambda v: abs(va(v) - exact(c))),
        (lambda v: sc.min(a(v), b(v), c), lambda v: min(va(v), vb(v), exact(c))),
        (lambda v: c * sc.max(a(v), b(v)), lambda v: exact(c) * max(va(v), vb(v))),
        (lambda v: sc.if_then_else(test(v), a(v), b(v)), lambda v: va(v) if holds(v) else vb(v)),
        (lambda v: sc.array(table)[v[1]], lambda v: exact(choose(table, v[1]))),
        (lambda v: sc.array([a(v), c, b(v)])[v[1]], lambda v: choose([va(v), exact(c), vb(v)], v[1])),
        (lambda v: test(v) * a(v), lambda v: holds(v) * va(v)),
    ]
    if not is_long:
        choices += [
            (lambda v: a(v) * b(v), lambda v: va(v) * vb(v)),
            (lambda v: (a(v) + c) ** 2, lambda v: (va(v) + exact(c)) ** 2),
            (
                lambda v: apply("floor", (a(v),)) - apply("ceil", (b(v),)),
                lambda v: Fraction(math.floor(va(v)) - math.ceil(vb(v))),
            ),
            (lambda v: apply("sign", (a(v),)), lambda v: Fraction((va(v) > 0) - (va(v) < 0))),
        ]
    return draw.choice(choices)


def condition(draw, depth, is_long):
    if depth and draw.random() < 0.4:
        (p, vp), (q, vq) = (condition(draw, depth - 1, is_long) for _ in range(2))
        join = draw.choice([operator.or_, operator.xor, operator.le, operator.and_])
        return lambda v: join(p(v), q(v)), lambda v: join(vp(v), vq(v))
    (a, va), (b, vb), compare = term(draw, depth, is_long), term(draw, 0, is_long), draw.choice(COMPARISONS)

    def holds(v):
        try:
            return compare(va(v), vb(v))
        except Undefined:
            return False

    return lambda v: compare(a(v), b(v)), holds


@pytest.mark.parametrize("is_long", [False, True])
def test_random_models_against_fractions(is_long, seeds=range(200)):
    for seed in seeds:
        draw = random.Random(seed)
        m = sc.Model()
        variables = [m.int_var(values[0], values[-1]) for values in DOMAINS]
        (constraint, holds), (goal, value) = condition(draw, 2, is_long), term(draw, 2, is_long)
        m.add(constraint(variables))
        # A variable that an equation defines.
        result_of_goal, sign = m.real_var(-5, 9) if seed % 2 else None, draw.choice([1, -1])
        if result_of_goal is not None:
            m.add(2 * result_of_goal == goal(variables))
        (m.minimize if sign > 0 else m.maximize)(goal(variables) if seed % 2 == 0 else result_of_goal * 2)
        values = {}
        for point in filter(holds, itertools.product(*DOMAINS)):
            try:
                if seed % 2 == 0 or -10 <= value(point) <= 18:
                    values[point] = value(point)
            except Undefined:
                continue
        assert m.count(tuning=random_tuning(draw)) == len(values), seed
        result = m.solve(tuning=random_tuning(draw), workers=1 + (seed % 7 == 0))
        assert result.status == ("optimal" if values else "infeasible"), seed
        if values:
            best, found = (
                sign * min(sign * each for each in values.values()),
                values[tuple(result[variables])],
            )
            assert result.certified and result.objective == float(found) == result[goal(variables)], seed
            assert sign * result.bound <= sign * float(best), seed
            assert abs(result.bound - result.objective) <= is_long * 1e-7 * max(1, abs(found)), seed


def knapsack():
    m = sc.Model()
    take = m.bool_var(shape=5, name="take")
    m.add(take @ [0.1, 0.2, 0.3, 0.4, 0.15] <= 0.6)
    m.maximize(take @ [1.1, 2.2, 3.3, 3.9, 0.7])
    return m, take


def test_the_result_is_in_decimals():
    m, take = knapsack()
    result = pickle.loads(pickle.dumps((m.solve(), take)))
    result, take = result
    assert isinstance(result, sc.RealResult) and result.certified and len(result.pending) == 0
    assert (result.status, result.objective, result.bound) == ("optimal", 6.6, 6.6)
    assert result[take @ [0.1, 0.2, 0.3, 0.4, 0.15]] == 0.6 and 1 in result.box[take[0]]
    assert result[sc.exp(take[0])] == pytest.approx(math.e)


def test_all_that_integers_offer():
    m, take = knapsack()
    seen = []
    search = S.label(take)
    assert m.solve(search=search, on_solution=lambda found: seen.append(found.objective)).objective == 6.6
    assert seen == sorted(set(seen)) and seen[0] == 0 and seen[-1] == 6.6
    assert m.solve(assume=[0.5 * take[0] < 0.5]).objective == 6.1
    refuted = m.solve(assume=[take[0], take[2], take[3]])
    assert refuted.status == "infeasible" and len(refuted.core) == 2
    assert m.solve(hint={take: [1, 1, 0, 0, 0]}, time_limit=0).objective == 3.3
    with ThreadPoolExecutor(2) as pool:
        shared = m.solve(executor=pool)
        assert (shared.status, shared.objective, shared.bound, shared.certified) == (
            "optimal",
            6.6,
            6.6,
            True,
        )
        assert m.count(executor=pool) == m.count() == 18
    m.maximize(take.sum() / 3, take @ [0.1, 0.2, 0.3, 0.4, math.pi])
    assert m.solve().objective == (1, pytest.approx(0.4 + math.pi))
    m.minimize()
    assert len({tuple(found[take]) for found in m.solutions()}) == 18
    m.add(take[1] / 2 >= 0.25, take[0] + take[4] >= 0.5, take[3] >= 0.1)
    assert len(m.conflict()) == 4


def test_half_a_makespan_takes_the_same_search_as_the_makespan():
    def solve(divisor):
        draw, m = random.Random(1), sc.Model()
        tasks = m.task(duration=[[draw.randint(1, 20) for _ in range(5)] for _ in range(6)])
        machines = np.array([draw.sample(range(5), 5) for _ in range(6)])
        m.add(
            tasks.end[:, :-1] <= tasks.start[:, 1:],
            [sc.no_overlap(tasks[machines == each]) for each in range(5)],
        )
        makespan = sc.max(tasks.end[:, -1])
        m.minimize(makespan / divisor if divisor > 1 else makespan)
        return m.solve()

    whole, half = solve(1), solve(2)
    assert half.status == "optimal" and half.objective == half.bound == whole.objective / 2
    assert half.stats.nodes == whole.stats.nodes


@pytest.mark.parametrize("eps", [1e-2, 1e-7, 1e-12])
def test_a_tour_with_euclidean_distances(eps):
    places = np.random.default_rng(3).uniform(0, 100, (8, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    best = min(distance[(0, *order), (*order, 0)].sum() for order in itertools.permutations(range(1, 8)))
    m = sc.Model()
    after = m.int_var(0, 7, shape=8)
    m.add(sc.circuit(after))
    length = sc.sum(sc.array(distance[place])[after[place]] for place in range(8))
    m.minimize(length)
    result = m.solve(eps=eps)
    assert result.status == "optimal" and result.bound <= best <= result.objective + 1e-12
    assert result.objective - result.bound <= eps * result.objective
    m.add(length <= best + 1e-11)
    assert m.count() == 2
    m.add(length <= best - 1e-11)
    assert m.count() == 0


def test_a_tolerance_forgives_rounded_data():
    m = sc.Model()
    n = m.int_var(0, 9)
    m.add(holds := 0.3333333 * n == 1)
    assert m.solve().status == "infeasible"
    result = m.solve(tolerance=1e-6)
    assert result[n] == 3 and result[holds] and not result.certified and "1e-06" in str(result)


def test_running_totals_and_chains_of_equations():
    m = sc.Model()
    step, level = m.int_var(-1, 1, shape=300), m.real_var(0, 9, shape=300)
    m.add(np.cumsum(0.5 * step) <= 2.25, level[0] == step[0] / 4, level[1:] == level[:-1] + step[1:] / 4)
    m.add(step[:290] == np.resize([1, -1], 290))
    m.maximize(level[-1])
    result = m.solve()
    assert (result.status, result.objective, result[level][0]) == ("optimal", 1, 0.25)


def test_what_only_the_interval_solver_takes_names_its_cause():
    m = sc.Model()
    n = m.int_var(1, 5, name="n")
    m.add(sc.sqrt(n) >= 1.5)
    m.minimize(n)
    assert m.solve().objective == 3
    for request in [m.count, m.conflict, lambda: m.solve(search=S.label([n]))]:
        with pytest.raises(sc.ModelError, match=r"sqrt\(n\) is not linear"):
            request()
