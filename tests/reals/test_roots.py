import json
import math
import pickle

import numpy as np
import pytest
from tests.reals import shapes

import secateur as sc


def line(lo=-math.inf, hi=math.inf):
    m = sc.Model()
    return m, m.real_var(lo, hi, name="x")


def assert_certified_roots(roots, points):
    assert roots.complete and len(roots) == len(points) and roots.certified.all()
    np.testing.assert_allclose(roots.mid, np.reshape(points, roots.mid.shape), rtol=1e-12, atol=1e-12)


def test_a_circle_meets_a_sine():
    m, x, y = shapes.plane()
    m.add(x**2 + y**2 == 1, y == sc.sin(x))
    roots = m.roots(eps=1e-8)
    t = 0.7390851332151607
    assert_certified_roots(roots, [(-t, -math.sin(t)), (t, math.sin(t))])
    assert roots.status == "feasible" and roots[-1].certified and roots[1].width < 1e-14
    assert t in roots[1][x] and 1 in roots[1][x**2 + y**2]
    assert roots[0][[x, y]] == list(roots[0][m.variables])
    assert pickle.loads(pickle.dumps(roots))[1][x] == roots[1][x]


def test_a_pole_is_not_a_root():
    m, x = line(0, 10)
    m.add(sc.tan(x) == 0)
    assert_certified_roots(m.roots(), [0, math.pi, 2 * math.pi, 3 * math.pi])


def test_multiple_roots_are_uncertified_clusters():
    m, t = line(0, 2 * math.pi)
    m.add(2 * sc.cos(t) ** 2 - 5 * sc.cos(t) ** 2 + 3 == 0)
    roots = m.roots()
    assert roots.complete and not roots.certified.any()
    np.testing.assert_allclose([box[t].mid for box in roots.clusters()], [0, math.pi, 2 * math.pi], atol=1e-6)


def test_a_continuum_is_covered():
    m, x, y = shapes.plane(1)
    m.add(x * y == 0)
    axes = [point for t in np.linspace(-1, 1, 41) for point in [(t, 0), (0, t)]]
    coarse = m.roots(eps=1e-2)
    assert coarse.complete and shapes.covered(axes, coarse.bounds).all() and not coarse.certified.any()
    with pytest.warns(RuntimeWarning, match="sample or pave"):
        fine = m.roots()
    assert not fine.complete and 90_000 < len(fine) <= 100_000 and "sample or pave" in str(fine)
    assert shapes.covered(axes, fine.bounds, fine.pending).all()


def test_a_float_also_stands_for_its_decimal():
    m = sc.Model()
    x, y, z = m.real_var(shape=3)
    m.add(x == 0.7, y == 0.0647, z == 0.6353, y + z == x)
    assert len(m.roots()) == 1 and m.roots().status == m.solve().status == "feasible"

    m = sc.Model()
    m.add(m.real_var(0.0647, 0.0647) + m.real_var(0.6353, 0.6353) == m.real_var(0.7, 0.7))
    assert len(m.roots()) == 1 and m.solve().status == "feasible"

    m, x = line()
    m.add(0.1 + x == 0.3)
    assert sc.Interval("0.2") in m.roots()[0][x] and 0.3 - 0.1 in m.roots()[0][x]


def test_the_edge_of_a_functions_domain():
    m = sc.Model()
    m.add(sc.sqrt(m.real_var(-5, 0) + m.real_var(-5, 0)) == 0)
    assert_certified_roots(m.roots(), [(0, 0)])


def test_unbounded_domains():
    m, x = line()
    m.add(1 / x == 0)
    assert m.roots().complete and m.roots().status == m.solve().status == "infeasible"

    m, x = line()
    m.add(sc.sin(x) > 0)
    assert m.solve().certified and math.sin(m.solve()[x]) > 0

    m, x = line()
    m.add(x**3 - 2e9 * x == 0)
    assert_certified_roots(m.roots(), [-math.sqrt(2e9), 0, math.sqrt(2e9)])

    m, x = line()
    m.add(x**4 - x**3 == 2 * x**2 - 2 * x)
    assert_certified_roots(m.roots(), [-math.sqrt(2), 0, 1, math.sqrt(2)])


def test_a_linear_system_needs_no_bounds():
    m = sc.Model()
    x = m.real_var(shape=3)
    m.add(np.array([[1, 2, 1], [1, -1, 1], [3, 1, -1]]) @ x == [3, 1, 0])
    assert_certified_roots(m.roots(), [(1 / 4, 2 / 3, 17 / 12)])


def test_a_cluster_may_have_gaps():
    m, x = line(0, 3)
    m.add(x**3 - 3 * x**2 + 3 * x == 1)
    (cluster,) = m.roots(eps=1e-6).clusters(gap=1e-4)
    assert 1 in cluster[x] and cluster.width < 1e-3 and not cluster.certified


