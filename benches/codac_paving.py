"""Paves a shape with codac, and prints its seconds and the bounds on the area.

It runs in a process of its own, because importing codac leaves the processor rounding upward.
"""

import sys
import time

import codac as cd

shape, eps = sys.argv[1], float(sys.argv[2])
v = cd.VectorVar(2)
x, y = v[0], v[1]
if shape == "ring":
    function, allowed = cd.sqr(x) + cd.sqr(y), cd.Interval(1, 2)
else:
    terms = [
        (11, 8, 0),
        (44, 6, 2),
        (66, 4, 4),
        (44, 2, 6),
        (11, 0, 8),
        (-1, 6, 0),
        (-183, 4, 2),
        (117, 2, 4),
        (-21, 0, 6),
    ]
    monomials = [c * x**i * y**j if i and j else c * x**i if i else c * y**j for c, i, j in terms]
    function, allowed = sum(monomials[1:], monomials[0]), cd.Interval(-cd.oo, 0)

started = time.perf_counter()
paving = cd.pave(
    cd.IntervalVector([[-2, 2], [-2, 2]]), cd.SepInverse(cd.AnalyticFunction([v], function), allowed), eps
)
seconds = time.perf_counter() - started
inner, boundary = (
    sum(box.volume() for box in paving.boxes(kind)) for kind in (cd.PavingInOut.inner, cd.PavingInOut.bound)
)
print(seconds, inner, inner + boundary)
