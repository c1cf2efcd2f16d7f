"""The FlatZinc reader and `fzn-secateur`, without MiniZinc."""

import contextlib
import itertools
import json
import random
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import secateur as sc
from secateur.backends import _fzn, _fzn_options
from secateur.formats import _flatzinc
from secateur.formats._source import Source

INTS, BOOLS = range(-2, 4), (False, True)


@pytest.fixture
def fzn(tmp_path, capsys):
    def run(text, *flags, status=0):
        (tmp_path / "model.fzn").write_text(text)
        assert (
            _fzn._Job(_fzn_options.parse([*flags, str(tmp_path / "model.fzn")]), _fzn._Stop()).run() == status
        )
        return capsys.readouterr()

    return run


def truncated(a, b):
    return int(a / b)


def power(a, b):
    return a**b if b >= 0 else truncated(1, a**-b) if a else None


# The variables a, b, c are integers, and p, q, r Booleans.
RELATIONS = {
    "int_eq(a, b": "a == b",
    "int_ne(a, 1": "a != 1",
    "int_le(a, b": "a <= b",
    "int_lt(0, b": "0 < b",
    "int_lin_eq([2, -1, 1], [a, b, a], 3": "3 * a - b == 3",
    "int_lin_ne([1, 1], [a, 2], 3": "a != 1",
    "int_lin_le([2, 3], [a, b], -1": "2 * a + 3 * b <= -1",
    "int_lin_le([], [], -1": "False",
    "set_in(a, {-2, 0, 1}": "a in (-2, 0, 1)",
    "set_in(a, 3..1": "False",
    "bool_eq(p, q": "p == q",
    "bool_le(p, q": "p <= q",
    "bool_lt(p, q": "p < q",
    "bool_xor(p, q": "p != q",
    "bool_clause([p, false], [q]": "p or not q",
    "array_bool_and([p, q]": "p and q",
    "array_bool_or([p, q]": "p or q",
    "fzn_all_different_int([a, b, 1]": "len({a, b, 1}) == 3",
    "fzn_alldifferent_except([a, b], {0, 2}": "a != b or a in (0, 2)",
    "fzn_count_eq([a, b, 1], 1, c": "[a, b, 1].count(1) == c",
    "fzn_nvalue(c, [a, b]": "len({a, b}) == c",
    "fzn_member_int([a, 2], b": "b in (a, 2)",
    "fzn_lex_less_int([a, b], [c, 0]": "(a, b) < (c, 0)",
    "secateur_table_int([a, b], [1, 2, -1, 3]": "(a, b) in [(1, 2), (-1, 3)]",
    "secateur_circuit([a, b, c], -1": "(a, b, c) in [(0, 1, -1), (1, -1, 0)]",
    "secateur_inverse([a, b], 0, [c, 0], 2": "(a, b, c) == (3, 2, 1)",
}
FUNCTIONS = {
    "int_plus(a, b, c)": "a + b == c",
    "int_times(a, b, c)": "a * b == c",
    "int_div(a, b, c)": "b != 0 and truncated(a, b) == c",
    "int_mod(a, b, c)": "b != 0 and a - b * truncated(a, b) == c",
    "int_min(a, b, c)": "min(a, b) == c",
    "int_max(a, 1, c)": "max(a, 1) == c",
    "int_pow(a, b, c)": "power(a, b) == c",
    "int_pow_fixed(a, -1, c)": "power(a, -1) == c",
    "int_abs(a, b)": "abs(a) == b",
    "array_int_element(a, [3, -1], b)": "(a, b) in [(1, 3), (2, -1)]",
    "array_var_int_element(a, [b, 2], c)": "a == 1 and b == c or a == 2 == c",
    "array_bool_element(a, [true, false], p)": "(a, p) in [(1, True), (2, False)]",
    "array_var_bool_element(a, [q, true], p)": "a == 1 and p == q or a == 2 and p",
    "secateur_element2d_int(a, 0, b, -1, 2, [1, 2, 3, c], 3)": "(a, b) == (1, -1) or (a, b, c) == (1, 0, 3)",
    "array_int_maximum(c, [a, b, 0])": "max(a, b, 0) == c",
    "array_int_minimum(c, [a, b])": "min(a, b) == c",
    "bool2int(p, a)": "p == a",
    "bool_not(p, q)": "p != q",
    "bool_and(p, q, r)": "(p and q) == r",
    "bool_or(p, q, r)": "(p or q) == r",
    "bool_xor(p, q, r)": "(p != q) == r",
    "array_bool_and([], r)": "r",
    "array_bool_or([p, q], r)": "(p or q) == r",
    "array_bool_xor([p, q, r])": "(p + q + r) % 2 == 1",
    "bool_lin_eq([1, 2], [p, q], a)": "p + 2 * q == a",
    "bool_lin_le([1, -2], [p, q], -1)": "p - 2 * q <= -1",
    **{f"{call})": meaning for call, meaning in RELATIONS.items()},
    **{
        f"{call.replace('(', '_reif(', 1)}, r)": f"bool({meaning}) == r"
        for call, meaning in RELATIONS.items()
    },
    **{
        f"{call.replace('(', '_imp(', 1)}, r)": f"not r or ({meaning})" for call, meaning in RELATIONS.items()
    },
}


