"""Integer models that several tests share."""

import numpy as np

import secateur as sc


def ruler(count):
    m = sc.Model()
    marks = m.int_var(0, 2 * count**2, shape=count)
    i, j = np.triu_indices(count, 1)
    m.add(sc.increasing(marks, strict=True), sc.all_different(marks[j] - marks[i]))
    m.minimize(marks[-1])
    return m, marks
