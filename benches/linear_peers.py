"""Solves an MPS file by HiGHS or CP-SAT on one core, and prints the objective and the bound as JSON.

It is a program of its own because the two libraries cannot be loaded into one process.
"""

import json
import math
import os
import subprocess
import sys

PEERS = ("HiGHS", "CP-SAT", "CP-SAT, 8 workers")


def by_highs(path, seconds):
    import highspy

    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "time_limit": seconds}
    for name, value in options.items():
        assert highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
    highs.readModel(path)
    highs.run()
    info = highs.getInfo()
    has_solution = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    return info.objective_function_value if has_solution else None, info.mip_dual_bound


def by_cp_sat(path, seconds, workers):
    """One worker gets all its cuts, which is the stronger setting on linear models."""
    from ortools.linear_solver.python import model_builder
    from ortools.sat.python import cp_model

    read = model_builder.Model()
    assert read.import_from_mps_file(path)
    given, model = read.export_to_proto(), cp_model.CpModel()
    if not all(column.is_integer for column in given.variable):
        return None, None
    x = [model.new_int_var(int(column.lower_bound), int(column.upper_bound), "") for column in given.variable]
    for row in given.constraint:
        total = cp_model.LinearExpr.weighted_sum([x[j] for j in row.var_index], [*map(int, row.coefficient)])
        limits = (int(min(max(limit, -(2**50)), 2**50)) for limit in (row.lower_bound, row.upper_bound))
        model.add_linear_constraint(total, *limits)
    total = cp_model.LinearExpr.weighted_sum(
        x, [int(column.objective_coefficient) for column in given.variable]
    )
    (model.maximize if given.maximize else model.minimize)(total + int(given.objective_offset))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, workers
    if workers == 1:
        solver.parameters.linearization_level = 2
    has_solution = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value if has_solution else None, solver.best_objective_bound


def solve_by(peer, path, seconds):
    printed = subprocess.check_output([sys.executable, __file__, peer, str(path), str(seconds)], text=True)
    return json.loads(printed.splitlines()[-1])


if __name__ == "__main__":
    peer, path, seconds = sys.argv[1], sys.argv[2], float(sys.argv[3])
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    found = by_highs(path, seconds) if peer == "HiGHS" else by_cp_sat(path, seconds, 8 if "8" in peer else 1)
    print(json.dumps([value if value is not None and math.isfinite(value) else None for value in found]))
