"""The backends beside the tools' own solvers."""

import itertools
import os
import random
import shutil
import subprocess
import sys
import time

import constraint
import pytest
from benches.conftest import Seconds

from secateur.backends.constraint import Solver

needs_gecode = pytest.mark.skipif(shutil.which("fzn-gecode") is None, reason="Gecode is not installed")


def test_python_constraint_on_11_queens(versus):
    def script(solver):
        problem = constraint.Problem(solver)
        problem.addVariables(range(11), range(11))
        for i, j in itertools.combinations(range(11), 2):
            problem.addConstraint(lambda a, b, i=i, j=j: abs(a - b) != abs(i - j) and a != b, (i, j))
        assert len(problem.getSolutions()) == 2680

    versus(lambda: script(Solver()), {"python-constraint": lambda: script(None)})


def write_flatzinc(path, megabytes):
    """Items like MiniZinc's own. The last one is false, so that a solver stops once it has read them all."""
    draw, count = random.Random(0), megabytes * 2940
    with open(path, "w") as file:
        for i in range(count):
            file.write(
                f"var 0..100: X_INTRODUCED_{i}_:: output_var;\nvar bool: B_{i}_ ::var_is_introduced;\n"
            )
        for i in range(count):
            x, y, z = (f"X_INTRODUCED_{draw.randrange(count)}_" for _ in range(3))
            file.write(f"constraint int_lin_le([2,3,-1],[{x},{y},{z}],450);\n")
            file.write(f"constraint int_le_reif({x},{y},B_{i}_):: defines_var(B_{i}_);\n")
            file.write(f"constraint bool_clause([B_{i}_],[B_{draw.randrange(count)}_]);\n")
        file.write("constraint bool_eq(false,true);\nsolve satisfy;\n")


@needs_gecode
@pytest.mark.parametrize("megabytes", [10, 100])
def test_reading_flatzinc(versus, figure, tmp_path, megabytes):
    path, peaks = tmp_path / "large.fzn", {}
    write_flatzinc(path, megabytes)

    def run(name, *command):
        """The whole process: start-up, reading and building the solver's own model."""
        started = time.perf_counter()
        with subprocess.Popen([*command, path], stdout=subprocess.PIPE) as process:
            assert b"=====UNSATISFIABLE=====" in process.stdout.read()
            peaks[name] = os.wait4(process.pid, 0)[2].ru_maxrss // 1024
        return Seconds(time.perf_counter() - started)

    versus(
        lambda: run("secateur", sys.executable, "-m", "secateur.backends._fzn"),
        {"Gecode": lambda: run("Gecode", "fzn-gecode")},
        rounds=1,
    )
    figure(f"a file of {path.stat().st_size / 1e6:.0f} MB; peak memory in MiB: {peaks}")