@pytest.mark.parametrize("call", FUNCTIONS)
def test_a_predicate_against_brute_force(cli, tmp_path, call):
    declarations = [f"var {'-2..3' if name in 'abc' else 'bool'}: {name} :: output_var;" for name in "abcpqr"]
    (tmp_path / "a.fzn").write_text("\n".join([*declarations, f"constraint {call};", "solve satisfy;"]))
    found = cli("solve", tmp_path / "a.fzn", "--all", "--json", "--workers", 1).json["solutions"]
    holds = eval(f"lambda a, b, c, p, q, r: {FUNCTIONS[call]}")
    expected = [point for point in itertools.product(*[INTS] * 3, *[BOOLS] * 3) if holds(*point)]
    assert sorted(tuple(solution.values()) for solution in found) == expected


PROGRAM = """% A comment; and "quotes".
predicate own(array [int] of var int: xs, var 1..3: y);
array [1..2] of int: weights = [0x10, -0o7];
set of int: odd = {1, 3, 5};
var 0..5: x :: output_var :: mzn_path("a;b\\")");
var {1, 3, 5}: y :: var_is_introduced;
var 3..9: z :: output_var = y;
var bool: b :: output_var = true;
array [1..4] of var 0..5: grid :: output_array([0..1, 1..2]) = [x, y, 0, x];
array [1..0] of var int: none :: output_array([1..0]) = [];
constraint int_lin_eq(weights, [x, grid[2]], 11) :: domain :: defines_var(y);
constraint set_in(y, odd);
solve :: seq_search([int_search([x, 3], first_fail, indomain_max, complete)]) minimize x;
"""
JSON_PROGRAM = json.dumps(
    {
        "constraints": [{"id": "int_lin_eq", "args": ["weights", ["x", "y"], 11], "ann": ["domain"]}],
        "variables": {
            "z": {"type": "int", "domain": [[3, 9]], "rhs": "y"},
            "x": {"type": "int", "domain": [[0, 5]]},
            "y": {"type": "int", "domain": [[1, 1], [3, 3], [5, 5]], "introduced": True},
            "b": {"type": "bool", "rhs": True},
        },
        "arrays": {"weights": {"a": [16, -7]}, "grid": {"a": ["x", "y", 0, "x"]}},
        "output": ["x", "z", "b", "grid"],
        "solve": {
            "method": "minimize",
            "objective": "x",
            "ann": [{"id": "int_search", "args": [["x"], "first_fail", "indomain_max", "complete"]}],
        },
        "version": "1.0",
    },
    indent=1,
)


