"""MPS files as people write them."""

import pytest

import secateur as sc


def mps(rows="L c", columns="x obj 1 c 1", head="", **sections):
    """Semicolons separate the lines of a section."""
    parts = {"ROWS": f"N obj;{rows}", "COLUMNS": columns} | sections
    body = "".join(
        name + "\n" + "".join(f" {line}\n" for line in lines.split(";") if line)
        for name, lines in parts.items()
    )
    return f"NAME test\n{head}{body}ENDATA\n"


def integers(columns):
    return f"M1 'MARKER' 'INTORG';{columns};M2 'MARKER' 'INTEND'"


MAX = "OBJSENSE\n MAX\n"


@pytest.mark.parametrize(
    "head", [MAX, "OBJSENSE\n    MAXIMIZE\n", "OBJSENSE MAX\n", "OBJSENSE\nMAX\n", "objsense\n\tmaximise\n"]
)
def test_the_sense_in_its_forms(read_text, head):
    assert read_text("a.mps", mps(head=head, RHS="B c 4")).solve().objective == pytest.approx(4)


def test_a_sense_in_a_comment_is_not_dropped_silently(read_text, as_lp):
    with pytest.warns(UserWarning, match=r"a\.mps:1: .*OBJSENSE MAX"):
        assert as_lp(read_text("a.mps", "*SENSE:Maximize\n" + mps()))[0] == "Minimize"


def test_an_integer_without_bounds_is_binary_and_with_any_is_not(read_text):
    text = {"columns": integers("x obj 1 c 1"), "head": MAX, "RHS": "B c 7"}
    assert read_text("a.mps", mps(**text)).solve().objective == 1
    for bound in ("LO B x 0", "PL B x", "UP B x 1e30", "MI B x"):
        result = read_text("a.mps", mps(**text, BOUNDS=bound)).solve()
        assert (result.status, result.objective) == ("optimal", 7)


def test_a_negative_upper_bound_frees_the_lower_one_with_a_warning(read_text):
    with pytest.warns(UserWarning, match=r"a\.mps:9: `y` has a negative upper bound"):
        problem = read_text("a.mps", mps("", "y obj 1", MAX, BOUNDS="UP B y -3"))
    assert problem.solve().objective == pytest.approx(-3)
    assert read_text("a.mps", mps("", "y obj 1", BOUNDS="UP B y -3;LO B y 0")).solve().status == "infeasible"


def test_a_column_is_not_negative_by_default(read_text):
    problem = read_text("a.mps", mps("G c", "a obj 1 c 1;b obj 1 c 1", RHS="B c -1"))
    assert problem.solve().objective == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ("UP B x 4", ["Bounds", "0 <= x <= 4"]),
        ("UP x 4;LO x -1.5", ["Bounds", "-1.5 <= x <= 4"]),
        ("FX B x .25", ["Bounds", "x = 0.25"]),
        ("FR B x", ["Bounds", "x free"]),
        ("fr x", ["Bounds", "x free"]),
        ("FR B x 0", ["Bounds", "x free"]),
        ("MI B x;UP B x -2", ["Bounds", "-inf <= x <= -2"]),
        ("LO B x -1e20;UP B x 1E+30", ["Bounds", "x free"]),
        ("LO B x -Inf;UP B x 9.9e19", ["Bounds", "-inf <= x <= 9.9e19"]),
        ("PL B x", []),
        ("BV B x", ["Binaries", "x"]),
        ("BV x 1.0", ["Binaries", "x"]),
        ("LI B x 2", ["Bounds", "x >= 2", "Generals", "x"]),
        ("LI B x -2.5;UI B x 7.5", ["Bounds", "-2 <= x <= 7", "Generals", "x"]),
        ("UI B x 9007199254740993", ["Bounds", "0 <= x <= 9007199254740993", "Generals", "x"]),
        ("LO B x 2;SC B x 5", ["Bounds", "2 <= x <= 5", "Semi-Continuous", "x"]),
        ("LO B x 2;SC B x", ["Bounds", "x >= 2", "Semi-Continuous", "x"]),
    ],
)
def test_each_type_of_bound(read_text, as_lp, bounds, expected):
    assert as_lp(read_text("a.mps", mps("", "x obj 1", BOUNDS=bounds)))[3:] == expected


