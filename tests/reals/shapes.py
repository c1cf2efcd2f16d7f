"""Models that the tests and the benchmarks share, and measures of spread."""

import numpy as np

import secateur as sc

FUNCTIONS = ["sqrt", "exp", "log"] + [
    f"{inverse}{name}{hyperbolic}"
    for name in ("sin", "cos", "tan")
    for inverse in ("", "a")
    for hyperbolic in ("", "h")
]


def plane(radius=2):
    m = sc.Model()
    return m, m.real_var(-radius, radius, name="x"), m.real_var(-radius, radius, name="y")


def circle():
    m, x, y = plane()
    m.add(x**2 + y**2 == 1)
    return m


def ring():
    m, x, y = plane()
    m.add(x**2 + y**2 >= 1, x**2 + y**2 <= 2)
    return m


def flower_polynomial(x, y):
    """Negative on six petals, whose area is pi."""
    octic = 11 * x**8 + 44 * x**6 * y**2 + 66 * x**4 * y**4 + 44 * x**2 * y**6 + 11 * y**8
    return octic - x**6 - 183 * x**4 * y**2 + 117 * x**2 * y**4 - 21 * y**6


def flower():
    m, x, y = plane()
    m.add(flower_polynomial(x, y) <= 0)
    return m


def ball_centres(n, seed):
    rng = np.random.default_rng([n, seed])
    while True:
        centres = rng.uniform(-100, 100, (n, n))
        if (distances(centres, centres) + 9 * np.eye(n)).min() > 2:
            return centres


def balls(centres):
    """The union of unit balls, as the product of their equations."""
    n = len(centres)
    m = sc.Model()
    x, y = m.real_var(-101, 101, shape=n), m.real_var(-1e8, 1e8, shape=n)
    product = 1
    for j in range(n):
        m.add(((x - centres[j]) ** 2).sum() - 1 == y[j])
        product = product * y[j]
    m.add(product <= 0)
    return m, x


def distances(points, others):
    return np.linalg.norm(points[:, None] - others[None], axis=-1)


def balls_hit(centres, points):
    return int((distances(centres, points[:, : len(centres)]) ** 2 < 1.01).any(axis=1).sum())


def covered(points, *arrays):
    """For each point, whether some box holds it."""
    boxes, points = np.concatenate(arrays), np.asarray(points, dtype=float)
    return np.array(
        [((boxes[..., 0] <= point) & (point <= boxes[..., 1])).all(axis=1).any() for point in points]
    )


def as_set(boxes):
    return sorted(map(tuple, boxes.reshape(len(boxes), -1).tolist()))
