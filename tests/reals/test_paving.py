import math

import numpy as np
import pytest
from tests.reals import shapes

import secateur as sc


@pytest.mark.parametrize(
    ("shape", "eps", "area"), [("flower", 0.01, (3.077, 3.180)), ("ring", 0.001, (3.1397, 3.1435))]
)
def test_the_area_is_enclosed_tightly(shape, eps, area):
    paving = getattr(shapes, shape)().pave(eps=eps)
    assert paving.complete and paving.status == "feasible" and paving.inner.shape[1:] == (2, 2)
    assert math.pi in paving.volume and paving.volume in sc.Interval(*area)
    assert np.diff(paving.boundary).max() <= eps
    assert np.diff(paving.inner).prod(axis=1).sum() == pytest.approx(paving.volume.lo)


def test_inner_boxes_keep_off_strict_bounds_and_undefined_points():
    m, x, y = shapes.plane()
    m.add(x < 1, sc.sqrt(y) >= 0)
    paving = m.pave()
    assert paving.inner[:, 0, 1].max() < 1 and paving.inner[:, 1, 0].min() >= 0
    assert 6 in paving.volume and paving.volume.width < 0.1


def test_a_union_is_paved_once():
    m, x, y = shapes.plane()
    m.add((abs(x) + abs(y) <= 1) | ((x >= 0) & (x <= 1) & (y >= 0) & (y <= 1)))
    assert 2.5 in m.pave().volume and m.pave().volume.width < 0.15


def test_integers_count_by_their_values():
    m = sc.Model()
    n, x = m.int_var([1, 2, 5]), m.real_var(-9, 9)
    m.add(x**2 <= n**2)
    assert 16 in m.pave(eps=1e-4).volume and m.pave(eps=1e-4).volume.width < 0.01


def test_empty_and_unbounded_sets():
    m, x, y = shapes.plane()
    m.add(x**2 + y**2 < 0)
    assert m.pave().status == "infeasible" and m.pave().volume == sc.Interval(0)
    m = sc.Model()
    m.add(m.real_var() >= 1)
    assert m.pave().complete and m.pave().volume.hi == math.inf


@pytest.mark.parametrize(
    "limit", [{"max_boxes": 3000}, {"time_limit": 0}, {"time_limit": 0.02, "workers": 2}]
)
def test_a_stopped_paving_still_bounds_the_area(limit):
    paving = shapes.flower().pave(eps=1e-9, **limit)
    assert not paving.complete and math.pi in paving.volume


@pytest.mark.parametrize("extension", ["png", "svg", "csv", "json"])
def test_results_are_saved(extension, tmp_path):
    line = sc.Model()
    line.add(sc.sin(line.real_var(0, name="$x^")) >= 0.5)
    results = [shapes.ring().pave(eps=0.2), shapes.circle().sample(9), line.pave(max_boxes=50)]
    for result in results:
        result.save(tmp_path / f"out.{extension}")
        assert (tmp_path / f"out.{extension}").stat().st_size > 200
