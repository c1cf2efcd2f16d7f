"""Totals over timelines mean what their twins in `secateur` do, and a range that had to be cut proves nothing."""

import itertools

import pytest

import secateur as sc
from secateur import timelines

COST = sc.array([3, 4])
ENCODINGS = ["slice", "unfold", "deepen"]
CONDITIONS = {
    "sum": (lambda m, term: m.sum(term) <= 7, lambda terms: sum(terms) <= 7),
    "min": (lambda m, term: m.min(term) == 3, lambda terms: min(terms) == 3),
    "max": (lambda m, term: m.max(term) == 3, lambda terms: max(terms) == 3),
    "all_different": (lambda m, term: m.all_different(term), lambda terms: len(set(terms)) == len(terms)),
}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_an_undefined_term_only_makes_its_condition_false(encoding):
    m = timelines.Model(encoding=encoding)
    h, b = m.horizon(1, 2), m.bool_var()
    x, i = m.int_timeline(h, 0, 2), m.steps(h)
    m.sum(COST[x[i]])
    assert m.count() == 2 * (3 + 9)
    m.add(b.implies(m.sum(COST[x[i]]) <= 9), x[1] == 2)
    result = m.solve()
    assert result and not result[b]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", CONDITIONS)
def test_each_aggregate_is_false_exactly_where_its_twin_is(name, encoding):
    m = timelines.Model(encoding=encoding)
    h, b = m.horizon(1, 3), m.bool_var()
    x, (build, meaning) = m.int_timeline(h, 0, 2), CONDITIONS[name]
    m.add(b == build(m, COST[x[m.steps(h)]]))
    plans = [plan for length in (1, 2, 3) for plan in itertools.product(range(3), repeat=length)]
    expected = {plan: 2 not in plan and meaning([3 + step for step in plan]) for plan in plans}
    assert {tuple(each[x].tolist()): each[b] for each in m.solutions()} == expected


def sales(steps, encoding="auto"):
    m = timelines.Model(encoding=encoding)
    h = m.horizon(1, steps)
    price, amount = (m.decimal_timeline(h, 0, most, places=6) for most in (500, 200))
    i = m.steps(h)
    m.add(price[i] == 500, (amount[i] == 200) | (amount[i] == 100))
    return m, m.sum(price[i] * amount[i])


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_total_has_the_whole_range_of_the_integers(encoding):
    m, total = sales(10, encoding)
    m.maximize(total)
    result = m.solve()
    assert (result.status, result.objective) == ("optimal", 1_000_000)


def test_a_total_beyond_the_range_gives_no_proof():
    m, total = sales(14)
    m.maximize(total)
    with pytest.raises(sc.LimitError, match="no proof") as caught:
        m.solve()
    assert caught.value.result.status == "feasible" and caught.value.result.bound in (None, 1_400_000)
    with pytest.raises(sc.LimitError, match="no proof"):
        m.count()


def test_plans_beyond_the_range_do_no_harm_if_they_are_worse_or_ruled_out():
    m, total = sales(14)
    m.minimize(total)
    assert m.solve().status == "optimal"
    m.add(total <= 150_000)
    m.maximize(total)
    assert m.solve().objective == 150_000 and m.count() == 6


@pytest.mark.parametrize("places", [0, 12])
def test_a_time_without_an_end_is_not_taken_to_have_one(places):
    m = timelines.Model(encoding="unfold")
    h = m.horizon(3, 3)
    t, i = m.time(h, places=places, initial=0), m.steps(h)
    m.add(t[i] >= t[i - 1] + (10**5 if places else 5 * 10**11))
    with pytest.raises(sc.LimitError, match="has no hi"):
        m.solve()


def test_an_unbounded_horizon_bounds_no_objective():
    m = timelines.Model()
    h = m.horizon(1)
    m.maximize(m.sum(m.int_timeline(h, 0, 9)))
    assert next(m.solutions()).bound is None