def test_where_a_constraint_overflows_the_box_is_left_whole():
    m, x = line(0)
    m.add(sc.exp(2 * x) - sc.exp(x) * sc.cosh(x) == 1)
    roots = m.roots()
    assert (
        roots.complete and len(roots) < 50 and roots.certified.tolist() == [True] + [False] * (len(roots) - 1)
    )
    assert math.log(3) / 2 in roots[0][x] and roots[1][x].lo > 300


def test_constants_are_folded_without_loss():
    m, x = line(9e15, 9e15)
    m.add(x + 9000000000000001 != 2 * x)
    assert m.solve().status == "feasible" and len(m.roots()) == 1


def test_many_equations():
    m = sc.Model()
    x = m.real_var(0.5, 20, shape=10)
    m.add(x * x == np.arange(1, 11) ** 2)
    assert_certified_roots(m.roots(), [np.arange(1, 11)])


def test_a_root_on_the_edge_is_certified_only_if_it_is_exact():
    m, x = line(1, 2)
    m.add(x**2 == 1)
    assert_certified_roots(m.roots(), [1])
    m, x = line(0, math.sqrt(2))
    m.add(x**2 == 2)
    assert m.roots().certified.tolist() == [False]


@pytest.mark.parametrize("split", ["smear", "largest", "round_robin"])
def test_a_root_on_a_cut_is_reported_once(split):
    m, x, y = shapes.plane(4)
    m.add(sc.sin(x + y) + x * x * y == 0, sc.sin(3 * x - y) == x * y)
    for found in (m.roots(split=split), m.sample(1000, split=split)):
        assert found.complete and found.certified.all()
        assert (np.abs(found.mid).max(axis=1) < 1e-6).sum() == 1


def test_a_cancelled_term_must_still_be_defined():
    m, x = line(-3, 3)
    m.add(sc.log(x) - sc.log(x) + x**2 == 4)
    assert_certified_roots(m.roots(), [2])


def test_inequalities_choose_among_roots():
    m, x = line(-3, 3)
    m.add(x**3 == x, x > -1, x != 1)
    assert_certified_roots(m.roots(), [0])


def test_a_jump_is_not_a_root():
    m, y = line(-1, 1)
    m.add(sc.atan2(y, -1) == 0)
    assert m.roots().status == "infeasible"
    m, x = line(-1, 1)
    m.add(sc.if_then_else(x < 0.25, x - 1, x + 1) == 0)
    assert not m.roots().certified.any() and not m.solve()


def test_an_interval_constant_is_any_of_its_members():
    m, x = line(0, 9)
    m.add(x**2 == sc.Interval(3.99, 4.01))
    (root,) = m.roots()
    assert root.certified and math.sqrt(3.99) in root[x] and math.sqrt(4.01) in root[x] and root.width < 0.01


def test_long_sums_and_deep_nesting():
    m, x = line(0, 2)
    total = nested = x
    for _ in range(100_000):
        total = total + x
    for _ in range(20_000):
        nested = abs(nested) * 1
    m.add(total + nested == 100_002)
    assert_certified_roots(m.roots(), [1])


@pytest.mark.parametrize(
    "options",
    [
        {"eps": 0},
        {"eps": -1},
        {"eps": math.nan},
        {"eps": "a"},
        {"order": "best"},
        {"split": "x"},
        {"contractors": ["x"]},
        {"max_boxes": -1},
        {"variables": []},
        {"executor": 3},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(sc.ModelError, match=next(iter(options)).rstrip("s")):
        shapes.circle().roots(**options)


@pytest.mark.parametrize("bounds", [(math.nan, 1), (2, 1), (math.inf, math.inf)])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(sc.ModelError):
        sc.Model().real_var(*bounds)


def test_the_corpus_gives_exactly_its_roots_and_optima(corpus):
    for name, expected in json.loads((corpus / "minibex" / "expected.json").read_text()).items():
        result = sc.read(corpus / "minibex" / name).solve(workers=2)
        if expected["kind"] == "minimize":
            lo, hi = expected["optimum"]
            assert result.status == "optimal" and result.certified, name
            assert result.bound <= hi + 1e-7 * abs(hi) and lo <= result.objective <= hi + 1e-6 * abs(hi), name
            continue
        assert result.complete and len(result) == expected["solutions"] and result.certified.all(), name
        # The reference was refined to 40 digits, which leaves noise in the place of an exact zero.
        points = np.array(expected.get("roots", []))
        assert shapes.covered(np.where(np.abs(points) < 1e-37, 0, points), result.bounds).all(), name