def test_the_syntax_and_the_output(fzn):
    assert fzn(PROGRAM) == (
        "x = 2;\nz = 3;\nb = true;\ngrid = array2d(0..1, 1..2, [2, 3, 0, 2]);\nnone = array1d(1..0, []);\n"
        "----------\n==========\n",
        "",
    )


def test_json_flatzinc(fzn):
    expected = "x = 2;\nz = 3;\nb = true;\ngrid = array1d(1..4, [2, 3, 0, 2]);\n----------\n==========\n"
    assert fzn(JSON_PROGRAM).out == expected


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [("a.fzn", PROGRAM, "utf-16"), ("a", PROGRAM, "utf-8-sig"), ("a.txt", PROGRAM, "ascii")],
    ids=["utf-16", "no extension", "vague extension"],
)
def test_reading_from_python(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    r = sc.read(tmp_path / name).solve()
    assert (r.status, r.objective, r["grid"], r["b"]) == ("optimal", 2, [[2, 3], [0, 2]], True)


THREE = "var 1..3: x :: output_var; var bool: hidden; solve "


@pytest.mark.parametrize(
    ("goal", "flags", "count", "last"),
    [
        ("satisfy", [], 1, "----------"),
        ("satisfy", ["-i"], 1, "----------"),
        ("satisfy", ["-a"], 3, "=========="),
        ("satisfy", ["-a", "-f", "-p", "2", "-r", "7"], 3, "=========="),
        ("satisfy", ["-n", "2"], 2, "----------"),
        ("satisfy", ["-n", "5"], 3, "=========="),
        (":: int_search([x], input_order, indomain_min, complete) maximize x", [], 1, "=========="),
        (":: int_search([x], input_order, indomain_min, complete) maximize x", ["-i"], 3, "=========="),
    ],
)
def test_the_standard_flags(fzn, goal, flags, count, last):
    lines = fzn(f"{THREE}{goal};", *flags).out.splitlines()
    assert (lines.count("----------"), lines[-1]) == (count, last)


def test_statistics(fzn):
    out = fzn(f"{THREE}maximize x;", "-s").out
    assert "%%%mzn-stat: objective=3\n" in out and "%%%mzn-stat-end\n" in out


@pytest.mark.parametrize(
    ("choice", "first"),
    [
        ("indomain", 1),
        ("indomain_min", 1),
        ("indomain_max", 20),
        ("indomain_median", 3),
        ("indomain_middle", 9),
        ("indomain_split", 1),
        ("indomain_reverse_split", 20),
        ("indomain_interval", 1),
        ("outdomain_min", 20),
        ("outdomain_max", 1),
    ],
)
def test_a_value_choice_decides_the_first_solution(fzn, choice, first):
    text = (
        f"var {{1, 2, 3, 9, 20}}: x :: output_var; solve :: int_search([x], input_order, {choice}) satisfy;"
    )
    assert fzn(text) == (f"x = {first};\n----------\n", "")


@pytest.mark.parametrize(
    ("selection", "first"),
    [
        ("input_order", "a"),
        ("first_fail", "b"),
        ("most_constrained", "b"),
        ("anti_first_fail", "c"),
        ("smallest", "d"),
        ("largest", "e"),
        ("max_regret", "e"),
    ],
)
def test_a_selection_decides_which_variable_gets_the_shared_value(fzn, selection, first):
    """Each variable tries its median, which is 10, and only one may have it."""
    domains = {"a": "9..11", "b": "{10, 11}", "c": "7..13", "d": "{6, 7, 10, 11, 12}", "e": "{7, 10, 30}"}
    text = "".join(f"var {domain}: {name} :: output_var;" for name, domain in domains.items())
    text += "var 0..1: n; constraint fzn_count_eq([a, b, c, d, e], 10, n);"
    text += f"solve :: int_search([a, b, c, d, e], {selection}, indomain_median, complete) satisfy;"
    assert f"{first} = 10;" in fzn(text).out


def queens(n, annotations):
    text = "".join(f"var 1..{n}: q{i} :: output_var;" for i in range(n))
    text += f"array [1..{n}] of var int: q = [{', '.join(f'q{i}' for i in range(n))}];"
    for i, j in itertools.combinations(range(n), 2):
        text += "".join(f"constraint int_lin_ne([1, -1], [q{i}, q{j}], {gap});" for gap in (0, j - i, i - j))
    return f"{text}solve {annotations};"


@pytest.mark.parametrize("restart", ["none", "constant(2)", "linear(2)", "luby(2)", "geometric(1.5, 2)"])
@pytest.mark.parametrize(
    "search",
    [
        "dom_w_deg, indomain_random",
        "occurrence, outdomain_median",
        "impact, indomain_split_random",
        "smallest, outdomain_random",
    ],
)
def test_restarts_lose_no_solution_and_no_proof(fzn, restart, search):
    annotations = f":: restart_{restart} :: int_search(q, {search}, complete)"
    listed = fzn(queens(6, f"{annotations} satisfy"), "-a")
    assert (listed.out.count("----------"), listed.out[-11:], listed.err) == (4, "==========\n", "")
    assert "q0 = 5;" in fzn(queens(6, f"{annotations} maximize q0")).out


def test_relax_and_reconstruct_claims_no_false_optimum(fzn):
    annotations = (
        ":: restart_constant(20) :: relax_and_reconstruct(q, 90) :: int_search(q, smallest, indomain_min)"
    )
    out = fzn(queens(8, f"{annotations} maximize q0"), "-t", "300").out
    assert "----------" in out and ("q0 = 8;" in out or "==========" not in out)


def ruler(marks, goal, longest):
    pairs = list(itertools.combinations(range(marks), 2))
    text = "".join(f"var 0..{longest}: m{i} :: output_var;" for i in range(marks))
    text += "".join(f"var 1..{longest}: d{i}_{j};" for i, j in pairs)
    text += "".join(f"constraint int_plus(m{i}, d{i}_{j}, m{j});" for i, j in pairs)
    text += f"constraint fzn_all_different_int([{', '.join(f'd{i}_{j}' for i, j in pairs)}]);"
    order = ", ".join(f"m{i}" for i in range(marks))
    return f"{text} solve :: int_search([{order}], input_order, indomain_min, complete) {goal};"


@pytest.mark.parametrize("workers", ["1", "2"])
def test_free_search_proves_what_takes_longer_than_the_scouts_head_start(fzn, workers):
    """The shortest Golomb ruler with 9 marks has the length 44."""
    printed = fzn(ruler(9, "minimize m8", 60), "-f", "-i", "-p", workers).out
    lengths = [int(length) for length in re.findall(r"m8 = (\d+)", printed)]
    assert lengths == sorted(set(lengths), reverse=True) and printed.endswith("44;\n----------\n==========\n")
    assert fzn(ruler(9, "satisfy", 43), "-f", "-p", workers).out == "=====UNSATISFIABLE=====\n"
    assert fzn(ruler(9, "satisfy", 44), "-f", "-p", workers).out.endswith("m8 = 44;\n----------\n")


@pytest.mark.parametrize("flags", [[], ["-f"], ["--no-learning"]])
def test_the_time_limit_ends_an_endless_run_of_solutions(fzn, flags):
    text = f"var 0..{2**59}: x :: output_var; solve :: int_search([x], input_order, indomain, complete) maximize x;"
    printed = fzn(text, "-t", "100", *flags).out
    assert printed.startswith("x = ") and ("=====" not in printed or printed.startswith(f"x = {2**59};"))


def test_a_value_too_large_to_check_is_a_limit_even_where_it_is_not_needed(fzn):
    text = """var 2..3: a; var 0..9: c; var bool: r; constraint bool_eq(r, false);
        constraint int_pow_fixed_imp(a, 1000, c, r); solve satisfy;"""
    assert "internal" not in fzn(text, status=2).err


def test_free_search_repeats_its_run(fzn):
    first, second = (fzn(ruler(9, "minimize m8", 60), "-f", "-i", "-s").out for _ in range(2))
    assert re.sub(r".*Time=.*", "", first) == re.sub(r".*Time=.*", "", second)


def test_a_warm_start_is_tried_first(fzn):
    out = fzn(queens(6, ":: warm_start_array([warm_start(q, [4, 1, 5, 2, 6, 3])]) satisfy")).out
    assert out.startswith("q0 = 4;\nq1 = 1;")


def test_an_unknown_annotation_is_reported(fzn):
    assert "annotation wishful is ignored" in fzn(f"{THREE}:: wishful(x) satisfy;").err


@pytest.mark.parametrize(
    ("rest", "last"),
    [
        ("constraint int_lt(9999999999999, x); solve satisfy;", "=====UNSATISFIABLE====="),
        ("solve maximize x;", "=========="),
    ],
)
def test_a_proof_that_may_rest_on_the_default_range_says_so(fzn, cli, tmp_path, rest, last):
    out, err = fzn(f"var int: x :: output_var; {rest}")
    assert out.splitlines()[-1] == last
    assert "% warning" in out and "x has no bounds" in err
    assert "x has no bounds" in cli("solve", tmp_path / "model.fzn", "--json").json["caveat"]


def test_an_integer_that_equations_bound_needs_no_warning(fzn):
    text = "var int: z; var int: y; var -5..5: x; constraint int_lin_eq([2, -1], [y, z], 1);"
    assert fzn(f"{text} constraint int_times(x, x, y); solve maximize z;") == ("----------\n==========\n", "")


def test_an_empty_domain_has_no_solution(fzn):
    assert fzn("var 1..0: x; solve satisfy;") == ("=====UNSATISFIABLE=====\n", "")


def test_floats(fzn):
    out = fzn(
        "var 0.0..1e1: x :: output_var; var 0..9: n :: output_var; var float: f;"
        "constraint int2float(n, f); constraint float_times(x, x, f); constraint float_lin_le([-1.0], [x], -2.5);"
        "solve minimize n;"
    ).out
    x, n = (line.split(" = ")[1].rstrip(";") for line in out.splitlines()[:2])
    assert (float(x), n) == (pytest.approx(7**0.5), "7")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "var 1..3: x;\nconstraint my_global(x);\nsolve satisfy;",
            ":2: my_global: this predicate is not supported",
        ),
        ("var 1..3: x;\n\nconstraint int_le(x, y);", ":3: y is not declared"),
        ("var 1..3: x;\nconstraint int_le(x);", ":2: int_le: expected 2 arguments"),
        ("var 1..3: x;\nconstraint int_le(x, [1]);", ":2: int_le: expected a variable or a number"),
        ("var 1..3: x;\nconstraint int_le(x, 2", ":2: the file ends where ')' should follow"),
        ("var 1..3: x;\n", ":1: the file ends without a solve item"),
        ("var 1..3: x;\nvar bool: x;", ":2: x is declared twice"),
        ("var set of 1..3: s;", ":1: set variables"),
        ("array [1..3] of int: a = [1, 2];", ":1: a: expected 3 items"),
        ("int: n = 99999999999999999999;", ":1: 99999999999999999999 does not fit"),
        ("array [1..1000000000] of var 1..2: a;", ":1: arrays may leave at most"),
        ("solve :: a(" + "[" * 100_000, ":1: values may be nested at most"),
        (JSON_PROGRAM.replace("int_lin_eq", "my_global"), ":3: my_global: this predicate is not supported"),
        (JSON_PROGRAM[:50], ":5: this is not valid JSON"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_input_gets_its_line_and_cause(fzn, text, message):
    out, err = fzn(text, status=2)
    assert not out and f"model.fzn{message}" in err and err.count("\n") == 1


def damaged(draw, text):
    words = [
        "0",
        "-1",
        "9223372036854775807",
        "-9223372036854775808",
        "1e999",
        "0.5",
        "[",
        "]",
        "[]",
        "{}",
        "1..0",
    ]
    words += ["x", "a", "p", "true", ",", "(", "::", '"', "\\", "\xe9", "grid", "weights", "var", ""]
    parts = re.findall(r"-?\w+|.", text, re.DOTALL)
    for _ in range(draw.randint(1, 3)):
        parts[draw.randrange(len(parts))] = draw.choice(words if draw.random() < 0.7 else parts)
    return "".join(parts)


def fuzz(seed, rounds):
    """Returns how many of the damaged programs could be read. Any but a clear refusal fails."""
    draw, solved = random.Random(seed), 0
    head = "var -2..3:a;var int:b;var 0..2:c;var bool:p;var bool:q;var bool:r;"
    for _ in range(rounds):
        call = draw.choice(CALLS)
        text = draw.choice([PROGRAM, JSON_PROGRAM, None, None])
        text = damaged(draw, text) if text else f"{head}constraint {damaged(draw, call)};solve satisfy;"
        with contextlib.suppress(sc.FormatError, sc.LimitError, sc.ModelError):
            _flatzinc.read(Source("fuzz.fzn", text)).solve(time_limit=0.05).to_dict()
            solved += 1
    return solved


CALLS = [
    *FUNCTIONS,
    "secateur_regular([a,b],2,1..2,[1,2,0,1],1,{2})",
    "secateur_cumulative([a,b],[1,c],[p,q],[1,2],c)",
    "secateur_disjunctive([a,b],[1,c],[])",
    "secateur_diffn([a,b],[b,a],[1,c],[2,1])",
    "secateur_bin_packing_load([a,c],[b,1],[1,2],1)",
    "fzn_global_cardinality_closed([a,b],[1,2],[c,1])",
]


def test_a_damaged_file_is_solved_or_refused_but_never_crashes():
    assert 50 < fuzz(seed=0, rounds=3000) < 1500


def test_it_starts_without_numpy_or_the_slow_parts_of_the_standard_library(tmp_path):
    (tmp_path / "a.fzn").write_text(PROGRAM)
    launcher = Path(_fzn.__file__).with_name("_launch.py")
    command = [sys.executable, "-S", "-X", "importtime", launcher, "-f", "-t", "60000", tmp_path / "a.fzn"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in finished.stderr.splitlines()}
    assert "==========" in finished.stdout and "secateur._core" in imported
    assert not imported & {"numpy", "argparse", "enum", "re", "threading", "typing"}


def test_the_launcher_finds_numpy_for_floats(tmp_path):
    (tmp_path / "a.fzn").write_text("var 1.5..2.0: x :: output_var; solve minimize x;")
    command = [sys.executable, "-S", Path(_fzn.__file__).with_name("_launch.py"), tmp_path / "a.fzn"]
    assert subprocess.check_output(command, text=True) == "x = 1.5;\n----------\n==========\n"


@pytest.mark.parametrize("flags", ["", "-a -n 3 -p 2 -r 7 -t 50", "-i -f -s -v --no-learning", "-n 0 -r -4"])
def test_both_parsers_of_flags_agree(flags):
    arguments = [*flags.split(), "a.fzn"]
    quick = _fzn_options.parse(arguments)
    assert vars(quick) == vars(_fzn_options.parser().parse_args(arguments, _fzn_options.Options()))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_listing_cleanly(tmp_path, number):
    (tmp_path / "a.fzn").write_text(queens(20, "satisfy"))
    command = [sys.executable, "-m", "secateur.backends._fzn", "-a", "-s", tmp_path / "a.fzn"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        process.send_signal(number)
        assert process.stdout.read().endswith("%%%mzn-stat-end\n")
        assert process.wait() == 0


def test_log_and_tuning(fzn):
    text = "var 1..9: x :: output_var; solve maximize x;"
    assert "fixed_search" in fzn(text, "-f", "--log").err
    out, err = fzn(text, "-f", "--log", "--tune", "lns=0,fixed_search=false", "--tune", "presolve=off")
    assert (
        out == "x = 9;\n----------\n==========\n" and "learning_search" in err and "fixed_search" not in err
    )
