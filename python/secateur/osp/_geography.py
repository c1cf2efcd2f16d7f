"""Longitudes as GeoJSON wants them: RFC 7946, sections 3.1.9 and 5.2."""

from __future__ import annotations

import itertools
import math

import numpy as np

from secateur.osp._area import Floats


def wrapped(points: Floats) -> Floats:
    """With each longitude from -180 to 180."""
    longitudes, latitudes = points.T
    turns = np.where(abs(longitudes) > 180, np.round(longitudes / 360), 0)
    return np.column_stack([longitudes - 360 * turns, latitudes])


def cut_at_antimeridian(line: Floats) -> list[list[list[float]]]:
    """The parts of a line on either side. Each leg takes the shorter way round."""
    parts = [[line[0].tolist()]]
    for (x, y), (next_x, next_y) in itertools.pairwise(line.tolist()):
        if abs(next_x - x) > 180:
            edge = math.copysign(180, x)
            span = next_x + 2 * edge - x
            latitude = y + (next_y - y) * ((edge - x) / span if span else 0)
            parts[-1] += [[edge, latitude]] * ([edge, latitude] != parts[-1][-1])
            parts.append([[-edge, latitude]] * ([-edge, latitude] != [next_x, next_y]))
        parts[-1].append([next_x, next_y])
    return [part for part in parts if len(part) > 1] or [parts[0] * 2]
