"""The cost of building a model, of importing the package, and of a very large model."""

import subprocess
import sys

import numpy as np
import pytest
from benches.conftest import Seconds
from ortools.sat.python import cp_model

import secateur as sc

LINEARS = 100_000


def post_in_a_loop(model, x):
    for i in range(LINEARS):
        model.add(2 * x[i] + 3 * x[i + 1] - x[i + 2] <= 150)


def with_cp_sat():
    model = cp_model.CpModel()
    post_in_a_loop(model, [model.new_int_var(0, 100, "") for _ in range(LINEARS + 2)])
    assert len(model.proto.constraints) == LINEARS


def from_a_list(m):
    post_in_a_loop(m, [m.int_var(0, 100) for _ in range(LINEARS + 2)])


def from_items_of_an_array(m):
    post_in_a_loop(m, m.int_var(0, 100, shape=LINEARS + 2))


def as_one_expression(m):
    x = m.int_var(0, 100, shape=LINEARS + 2)
    m.add(2 * x[:-2] + 3 * x[1:-1] - x[2:] <= 150)


@pytest.mark.parametrize("post", [from_a_list, from_items_of_an_array, as_one_expression])
def test_posting_linears(versus, post):
    def ours():
        m = sc.Model()
        post(m)
        assert len(m.constraints) == LINEARS

    versus(ours, {"CP-SAT": with_cp_sat}, rounds=5)


def in_new_process(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True)


@pytest.mark.parametrize("code", ["import secateur", "import secateur; secateur.Model()"])
def test_import_after_numpy(versus, code):
    def timed(before, statement):
        clock = "time.perf_counter()"
        return Seconds(in_new_process(f"import time; {before}; t = {clock}; {statement}; print({clock} - t)"))

    versus(
        lambda: timed("import numpy", code), {"import numpy": lambda: timed("pass", "import numpy")}, rounds=9
    )


MILLION_LINEARS = {
    "a ring": "m.add(2 * x + 3 * np.roll(x, 1) - np.roll(x, 2) >= 150)",
    "any coefficients": "m.add(sum(rng.integers(2, 9, len(x)) * np.roll(x, k) for k in range(3)) <= 900)",
    "equations": "m.add(2 * x[:-2] + 3 * x[1:-1] == 5 * x[2:])",
    "in a loop": "for i in range(len(x)): m.add(2 * x[i] + 3 * x[i - 1] + 4 * x[i - 2] >= 100)",
}


def peak_of_solving(figure, building):
    """Linux's high-water mark, since `ru_maxrss` starts at that of the parent."""
    code = f"""
import re, numpy as np, secateur as sc
m, rng = sc.Model(), np.random.default_rng(0)
{building}
r = m.solve()
assert r.status == "feasible"
print(1024 * int(re.search(r"VmHWM:(.*)kB", open("/proc/self/status").read())[1]), r.stats.seconds)
"""
    peak, seconds = np.array(in_new_process(code).split(), float)
    figure(f"{peak / 1e6:.0f} MB at the peak, solved in {seconds:.1f} s")
    return peak


@pytest.mark.parametrize("name", MILLION_LINEARS)
def test_memory_of_a_million_linears(figure, name):
    assert peak_of_solving(figure, f"x = m.int_var(0, 100, shape=1_000_000)\n{MILLION_LINEARS[name]}") < 500e6


@pytest.mark.parametrize("sides", ["", "x[0] > x[1], x[-1] + x[-2] == 5000, x[-5] == 2 * x[-9]"])
def test_memory_of_a_permutation(figure, sides):
    building = f"x = m.int_var(0, 4999, shape=5000)\nm.add(sc.all_different(x), {sides})"
    assert peak_of_solving(figure, building) < 150e6