@pytest.mark.parametrize(
    ("kind", "span", "lower", "upper"),
    [
        ("L", 0.1, 0.2, 0.3),
        ("L", -0.1, 0.2, 0.3),
        ("G", 0.6, 0.3, 0.9),
        ("G", -0.6, 0.3, 0.9),
        ("E", 0.6, 0.3, 0.9),
        ("E", -0.1, 0.2, 0.3),
    ],
)
def test_a_range_goes_by_type_and_sign_and_adds_decimals(read_text, as_lp, kind, span, lower, upper):
    problem = read_text("a.mps", mps(f"{kind} c", RHS="c 0.3", RANGES=f"R c {span}"))
    assert as_lp(problem)[3:] == [f"c: x >= {lower}", f"c_2: x <= {upper}"]


@pytest.mark.parametrize(
    ("written", "read"),
    [("1.5D+2", 150), ("1.5d-2", 0.015), ("2.5-1", 0.25), ("+.301", 0.301), ("12.", 12), ("1E3", 1000)],
)
def test_numbers_as_fortran_writes_them(read_text, as_lp, written, read):
    assert as_lp(read_text("a.mps", mps("", f"x obj {written}")))[1] == f"obj: {read} x"


def test_the_first_free_row_is_the_objective_unless_another_is_named(read_text, as_lp):
    text = {"rows": "N other", "columns": "x obj 2 other 3", "RHS": "B obj 5 other -7"}
    assert as_lp(read_text("a.mps", mps(**text))) == ["Minimize", "obj: 2 x - 5", "Subject To"]
    for head in ("OBJNAME other\n", "OBJNAME\n other\n"):
        assert as_lp(read_text("a.mps", mps(head=head, **text)))[1] == "other: 3 x + 7"


def test_only_the_first_vector_counts(read_text, as_lp):
    with pytest.warns(UserWarning, match="`B2` is ignored"):
        assert as_lp(read_text("a.mps", mps(RHS="B1 c 1;B2 c 2")))[3] == "c: x <= 1"


FIXED = """\
NAME          WITH SPACES
ROWS
 N  THE COST
 G  ROW 1
 L  ROW 2
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    MY X      THE COST           1.0   ROW 1              2.0           00000010
              ROW 2              1.0   $ a remark
    MARKER    'MARKER'                 'INTEND'
RHS
              ROW 1              5.0   ROW 2              9.0
BOUNDS
 UP           MY X               8.0
ENDATA
"""


def test_fixed_columns_let_names_hold_spaces(read_text):
    problem = read_text("a.mps", FIXED)
    result = problem.solve()
    assert result.to_dict()["solution"] == {"MY X": 3} and result[problem.variables["MY X"]] == 3
    with pytest.raises(sc.FormatError, match=r"a\.mps:12: there is no row `ROW 3`"):
        read_text("a.mps", FIXED.replace("ROW 2              9", "ROW 3              9"))


def test_free_lines_need_no_indent_and_may_hold_comments(read_text, as_lp):
    text = "ROWS\nN obj\nL RHS $ why\n * a remark\nCOLUMNS\nx obj 1 $ why\n$y RHS 2\nx RHS 1\n"
    text += "RHS\nRHS RHS 4\nENDATA\nrest"
    assert as_lp(read_text("a.mps", text))[1:] == ["obj: x", "Subject To", "RHS: x + 2 $y <= 4"]


THREE = {
    "rows": "",
    "columns": "x obj 3;y obj 1;z obj 4",
    "head": MAX,
    "BOUNDS": "UI B x 1;UI B y 2;UP B z 1",
}


