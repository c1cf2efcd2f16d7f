"""Time and memory at a usual size and at ten times that, each in a process of its own."""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from benches import workloads

import secateur as sc
from secateur import models
from secateur import search as S
from secateur import streams as st

# Caches and the doubling of tables make a linear cost look somewhat worse than tenfold.
MOST_GROWTH = 20


def summed(size):
    m, total = sc.Model(), 0
    for bit in m.bool_var(shape=size):
        total = total + bit
    m.add(total >= size)
    assert m.solve()


def running_total(size):
    m = sc.Model()
    m.add(np.cumsum(m.int_var(-1, 1, shape=size)) >= 0)
    assert m.solve()


def greatest_sum(size):
    m = sc.Model()
    m.maximize(m.int_var(0, 3, shape=size).sum())
    assert m.solve().objective == 3 * size


def half_chosen(size):
    m = sc.Model()
    m.add(m.bool_var(shape=size).sum() == size // 2)
    assert m.solve()


def nested(size):
    m = sc.Model()
    deep = m.int_var(-1, 1)
    for _ in range(size // 2):
        deep = -abs(deep)
    m.add(deep == 0)
    assert m.solve()


def real_sum(size):
    m, total = sc.Model(), 0
    for x in m.real_var(0, 1, shape=size):
        total = total + x
    m.add(total >= size + 1)
    assert m.solve().status == "infeasible"


def linears(size):
    m = workloads.linears(size)
    m.minimize()
    assert len(m.solve().to_dict()["solution"]) == size


def evaluation(size):
    assert workloads.area(round(size**0.5), 50).evaluate([[0] * 51]) > 0


def automaton(size):
    m = st.Model()
    x = m.int_var(0, size - 1)
    m.add(x == st.fby(0, (x + 1) % size))
    assert m.automaton().minimal().to_hoa().count("State:") == size


def project(size):
    assert len(models.Project(*workloads.project(size)).tasks) == size


def walk(encoding, size):
    assert workloads.walk(size, encoding).solve()


def chained(size):
    m, search = sc.Model(), S.skip
    for bit in m.bool_var(shape=size):
        search = search >> S.enum(bit)
    assert m.solve(search=search)


CASES = {
    "sum in a loop": (summed, 20_000),
    "running total": (running_total, 4_000),
    "greatest sum": (greatest_sum, 20_000),
    "one long sum": (half_chosen, 80_000),
    "nesting": (nested, 20_000),
    "real sum in a loop": (real_sum, 20_000),
    "linears": (linears, 30_000),
    "project": (project, 10_000),
    "search in a loop": (chained, 5_000),
    "search area": (evaluation, 10_000),
    "automaton": (automaton, 20_000),
    "steps in slices": (partial(walk, "slice"), 50_000),
    "steps unfolded": (partial(walk, "unfold"), 10_000),
}
READERS = {
    "jobshop": 20_000,
    "patterson": 5_000,
    "psplib": 5_000,
    "flatzinc": 50_000,
    "mps": 100_000,
    "lp": 100_000,
    "minibex": 50_000,
    "streams": 50_000,
    "search_path": 20_000,
}


def memory(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def measure(warm_up, work):
    warm_up()
    before, started = memory("VmRSS"), time.process_time()
    work()
    return time.process_time() - started, memory("VmHWM") - before


def compare(figure, warm_up, usual, large):
    costs = []
    for work in (usual, large):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            costs.append(pool.submit(measure, warm_up, work).result())
    (seconds, megabytes), (more_seconds, more_megabytes) = costs
    growth = more_seconds / seconds, more_megabytes / max(megabytes, 1)
    figure(f"{more_seconds:.2f} s and {more_megabytes:.0f} MB; times {growth[0]:.1f} and {growth[1]:.1f}")
    assert max(growth) <= MOST_GROWTH


@pytest.mark.parametrize("name", CASES)
def test_models(figure, name):
    work, size = CASES[name]
    compare(figure, *(partial(work, each) for each in (100, size, 10 * size)))


@pytest.mark.parametrize("name", READERS)
def test_readers(figure, name, tmp_path):
    reads = []
    for size in (100, READERS[name], 10 * READERS[name]):
        (tmp_path / str(size)).write_text(getattr(workloads, f"text_of_{name}")(size))
        reads.append(partial(sc.read, tmp_path / str(size), format=name.replace("_", "-")))
    compare(figure, *reads)
