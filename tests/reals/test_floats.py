"""Numbers keep their meaning on the way into a model: whole floats stay floats, and no bound is rounded inward."""

import itertools
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import secateur as sc


def test_a_whole_float_to_a_negative_power_is_a_fraction():
    m = sc.Model()
    n, x = m.int_var(-3, 3), m.real_var()
    m.add(x == 10.0**n)
    roots = m.roots()
    assert roots.complete and sorted(box[x].mid for box in roots) == pytest.approx(10.0 ** np.arange(-3, 4))
    m.minimize(x)
    result = m.solve()
    assert result.status == "optimal" and result.objective == pytest.approx(0.001)


POWERS = {
    "base": lambda a, n, _: 2.0**n + a,
    "exponent": lambda a, n, _: a**-2.0 + n,
    "factor": lambda a, n, _: (1.0 * a) ** n,
    "summand": lambda a, n, _: (a + 1.0) ** -1 * n,
    "sum in the exponent": lambda a, n, _: 3 ** (n - 1.0) - a,
    "NumPy scalar": lambda a, n, _: np.float64(4) ** (n - a),
    "table": lambda a, n, pick: pick([1.0, 2.0, 5.0, 7.0], a) ** n,
    "product with ones": lambda a, n, _: (
        (np.ones(2) @ (sc.array if isinstance(a, sc.Expr) else np.array)([a, 1])) ** n
    ),
    "constant alone": lambda a, n, _: (sc.sum(1.0, 1) if isinstance(a, sc.Expr) else 2.0) ** n * a,
}


@pytest.mark.parametrize("name", POWERS)
def test_a_power_that_python_computes_on_floats_has_pythons_values(name):
    m = sc.Model()
    a, n, x = m.int_var(1, 3), m.int_var(-2, 2), m.real_var()
    m.add(x == POWERS[name](a, n, sc.element))
    roots = m.roots()
    found = {(int(box[a].mid), int(box[n].mid)): box[x].mid for box in roots}
    points = itertools.product(range(1, 4), range(-2, 3))
    assert roots.complete
    assert found == pytest.approx({point: POWERS[name](*point, list.__getitem__) for point in points})


def test_whole_floats_keep_a_model_on_the_integers_where_that_is_the_same():
    m = sc.Model()
    a, n = m.int_var(-2, 2), m.int_var(0, 3)
    m.add(2.0**n + a**2.0 + np.ones(2) @ sc.array([a, n]) <= 9.0)
    assert m.count() == sum(2**n + a**2 + a + n <= 9 for a in range(-2, 3) for n in range(4))


def test_a_negative_power_of_integers_is_still_undefined():
    m = sc.Model()
    m.add(10 ** m.int_var(-3, 3) >= 0)
    assert m.count() == 4


def exact_numbers():
    draw = random.Random(3)
    yield from (Fraction(1, 3), 2**53 + 1, np.int64(2**62 + 1), 10**30 + 7, Decimal("0.12345678901234567891"))
    yield np.longdouble(1) / 3
    for _ in range(20):
        yield Fraction(draw.randrange(1, 10**6), draw.randrange(1, 10**6))


@pytest.mark.parametrize(
    "wrap", [lambda bound: bound, lambda bound: [bound, 0.5], lambda bound: np.array([bound])]
)
def test_a_bound_of_any_kind_is_enclosed(wrap):
    for number in exact_numbers():
        exact = Fraction(*(int(number), 1) if isinstance(number, np.integer) else number.as_integer_ratio())
        m = sc.Model()
        m.real_var(0, wrap(number))
        m.real_var(wrap(-number), 1)
        boxes = m.pave(eps=1e40)
        sides = np.concatenate([boxes.inner, boxes.boundary])
        half = len(m.variables) // 2
        assert Fraction(sides[:, 0, 1].max()) >= exact and Fraction(sides[:, half, 0].min()) <= -exact, number


def test_a_root_on_a_fractional_bound_is_covered():
    m = sc.Model()
    x = m.real_var(0, Fraction(1, 3))
    m.add(3 * x == 1)
    (box,) = m.roots()
    assert Fraction(box[x].lo) <= Fraction(1, 3) <= Fraction(box[x].hi)


def test_what_rounding_adds_to_a_domain_is_never_certified():
    m = sc.Model()
    m.add(m.real_var(0, 2**53 + 1) == 2**53 + 2)
    assert not any(box.certified for box in m.roots())
    assert not m.solve().certified
