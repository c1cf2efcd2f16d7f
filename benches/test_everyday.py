"""The everyday models at ten seconds on one core, beside HiGHS and CP-SAT on the same rows."""

import statistics
import time

import numpy as np
import pytest
from benches.everyday import FAMILIES, set_cover
from benches.linear_peers import PEERS, solve_by
from benches.test_modelling import in_new_process

SECONDS, SEEDS = 10, (101, 102, 103)


@pytest.mark.parametrize("family", FAMILIES)
def test_objective_and_bound(figure, tmp_path, family):
    """The peers' figure is, for each seed, the best of the three."""
    sign, rows = -1 if family == "knapsack" else 1, []
    for seed in SEEDS:
        model, path, times = FAMILIES[family](np.random.default_rng(seed)), tmp_path / "model.mps", []
        started = time.perf_counter()
        result = model.solve(time_limit=SECONDS, on_solution=lambda _: times.append(time.perf_counter()))  # noqa: B023
        model.save(path)
        found = {peer: solve_by(peer, path, SECONDS) for peer in PEERS}
        objectives, bounds = (
            [sign * each for each in column if each is not None]
            for column in zip(*found.values(), strict=True)
        )
        assert max(bounds) <= sign * result.objective + 1e-6 * abs(result.objective)
        assert sign * result.bound <= min(objectives) + 1e-6 * abs(result.bound)
        rows.append(
            (sign * result.objective, min(objectives), sign * result.bound, max(bounds), times[0] - started)
        )
        figure(f"seed {seed}: {result.objective} / {result.bound} in {result.stats.seconds:.2f} s; {found}")
    ours, theirs, our_bound, their_bound, _ = map(statistics.mean, zip(*rows, strict=True))
    first = max(row[-1] for row in rows)
    figure(f"objective {sign * ours:.1f} against {sign * theirs:.1f}, the first within {first:.3f} s")
    figure(f"bound {sign * our_bound:.1f} against {sign * their_bound:.1f}")
    assert ours <= theirs + 1e-6 * abs(theirs)
    assert our_bound >= their_bound - 0.01 * abs(their_bound)
    assert first < 0.1


def test_set_cover_with_a_million_nonzeros(figure):
    code = f"""
import resource, time, numpy as np
from benches.everyday import {set_cover.__name__}
model, times = set_cover(np.random.default_rng(0), 5000, 50_000, 200), [time.perf_counter()]
result = model.solve(time_limit=10, on_solution=lambda _: times.append(time.perf_counter()))
print(times[1] - times[0], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024, result.objective, result.bound)
"""
    first, peak, objective, bound = map(float, in_new_process(code).split())
    figure(
        f"first after {first:.2f} s, {peak / 1e6:.0f} MB at the peak, {objective:.0f} / {bound:.0f} at 10 s"
    )
    assert first < 1
    assert peak < 1e9