@pytest.mark.parametrize(
    ("sets", "best"),
    [
        ("S1 SOS s 1;x 1;y 2;z 3", 4),
        ("S2 SOS s 1;x 1;y 2;z 3", 6),
        ("S2 s;x:1;y:3;z:2", 7),
        ("S2 SOS s;s x 1;s y 2;s z 3;S1 SOS t;t y 1;t z 2", 5),
    ],
)
def test_special_ordered_sets_go_by_their_weights(read_text, sets, best):
    assert read_text("a.mps", mps(**THREE, SOS=sets)).solve().objective == pytest.approx(best)


@pytest.mark.parametrize(("value", "best"), [(1, 9), (0, 12)])
def test_an_indicator_switches_its_row(read_text, value, best):
    sections = {"RHS": "c 2", "BOUNDS": "UP B x 9;BV B b", "INDICATORS": f"IF c b {value}"}
    problem = read_text("a.mps", mps("L c", "x obj 1 c 1;b obj 3", MAX, **sections))
    assert problem.solve().objective == pytest.approx(best)


@pytest.mark.parametrize(("side", "best"), [(0, 0), (1, 2.5), (3, 3)])
def test_a_semicontinuous_column_is_zero_or_within_its_bounds(read_text, side, best):
    problem = read_text("a.mps", mps("G c", RHS=f"c {side}", BOUNDS="LO B x 2.5;SC B x 5"))
    assert problem.solve().objective == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (mps(QUADOBJ="x x 2"), 7, "QUADOBJ holds quadratic terms"),
        (mps() + "NAME again\nQMATRIX\n x x 2\nENDATA", 9, "QMATRIX holds quadratic terms"),
        (mps(**{"QCMATRIX c": "x x 1"}), 7, "QCMATRIX holds quadratic terms"),
        (mps(**{"CSECTION k 0 QUAD": "x"}), 7, "cones"),
        (mps(COLOURS="x 1"), 7, "no section `COLOURS`"),
        (mps("Q c"), 4, "type is N, L, G or E"),
        (mps("L c;G c"), 5, "two rows `c`"),
        (mps("N second 2 1 0 0"), 4, "priorities"),
        (mps(columns="x d 1"), 6, "no row `d`"),
        (mps(columns="x c 1,5"), 6, "expected a number, but found `1,5`"),
        (mps(columns="x c nan"), 6, "expected a number"),
        (mps(columns="x c 1e20"), 6, "must be finite"),
        (mps(columns="x c 1e-999"), 6, "too close to 0"),
        (mps(columns="x c"), 6, "a line of COLUMNS"),
        (mps(columns="x c 1;x c 2"), 7, "two coefficients"),
        (mps(columns="x c 1;y c 1;x c 2"), 8, "two coefficients"),
        (mps(columns="S1 s 'MARKER' 'SOSORG'"), 6, "SOSORG"),
        (mps(RHS="B c 1;B c 2"), 9, "two right-hand sides"),
        (mps(BOUNDS="UP B y 1"), 8, "no column `y`"),
        (mps(BOUNDS="UP B x"), 8, "has no number"),
        (mps(BOUNDS="XX B x 1"), 8, "no type of bound `XX`"),
        (mps(BOUNDS="LO B x 1e30"), 8, "plus infinity"),
        (mps(INDICATORS="IF c x 1"), 8, "not a binary"),
        (mps(SOS="S1 SOS s;x 1;x 2"), 8, "twice"),
        (mps(head="OBJSENSE\n UP\n"), 3, "MIN or MAX"),
        (mps(head="OBJSENSE\n"), 3, "is empty"),
        (mps(head="OBJNAME c\n"), 2, "type N"),
        (mps().removesuffix("ENDATA\n"), 6, "cut short"),
    ],
)
def test_bad_input_is_named_with_its_line(read_text, text, line, cause):
    with pytest.raises(sc.FormatError, match=cause) as caught:
        read_text("a.mps", text)
    assert caught.value.line == line


def test_the_command_line_gives_the_variables_by_name(cli, data):
    printed = cli("solve", data / "bakery.mps", "--json").json
    assert (printed["status"], printed["objective"]) == ("optimal", 372.5)
    assert str(printed["solution"]) == "{'bread': 19, 'cake': 9, 'rolls': 0, 'oven2': 1}"
