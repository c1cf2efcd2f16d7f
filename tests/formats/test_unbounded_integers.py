"""An integer without a bound needs a range in the model, which must never lead to a false proof."""

import random

import pytest
from tests.formats import highs

import secateur as sc

# The least solution is 10**9, far beyond what the numbers of any one row suggest.
CHAIN = "a >= 1|b - 1000 a >= 0|c - 1000 b >= 0|d - 1000 c >= 0"
# The only small solutions have k = 0; the others need e >= 10**12, which no bound of a single row shows.
HIDDEN = "a - k >= 0|b - 1000 a >= 0|c - 1000 b >= 0|d - 1000 c >= 0|e - 1000 d >= 0"
LONG = 10


@pytest.fixture
def read(read_text):
    def read(objective, rows, integers, bounds=""):
        text = f"{objective}|st|{rows}|bounds|{bounds}|general|{integers}|end"
        return read_text("a.lp", text.replace("|", "\n"))

    return read


def test_the_rows_give_a_range_where_they_can(read):
    problem = read("max x + y", "0.1 x + r <= 0.3|y - 2 x <= 1|z + y >= -2|z <= 0", "x y z", "z free")
    assert problem.model._artificial is None
    assert problem.solve(time_limit=LONG).objective == 10
    problem.model.minimize(problem.variables["z"])
    assert problem.solve(time_limit=LONG).objective == -9


@pytest.mark.parametrize(
    ("objective", "rows", "integers", "bounds", "best"),
    [
        ("min 3 x + 5 y", "2 x + 3 y >= 7", "x y", "", 11),
        ("min d", CHAIN, "a b c d", "", 10**9),
        ("min x", "x >= 5000000000", "x", "", 5 * 10**9),
        ("max x", "x - y <= 0|2 y <= -7", "x y", "x free|y free", -4),
        ("min t", "t - x >= -2.5|t + x >= 2.5", "x", "x free", 0.5),
        ("min 10 x", "2 x - r >= 3|y - x >= 0|x + r >= 0", "x y", "", 20),
        ("min 10 x", "2 x + 2 z >= 3|x - z >= 0|y - x >= 0", "x y z", "", 10),
    ],
)
def test_an_optimum_is_proved_where_nothing_better_lies_beyond(read, objective, rows, integers, bounds, best):
    result = read(objective, rows, integers, bounds).solve(time_limit=LONG)
    assert (result.status, result.caveat) == ("optimal", None) and result.objective == pytest.approx(best)


def test_infeasibility_is_proved_where_nothing_lies_beyond(read):
    assert read("min x", "x - y >= 1|y - x >= 1", "x y").solve(time_limit=LONG).status == "infeasible"


def test_a_better_solution_beyond_the_range_withholds_the_proof(read, cli, tmp_path):
    problem = read("max k", HIDDEN, "k a b c d e", "k <= 1")
    for result in (
        problem.solve(time_limit=LONG),
        problem.model.solve(time_limit=LONG),
        problem.solve(gap=0.5),
    ):
        assert (result.status, result.objective) == ("feasible", 0) and result.bound >= 1
        assert "has no bound" in result.caveat and result.caveat in str(result)
    assert "has no bound" in cli("solve", tmp_path / "a.lp", "--json").json["caveat"]
    listing = problem.model.solutions()
    assert {each.status for each in listing} == {"feasible"} == {listing.status} and not listing.complete
    assumed = problem.solve(assume=(problem.variables["k"] == value for value in [0]))
    assert (assumed.status, assumed.objective) == ("optimal", 0)


def test_a_solution_beyond_the_range_withholds_infeasibility(read):
    problem = read("min k", HIDDEN, "k a b c d e", "k <= 1")
    problem.model.add(problem.variables["k"] == 1)
    result = problem.solve(time_limit=LONG)
    assert result.status == "unknown" and "has no bound" in result.caveat
    with pytest.raises(sc.LimitError, match="has no bound"):
        problem.model.count()
    with pytest.warns(RuntimeWarning, match="has no bound"):
        problem.model.conflict()


def test_a_constraint_that_is_not_linear_withholds_the_proof(read):
    problem = read("max x", "x - y <= 0", "x y")
    problem.model.add(problem.variables["x"] % 2 == 0)
    result = problem.solve(time_limit=LONG)
    assert (result.status, result.bound, result.unbounded) == ("feasible", None, False) and result.caveat


@pytest.mark.parametrize("integers", ["x y", "x", ""])
def test_an_unbounded_problem_is_said_to_be_so(read, integers):
    result = read("max x + y", "2 x - 3 y = 1", integers).solve(time_limit=LONG)
    assert result.status == "feasible" and result.unbounded and result.to_dict()["unbounded"]
    assert "unbounded" in str(result) and result.to_dict()["bound"] is None


def test_a_ray_without_a_solution_proves_nothing(read):
    result = read("max x", "2 x - 2 y = 1", "x y").solve(time_limit=LONG)
    assert result.status in ("unknown", "infeasible") and not result.unbounded


@pytest.mark.skipif(not highs.IS_INSTALLED, reason="highspy is not installed")
def test_random_problems_agree_with_highs(tmp_path):
    """Each has a solution, so HiGHS finds an optimum unless it is unbounded."""
    draw, paths = random.Random(0), [tmp_path / f"{number}.lp" for number in range(60)]
    for path in paths:
        point = {name: draw.randint(0, 9) for name in "xyz"}
        lines = [
            draw.choice(["min", "max"]),
            " ".join(f"{draw.randint(1, 9):+} {name}" for name in point),
            "st",
        ]
        for _ in range(draw.randint(2, 4)):
            factors = {name: draw.randint(-5, 5) for name in point}
            side = sum(factors[name] * point[name] for name in point) + draw.randint(0, 5)
            lines.append(" ".join(f"{factor:+} {name}" for name, factor in factors.items()) + f" <= {side}")
        lines += ["bounds", *(f"{name} free" for name in point if draw.random() < 0.3)]
        path.write_text("\n".join([*lines, "general", draw.choice(["x y z", "x y"]), "end"]))
    seen = set()
    for path, expected in zip(paths, highs.ask("solve", paths), strict=True):
        result = sc.read(path).solve(time_limit=LONG)
        seen.add(result.unbounded)
        if "unbounded" in expected["status"]:
            assert result.unbounded, path.read_text()
        else:
            assert result.status == "optimal", path.read_text()
            assert result.objective == pytest.approx(expected["objective"], abs=1e-4), path.read_text()
    assert seen == {False, True}
