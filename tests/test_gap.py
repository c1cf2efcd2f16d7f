"""`gap=` ends a run once the objective is near the bound, and `tolerance=` is checked."""

import json
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from benches import workloads

import secateur as sc
from secateur._base.run import Run

# No proof comes for a long time, so only the gap ends these before the time limit.
UNPROVED = {
    "integers": lambda: workloads.golomb(14),
    "reals": lambda: workloads.bumps(30),
    "search path": lambda: workloads.area(9, 60),
    "timelines": lambda: workloads.rover(40),
}
LONG = 120


def first_gap(problem):
    """A gap that the solver is known to reach."""
    gaps = []

    def note(found):
        if found.gap is not None:
            gaps.append(found.gap)
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        problem.solve(on_solution=note, time_limit=LONG)
    return gaps[0]


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("name", UNPROVED)
def test_a_gap_ends_the_run(name, workers):
    problem = UNPROVED[name]()
    gap = first_gap(problem)
    result = problem.solve(gap=gap, workers=workers, time_limit=LONG)
    assert result.status == "feasible" and result.gap <= gap and result.stats.seconds < LONG


def test_a_gap_ends_a_listing_and_a_run_on_an_executor():
    m = workloads.golomb(14)
    listing = m.solutions(gap=0.9, time_limit=LONG)
    assert list(listing) and listing.status == "feasible" and listing.stats.seconds < LONG
    with ThreadPoolExecutor(2) as executor:
        result = m.solve(gap=0.9, executor=executor, time_limit=LONG)
    assert result.status == "feasible" and result.gap <= 0.9 and result.stats.seconds < LONG


def test_a_move_of_the_bound_alone_closes_the_gap():
    run = Run(gap=0.1)
    for objective, bound in [(None, 95), (100, None), (100, -math.inf), (100, 89), (100, 100)]:
        run.report(objective, bound)
        assert not run.is_due()
    run.report(100, 90)
    assert run.is_due()


def test_a_proof_stays_a_proof():
    assert workloads.golomb(6).solve(gap=1e-9, tolerance=1e-6).status == "optimal"


@pytest.mark.parametrize("name", ["gap", "tolerance"])
@pytest.mark.parametrize("value", [-0.1, math.nan, math.inf, "1%", True])
def test_a_bad_value_is_named(name, value):
    for call in (sc.Model().solve, sc.Model().solutions):
        with pytest.raises(sc.ModelError, match=name):
            call(**{name: value})


def test_the_command_line_takes_both(data):
    command = [sys.executable, "-m", "secateur", "solve", data / "can.mbx", "--json", "--workers", "1"]
    done = subprocess.run([*command, "--gap", "0.5", "--tolerance", "1e-6"], capture_output=True, check=True)
    answer = json.loads(done.stdout)
    assert answer["bound"] <= answer["objective"] <= 2 * answer["bound"]
    refused = subprocess.run([*command, "--gap", "-1"], capture_output=True, text=True, check=False)
    assert refused.returncode == 2 and "gap must be" in refused.stderr
