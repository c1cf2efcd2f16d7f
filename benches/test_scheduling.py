"""Proofs of optimal schedules, beside CP-SAT on one worker."""

import json
import subprocess
import sys
from collections import defaultdict

import pytest
from benches.conftest import Seconds
from ortools.sat.python import cp_model
from tests.models.test_scheduling import makespan_of

import secateur as sc
from secateur.models import JobShop

PROOFS = [
    "jobshop/ft10.txt",
    *(f"rcpsp/j30_{name}.rcp" for name in ["1_1", "9_2", "13_1", "25_3", "29_3", "45_2"]),
]


def from_command_line(path, *flags):
    command = [sys.executable, "-m", "secateur", "solve", path, "--json", *flags]
    return json.loads(subprocess.check_output(command))


def cp_sat_model(problem):
    model = cp_model.CpModel()
    is_shop = isinstance(problem, JobShop)
    durations = [time for job in problem.jobs for _, time in job] if is_shop else problem.durations
    starts = [model.new_int_var(0, sum(durations), "") for _ in durations]
    tasks = [model.new_fixed_size_interval_var(*pair, "") for pair in zip(starts, durations, strict=True)]
    if is_shop:
        makespan, users, index = model.new_int_var(0, sum(durations), ""), defaultdict(list), 0
        for job in problem.jobs:
            for step, (machine, duration) in enumerate(job, 1):
                users[machine].append(tasks[index])
                model.add(starts[index] + duration <= (starts[index + 1] if step < len(job) else makespan))
                index += 1
        for group in users.values():
            model.add_no_overlap(group)
    else:
        makespan = starts[-1]
        for task, laters in enumerate(problem.successors):
            for later in laters:
                model.add(starts[task] + durations[task] <= starts[later])
        for demands, capacity in zip(problem.demands.T.tolist(), problem.capacities, strict=True):
            model.add_cumulative(tasks, demands, capacity)
    model.minimize(makespan)
    return model


@pytest.mark.parametrize("name", PROOFS)
def test_proving_schedules(versus, corpus, name):
    path = corpus / name
    optimum = json.loads((path.parent / "expected.json").read_text())[path.name]["optimum"]

    def ours():
        printed = from_command_line(path, "--workers", "1")
        assert (printed["status"], printed["objective"]) == ("optimal", optimum)
        return Seconds(printed["stats"]["seconds"])

    def theirs():
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        # Its default level, with a linear relaxation, is several times slower on these.
        solver.parameters.linearization_level = 0
        assert solver.solve(cp_sat_model(sc.read(path))) == cp_model.OPTIMAL
        assert solver.objective_value == optimum
        return Seconds(solver.wall_time)

    versus(ours, {"CP-SAT": theirs}, rounds=1)


@pytest.mark.parametrize("folder", ["jobshop", "rcpsp"])
def test_schedules_in_two_seconds(figure, corpus, folder):
    excesses = {}
    for name, known in json.loads((corpus / folder / "expected.json").read_text()).items():
        printed = from_command_line(corpus / folder / name, "--time-limit", "2")
        makespan = makespan_of(sc.read(corpus / folder / name), printed["solution"]["starts"])
        assert printed["objective"] == makespan >= min(known.values())
        excesses[name] = makespan / max(known.values()) - 1
    worst = max(excesses, key=excesses.get)
    figure(
        f"{len(excesses)} valid, on average {sum(excesses.values()) / len(excesses):.1%} above the best known; "
        f"worst {worst}, {excesses[worst]:.1%}"
    )
