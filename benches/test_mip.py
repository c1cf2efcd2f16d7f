"""Linear and mixed-integer programs from MIPLIB 3 and Netlib, beside HiGHS, each on one thread."""

import csv
import statistics
import time
from pathlib import Path

import pytest
from tests.formats import highs

import secateur as sc

pytestmark = pytest.mark.skipif(not highs.IS_INSTALLED, reason="highspy is not installed")

SHIFT = 0.1
# Solving it first does the imports.
EXAMPLE = Path(__file__).parent.parent / "examples" / "data" / "bakery.mps"


def shifted_mean(times):
    return statistics.geometric_mean(seconds + SHIFT for seconds in times) - SHIFT


def ours(path):
    started = time.perf_counter()
    problem = sc.read(path)
    result = problem.solve(time_limit=max(highs.TIME_LIMIT - (time.perf_counter() - started), 0))
    seconds = time.perf_counter() - started
    return {"status": result.status.value, "objective": result.objective, "seconds": seconds}


def is_right(found, expected):
    """Both may stop a relative 1e-6 short, and the expected optimum has 11 digits."""
    return found["status"] == expected["status"] and (
        found["status"] == "infeasible"
        or found["objective"] == pytest.approx(float(expected["optimum"]), rel=1.001e-6, abs=1e-6)
    )


@pytest.mark.parametrize("kind", ["integer", "mixed", "lp"])
def test_proofs(benchmark, figure, corpus, kind):
    """From reading the file to the proof, without imports. A run with no right proof counts as the whole limit."""
    rows = csv.DictReader((corpus / "mip" / "expected.csv").read_text().splitlines())
    times, misses = {"secateur": [], "HiGHS": []}, []

    def run_all():
        for expected in (row for row in rows if row["kind"] == kind):
            name, path = expected["file"], corpus / "mip" / expected["file"]
            answers = {"secateur": ours(path), "HiGHS": highs.ask("solve", [path])[0]}
            for solver, found in answers.items():
                is_proved = is_right(found, expected)
                times[solver].append(found["seconds"] if is_proved else highs.TIME_LIMIT)
                if not is_proved:
                    misses.append(f"{solver} on {name}: {found['status']}, {found['objective']}")
            shown = (
                f"{solver} {found['seconds']:7.3f} s {found['status']}" for solver, found in answers.items()
            )
            figure(f"{name:<16}{', '.join(shown)}")

    sc.read(EXAMPLE).solve()
    benchmark.pedantic(run_all, rounds=1)
    means = {solver: shifted_mean(each) for solver, each in times.items()}
    benchmark.extra_info.update(means)
    figure(
        f"shifted geometric mean: secateur {means['secateur']:.3f} s, HiGHS {means['HiGHS']:.3f} s, "
        f"ratio {means['HiGHS'] / means['secateur']:.2f}"
    )
    assert not misses
