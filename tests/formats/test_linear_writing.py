"""Models written as MPS and LP are read back alike, by Secateur and by HiGHS."""

import csv
import gzip
import itertools
import math
import os
import random
import re
from collections import Counter
from pathlib import Path

import pytest
from tests.formats import highs

import secateur as sc

EXTENSIONS = ["mps", "lp"]
needs_highs = pytest.mark.skipif(not highs.IS_INSTALLED, reason="highspy is not installed")


def random_model(seed, *, has_logic):
    """The model, and by plain enumeration in tenths its solutions with their objectives."""
    draw, m = random.Random(seed), sc.Model()
    ranges = [(0, 1), (0, 1), *(sorted(draw.choices(range(-3, 4), k=2)) for _ in range(2))]
    x = [m.bool_var(name=name) for name in "ab"] + [m.int_var(*ranges[i], name="abcd"[i]) for i in (2, 3)]
    points = list(itertools.product(*(range(lo, hi + 1) for lo, hi in ranges)))

    def linear():
        *factors, constant = (draw.choice([0, 10, -10, draw.randint(-30, 30)]) for _ in range(5))
        if draw.random() < 0.5:
            expr = sc.sum(f / 10 * each for f, each in zip(factors, x, strict=True)) + constant / 10
        else:
            expr = -(-constant - sum(each * f for f, each in zip(factors, x, strict=True))) / 10
        return expr, lambda point: sum(map(int.__mul__, factors, point)) + constant

    for _ in range(draw.randint(0, 3)):
        (expr, value), side = linear(), draw.randint(-20, 20)
        condition, holds = draw.choice(
            [
                (expr <= side / 10, lambda v, side=side: v <= side),
                (expr >= side / 10, lambda v, side=side: v >= side),
                (expr < side / 10, lambda v, side=side: v < side),
                (~(expr <= side / 10), lambda v, side=side: v > side),
                (expr == side // 10, lambda v, side=side: v == side // 10 * 10),
                (
                    (expr >= side / 10) & (expr <= (side + 27) / 10),
                    lambda v, side=side: side <= v <= side + 27,
                ),
            ]
        )
        switch = draw.choice([None, None, 0, 1]) if has_logic else None
        m.add(condition if switch is None else (x[0] if switch else ~x[0]).implies(condition))
        points = [each for each in points if holds(value(each)) or switch not in (None, each[0])]
    clause, holds = draw.choice(
        [(x[0] | ~x[1], int.__ge__), (x[0].implies(x[1]), int.__le__), (x[0] ^ x[1], int.__ne__)]
    )
    m.add(clause)
    (objective, value), sense = linear(), draw.choice([min, max])
    (m.minimize if sense is min else m.maximize)(objective + 100)
    return m, sense((value(each) / 10 + 100 for each in points if holds(*each[:2])), default=None)


@pytest.mark.parametrize("extension", [*EXTENSIONS, "mps.gz", "LP.GZ"])
def test_random_models_keep_their_optimum(tmp_path, extension):
    for seed in range(100):
        m, best = random_model(seed, has_logic=True)
        m.save(tmp_path / f"a.{extension}")
        result = sc.read(tmp_path / f"a.{extension}").solve()
        assert result.status == ("infeasible" if best is None else "optimal"), seed
        assert result.objective == pytest.approx(best), seed


@needs_highs
@pytest.mark.parametrize("extension", EXTENSIONS)
def test_highs_finds_the_same_optimum(tmp_path, extension):
    models = {tmp_path / f"{seed}.{extension}": random_model(seed, has_logic=False) for seed in range(100)}
    for path, (m, _) in models.items():
        m.save(path)
    for (path, (_, best)), found in zip(models.items(), highs.ask("solve", models), strict=True):
        assert found["status"] == ("infeasible" if best is None else "optimal"), path
        assert best is None or found["objective"] == pytest.approx(best), path


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_numbers_come_back_as_they_were(tmp_path, extension):
    draw, m = random.Random(1), sc.Model()
    x, n = m.real_var(-math.pi, 1e19, name="x"), m.int_var(-(2**60) + 1, 2**60 - 1, name="n")
    for _ in range(200):
        factor, lower, width = (draw.uniform(0.1, 1) * 10.0 ** draw.randint(-25, 14) for _ in range(3))
        m.add((factor * x + 3 * n >= -lower) & (factor * x + 3 * n <= width))
    m.save(tmp_path / "before.lp")
    m.save(tmp_path / f"a.{extension}")
    sc.read(tmp_path / f"a.{extension}").save(tmp_path / "after.lp")
    before, after = (
        [line.rpartition(":")[2] for line in (tmp_path / name).read_text().splitlines()]
        for name in ("before.lp", "after.lp")
    )
    assert before == after and f" {factor!r} x".replace("e-0", "e-") in before[-8]
    assert f" {-(2**60) + 1} <= n <= {2**60 - 1}" in after and f" {-math.pi} <= x <= 1e19" in after


def test_sums_are_multiplied_out_exactly(as_lp):
    m = sc.Model()
    x, y = m.real_var(0, 1, name="x"), m.real_var(0, 1, name="y")
    shared = x
    for _ in range(50):
        shared = shared + shared
    m.add(0.1 * (3 * x + y) + 0.2 * y <= 0.1, x / 3 + y / 7 >= 0.5, shared <= 1)
    assert as_lp(m)[3:6] == ["c1: 0.3 x + 0.3 y <= 0.1", "c2: 14 x + 6 y >= 21", f"c3: {2**50} x <= 1"]


NAMES = [
    "a b",
    "a_b",
    "a_b",
    "a_b_2",
    "end",
    "MAX",
    "S1",
    "RHS",
    "inflow",
    "2nd",
    "x+y",
    "é\n",
    "*",
    "$",
    "'MARKER'",
    "n" * 999,
]


@pytest.mark.parametrize(
    ("extension", "expected"),
    [
        (
            "mps",
            "a_b_3 a_b a_b_4 a_b_2 end MAX S1 _RHS inflow 2nd x+y é_ _* _$ _'MARKER' {} g[0,0] g[0,1] _v18",
        ),
        (
            "lp",
            "a_b_3 a_b a_b_4 a_b_2 _end _MAX S1 RHS _inflow _2nd x_y é_ _ $ 'MARKER' {} g(0,0) g(0,1) _v18",
        ),
    ],
)
def test_names_are_made_legal_and_unique(tmp_path, extension, expected):
    m, path = sc.Model(), tmp_path / f"a.{extension}"
    x = [
        *(m.int_var(0, 3, name=name) for name in NAMES),
        *m.bool_var(shape=(1, 2), name="g")[0],
        m.bool_var(),
    ]
    m.maximize(sc.sum(x))
    m.save(path)
    assert list(sc.read(path).variables) == expected.format("n" * 240).split()
    assert not highs.IS_INSTALLED or highs.ask("solve", [path])[0]["objective"] == 3 * len(NAMES) + 3


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_problem_keeps_its_names_logic_and_open_bounds(read_text, as_lp, tmp_path, extension):
    text = (
        "Maximize|gain: x + s + t - 2|Subject To|cap: x + y <= 9|on: b = 0 -> x - y >= 1|Bounds|y free|2 <= s <= 5|"
        "t >= 3|Binaries|b|Generals|x t y|Semi-Continuous|s t|SOS|pair: S2:: x:1 y:2.5 s:-3"
    )
    problem = read_text("a.lp", text.replace("|", "\n") + "\nEnd")
    problem.save(tmp_path / f"b.{extension}")
    assert sorted(as_lp(sc.read(tmp_path / f"b.{extension}"))) == sorted(text.split("|"))


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_an_empty_model(tmp_path, extension):
    sc.Model().save(tmp_path / f"a.{extension}")
    assert sc.read(tmp_path / f"a.{extension}").solve().to_dict()["solution"] == {}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m, x, y: m.add(x + x * y <= 3), r"x \* y is not linear"),
        (lambda m, x, y: m.add(x != y), "x != y is not linear"),
        (lambda m, x, y: m.add(sc.all_different([x, y])), "all_different.* is not linear"),
        (lambda m, x, y: m.add((x <= 1) | (y <= 1)), r"\|.* is not linear"),
        (lambda m, x, y: m.add(m.real_var(name="r") < 1), "r < 1 needs a strict"),
        (lambda m, x, y: m.minimize(abs(x)), r"abs\(x\) is not linear"),
        (lambda m, x, y: m.minimize(x, y), "several terms"),
        (lambda m, x, y: m.int_var([1, 3], name="z"), "z have gaps"),
        (lambda m, x, y: m.add(x <= 1e25), "1e20"),
    ],
)
def test_what_is_not_linear_is_refused_and_the_old_file_stays(tmp_path, change, cause):
    m, path = sc.Model(), tmp_path / "a.mps.gz"
    x, y = m.int_var(0, 5, name="x"), m.int_var(0, 5, name="y")
    m.save(path)
    change(m, x, y)
    with pytest.raises(sc.ModelError, match=cause):
        m.save(path)
    assert gzip.decompress(path.read_bytes()).endswith(b"ENDATA\n") and len(list(tmp_path.iterdir())) == 1


