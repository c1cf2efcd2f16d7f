"""No term of the search language loses a solution and yet proves, and no constraint in Python does."""

import itertools
import random

import numpy as np
import pytest

import secateur as sc
from secateur import search as S


def orders(tasks):
    return [(a.end <= b.start) | (b.end <= a.start) for a, b in itertools.combinations(tasks, 2)]


def test_settle_leaves_room_for_optional_tasks_to_overlap():
    m = sc.Model()
    tasks = m.task(duration=3, start=(0, 4), optional=True, shape=3)
    m.add(sc.no_overlap(tasks))
    m.maximize(tasks.present.sum())
    result = m.solve(search=S.each(orders(tasks), S.settle))
    assert (result.status, result.objective) == ("optimal", 2)
    assert m.count(search=S.each(orders(tasks), S.settle)) == m.count()


@pytest.mark.parametrize("how", ["no_overlap", "cumulative", "transitions", "rebuilt", "among many"])
def test_settle_has_two_alternatives_where_the_model_implies_the_disjunction(how):
    m = sc.Model()
    tasks = m.task(duration=3, start=(0, 50), shape=2)
    m.add(
        {"cumulative": sc.cumulative(tasks, [2, 2], 3), "rebuilt": orders(tasks)}.get(
            how, sc.no_overlap(tasks, transitions=[[0, 1], [1, 0]] if how == "transitions" else None)
        )
    )
    if how == "among many":
        m.add(sc.no_overlap(m.task(start=list(range(400)), duration=1)))
    assert m.solve(search=S.settle(orders(tasks)[0]) >> S.cut).stats.nodes == 2


