"""Streams, beside the times of the solver of Lee, Lee and Zhong, and beside CP-SAT."""

import os
import random
import subprocess
import sys
import time

import pytest
from benches.conftest import Seconds

import secateur as sc

# The paper's seconds; 600 is its time limit.
PAIRS = range(40, 241, 20)
UNTIL_TABLE = {
    4: [1.5, 4.5, 10.0, 19.1, 33.6, 51.6, 76.5, 110, 150, 201, 260],
    8: [3.0, 10.7, 26.2, 53.1, 91.4, 146, 219, 313, 436, 600, 600],
}
GOALS = [f"done @ {time} == 1" for time in (10, 40, 70, 100)] + ["first " + "next " * 10 + "done == 1"]
AT_TABLE = {
    (20, 5): [0.64, 4.0, 9.2, 14.8, 49.7],
    (30, 6): [1.7, 16.3, 36.2, 56.8, 179],
    (40, 7): [4.0, 38.6, 95.2, 153, 455],
    (50, 8): [9.1, 100, 237, 374, 600],
    (60, 9): [17.3, 184, 462, 600, 600],
    (70, 10): [32.3, 372, 600, 600, 600],
}
# Seconds and megabytes of that solver, run on a machine like ours.
ORIGINAL = {
    "juggling_b4_f5": (0.12, None),
    "juggling_b4_f6": (1.1, None),
    "juggling_b5_f6": (7.4, None),
    "digitinvader3": (1.3, None),
    "digitinvader4": (6.1, None),
    "digitinvader5": (23.5, None),
    "partialorder_10": (3.6, 463),
    "partialorder_11": (8.7, 1100),
    "grid_15": (30, 479),
}


def river(folder, pairs, boat, goal="1 until done"):
    """With a stream for each kind on each bank, as in the paper."""
    lines = [f"var {name} : [0, {pairs}]" for name in ("ml", "mr", "cl", "cr")]
    lines += ["var side : [0, 1]", "var done : [0, 1]", "first side == 0", "done == ml eq 0 and cl eq 0"]
    for kind in "mc":
        lines += [f"first {kind}l == {pairs}", f"{kind}l + {kind}r == {pairs}"]
    lines += [f"m{bank} gt 0 -> m{bank} ge c{bank}" for bank in "lr"]
    lines += [
        f"side eq {side} -> next ml {way} ml and next cl {way} cl" for side, way in enumerate(["le", "ge"])
    ]
    aboard = "abs (next ml - ml) + abs (next cl - cl)"
    lines += [f"{aboard} <= if done then 0 else {boat}", f"{aboard} >= 1 - done"]
    lines += ["next side == if done then side else (1 - side)", goal]
    (folder / "river.csp").write_text(";\n".join(lines) + ";\n")
    return sc.read(folder / "river.csp")


def crossings(pairs, boat):
    level, seen, count = {(pairs, pairs)}, set(), 0
    loads = [(m, c) for m in range(boat + 1) for c in range(boat + 1 - m) if m + c]
    while (0, 0) not in level:
        sign, count = (-1) ** (count + 1), count + 1
        moved = {(m + sign * i, c + sign * j) for m, c in level for i, j in loads}
        level = {
            (m, c) for m, c in moved if 0 <= c <= pairs and m in (0, pairs, c) and (m, c, sign) not in seen
        }
        seen |= {(*place, sign) for place in level}
    return count


def grid(folder, size):
    rng, cells = random.Random(1), [(x, y) for x in range(size) for y in range(size)]
    lines = [f"var {name} : [0, {size - 1}]; first {name} == 0" for name in "xy"] + ["var goal : [0, 1]"]
    for x, y in cells:
        sources = [
            (a, b)
            for a, b in cells
            if (a, b) == (x, y) or (abs(a - x) + abs(b - y) == 1 and rng.random() < 0.8)
        ]
        lines.append(
            f"next x eq {x} and next y eq {y} -> "
            + " or ".join(f"(x eq {a} and y eq {b})" for a, b in sources)
        )
    lines += [f"goal == (x eq {size - 1} and y eq {size - 1}) or (0 fby goal)"]
    lines += ["goal -> x eq next x and y eq next y", "1 until goal"]
    (folder / "grid.csp").write_text(";\n".join(lines) + ";\n")
    return folder / "grid.csp"


