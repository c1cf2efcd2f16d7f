"""Places eight queens so that none attacks another, and counts the ways."""

import numpy as np

import secateur as sc

n = 8
m = sc.Model()
row = m.int_var(0, n - 1, shape=n, name="row")
m.add(sc.all_different(row), sc.all_different(row + np.arange(n)), sc.all_different(row - np.arange(n)))

for chosen in m.solve()[row]:
    print(" ".join("Q" if place == chosen else "." for place in range(n)))
print(m.count(), "solutions")
