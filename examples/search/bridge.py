"""Schedules the building of a five-span bridge (Bartusch, 1983) with a search of two phases."""

from itertools import combinations

import secateur as sc
from secateur import search as S

PILLARS = range(1, 7)
DURATIONS = {"start": 0, "end": 0, "l": 2, "ue": 10, "ua": 10, "p1": 20, "p2": 13, "v1": 15, "v2": 10}
for kind, times in {
    "a": [4, 2, 2, 2, 2, 5],
    "s": [8, 4, 4, 4, 4, 10],
    "b": [1] * 6,
    "ab": [1] * 6,
    "m": [16, 8, 8, 8, 8, 20],
    "t": [12] * 5,
}.items():
    DURATIONS |= {f"{kind}{number}": time for number, time in enumerate(times, 1)}
CREWS = [[f"{kind}{i}" for i in PILLARS] for kind in "asbm"]
CREWS += [["p1", "p2"], ["v1", "v2"], ["l", "t1", "t2", "t3", "t4", "t5"]]


def constraints(start):
    """The lags and the disjunctions, on any kind of variable."""
    end = {name: start[name] + time for name, time in DURATIONS.items()}
    order = [("start", "ue"), ("a3", "p1"), ("a4", "p2"), ("t1", "v1"), ("t5", "v2")]
    order += [(name, "end") for name in ("t2", "t3", "t4", "v1", "v2", "ua")]
    lags = [start["start"] == 0, start["l"] == 30]
    for i, ground in zip(PILLARS, ["a1", "a2", "p1", "p2", "a5", "a6"], strict=True):
        order += [
            ("start", f"a{i}"),
            (ground, f"s{i}"),
            (f"s{i}", f"b{i}"),
            (f"b{i}", f"ab{i}"),
            (f"ab{i}", f"m{i}"),
        ]
        order += [(before, f"t{i}") for before in (f"m{i}", f"m{i + 1}", "l") if i < 6]
        lags += [end[f"b{i}"] <= end[f"s{i}"] + 4, start[f"s{i}"] <= end[ground] + 3]
        lags += [start[f"s{i}"] >= start["ue"] + 6, start["ua"] >= end[f"m{i}"] - 2]
    lags += [end[before] <= start[after] for before, after in order]
    return lags, [
        (end[a] <= start[b], end[b] <= start[a]) for crew in CREWS for a, b in combinations(crew, 2)
    ]


def solve():
    m = sc.Model()
    start = {name: m.int_var(0, 200, name=name) for name in DURATIONS}
    lags, pairs = constraints(start)
    disjunctions = [left | right for left, right in pairs]
    m.add(lags, disjunctions)
    m.minimize(start["end"])
    return m.solve(search=S.each(disjunctions, S.settle) >> S.each(start, S.enum))


if __name__ == "__main__":
    print(repr(solve()))