def test_an_unknown_extension_is_refused(tmp_path):
    with pytest.raises(sc.FormatError, match=r"only as .*\.lp, \.mps"):
        sc.Model().save(tmp_path / "a.txt.gz")


def rounded(value):
    """HiGHS adds a range to a right-hand side in floats, and writes 15 digits."""
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    return (
        [*map(rounded, value)] if isinstance(value, list) else float(f"{value:.13g}") if value % 1 else value
    )


def without_names(data):
    """Also without the order, and with a range as its two sides."""
    columns = {name: tuple(column) for name, column in data["columns"].items()}
    sides = Counter(
        (side, limit, tuple(sorted((factor, columns[name]) for name, factor in terms.items())))
        for *limits, terms in data["rows"].values()
        for side, limit in enumerate(limits)
        if math.isfinite(limit)
    )
    return data["objective"], Counter(columns.values()), sides


def corpus_files():
    if "SECATEUR_CORPUS" not in os.environ:
        return [pytest.param(None, marks=pytest.mark.skip(reason="SECATEUR_CORPUS is not set"))]
    folder = Path(os.environ["SECATEUR_CORPUS"]) / "mip"
    rows = csv.DictReader((folder / "expected.csv").read_text().splitlines())
    return [pytest.param(folder / row["file"], id=row["file"]) for row in rows]


