"""Tiles a square of side 112 with 21 squares of different sides, in all 8 ways."""

import numpy as np

import secateur as sc
from secateur import search as S

SIDE = 112
SIZES = np.array([50, 42, 37, 35, 33, 29, 27, 25, 24, 19, 18, 17, 16, 15, 11, 9, 8, 7, 6, 4, 2])


def pack(corners):
    """Puts a square at the least coordinate that is still open, or rules that out."""
    return S.each(corners, lambda x: S.branch(x <= x.lb), key=lambda x: x.lb)


def tilings():
    m = sc.Model()
    xs, ys = (m.task(duration=SIZES, start=(0, SIDE - SIZES), name=name) for name in "xy")
    m.add(sc.no_overlap_2d(xs, ys))
    # The squares that cross any row or column fill it exactly.
    lines = np.arange(SIDE)[:, None]
    for axis in (xs, ys):
        m.add(((axis.start <= lines) & (lines < axis.end)) @ SIZES == SIDE)
    found = m.solutions(search=pack(xs.start) >> pack(ys.start))
    return [np.column_stack([each[xs.start], each[ys.start]]).tolist() for each in found]


if __name__ == "__main__":
    for corners in tilings():
        print(*(f"({x},{y})" for x, y in corners))
