import functools
import threading

import numpy as np
import pytest
from scipy.spatial import KDTree
from tests.reals import shapes

import secateur as sc

ORDERS = ["dfs", "bfs", "mdfs", "dmdfs"]


@functools.cache
def true_points(shape):
    if shape == "circle":
        angles = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
        return np.stack([np.cos(angles), np.sin(angles)], axis=1)
    x, y = np.meshgrid(*[np.arange(-2, 2, 0.005)] * 2)
    inside = shapes.flower_polynomial(x, y) <= 0
    return np.stack([x[inside], y[inside]], axis=1)


@pytest.mark.parametrize("eps", [1e-2, 1e-3, 1e-6])
@pytest.mark.parametrize(
    ("shape", "order", "limits"),
    [
        ("circle", "mdfs", {50: (0.13, 0.09), 200: (0.035, 0.022)}),
        ("circle", "dmdfs", {50: (0.13, 0.09), 200: (0.035, 0.022)}),
        ("flower", "mdfs", {50: (0.31, 0.25), 200: (0.14, 0.12)}),
        ("flower", "dmdfs", {50: (0.40, 0.22), 200: (0.19, 0.105)}),
    ],
)
def test_samples_are_well_spread(shape, order, limits, eps):
    sample = getattr(shapes, shape)().sample(200, eps=eps, order=order)
    assert len(sample) == 200 and max(box.width for box in sample) <= eps and sample.status == "feasible"
    for count, (widest_gap, least_spacing) in limits.items():
        tree = KDTree(sample.mid[:count])
        assert tree.query(true_points(shape))[0].max() <= widest_gap
        assert tree.query(sample.mid[:count], k=2)[0][:, 1].mean() >= least_spacing


def test_depth_first_stays_in_a_corner_and_breadth_first_is_late():
    nodes = {order: shapes.circle().sample(5, eps=0.01, order=order).stats.nodes for order in ORDERS}
    assert nodes["dmdfs"] <= 201 < nodes["bfs"]
    assert np.ptp(shapes.circle().sample(50, order="dfs").mid, axis=0).max() < 0.01


@pytest.mark.parametrize("n", [*range(2, 15), 30])
def test_every_ball_is_hit_early(n):
    for seed in range(2 if n < 30 else 1):
        centres = shapes.ball_centres(n, seed)
        m, x = shapes.balls(centres)
        sample = m.sample(n, variables=x if seed else None)
        assert shapes.balls_hit(centres, sample.mid) == n
        assert sample.stats.nodes <= 2 * 40 * n**2


def test_all_orders_end_with_the_same_boxes():
    samples = [shapes.flower().sample(10**6, eps=0.1, order=order) for order in ORDERS]
    assert all(sample.complete for sample in samples)
    assert all(shapes.as_set(sample.bounds) == shapes.as_set(samples[0].bounds) for sample in samples)


def test_the_index_gives_the_most_distant_box():
    """On a grid of integers, keys are exact, so each box must be as far as any from those before it."""
    m = sc.Model()
    m.int_var(0, 12, shape=3)
    points = m.sample(400, order="mdfs").mid
    grid = np.indices((13, 13, 13)).reshape(3, -1).T
    gaps = np.minimum.accumulate(shapes.distances(points, grid))
    spacing = [shapes.distances(points[[k]], points[:k]).min() for k in range(1, 400)]
    np.testing.assert_allclose(spacing, gaps.max(axis=1)[:-1])


@pytest.mark.parametrize("order", ORDERS)
def test_a_stopped_sample_still_covers_everything(order):
    sample = shapes.circle().sample(7, eps=0.01, order=order)
    assert (
        not sample.complete
        and shapes.covered(true_points("circle")[1::97], sample.bounds, sample.pending).all()
    )


def test_only_chosen_variables_are_split():
    m, x, y = shapes.plane()
    m.add(x**2 + y**2 <= 1)
    sample = m.sample(9, variables=x, eps=1e-3)
    assert all(box[x].width <= 1e-3 for box in sample) and max(box[y].width for box in sample) > 1.9


def test_a_callback_sees_each_box_and_can_stop():
    stop, seen = threading.Event(), []

    def note(box):
        seen.append(box.bounds)
        if len(seen) == 12:
            stop.set()

    assert (
        np.array_equal(shapes.circle().sample(99, on_solution=note, stop=stop).bounds, seen)
        and len(seen) == 12
    )
    with pytest.raises(ZeroDivisionError):
        shapes.circle().sample(3, on_solution=lambda box: 1 / 0)


def test_an_unbounded_set_can_be_sampled():
    m = sc.Model()
    x, y = m.real_var(shape=2)
    m.add(x * y == 1)
    sample = m.sample(20)
    assert len(sample) == 20 and np.isfinite(sample.mid).all()
