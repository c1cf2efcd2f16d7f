"""LP files as people write them, and small problems that other solvers got wrong."""

import pickle

import pytest

import secateur as sc


def lp(objective="min x", rows="", rest=""):
    """Bars separate lines."""
    return f"{objective}\nst\n{rows}\n{rest}\nend\n".replace("|", "\n")


TRAPS = {
    "a constant on the left": (lp("min x", "x - 1 >= 2", "general x"), 3),
    "constants and a comment": (
        lp("min 2 + a + 3 + b + 4", "/* a|b */ a + b >= 2", "bounds|a >= 1|b >= 1"),
        11,
    ),
    "default bounds": (lp("min a + b", "a + b >= -1"), 0),
    "big M": (lp("min b - 1", "b - a >= 1|b - a - 1e8 e <= 0", "bounds|1<=a<=8|1<=b<=8|gen a b|bin e"), 1),
    "relative tolerance": (
        lp("max t", "t - x <= 75999993", "bounds|75999993 <= t <= 76000000|binary x"),
        75999994,
    ),
    "a lost optimum": (
        lp("min 100 g + 0.01 t", "g + x = 3|t - x >= 0|t + x >= 0", "bounds|0.45 <= x <= 3|general x"),
        0.03,
    ),
    "all lost": (
        lp(
            "min -93a + 25b + 17c",
            "89a + 40.7b + 12c <= -3994.5|0.1a - 77.2b + 23.7c <= 4878.3|8.6a + 6.5b - 72.78c <= 4930",
            "bounds|-100 <= a <= 120|-100 <= c <= 0|-100 <= b <= 10|general a c",
        ),
        -3777.5712435,
    ),
    "coefficient tightening": (
        lp(
            "min u + v",
            "p + v = 1|p + u >= 1|q + v <= 1|u + v <= 1|r = 1|9000q + 7200r + 10800v >= 16200",
            "binary p q r u v",
        ),
        0,
    ),
}


@pytest.mark.parametrize("name", TRAPS)
def test_a_trap(read_text, name):
    text, best = TRAPS[name]
    result = read_text("a.lp", text).solve(tolerance=1e-9)
    assert result.status == "optimal" and result.objective == pytest.approx(best, rel=2e-9, abs=1e-6)


@pytest.mark.parametrize(("rows", "bounds"), [("y = 0.5", ""), ("", "y = 0.5"), ("", "3 <= y <= 2")])
def test_an_integer_with_no_value_is_infeasible(read_text, rows, bounds):
    assert read_text("a.lp", lp("min x", rows, f"bounds|{bounds}|general y")).solve().status == "infeasible"


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a: 3x+2y=<4", ["a: 3 x + 2 y <= 4"]),
        ("a: 2e1x - - 2 e1 => 1e-2", ["a: 20 x + 2 e1 >= 0.01"]),
        ("a: 3 * x + -2 y < 4 b: x > 1", ["a: 3 x - 2 y <= 4", "b: x >= 1"]),
        ("a:|+1 x|+2|y|>=|3|b: x == 2", ["a: x + 2 y >= 3", "b: x = 2"]),
        ("x >= 2|-x + y <= 1", ["c1: x >= 2", "c2: - x + y <= 1"]),
        ("x >= 2|y <= 1", ["c1: x >= 2", "c2: y <= 1"]),
        ("a: 0.1 + x + 0.2 >= 2 y - 0.4 + x + x", ["a: - x - 2 y >= -0.7"]),
        ("a: 2 <= x + y", ["a: x + y >= 2"]),
        ("a: -5 <= x|- y + 1 <= 5", ["a: x - y >= -6", "a_2: x - y <= 4"]),
        ("a: 5 >= x >= -inf", ["a: x <= 5"]),
        ("a: x <= 1e30 \\ no limit", []),
        ("a: x[1,-2] + y.z(3) + é/* and */ >= 1", ["a: x(1,_2) + y.z(3) + é >= 1"]),
        (
            "bounds: bin + end|+ max >= 1|bin - x >= 0",
            ["_bounds: _bin + _end + _max >= 1", "c2: - x + _bin >= 0"],
        ),
        ("1: >= -1", ["_1: 0 x >= -1"]),
    ],
)
def test_rows(read_text, as_lp, rows, expected):
    assert as_lp(read_text("a.lp", lp(rows=rows)))[3:] == expected


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ("x Free", "x free"),
        ("-inf <= x <= +INF", "x free"),
        ("x >= -Infinity|x <= 3", "-inf <= x <= 3"),
        ("x >= -1e30", "x free"),
        ("4 >= x", "0 <= x <= 4"),
        ("4 >= x >= 1", "1 <= x <= 4"),
        ("-2 <= x|y >= 0", "x >= -2"),
        ("x = 2.5", "x = 2.5"),
    ],
)
def test_bounds(read_text, as_lp, bounds, expected):
    assert as_lp(read_text("a.lp", lp(rest=f"bounds|{bounds}")))[4] == expected


