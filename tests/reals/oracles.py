"""Answers in Python's fractions, by enumeration."""

import itertools
from fractions import Fraction

from secateur._core.watch import parameters


def exact(number):
    """A float stands for the decimal that it prints as."""
    return Fraction(repr(number)) if isinstance(number, float) else Fraction(number)


def random_tuning(draw):
    settings = {name: draw.choice([0, 0.01, 1, 3]) for name, _, _ in parameters() if draw.random() < 0.3}
    return settings | {"learning_search": 1}


def _intersection(planes):
    rows = [[*weights, limit] for weights, limit in planes]
    for column in range(len(rows)):
        pivot = next((place for place in range(column, len(rows)) if rows[place][column]), None)
        if pivot is None:
            return None
        rows[column], rows[pivot] = rows[pivot], rows[column]
        unit = [Fraction(entry) / rows[column][column] for entry in rows[column]]
        rows = [[entry - row[column] * own for entry, own in zip(row, unit, strict=True)] for row in rows]
        rows[column] = unit
    return [row[-1] for row in rows]


def dot(weights, values):
    return sum(weight * value for weight, value in zip(weights, values, strict=True))


def vertices(planes, dimensions):
    """Every point in which some of the planes `weights · x = limit` meet."""
    points = map(_intersection, itertools.combinations(planes, dimensions))
    return {tuple(point) for point in points if point is not None}
