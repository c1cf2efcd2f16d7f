"""The speed of propagation and backtracking: the same fixed search as Gecode's, without learning."""

import shutil
import subprocess

import pytest
from benches import gecode
from benches.conftest import Seconds

pytestmark = pytest.mark.skipif(shutil.which("minizinc") is None, reason="MiniZinc is not installed")


@pytest.mark.parametrize(
    ("name", "size", "solutions"),
    [("queens", 12, 14200), ("golomb", 10, None), ("magic_sequence", 100, 1), ("langford", 11, 17792)],
)
def test_fixed_search(versus, figure, corpus, tmp_path, name, size, solutions):
    """Each solver reports its own time, from reading the file to the end of the search."""
    configurations, failures = gecode.configurations(tmp_path), {}

    def runner(solver, *flags):
        model = corpus / "minizinc" / f"{name}.mzn"
        path = gecode.flatten(configurations[solver], tmp_path / solver, model, "-D", f"n={size}")

        def run():
            with open(tmp_path / "out", "w") as out:
                subprocess.run(
                    [*gecode.executable(configurations[solver]), "-a", "-s", *flags, path],
                    stdout=out,
                    check=True,
                )
            printed = (tmp_path / "out").read_text()
            assert "==========" in printed
            assert printed.count("----------") == solutions if solutions else "55]" in printed
            failures[solver] = int(gecode.statistic(printed, "failures"))
            return Seconds(gecode.statistic(printed, "initTime") + gecode.statistic(printed, "solveTime"))

        return run

    versus(runner("Secateur", "--no-learning"), {"Gecode": runner("Gecode")})
    figure(f"failures: {failures}")