def recorded(seconds):
    return {"original, recorded": lambda: Seconds(seconds)}


def megabytes(path):
    """The peak of a whole process that builds the automaton."""
    program = f"import secateur; secateur.read({os.fspath(path)!r}).automaton()\n"
    program += "print(open('/proc/self/status').read())"
    status = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


@pytest.mark.parametrize("pairs", PAIRS)
@pytest.mark.parametrize("boat", [4, 5, 6, 7, 8])
def test_missionaries_until(versus, tmp_path, boat, pairs):
    model = river(tmp_path, pairs, boat)
    assert model.automaton().shortest().time == crossings(pairs, boat)
    # A larger boat costs that solver more, so the time for 4 seats is a floor for 5 to 7.
    versus(model.automaton, recorded(UNTIL_TABLE.get(boat, UNTIL_TABLE[4])[PAIRS.index(pairs)]))


@pytest.mark.parametrize("column", range(5), ids=["at10", "at40", "at70", "at100", "ten nexts"])
@pytest.mark.parametrize("size", AT_TABLE, ids=str)
def test_missionaries_at(versus, tmp_path, size, column):
    model = river(tmp_path, *size, GOALS[column])
    assert model.automaton().is_empty() == (crossings(*size) > [10, 40, 70, 100, 10][column])
    versus(model.automaton, recorded(AT_TABLE[size][column]))


@pytest.mark.parametrize("name", ORIGINAL)
def test_examples_of_the_original(versus, figure, corpus, tmp_path, name):
    path = grid(tmp_path, 15) if name == "grid_15" else corpus / "streams" / "published" / f"{name}.csp"
    model, (seconds, memory) = sc.read(path), ORIGINAL[name]
    assert not model.automaton().is_empty()
    versus(model.automaton, recorded(seconds), rounds=5)
    if memory:
        figure(f"{megabytes(path):.0f} MB beside {memory} MB")


def test_memory_on_all_published_files(figure, corpus):
    peaks = {path.name: megabytes(path) for path in (corpus / "streams" / "published").glob("*.csp")}
    assert peaks
    figure(f"{len(peaks)} files; the most is {max(peaks.values()):.0f} MB, for {max(peaks, key=peaks.get)}")


def raise_the_horizon(pairs, boat, limit):
    """The seconds that CP-SAT takes, up to the limit. Only an odd number of crossings can end on the far bank."""
    from ortools.sat.python import cp_model

    started, horizon = time.perf_counter(), 1
    while (left := limit - (time.perf_counter() - started)) > 0:
        model = cp_model.CpModel()
        m, c = ([model.new_int_var(0, pairs, "") for _ in range(horizon + 1)] for _ in range(2))
        for kind in m, c:
            model.add(kind[0] == pairs)
            model.add(kind[-1] == 0)
        for step in range(horizon):
            safe = [model.new_bool_var("") for _ in range(3)]
            for flag, value in zip(safe, [0, pairs, c[step]], strict=True):
                model.add(m[step] == value).only_enforce_if(flag)
            model.add_bool_or(safe)
            aboard = [(-1) ** step * (kind[step] - kind[step + 1]) for kind in (m, c)]
            for people in aboard:
                model.add(people >= 0)
            model.add_linear_constraint(sum(aboard), 1, boat)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, left
        if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            assert horizon == crossings(pairs, boat)
            break
        horizon += 2
    return Seconds(min(time.perf_counter() - started, limit))


def test_shortest_plan_beside_cp_sat(versus, tmp_path):
    model = river(tmp_path, 240, 8)

    def solve():
        result = model.solve()
        assert (result.status, result.objective) == ("optimal", 159)

    versus(solve, {"CP-SAT": lambda: raise_the_horizon(240, 8, 60)}, rounds=1)
