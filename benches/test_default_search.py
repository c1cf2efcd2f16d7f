"""The default search beside CP-SAT at a time limit, on two cores, and on a very large shop."""

import json
import os
import statistics
import subprocess
import sys
import time

import pytest
from benches.test_scheduling import cp_sat_model
from ortools.sat.python import cp_model
from tests.search.test_default import queens

import secateur as sc
from secateur import _distributed

SECONDS = 10


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("folder", ["jobshop", "rcpsp"])
def test_gaps(figure, corpus, folder, workers):
    """Our gap at one second is that of the same run. CP_SAT_LEVEL sets CP-SAT's linearization level."""
    gaps, proofs = {"ours": [], "ours at 1 s": [], "CP-SAT": []}, {"ours": 0, "CP-SAT": 0}
    for name, known in json.loads((corpus / folder / "expected.json").read_text()).items():
        problem, found = sc.read(corpus / folder / name), []
        result = problem.solve(time_limit=SECONDS, workers=workers, on_solution=found.append)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = workers
        solver.parameters.max_time_in_seconds = SECONDS
        solver.parameters.linearization_level = int(os.environ.get("CP_SAT_LEVEL", "0"))
        proofs["CP-SAT"] += solver.solve(cp_sat_model(problem)) == cp_model.OPTIMAL
        proofs["ours"] += result.status == "optimal"
        assert result.bound <= max(known.values()) and result.objective >= min(known.values())
        early = min(each.objective for each in found if each.stats.seconds <= 1)
        for values, makespan in zip(
            gaps.values(), (result.objective, early, solver.objective_value), strict=True
        ):
            values.append(makespan / max(known.values()) - 1)
        print(
            f"{name}: {result!r}, {early} at 1 s; CP-SAT {solver.objective_value}, {solver.wall_time:.2f} s"
        )
    figure(
        ", ".join(f"{name} {statistics.mean(values):.2%}" for name, values in gaps.items())
        + f"; proofs {proofs}"
    )


def count_queens(**options):
    assert queens(14)[0].count(**options) == 365596


def test_counting_on_two_threads(versus):
    versus(lambda: count_queens(workers=2), {"one thread": count_queens}, rounds=1)


def test_counting_on_two_dask_workers(versus, figure, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    tasks, absorb = [], _distributed.Distributed.absorb
    monkeypatch.setattr(
        _distributed.Distributed, "absorb", lambda job, outcome: tasks.append(1) or absorb(job, outcome)
    )
    with distributed.LocalCluster(n_workers=2, **options) as cluster, distributed.Client(cluster) as client:
        queens(11)[0].count(executor=client)
        one = client.get_executor(pure=False, workers=[next(iter(client.nthreads()))])

        def on_two():
            tasks.clear()
            started = time.process_time()
            count_queens(executor=client)
            each = 1000 * (time.process_time() - started) / len(tasks)
            figure(f"{len(tasks)} tasks, at {each:.1f} ms each in the client and scheduler")

        versus(on_two, {"one Dask worker": lambda: count_queens(executor=one)}, rounds=1)


LARGE_SHOP = """
import resource, secateur
from tests.search.test_default import random_shop
found = []
result = random_shop(100, 100, 0).solve(time_limit=5, on_solution=lambda each: found.append(each.stats.seconds))
print(f"first schedule after {found[0]:.2f} s; {result.objective} with the bound {result.bound} after 5 s;",
      f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")
"""


def test_a_large_shop(figure):
    figure(subprocess.check_output([sys.executable, "-c", LARGE_SHOP], text=True).strip())


def test_memory_in_a_long_run(figure, corpus):
    """LONG_RUN_SECONDS shortens the ten minutes."""
    seconds, sizes = float(os.environ.get("LONG_RUN_SECONDS", "600")), []
    command = [
        sys.executable,
        "-m",
        "secateur",
        "solve",
        corpus / "jobshop" / "ta41.txt",
        "--quiet",
        "--workers",
        "1",
    ]
    with subprocess.Popen(
        [*command, "--time-limit", str(seconds + 2)], stdout=subprocess.PIPE, text=True
    ) as solver:
        for _ in range(10):
            time.sleep(seconds / 10)
            with open(f"/proc/{solver.pid}/statm") as status:
                sizes.append(int(status.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") >> 20)
        figure(f"MB at each tenth of {seconds:.0f} s: {sizes}; {' '.join(solver.stdout.read().split())}")
