"""Inputs on which other solvers have gone wrong."""

import numpy as np
import pytest

import secateur as sc


def values(model, *keys):
    return sorted(solution[keys] if len(keys) > 1 else solution[keys[0]] for solution in model.solutions())


def test_a_coefficient_near_32_bits_does_not_wrap():
    m = sc.Model()
    x, y = m.int_var(1, 10, shape=2)
    m.add(214748365 * x - y >= 2147483650)
    assert m.solve().status == "infeasible"


def test_a_sum_over_the_whole_32_bit_range():
    m = sc.Model()
    x, y, z = m.int_var(-(2**31), 2**31 - 1, shape=3)
    m.add(x + y == z)
    r = m.solve()
    assert r[x] + r[y] == r[z]


def test_the_whole_64_bit_range_is_refused_clearly():
    with pytest.raises(sc.LimitError, match=r"2\*\*60"):
        sc.Model().int_var(-(2**63), 2**63 - 1)


@pytest.mark.parametrize("remainder", [lambda a: a % 4, lambda a: sc.trunc_mod(a, 4)])
def test_a_negative_multiple_has_no_remainder(remainder):
    m = sc.Model()
    a = m.int_var(-100, 100)
    m.add(a == -4, remainder(a) == 0)
    assert values(m, a) == [-4]


def test_a_task_of_no_duration_may_demand_more_than_the_capacity():
    m = sc.Model()
    m.add(sc.cumulative([m.task(duration=0, start=(0, 5))], [2], 1))
    assert m.count() == 6


def test_a_demand_above_the_capacity_forces_no_duration():
    m = sc.Model()
    tasks = m.task(duration=(0, 1), start=(0, 4), end=(0, 4), shape=3)
    m.add(sc.cumulative(tasks, [1, 5, 1], 1))
    assert set(values(m, tasks[1].duration)) == {0}


def test_a_task_of_no_duration_may_sit_inside_another():
    m = sc.Model()
    m.add(sc.no_overlap([m.task(start=0, duration=2), m.task(start=1, duration=0)]))
    assert m.solve().status == "feasible"


def test_a_variable_twice_in_a_table():
    m = sc.Model()
    a = m.int_var([1, 2, 4, 7, 18])
    m.add(sc.table([a, a], [(1, 4), (2, 1), (4, 7), (7, 2), (7, 7), (18, 18)]))
    assert values(m, a) == [7, 18]


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        (lambda x: sc.circuit([]), True),
        (lambda x: sc.inverse([], []), True),
        (lambda x: sc.increasing([]), True),
        (lambda x: sc.no_overlap([]), True),
        (lambda x: sc.bin_packing([], [], []), True),
        (lambda x: sc.all_different([]), True),
        (lambda x: sc.all_equal([]), True),
        (lambda x: sc.cumulative([], [], x), True),
        (lambda x: sc.table([], [[]]), True),
        (lambda x: sc.table([x], []), False),
        (lambda x: sc.member(x, []), False),
        (lambda x: sc.element([], x) == 0, False),
    ],
)
@pytest.mark.parametrize("negated", [False, True])
def test_empty_arguments(condition, holds, negated):
    m = sc.Model()
    constraint = condition(m.int_var(0, 2))
    m.add(~constraint if negated else constraint)
    assert m.count() == (3 if holds != negated else 0)


def test_a_table_that_empties():
    m = sc.Model()
    x, z = m.int_var([0, 1, 5]), m.int_var(3, 3)
    m.add(sc.table([x, z], [(2, 3), (4, 3), (0, 1), (1, 2), (5, 4)]))
    assert values(m, x) == []


def test_an_index_out_of_range_makes_its_condition_false():
    m = sc.Model()
    cells, i, p = m.int_var(0, 3, shape=4), m.int_var(10, 10), m.bool_var()
    m.add(p.implies(cells[i] >= 1))
    assert values(m, p) == [False] * 4**4


def test_a_zero_divisor_is_allowed_under_a_false_condition():
    m = sc.Model()
    x, p = m.int_var(0, 10), m.bool_var()
    m.add(p.implies(10 // x <= 5))
    assert [pair for pair in values(m, x, p) if pair[0] == 0] == [(0, False)]


def test_any_constraint_under_a_condition():
    m = sc.Model()
    (x, y), (p, q) = m.int_var(0, 10, shape=2), m.bool_var(shape=2)
    m.add(p.implies(x % 2 == 1), q.implies(y % 2 == 1), p | q)
    assert m.count() == 5 * 11 * 2 + 5 * 5


def test_negative_values_in_a_sum():
    m = sc.Model()
    m.add(m.int_var(-1, 1, shape=2).sum() == 0)
    assert m.count() == 3


def test_numpy_values_are_accepted():
    m = sc.Model()
    x, y = m.int_var(np.int32(0), np.uint8(9)), m.int_var(np.array([1, 3, 7]))
    m.add(np.int64(1) == x % 2, np.True_ * x + np.False_ * y >= np.float64(3))
    m.add(sc.table([x, y], np.array([[1, 1], [3, 7], [4, 3], [5, 3]], np.int8)))
    m.add(np.array([True, False]) @ sc.array([x, y]) <= 3)
    assert values(m, x, y) == [(3, 7)]


@pytest.mark.parametrize(
    "misuse",
    [
        lambda x: 1 <= x <= 3,
        lambda x: (x > 1) and (x < 3),
        lambda x: (x > 1) or (x < 3),
        lambda x: not x > 1,
        lambda x: 1 if x == 2 else 0,
    ],
)
@pytest.mark.parametrize("shape", [None, 2])
def test_pythons_own_logic_names_the_fix(misuse, shape):
    with pytest.raises(sc.ModelError, match=r"`a & b`.*\(1 <= x\) & \(x <= 3\)"):
        misuse(sc.Model().int_var(0, 5, shape=shape))
