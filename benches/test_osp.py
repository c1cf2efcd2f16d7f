"""Search paths. SECATEUR_DMEAN names a plain DMEAN branch and bound; docs/benchmarks.md gives its protocol."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from benches.conftest import Seconds
from scipy import optimize, sparse

from secateur import osp, search

GRID = osp.grid(11, 11)
OPTIMA = {13: 0.2231670829, 17: 0.2978473431, 23: 0.3652159035, 31: 0.4214003840}


def centre(horizon):
    return osp.Problem(
        GRID, start=0, prior={60: 1.0}, motion=osp.random_walk(stay=0.6), pod=0.6, horizon=horizon
    )


def prove(horizon):
    result = centre(horizon).solve()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(OPTIMA[horizon], abs=1e-9)


@pytest.mark.parametrize("horizon", [17, 23])
def test_proof_beside_dmean(versus, horizon):
    program = os.environ.get("SECATEUR_DMEAN") or pytest.skip("SECATEUR_DMEAN does not name the baseline")
    edges = [end for edge in GRID.edges for end in edge]
    numbers = [
        121,
        len(edges) // 2,
        0,
        horizon,
        0.6,
        *edges,
        *(int(cell == 60) for cell in GRID),
        *[0.6] * 121,
    ]

    def dmean():
        run = subprocess.run(
            [program], input=" ".join(map(str, numbers)), capture_output=True, text=True, check=True
        )
        answer = json.loads(run.stdout)
        assert answer["optimum"] == pytest.approx(OPTIMA[horizon], abs=1e-9)
        return Seconds(answer["cpu"])

    versus(lambda: prove(horizon), {"plain DMEAN": dmean}, rounds=5 if horizon < 20 else 1)


@pytest.mark.parametrize("horizon", [31, 35])
def test_long_proof(figure, horizon):
    result = centre(horizon).solve()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(OPTIMA.get(horizon, result.bound), abs=1e-9)
    figure(f"{result.objective:.10f} in {result.stats.seconds:.1f} s, {result.stats.nodes:,} nodes")


def milp(horizon):
    """Binary x places the searcher, and z is the mass that it looks at. Cells out of reach are fixed to 0."""
    n, eye = 121, sparse.eye
    near = sparse.csr_array(np.array([[u == v or u in GRID[v] for u in range(n)] for v in range(n)], float))
    motion = sparse.diags(0.4 / (near.sum(axis=1) - 1)) @ (near - eye(n)) + 0.6 * eye(n)
    free = [np.eye(n)[60]]
    for _ in range(horizon - 1):
        free.append(motion.T @ free[-1])
    free = np.concatenate(free)
    reach = np.array(
        [sum(divmod(cell, 11)) <= step + 1 for step in range(horizon) for cell in range(n)], float
    )
    size, before = horizon * n, eye(horizon, k=-1)
    drift, first = sparse.kron(before, motion.T), np.arange(size) < n
    blocks = [
        ([sparse.kron(eye(horizon), np.ones((1, n))), None, None], 1, 1),
        ([eye(size) - sparse.kron(before, near), None, None], -np.inf, first * 1.0),
        ([None, eye(size), -eye(size)], -np.inf, 0),
        ([-sparse.diags(free), eye(size), None], -np.inf, 0),
        ([None, 0.6 * drift, eye(size) - drift], free * first, free * first),
    ]
    heights = [horizon] + [size] * 4
    lows, highs = (
        np.concatenate([np.broadcast_to(b[side], h) for b, h in zip(blocks, heights, strict=True)])
        for side in (1, 2)
    )
    result = optimize.milp(
        np.repeat([0, -0.6, 0], size),
        constraints=optimize.LinearConstraint(sparse.bmat([block[0] for block in blocks]), lows, highs),
        integrality=np.repeat([1, 0, 0], size),
        bounds=optimize.Bounds(0, np.concatenate([reach, reach * free, free])),
    )
    assert -result.fun == pytest.approx(OPTIMA[horizon], abs=1e-4)


def test_proof_beside_highs(versus):
    versus(lambda: prove(13), {"HiGHS": lambda: milp(13)}, rounds=2)


def test_large_area(figure, tmp_path):
    row, col = np.indices((100, 100))
    prior = np.exp(-((row - 30) ** 2 + (col - 60) ** 2) / 128) + 0.7 * np.exp(
        -((row - 70) ** 2 + (col - 35) ** 2) / 200
    )
    prior, starts = prior / prior.sum(), [0, 99, 9999]
    case = {
        "graph": {"rows": 100, "cols": 100},
        "prior": prior.tolist(),
        "stay": 0.6,
        "pod": 0.6,
        "horizon": 200,
    }
    (tmp_path / "sea.json").write_text(
        json.dumps(case | {"searchers": [{"start": start} for start in starts]})
    )
    command = [
        sys.executable,
        "-m",
        "secateur",
        "solve",
        tmp_path / "sea.json",
        "--time-limit=5",
        "--workers=1",
        "--json",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        answer = json.load(process.stdout)
        megabytes = os.wait4(process.pid, 0)[2].ru_maxrss / 1024

    area, paths, mass, greedy = osp.grid(100, 100), [[start] for start in starts], prior.flatten(), 0.0
    ends = np.array([(u, v) for u in area for v in area[u]]).T
    for _ in range(200):
        for path in paths:
            path.append(max([path[-1], *area[path[-1]]], key=mass.__getitem__))
            greedy += 0.6 * mass[path[-1]]
            mass[path[-1]] *= 0.4
        mass = 0.6 * mass + np.bincount(ends[1], (0.4 * mass / np.bincount(ends[0]))[ends[0]])
    assert greedy < answer["objective"] < answer["bound"] < 1
    figure(
        f"{answer['objective']:.4f} (greedy {greedy:.4f}, bound {answer['bound']:.4f}) "
        f"in {answer['stats']['seconds']:.2f} s and {megabytes:.0f} MB"
    )


@pytest.mark.parametrize(
    ("formulation", "is_guided"), [("sum", False), ("max", False), ("max", True), ("window", True)]
)
def test_models_on_the_general_kernel(figure, formulation, is_guided):
    """Depth first in order of time, until the published 0.2978 or for 15 seconds."""
    model = centre(17).model(formulation=formulation)
    order = model.total_detection() if is_guided else search.each(model.path, search.enum)
    for result in model.solutions(search=order, time_limit=15):
        plan = model.plan(result)
        if plan.objective >= 0.2978:
            break
    assert plan.objective <= OPTIMA[17] + 1e-9
    figure(f"{plan.objective:.4f} after {plan.stats.seconds:.2f} s, {plan.stats.nodes:,} nodes")