def terms(x, y, z):
    """By name, a search and whether it is complete. Each exported kind of step stands here."""
    xs, free = [x, y, z], (x + 2 <= y) | (z > x)
    kept, cell = S.memory(), S.cell(0)
    label = S.label(xs)
    complete = {
        "skip": S.skip,
        "auto": S.auto(),
        "branch": S.branch(x + y <= 3, then=S.enum(z), otherwise=S.branch(2 * z == 3)),
        "branch on the undefined": S.branch(x // (y - 1) >= 1) >> S.enum(sc.element([1, 2], z)),
        "settle": S.settle(free) >> S.settle((x == 0) | (y == 0), first=False, marks=(1, 2)),
        "each": S.each([free, (x < y) | (y < z)], S.settle),
        "for_all": S.for_all(xs, lambda v: S.enum(v, key=lambda value: -value)),
        "while": S.until_fixed(x, S.branch(x >= x.ub)) >> S.while_(cell < 2, cell.set(cell + 1)),
        "case": S.let(x.size, lambda n: S.case(n, {4: S.enum(y)}, S.if_(n > 1, S.enum(z)))),
        "callback": S.loop(S.callback(lambda state: None if state.all_fixed(x) else S.enum(x + 0))),
        "nested": S.nested(label, minimize=z, then=lambda found: S.branch(z == found[z])),
        "unbounded": S.unbounded(label),
        "lds": label.lds(),
        "dds": label.dds(),
        "ib": S.label(xs, value="enum").ib(),
        "restarts": label.restarts(S.geometric(1, 2)),
        "interleave": S.interleave(label.first(), label, turn=1),
        "sequence": S.sequence(S.cut, label.first(), label),
    }
    partial = {
        "cut": S.branch(x <= 1, then=S.cut),
        "incomplete": S.branch(x <= 1, then=S.incomplete),
        "freeze": S.enum(y) >> S.freeze(x <= 1),
        "adopt": S.adopt(S.incumbent),
        "adopt below": S.enum(x) >> S.if_(x.value == 2, S.adopt(kept)),
        "adopt nested": S.nested(label, then=S.adopt),
        "keep_order": S.enum(z) >> S.nested(label, then=lambda found: S.keep_order(x, y + 1, found)),
        "first": label.first(),
        "limit": label.limit(discrepancies=1),
        "stop": S.rounds(lambda step: S.branch(x <= 1, otherwise=S.stop)),
        "narrow": S.narrow([0, 1], lambda most: label.limit(rank=0, depth=(1, most + 1))),
        "sampling": S.sampling(label, times=2),
        "no members": S.interleave(),
    }
    return {name: (search, name in complete) for name, search in (complete | partial).items()}


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("mode", ["off", "prune"])
@pytest.mark.parametrize("name", terms(*sc.Model().int_var(0, 3, shape=3)))
def test_each_term_lists_all_solutions_or_says_that_it_may_not(name, mode, workers):
    m = sc.Model()
    xs = m.int_var(0, 3, shape=3)
    m.add(xs.sum() != 4)
    everything = {point for point in itertools.product(range(4), repeat=3) if sum(point) != 4}
    search, is_complete = terms(*xs)[name]
    options = {"search": search.learning(mode), "workers": workers}
    found = m.solutions(**options)
    listed = [tuple(each[xs].tolist()) for each in found]
    assert found.complete == is_complete and len(set(listed)) == len(listed)
    if is_complete:
        assert set(listed) == everything and m.count(**options) == len(everything)
    else:
        assert set(listed) <= everything
        with pytest.raises(sc.LimitError, match="before the count was complete"):
            m.count(**options)


def test_a_callback_serves_each_stage_of_a_ranked_objective():
    m = sc.Model()
    x, y = m.int_var(0, 2**40, shape=2)
    m.add(x + y >= 5, x <= 3)
    m.minimize(y + 2**10 * m.int_var(0, 2**40), m.int_var(0, 2**40) - x)
    step = S.callback(lambda state: S.branch(x + 0 <= y + 1) >> S.branch(x <= 1))
    assert m.solve(search=S.do(step)).objective == (2, -3)


VERDICTS = {
    "plain truths": lambda x, v: [bool(v[0] != v[1]), True],
    "an array of truths": lambda x, v: np.array([v[0] != v[1], v[0] >= 0]),
    "a constraint, met or not": lambda x, v: x[0] != x[1],
    "several": lambda x, v: [x[0] >= 0, (x[0] != v[0]) | (x[1] != v[0]), sc.all_different(x)],
    "truths and constraints": lambda x, v: [x[0] >= 0, bool(v[0] != v[1])],
}


@pytest.mark.parametrize("items", [lambda x: x, lambda x: x + 0])
@pytest.mark.parametrize("name", VERDICTS)
def test_what_a_lazy_constraint_returns_rejects_only_if_it_is_broken(name, items):
    m = sc.Model()
    x = m.int_var(0, 2, shape=2)
    m.add(S.lazy(items(x), lambda values: VERDICTS[name](x, values)))
    assert m.count() == 6 and m.solve()


def test_a_lazy_constraint_that_always_answers_yes_is_met():
    m = sc.Model()
    m.add(S.lazy(m.int_var(0, 2, shape=2), lambda values: [True, True]))
    assert m.count() == 9


@pytest.mark.parametrize("workers", [1, 2])
def test_lazy_cuts_may_speak_of_other_variables(workers):
    for seed in range(20):
        draw, m = random.Random(seed), sc.Model()
        x, cost = m.int_var(0, 2, shape=3), m.int_var(0, 50)
        price = {point: draw.randint(5, 40) for point in itertools.product(range(3), repeat=3)}
        rule = S.lazy(
            x, lambda v, x=x, cost=cost, price=price: (x == v).all().implies(cost >= price[tuple(v)])
        )
        m.add(sc.all(rule))
        m.minimize(cost)
        for hint in (None, {x: 0, cost: 0}):
            result = m.solve(workers=workers, hint=hint)
            assert (result.status, result.objective) == ("optimal", min(price.values()))
        assert m.count() == sum(51 - each for each in price.values())


def test_cuts_that_cannot_be_added_are_refused():
    m = sc.Model()
    x, other, b = m.int_var(0, 1), m.int_var(0, 1), m.bool_var()
    m.add(b.implies(S.lazy([x], lambda values: other >= 1)))
    with pytest.raises(sc.ModelError, match="pass all the variables"):
        m.count()
