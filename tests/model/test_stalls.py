"""Easy models on which bounds would creep, or values be tried in turn. Effort is counted, not timed."""

import itertools
import math
import random

import numpy as np
import pytest

import secateur as sc

WIDE = 10**9
NO_PASS = {"divisibility": False}


def promptly(m, **options):
    result = m.solve(time_limit=20, **options)
    assert result.status != "unknown"
    assert result.stats.nodes < 2000 and result.stats.propagations < 500_000
    return result


INDIVISIBLE = {
    "even and odd": lambda x, y, z, w, v: [x == 2 * y, x == 2 * z + 1],
    "remainders": lambda x, y, z, w, v: [x % 6 == 1, x % 4 == 2],
    "sums": lambda x, y, z, w, v: [x == 6 * y + 9 * z, x == 12 * w - 15 * v + 1],
    "unit coefficients": lambda x, y, z, w, v: [x + y + z == w, x - y + z == w - 2 * v + 1],
    "a chain": lambda x, y, z, w, v: [x == 3 * y, y == 5 * z + 1, x == 15 * w + 4],
    "between multiples": lambda x, y, z, w, v: [x == 4 * y, z == 4 * w, x - z >= 1, x - z <= 3],
    "odd remainders": lambda x, y, z, w, v: [x == 2 * y, sc.member(x % 4, [1, 3])],
    "either way": lambda x, y, z, w, v: [x == 2 * y + 4 * v, (x == 2 * z + 1) | (x == 4 * w + 3)],
}


@pytest.mark.parametrize("name", INDIVISIBLE)
def test_equations_without_an_integer_solution(name):
    m = sc.Model()
    m.add(INDIVISIBLE[name](*m.int_var(0, WIDE, shape=5)))
    assert promptly(m).status == "infeasible"


@pytest.mark.parametrize("conditions", [1, 2])
def test_conditions_whose_equations_have_no_integer_solution(conditions):
    m = sc.Model()
    (x, y, z, w), wanted = m.int_var(0, WIDE, shape=4), m.bool_var(shape=conditions)
    m.add(wanted[0].implies(x == 2 * y + 4 * w), wanted[-1].implies(x == 2 * z + 1))
    m.maximize(wanted.sum())
    assert promptly(m).objective == conditions - 1


def test_parity_passes_along_a_chain():
    m = sc.Model()
    x, steps = m.int_var(0, WIDE, shape=301), m.int_var(-WIDE, WIDE, shape=301)
    m.add(x[1:] == x[:-1] + 2 * steps[1:], x[-1] == x[0] + 2 * steps[0] + 1)
    assert promptly(m).status == "infeasible"


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_the_chinese_remainder(sense):
    m, moduli, secret = sc.Model(), [10007, 10009, 10037], 987_654_321_987
    x = m.int_var(0, 10**15)
    m.add(x % modulus == secret % modulus for modulus in moduli)
    getattr(m, sense)(x)
    values = range(secret, 10**15 + 1, math.prod(moduli))
    assert promptly(m).objective == values[0 if sense == "minimize" else -1]


def test_equations_agree_with_brute_force():
    points = np.array(list(itertools.product(range(-4, 6), repeat=4))).T
    for seed in range(300):
        draw, m = random.Random(seed), sc.Model()
        x, holds = m.int_var(-4, WIDE if seed % 2 else 5, shape=4), np.ones(points.shape[1], bool)
        # Presolve does not see this limit, so it treats the domains as wide.
        m.add(x.max() <= 5)
        for test in ["__eq__", *draw.choices(["__eq__", "__le__", "__ne__", "__ge__"], k=2)]:
            row = np.array(draw.choices([0, 0, 0, 1, -1, -1, 2, -2, 3, 4, -6], k=4))
            bound, is_excused = draw.randint(-4, 4), draw.random() < 0.5
            m.add(getattr(x @ row, test)(bound) | ((x[0] > 2) & is_excused))
            holds &= getattr(row @ points, test)(bound) | ((points[0] > 2) & is_excused)
        assert m.count() == m.count(tuning=NO_PASS) == holds.sum(), seed


CREEPING = {
    "min": lambda x, y, z, w: [x > sc.min(y, z), y >= x, z >= x],
    "max": lambda x, y, z, w: [x < sc.max(y, z, w), y <= x, z <= x, w <= x],
    "nested": lambda x, y, z, w: [x > sc.min(sc.max(y, w), z + 2), y >= x, z >= x - 2],
    "two minima": lambda x, y, z, w: [x > sc.min(y, z), y >= sc.min(x, w), w >= x + 3, z >= y],
    "multiples": lambda x, y, z, w: [3 * x > sc.min(3 * y, 2 * z), y >= x, 2 * z >= 3 * x],
    "a mean": lambda x, y, z, w: [2 * x > y + z, y >= x, z >= x],
    "abs": lambda x, y, z, w: [abs(x - 7) > y, y >= x, y >= 7],
    "element": lambda x, y, z, w: [x > sc.element([y, z], w), y >= x, z >= x],
    "rounding": lambda x, y, z, w: [x <= 2 * y, x >= 2 * y, x <= 2 * z + 1, x >= 2 * z + 1],
}


