"""Finds the shortest round trip through twelve places."""

import numpy as np

import secateur as sc

places = np.random.default_rng(0).integers(0, 100, size=(12, 2))
distance = np.linalg.norm(places[:, None] - places, axis=2).round().astype(int)

m = sc.Model()
after = m.int_var(0, len(places) - 1, shape=len(places))
m.add(sc.circuit(after))
m.minimize(sc.sum(sc.element(row, successor) for row, successor in zip(distance, after, strict=True)))

r = m.solve(time_limit=10)
tour = [0]
for _ in places:
    tour.append(r[after[tour[-1]]])
print(r.status, "length", r.objective, "by", tour)
