"""HiGHS as an oracle. It runs in a process of its own, since highspy and ortools cannot share one."""

import json
import subprocess
import sys
import time
from importlib.util import find_spec

IS_INSTALLED = find_spec("highspy") is not None
TIME_LIMIT = 30.0


def ask(command, paths):
    """For each file: its `data`, what `solve` gives, or for `convert` nothing, but a copy in each format."""
    done = subprocess.run([sys.executable, "-I", __file__, command, *paths], capture_output=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def _data(highs, path):
    lp = highs.getLp()
    matrix, names, kinds = lp.a_matrix_, lp.col_names_, lp.integrality_ or [0] * lp.num_col_
    starts, indices, values = matrix.start_, matrix.index_, matrix.value_
    terms = [{} for _ in range(lp.num_row_)]
    for column, name in enumerate(names):
        for entry in range(starts[column], starts[column + 1]):
            terms[indices[entry]][name] = values[entry]
    columns = zip(lp.col_lower_, lp.col_upper_, lp.col_cost_, map(int, kinds), strict=True)
    return {
        "objective": [int(lp.sense_), lp.offset_],
        "columns": dict(zip(names, columns, strict=True)),
        "rows": dict(zip(lp.row_names_, zip(lp.row_lower_, lp.row_upper_, terms, strict=True), strict=True)),
    }


def _solve(highs, path):
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    return {"status": status, "objective": highs.getObjectiveValue()}


def _convert(highs, path):
    for extension in ("lp", "mps"):
        highs.writeModel(f"{path}.highs.{extension}")


def _answer(command, path):
    import highspy

    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 1e-6,
        "time_limit": TIME_LIMIT,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    started = time.perf_counter()
    if highs.readModel(path) == highspy.HighsStatus.kError:
        raise SystemExit(f"HiGHS cannot read {path}")
    answer = {"data": _data, "solve": _solve, "convert": _convert}[command](highs, path)
    return answer | {"seconds": time.perf_counter() - started} if command == "solve" else answer


if __name__ == "__main__":
    print(json.dumps([_answer(sys.argv[1], path) for path in sys.argv[2:]]))