def test_a_negative_upper_bound_keeps_the_lower_one_with_a_warning(read_text):
    with pytest.warns(UserWarning, match=r"a\.lp:5: `x` has a negative upper bound"):
        assert read_text("a.lp", lp(rest="bounds|x <= -3")).solve().status == "infeasible"


@pytest.mark.parametrize(
    "words",
    [
        ("Maximize", "Subject To", "Bounds", "Generals", "Binaries", "Semi-Continuous", "End"),
        ("MAX", "S.T.", "BOUND", "GEN", "BIN", "SEMI", "END"),
        ("maximise", "such that", "bounds", "integers", "binary", "semis", "end"),
        ("  maximum", "  st.", "  bounds", "  general", "  binary", "  semi-continuous", "  end"),
        ("Maximize:", "Subject to:", "Bounds:", "Integer:", "Binary:", "Semis:", "End"),
    ],
)
def test_sections_and_their_synonyms(read_text, as_lp, words):
    text = "{}\n p: x + b + s\n{}\n c: x <= 3\n{}\n 1 <= s <= 2\n{}\n x\n{}\n b\n{}\n s\n{}\n"
    assert "|".join(as_lp(read_text("a.lp", text.format(*words)))) == (
        "Maximize|p: x + b + s|Subject To|c: x <= 3|Bounds|1 <= s <= 2|Binaries|b|Generals|x|Semi-Continuous|s"
    )


@pytest.mark.parametrize("width", [1, 2])
def test_an_ordered_set_allows_neighbours_and_nothing_else(read_text, width):
    for size in range(1, 20):
        names = [f"x{i}" for i in range(size)]
        members = " ".join(f"{name}:{i}" for i, name in enumerate(names))
        m = read_text("a.lp", lp("min", rest=f"binary {' '.join(names)}|sos|S{width}:: {members}")).model
        found = sorted(each[m.variables].nonzero()[0].tolist() for each in m.solutions())
        pairs = [[i, i + 1] for i in range(size - 1) if width == 2]
        assert found == sorted([[], *([i] for i in range(size)), *pairs])


def test_indicators_and_sets(read_text):
    rows = "on: b = 1 -> x + y <= 3|off: b = 0 -> z <= 1"
    rest = "bounds|x <= 4|y <= 5|z <= 6|general x y z|binary b|sos|s: S2:: x:1 y:2 z:3|S1:: x:1|y:2"
    assert read_text("a.lp", lp("max x + y + z", rows, rest)).solve().objective == 9


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("/* plan */\nmax: 3x + 2y;\nc1: x + y <= 4;\nint x;", 2, "lp_solve's dialect"),
        ("// plan\nmin: ;\nx >= 1;", 1, "lp_solve's dialect"),
        ("x + y >= 1\nend", 1, "expected Minimize or Maximize"),
        (lp("min x + [ x^2 ] / 2"), 1, "quadratic"),
        (lp(rows="c: x|+ [ x * y ] <= 1"), 4, "quadratic"),
        (lp(rows="c: x * y <= 1"), 3, "quadratic"),
        (lp(rest="General Constraints|g: x = MAX ( y , z )"), 4, "general constraints are not"),
        (lp("Minimize multi-objectives|a: Priority=2|x"), 1, "multi-objectives"),
        (lp(rows="c: b = 1 <-> x <= 1"), 3, "<->"),
        (lp(rows="c: b = 2 -> x <= 1"), 3, "an indicator has the form"),
        (lp(rows="c: b = 1 -> x <= 1"), 3, "`b` is not a binary"),
        (lp(rows="c: x y <= 1"), 3, "but found `y`"),
        (lp(rows="c: x + y|d: x <= 1"), 3, "but found `d`"),
        (lp(rows="c: x <=|d: x <= 1"), 3, "expected a number"),
        (lp(rows="c: x <= 1,5"), 3, "`,`"),
        (lp(rows="c: 1/3 x <= 1"), 3, "`/`"),
        (lp(rows="c: 1.2.3 x <= 1"), 3, "`1.2.3`"),
        (lp(rows="c: \u2212x <= 1"), 3, "`\u2212`"),
        (lp(rows="c: 1 <= x >= 0"), 3, "a range needs"),
        (lp(rows="1 <= x|- y <= 5"), 3, "give the rows names"),
        (lp(rows="/* never closed"), 3, "never ends"),
        (lp(rest="bounds|x <= y"), 5, "expected a number"),
        (lp(rest="general x, y"), 4, "commas"),
        (lp() + "x >= 1", 6, "nothing after End"),
        ("min x\nst\nx >= 1\n", 3, "cut short"),
    ],
)
def test_bad_input_is_named_with_its_line(read_text, text, line, cause):
    with pytest.raises(sc.FormatError, match=cause) as caught:
        read_text("a.lp", text)
    assert caught.value.line == line


def test_the_model_can_be_extended_and_pickled(data):
    problem = pickle.loads(pickle.dumps(sc.read(data / "bakery.lp")))
    problem.model.add(~problem.variables["oven2"])
    result = problem.solve()
    assert (result.status, result.objective, result[problem.variables["cake"]]) == ("optimal", 302, 9)
    assert problem.solve(hint=result.to_dict()).objective == 302
