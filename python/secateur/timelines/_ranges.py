"""Totals and times whose range the user did not give, and which had to be cut short.

Plans that would pass such a range are lost to the search. So its proof stands only if the constraints on static
variables rule those plans out, or if the objective is sure to be worse on them.
"""

from __future__ import annotations

import numpy as np

from secateur._core import model as native
from secateur._core.timelines import Mentions
from secateur.timelines._network import Clip, Network

FAR = 2**100
# A total that takes more steps than this to pass its range is beyond the limit on a plan's length.
LONGEST_PLAN = 2**19
# The same for a time, whose growth in a step is only estimated, and generously.
_LONGEST_CLOCK = 2**16


def _clipped_times(network: Network) -> list[Clip]:
    graph, constraints = network.graph, [*network.constraints, *network.graph.constraints().tolist()]
    mentions, clips = Mentions(), []
    steps = [graph.ids([*time._slots.values(), *time._pins.values()]).tolist() for time in network.open_times]
    for number, ids in enumerate(steps):
        mentions.mark(ids, number)
    marks = mentions.of(graph, np.array(constraints if steps else [], np.uint32))
    unlimited = [*(each for ids in steps for each in ids), *network.horizons, *network.ranges]
    for number, time in enumerate(network.open_times):
        own = [constraint for constraint, found in zip(constraints, marks, strict=True) if number in found]
        growth, _ = native.magnitudes(graph, own, dict.fromkeys(unlimited, (0, 0)))
        values, last = time._values, time._pins.get(("end", 0))
        needed = (values.hi - max(values.lo, 0)) // max(growth, 1)
        if needed < min(time._horizon.hi + 1, _LONGEST_CLOCK):
            message = (
                f"{time} has no hi, so it ends at {values.hi // 10**values.places:,}, which plans could pass"
            )
            node = None if last is None else last._id
            clips.append(Clip(f"{message}; give it one", time._horizon, node, (values.hi + 1, FAR), 1))
    return clips


def lost_plans(network: Network) -> list[tuple[str, int | None]]:
    """For each range that plans may pass: what to tell the user, and a bound on the objective of those plans."""
    graph, clips = network.graph, [*network.clipped_totals, *_clipped_times(network)]
    maximizes, terms = graph.objective() or (False, [])
    roots = [*graph.constraints().tolist(), *(term._id for term in terms[:1])]
    widened = {}
    for clip in clips:
        if clip.last is not None:
            ((lo, hi, _),) = native.bounds(graph, [clip.last], {})
            widened[clip.last] = (min(lo, clip.values[0]), max(hi, clip.values[1]))
    lost = []
    for clip in clips:
        given = {**widened, clip.horizon.variable._id: (max(clip.steps, clip.horizon.lo), clip.horizon.hi)}
        found = native.bounds(graph, roots, given if clip.last is None else {**given, clip.last: clip.values})
        best = found.pop()[maximizes] if terms else None
        if all(hi > 0 for _, hi, _ in found):
            lost.append((clip.message, best))
    return lost
