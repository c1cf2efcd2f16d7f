"""The solver library, against MiniZinc's standard decompositions as Gecode solves them."""

import json
import os
import shutil
import subprocess

import pytest

# The one on the path, and the current one, which `make minizinc` unpacks.
PROGRAMS = {"installed": "minizinc", "current": os.environ.get("SECATEUR_MINIZINC", "")}

DECLARATIONS = {
    "x": "array[2..4] of var 1..4: x;",
    "y": "array[1..3] of var 2..4: y;",
    "d": "array[2..4] of var 0..1: d;",
    "b": "array[1..3] of var bool: b;",
    "o": "array[2..4] of var opt 1..2: o;",
    "n": "var 0..3: n;",
    "s": "var set of 1..3: s;",
}
# Each constraint, the variables that it uses, and the predicate that must reach the solver.
REIFIABLE = [
    ("alldifferent(x)", "x", "fzn_all_different_int"),
    ("alldifferent_except_0([e - 1 | e in x])", "x", "fzn_alldifferent_except"),
    ("circuit(x)", "x", "secateur_circuit"),
    ("inverse(x, y)", "xy", "secateur_inverse"),
    ("table(x, array2d(1..2, 2..4, [1, 2, 3, 4, 4, 1]))", "x", "secateur_table_int"),
    ("global_cardinality(x, [1, 4], [n, 1])", "xn", "fzn_global_cardinality"),
    ("lex_less(x, y)", "xy", "fzn_lex_less_int"),
    ("lex_lesseq(b, [b[3], true])", "b", "fzn_lex_lesseq_bool"),
    ("count(x, 2, n)", "xn", "fzn_count_eq"),
    ("nvalue(n, x)", "xn", "fzn_nvalue"),
    ("member(x, n)", "xn", "fzn_member_int"),
    ("disjunctive(x, array1d(2..4, [2, d[3], 1]))", "xd", "secateur_disjunctive"),
    ("disjunctive_strict(x, array1d(2..4, [2, d[3], 1]))", "xd", "secateur_disjunctive"),
    ("bin_packing_load(array1d(3..4, [n, 1]), y, [1, 1, 2])", "yn", "secateur_bin_packing_load"),
]
PLAIN = [
    ("subcircuit(x)", "x", "secateur_subcircuit"),
    ("table(b, [| true, false, true | false, false, true |])", "b", "secateur_table_bool"),
    ("regular(x, 2, 3, [| 1, 2, 0 | 2, 0, 1 |], 1, {2})", "x", "secateur_regular"),
    ("regular(y, 2, 3..4, array2d(1..2, 3..4, [1, 2, 2, 0]), 1, {2})", "y", "secateur_regular"),
    ("regular_nfa(x, 2, 2, [| {1, 2}, {1} | {}, {2} |], 1, {2})", "x", "secateur_regular_nfa"),
    ("global_cardinality_closed(x, [1, 2, 4], [0, 1, 0], [1, 2, 1])", "x", "fzn_global_cardinality_closed"),
    ("bin_packing(3, y, [2, 1, 2])", "y", "secateur_bin_packing_load"),
    ("bin_packing_capa(array1d(3..4, [3, 2]), y, [2, 1, 2])", "y", "secateur_bin_packing_load"),
    ("cumulative(y, [2, 1, n], [1, 2, 1], 2)", "yn", "secateur_cumulative"),
    ("cumulative(o, array1d(2..4, [2, 1, 1]), array1d(2..4, [1, 1, 2]), 2)", "o", "secateur_cumulative"),
    ("disjunctive(o, d)", "od", "secateur_disjunctive"),
    ("diffn(y, [2, 2, n], [2, 1, n], [1, 1, 2])", "yn", "secateur_diffn"),
    ("diffn_nonstrict(y, [2, 2, n], [2, 1, n], [1, 1, 2])", "yn", "secateur_diffn"),
    ("array2d(0..1, 3..4, [x[2], 2, n, 1])[n, x[3]] = x[4]", "xn", "secateur_element2d_int"),
    ("card(s) = n /\\ (x[2] in s \\/ s subset {1, 3})", "xns", "bool_clause"),
    ("exists(i in 2..4)(x[i] + n = 6) \\/ pow(n, 2) < max(x)", "xn", "_imp"),
]
CASES = [*REIFIABLE, *PLAIN, *((f"not {text}", names, f"{native}") for text, names, native in REIFIABLE)]


@pytest.fixture(params=PROGRAMS)
def program(request):
    path = shutil.which(PROGRAMS[request.param])
    if path is None:
        pytest.skip(f"there is no {request.param} MiniZinc; see the target minizinc of the Makefile")
    return path


