"""Twelve boxes on the unit circle, in the usual depth-first order and most distant first."""

import numpy as np

import secateur as sc

m = sc.Model()
x, y = m.real_var(-2, 2, name="x"), m.real_var(-2, 2, name="y")
m.add(x**2 + y**2 == 1)

for order in ("dfs", "dmdfs"):
    points = m.sample(12, order=order).mid
    degrees = np.degrees(np.arctan2(points[:, 1], points[:, 0]))
    print(f"{order:>5} finds the angles", *degrees.round().astype(int))

m.add(y == sc.sin(x))
print(m.roots())