@needs_highs
@pytest.mark.parametrize("path", corpus_files())
def test_highs_sees_the_same_data_in_what_was_read_and_written(tmp_path, path):
    problem, ours, lp, back = sc.read(path), tmp_path / "a.mps", tmp_path / "a.lp", tmp_path / "b.mps"
    problem.save(ours)
    problem.save(lp)
    highs.ask("convert", [lp])
    copies = [lp]
    for number, each in enumerate([lp, f"{lp}.highs.lp", f"{lp}.highs.mps"]):
        copies.append(back.with_stem(str(number)))
        sc.read(each).save(copies[-1])
    original, same, *others = map(rounded, highs.ask("data", [path, ours, *copies]))
    assert same == original and list(problem.variables) == list(original["columns"])
    assert [without_names(each) == without_names(original) for each in others] == [True] * 4


EVERYTHING = """\
Maximize
 gain: x + 2.5 s + t - 1e3 é - 2
Subject To
 cap: -3 <= x + y <= 9007199254740993
 on: b = 0 -> x - 0.1 y >= 1
 fixed: 3 x = é + 1
Bounds
 y free
 2 <= s <= 5
 t >= 3
 -1e19 <= x <= 1e30
Binaries
 b
Generals
 x t y
Semi-Continuous
 s t
SOS
 pair: S2:: x:1 y:2.5 s:-3
End
"""


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_damaged_file_is_refused_or_can_be_written_and_read_again(read_text, tmp_path, extension):
    read_text("a.lp", EVERYTHING).save(tmp_path / f"whole.{extension}")
    words = re.findall(r"\S+|\s+", (tmp_path / f"whole.{extension}").read_text("utf-8"))
    patches = [
        *words,
        *"\n$*:[-é",
        "",
        "-inf",
        "1e-320",
        "9e19",
        "-9223372036854775807",
        "9223372036854775807",
    ]
    draw, tries, accepted = random.Random(0), int(os.environ.get("SECATEUR_FUZZ_CASES", 1000)), 0
    for _ in range(tries):
        damaged = list(words)
        for _ in range(draw.randint(1, 3)):
            damaged[draw.randrange(len(words))] = draw.choice(draw.choice([patches, patches[-5:]]))
        try:
            problem = read_text(f"b.{extension}", "".join(damaged))
        except (sc.FormatError, sc.LimitError) as error:
            assert re.search(rf"b\.{extension}:\d+: ", str(error)), damaged
            continue
        accepted += 1
        copy = tmp_path / f"c.{draw.choice(EXTENSIONS)}"
        problem.save(copy)
        assert len(sc.read(copy).variables) == len(problem.variables), damaged
    assert tries // 50 < accepted < tries
