"""What presolve finds does not depend on how the model spells it, and changes no answer."""

import itertools
import random

import numpy as np
import pytest

import secateur as sc


@pytest.mark.parametrize("spelling", ["or", "one flag", "two flags"])
def test_a_machine_is_found_in_any_spelling_and_order(capsys, spelling):
    m, lengths = sc.Model(), np.arange(1, 15)
    starts, parts = m.int_var(0, 200, shape=len(lengths)), []
    for a, b in itertools.combinations(range(len(lengths)), 2):
        before, after = starts[a] + lengths[a] <= starts[b], starts[b] + lengths[b] <= starts[a]
        if spelling == "or":
            parts.append(before | after)
        else:
            first = m.bool_var()
            second = ~first if spelling == "one flag" else m.bool_var()
            parts += [first.implies(before), second.implies(after), first | second]
    random.Random(0).shuffle(parts)
    m.add(parts)
    m.minimize((starts + lengths).max())
    result = m.solve(log=True)
    assert (result.status, result.objective) == ("optimal", lengths.sum()) and result.stats.failures < 1000
    assert "local_search" in capsys.readouterr().err


def best_by_stock(demands, prices, most, room):
    costs = {0: 0}
    for demand, price in zip(demands, prices, strict=True):
        after = {}
        for (stock, cost), bought in itertools.product(costs.items(), range(most + 1)):
            if 0 <= (left := stock + bought - demand) <= room:
                after[left] = min(after.get(left, np.inf), cost + price * bought)
        costs = after
    return min(costs.values(), default=None)


@pytest.mark.parametrize("seed", range(30))
def test_limits_on_a_running_total_agree_with_dynamic_programming(seed):
    draw = random.Random(seed)
    demands, prices = ([draw.randint(0, most) for _ in range(12)] for most in (3, 9))
    m, stock, room = sc.Model(), 0, draw.randint(1, 4)
    bought = m.int_var(0, 2, shape=12)
    for amount, demand in zip(bought, demands, strict=True):
        stock = stock + amount - demand if seed % 2 else (amount - demand) + stock
        m.add(stock >= 0, stock <= room)
    m.minimize(bought @ prices)
    assert m.solve(tuning={"prefix_sums": 64}).objective == best_by_stock(demands, prices, 2, room)
    assert m.count(tuning={"prefix_sums": 64}) == m.count(tuning={"presolve": False})


def test_the_propagations_of_a_running_total_grow_with_its_length():
    m = sc.Model()
    steps = m.int_var(-1, 1, shape=4000)
    m.add(np.cumsum(steps) >= 0)
    result = m.solve()
    assert np.cumsum(result[steps]).min() >= 0 and result.stats.propagations < 5 * 4000
