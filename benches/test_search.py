"""The search language: the cost of a lambda, two classics beside CP-SAT, and the agile satellite."""

import json
import statistics

import numpy as np
import pytest
from benches.conftest import Seconds
from benches.test_scheduling import from_command_line
from examples.search import bridge, perfect_square
from ortools.sat.python import cp_model
from tests.models.test_satellite import gain_of
from tests.search.test_default import queens

import secateur as sc
from secateur import search as S


@pytest.mark.parametrize("key", ["x.size", "x.size + 0"])
def test_first_fail_as_a_lambda(versus, key):
    """The second key is beyond the interpreter's short cut for the commonest ones."""
    m, q = queens(12)
    own = S.each(
        q, lambda x: S.branch(x <= x.lb), key=(lambda x: x.size) if key == "x.size" else lambda x: x.size + 0
    )

    def counter(search):
        def count():
            assert m.count(search=search) == 14200

        return count

    versus(
        counter(own),
        {"named rule": counter(S.label(q, var="smallest_domain")), "default": counter(None)},
        rounds=5,
    )


def cp_sat(level):
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = level
    solver.parameters.max_time_in_seconds = 30
    return solver


def test_bridge(versus):
    def ours():
        result = bridge.solve()
        assert (result.status, result.objective) == ("optimal", 104)
        return Seconds(result.stats.seconds)

    def theirs(level):
        model, solver = cp_model.CpModel(), cp_sat(level)
        start = {name: model.new_int_var(0, 200, name) for name in bridge.DURATIONS}
        for lag in bridge.constraints(start)[0]:
            model.add(lag)
        for crew in bridge.CREWS:
            model.add_no_overlap(
                [model.new_fixed_size_interval_var(start[name], bridge.DURATIONS[name], "") for name in crew]
            )
        model.minimize(start["end"])
        assert solver.solve(model) == cp_model.OPTIMAL and solver.objective_value == 104
        return Seconds(solver.wall_time)

    versus(ours, {f"CP-SAT, level {level}": lambda level=level: theirs(level) for level in (0, 1)}, rounds=9)


def test_perfect_square(versus):
    """CP-SAT has the same model and search, and is stopped after 30 seconds."""
    side, sizes = perfect_square.SIDE, perfect_square.SIZES.tolist()

    def ours():
        assert len(perfect_square.tilings()) == 8

    def theirs():
        model, solver = cp_model.CpModel(), cp_sat(0)
        axes = [[model.new_int_var(0, side - size, "") for size in sizes] for _ in "xy"]
        spans = [
            [model.new_fixed_size_interval_var(*pair, "") for pair in zip(axis, sizes, strict=True)]
            for axis in axes
        ]
        model.add_no_overlap_2d(*spans)
        for axis, intervals in zip(axes, spans, strict=True):
            model.add_cumulative(intervals, sizes, side)
            for line in range(side):
                crosses = [model.new_bool_var("") for _ in sizes]
                for corner, size, flag in zip(axis, sizes, crosses, strict=True):
                    inside = cp_model.Domain(line - size + 1, line)
                    model.add_linear_expression_in_domain(corner, inside).only_enforce_if(flag)
                    model.add_linear_expression_in_domain(corner, inside.complement()).only_enforce_if(~flag)
                model.add(cp_model.LinearExpr.weighted_sum(crosses, sizes) == side)
            model.add_decision_strategy(axis, cp_model.CHOOSE_LOWEST_MIN, cp_model.SELECT_MIN_VALUE)
        solver.parameters.enumerate_all_solutions = True
        solver.parameters.search_branching = cp_model.FIXED_SEARCH
        assert solver.solve(model) != cp_model.INFEASIBLE
        return Seconds(solver.wall_time)

    versus(ours, {"CP-SAT": theirs}, rounds=1)


def test_satellites(figure, corpus):
    shortfalls = []
    for name, known in json.loads((corpus / "satellite" / "expected.json").read_text()).items():
        path, optimum = corpus / "satellite" / f"{name}.json", known["optimum"]["gain"]
        printed, case = (
            from_command_line(path, "--time-limit", "10", "--workers", "1"),
            json.loads(path.read_text()),
        )
        assert (
            gain_of(case["photos"], case["setup"], **printed["solution"]) == printed["objective"] <= optimum
        )
        if known["n"] < 50:
            figure(
                f"{name} is {printed['status']} at {printed['objective']} after {printed['stats']['seconds']:.2f} s"
            )
        else:
            shortfalls.append(1 - printed["objective"] / optimum)
    figure(
        f"{len(shortfalls)} are short of their optima by {np.mean(shortfalls):.2%}, at most {max(shortfalls):.2%}"
    )


def test_methods_on_satellites(figure, corpus):
    """The comparison of de Givry and Jeannin, on 50 photographs at one second each."""
    gains = {}
    for path in sorted((corpus / "satellite").glob("sat50_*.json")):
        problem = sc.read(path)
        tree, noisy, plan = (
            problem.tree(),
            problem.tree(noisy=True),
            S.schedule(problem.starts, problem.taken),
        )
        probe, start = noisy.limit(discrepancies=2, depth=(1, -1)), tree.first()
        methods = {
            "DFS": tree,
            "DDS-BBS16": tree.dds(bbs=16),
            "DBDFS2": tree.dbdfs(2),
            "LDS-BBS1": tree.lds(bbs=1),
            "ISamp/LDS1": S.repeat(noisy.limit(discrepancies=1, depth=(1, -1))),
            "LNS1,2/LDS2": S.lns(S.relax(plan, size=(1, 2)), probe, start=start),
            "LNS1,3,sw/LDS2": S.lns(S.relax(plan, size=(1, 3), consecutive=True), probe, start=start),
            "VNDS1,n/LDS2": S.lns(S.slide(plan, cyclic=True), probe, start=start),
            "two-level VNDS": S.vnds(plan, probe, size=(2, None), start=start, inner_size=(1, 2)),
        }
        found = {
            name: problem.solve(search=search.learning("off"), time_limit=1).objective
            for name, search in methods.items()
        }
        found |= {"Greedy": problem.gain_of(problem.greedy()), "DPA": problem.gain_of(problem.dpa())}
        for name, gain in found.items():
            gains.setdefault(name, []).append(gain)
    figure(", ".join(f"{name} {statistics.mean(each):.0f}" for name, each in gains.items()))