@pytest.mark.parametrize("name", CREEPING)
@pytest.mark.parametrize("is_conditional", [False, True])
def test_cycles_are_refuted_at_once(name, is_conditional):
    m = sc.Model()
    first, *rest = CREEPING[name](*m.int_var(0, WIDE // 2, shape=4))
    m.add(rest)
    if not is_conditional:
        m.add(first)
        assert promptly(m).status == "infeasible"
        return
    wanted = m.bool_var()
    m.add(wanted.implies(first))
    m.maximize(wanted)
    result = promptly(m)
    assert (result.status, result.objective) == ("optimal", 0)


@pytest.mark.parametrize("shape", ["star", "ring"])
def test_a_cycle_through_thousands_of_bounds(shape):
    m = sc.Model()
    x = m.int_var(0, WIDE, shape=3000)
    if shape == "star":
        m.add(x[0] > x[1:].min(), x[1:] >= x[0])
    else:
        m.add(x[i] > sc.min(x[i - 1], x[i - 2]) for i in range(len(x)))
    assert promptly(m).status == "infeasible"


def test_a_cycle_that_ends_is_followed_to_its_end():
    m = sc.Model()
    x, y, z = m.int_var(1, WIDE, shape=3)
    m.add(x > sc.min(y, z, m.int_var(4 * 10**8, WIDE)), y >= x, z >= x)
    m.minimize(x)
    assert promptly(m).objective == 4 * 10**8 + 1


def least_fixpoint(rules, count, top):
    """Each rule says `scale * x[target] >= min(factor * x[source] + shift, ..., cap)`."""
    x = [0] * count
    while max(x) <= top:
        before = list(x)
        for target, scale, items, cap in rules:
            least = min(cap, *(factor * x[source] + shift for factor, source, shift in items))
            x[target] = max(x[target], -(-least // scale))
        if x == before:
            return sum(x)
    return None


def test_skipped_laps_agree_with_taking_each():
    for seed in range(60):
        draw, top, rules = random.Random(seed), 30_000, []
        for target in [0, 1, 2, draw.randrange(3)]:
            scale = draw.choice([1, 1, 2, 3])
            items = [(scale + (draw.random() < 0.1), draw.randrange(3), draw.randint(-2, 4)) for _ in "ab"]
            rules.append((target, scale, items, draw.randint(5000, 3 * top // 2) * scale))
        m = sc.Model()
        x, is_on = m.int_var(0, top, shape=3), m.bool_var()
        for target, scale, items, cap in rules:
            least = sc.min(cap, *(factor * x[source] + shift for factor, source, shift in items))
            m.add((is_on | (seed % 2 == 0)).implies(scale * x[target] >= least))
        m.minimize(x.sum() + 10 * top * ~is_on)
        expected, result = least_fixpoint(rules, 3, top), m.solve()
        if expected is None and seed % 2:
            expected = 10 * top
        assert result.objective == expected, seed


TIES = {
    "equal starts": lambda a, b: a.start == b.start,
    "equal ends": lambda a, b: a.end == b.end,
    "offsets": lambda a, b: a.start + 1 == b.start,
    "two inequalities": lambda a, b: [a.start <= b.start, b.start <= a.start],
    "loosely": lambda a, b: [a.start <= b.start + 1, b.start <= a.start + 1],
    "a distance": lambda a, b: abs(a.start - b.start) <= 1,
    "a span": lambda a, b: sc.max(a.end, b.end) - sc.min(a.start, b.start) <= 6,
}


@pytest.mark.parametrize("tie", TIES)
@pytest.mark.parametrize("duration", [5, (5, 9)])
@pytest.mark.parametrize("capacity", [1, 2, None])
def test_tied_tasks_that_overload_their_resource(tie, duration, capacity):
    m = sc.Model()
    tasks = m.task(duration=duration, shape=3)
    m.add(TIES[tie](a, b) for a, b in itertools.pairwise(tasks))
    m.add(sc.no_overlap(tasks) if capacity is None else sc.cumulative(tasks, [1, 1, 1], capacity))
    assert promptly(m).status == "infeasible"


@pytest.mark.parametrize("count", [60, 400])
def test_many_tied_tasks(count):
    m = sc.Model()
    tasks = m.task(duration=count, shape=count)
    m.add(tasks.start[1:] >= tasks.start[:-1], tasks.start[-1] < tasks.end[0])
    m.add(sc.cumulative(tasks, [1] * count, count - 1))
    assert promptly(m).status == "infeasible"


def test_two_tied_tasks_on_a_crowded_machine():
    m = sc.Model()
    tasks = m.task(duration=3, shape=500)
    m.add(sc.no_overlap(tasks), tasks.start[7] + 2 == tasks.start[300])
    assert promptly(m).status == "infeasible"


def test_tied_tasks_wait_for_a_long_one():
    m = sc.Model()
    pair, long = m.task(duration=[3, 3]), m.task(duration=WIDE // 2, start=0)
    m.add(pair.start[0] + 1 == pair.start[1], sc.cumulative([pair, long], [1, 1, 1], 2))
    m.minimize(pair.start[0])
    result = promptly(m)
    assert (result.status, result.objective) == ("optimal", WIDE // 2 - 1)


def test_ties_decide_presence_capacity_and_their_own_conditions():
    m = sc.Model()
    tasks = m.task(duration=4, optional=True, shape=4)
    capacity, is_tied = m.int_var(0, 3), m.bool_var(shape=3)
    m.add(is_tied.implies(tasks.start[1:] == tasks.start[0]), sc.cumulative(tasks, [1] * 4, capacity))
    m.maximize(10 * tasks.present.sum() + 3 * is_tied.sum() - capacity)
    result = promptly(m)
    assert (result.status, result.objective) == ("optimal", 43)


def test_tied_tasks_agree_with_brute_force():
    for seed in range(120):
        draw, m = random.Random(seed), sc.Model()
        lengths, demands = ([draw.randint(least, 3) for _ in range(4)] for least in (0, 1))
        lags = [(*draw.sample(range(4), 2), draw.randint(-1, 2), draw.choice([0, 0, 1, 2])) for _ in range(3)]
        capacity, is_roomy = draw.randint(2, 5), seed % 2
        flag = m.bool_var()
        tasks = m.task(
            duration=lengths, start=(0, WIDE if is_roomy else 4), optional=[flag, True, True, True]
        )
        # Presolve does not see this limit, so it treats the windows as wide.
        long = m.task(start=3, duration=10**4 * (seed % 3 == 0))
        m.add(tasks.start.max() <= 4, sc.cumulative([tasks, long], [*demands, 1], capacity))
        for number, (a, b, lag, slack) in enumerate(lags):
            gap = tasks.start[b] - tasks.start[a]
            m.add((flag | (number > 0)).implies((gap >= lag) & (gap <= lag + slack)))
        expected = sum(
            all(lag <= s[b] - s[a] <= lag + slack for a, b, lag, slack in lags[1 - on :])
            and all(
                sum(demands[i] for i in range(1 - on, 4) if s[i] <= time < s[i] + lengths[i])
                <= capacity - (time >= 3 and seed % 3 == 0)
                for time in (*s, 3)
            )
            for on in (0, 1)
            for s in itertools.product(range(5), repeat=4)
        )
        assert m.count() == m.count(tuning={"tied_tasks": False}) == expected, seed


def test_a_dive_finds_a_permutation_with_side_constraints(capsys):
    m, n = sc.Model(), 1500
    x = m.int_var(0, n - 1, shape=n)
    m.add(sc.all_different(x), x[0] > x[1], x[-1] + x[-2] == n, x[-5] == 2 * x[-9], x[-3] % 100 == x[-4] % 7)
    result = m.solve(log=True)
    assert sorted(result[x]) == list(range(n))
    assert "learning_search" not in capsys.readouterr().err.split("subsolver")[0]
    assert result.stats.nodes < 5 * n


def test_the_search_after_a_dive_agrees_with_brute_force():
    orders = np.array(list(itertools.permutations(range(6))))
    for seed in range(80):
        rng, m = np.random.default_rng(seed), sc.Model()
        x, rows, prices = m.int_var(0, 5, shape=6), rng.integers(-3, 4, (2, 6)), rng.integers(-9, 9, 6)
        m.add(sc.all_different(x), x @ rows[0] == 1, x @ rows[1] <= -2, (x[0] < x[1]) | (x[2] == 3))
        m.minimize(x @ prices)
        holds = (orders @ rows[0] == 1) & (orders @ rows[1] <= -2)
        holds &= (orders[:, 0] < orders[:, 1]) | (orders[:, 2] == 3)
        result = m.solve(tuning={"dive_size": 0}, workers=1 + seed % 2)
        assert result.status in ("optimal", "infeasible")
        assert result.objective == min(orders[holds] @ prices, default=None), seed