@pytest.fixture
def minizinc(cli, tmp_path, program):
    assert cli("minizinc", "install", "--folder", tmp_path).status == 0

    def run(model, *flags):
        (tmp_path / "model.mzn").write_text(model)
        environment = os.environ | {"MZN_SOLVER_PATH": str(tmp_path)}
        finished = subprocess.run(
            [program, *flags, "model.mzn"], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert finished.returncode == 0, finished.stderr
        return finished.stdout

    return run


def solutions(printed):
    *found, end = printed.split("----------\n")
    assert end == "==========\n"
    return {json.dumps(json.loads(solution), sort_keys=True) for solution in found}


@pytest.mark.parametrize(("constraint", "names", "native"), CASES, ids=[case[0][:30] for case in CASES])
def test_a_global_is_native_and_keeps_its_meaning(minizinc, tmp_path, constraint, names, native):
    def model(text):
        return "\n".join(['include "globals.mzn";', *map(DECLARATIONS.get, names), f"constraint {text};"])

    def oracle(text):
        return solutions(
            minizinc(model(text), "--solver", "gecode", "-G", "std", "-a", "--output-mode", "json")
        )

    # The standard library cannot negate every global, so the complement is taken here.
    is_negated = constraint.startswith("not ")
    expected = oracle("true") - oracle(constraint[4:]) if is_negated else oracle(constraint)
    flags = ["--solver", "secateur", "-a", "--output-mode", "json", "--fzn", "kept.fzn"]
    assert solutions(minizinc(model(constraint), *flags)) == expected
    posted = [
        line for line in (tmp_path / "kept.fzn").read_text().splitlines() if line.startswith("constraint")
    ]
    assert any(native in line for line in posted)


def test_install_registers_the_solver_for_the_user(cli, tmp_path, monkeypatch, data, program):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert cli("minizinc", "install").status == 0
    printed = subprocess.check_output([program, "--solver", "secateur", data / "ruler.mzn"], text=True)
    assert printed == "mark = [0, 1, 4, 10, 12, 17];\n----------\n==========\n"


ON_NOTHING = [
    "true",
    "alldifferent(e) /\\ circuit(e) /\\ subcircuit(e) /\\ inverse(e, e) /\\ increasing(e) /\\ nvalue(n, e)",
    "cumulative(e, e, e, n) /\\ diffn(e, e, e, e) /\\ lex_lesseq(e, e)",
    "global_cardinality(e, [1], [0]) /\\ count(e, 1, n)",
    "member(e, n) \\/ lex_less(e, e) \\/ n = 2",
    "table([n], array2d(1..0, 1..1, [])) \\/ n = 1",
    "regular(e, 1, 1, [| 1 |], 1, {1})",
]


@pytest.mark.parametrize("constraint", ON_NOTHING)
def test_empty_arrays(minizinc, constraint):
    head = (
        'include "globals.mzn"; array[1..0] of var set of 1..3: s; array[1..0] of var 1..3: e; var 0..2: n;'
    )
    counts = {"true": 3, "cumu": 3, "regu": 3}
    printed = minizinc(
        f"{head} constraint {constraint};", "--solver", "secateur", "-a", "--output-mode", "json"
    )
    assert len(solutions(printed)) == counts.get(constraint[:4], 1)


def test_floats_find_the_packages_of_a_virtual_environment(minizinc):
    printed = minizinc(
        "var 0.0..9.0: x; constraint x * x = 6.25;", "--solver", "secateur", "--output-mode", "json"
    )
    assert json.loads(printed.split("----------")[0])["x"] == pytest.approx(2.5)


@pytest.mark.parametrize("flags", [[], ["-a"]])
def test_an_element_of_decimals_is_optimised_exactly(minizinc, flags):
    model = "var 1..3: i; var float: x = [1.2, 2.4, 0.7][i]; solve maximize x; output [show(x), '\\n'];"
    printed = minizinc(model.replace("'", '"'), "--solver", "secateur", *flags)
    assert printed.endswith("2.4\n----------\n==========\n")


@pytest.mark.parametrize(
    ("model", "count"),
    [
        ("var 0..10: n; constraint n / 5 != 1;", 10),
        ("var 1..3: i; var float: f; constraint f = 1.5 * i;", 3),
        # MiniZinc has rounded these numbers before the solver sees them.
        ("var 0..10: n; constraint n / 3 != 1;", 10),
        ("var 0..10: n; constraint n / 3 = 1 \\/ n / 7 >= 1;", 5),
        ("var 1..3: i; var float: f = 0.7 * i; var bool: b = (abs(f - 1.0) > 0.3);", 3),
        ("var 1..3: i; var 1..3: j; var float: f = sqrt(2) * i + sqrt(3) * j; constraint f > 0.1 * i;", 9),
    ],
)
def test_floats_that_integers_determine_are_listed(minizinc, model, count):
    assert len(solutions(minizinc(model, "--solver", "secateur", "-a", "--output-mode", "json"))) == count


def test_a_continuum_is_not_listed(minizinc):
    printed = minizinc("var 1..3: i; var 0.0..9.0: x; constraint x >= 2.5 * i;", "--solver", "secateur", "-a")
    assert printed.count("----------") == 1 and "==========" not in printed
