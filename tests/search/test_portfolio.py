"""The members of the default search: by name, switched, shared out and logged."""

import inspect
import itertools
import random
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from tests.shapes import ruler

import secateur as sc
from secateur import search as S
from secateur._base import tuning
from secateur._core.solve import subsolver_names
from secateur._core.watch import parameters
from secateur.models import JobShop

FILES = ["workshop.txt", "can.mbx", "corridor.json", "river.csp", "coins.fzn", "pass.json"]


def shop(size=7):
    draw = random.Random(size)
    return JobShop(
        [[(machine, draw.randint(1, 50)) for machine in draw.sample(range(size), size)] for _ in range(size)]
    )


def finders(log):
    return [line.split()[-1] for line in log.splitlines() if re.search(r" #\d+ ", line)]


def table(log):
    rows = [line.replace(",", "").split() for line in log.split("subsolver ")[1].splitlines()[1:]]
    return {
        row[0]: {"turns": int(row[1]), "work": float(row[2][:-1]), "solutions": int(row[4])} for row in rows
    }


@pytest.mark.parametrize("workers", [1, 2])
def test_the_log_has_sizes_improvements_and_work(capsys, workers):
    result = shop().solve(log=True, workers=workers)
    out, log = capsys.readouterr()
    assert not out and "model: 49 variables" in log and "after presolve: " in log
    assert len(finders(log)) == result.stats.solutions and "local_search" in finders(log)
    assert f"optimal  best {result.objective}  bound {result.objective}" in log
    assert sum(row["work"] for row in table(log).values()) == pytest.approx(100, abs=1)
    assert shop().solve().objective == result.objective and capsys.readouterr().err == ""


def test_the_log_names_the_hint_the_users_search_and_the_subsolvers_of_an_executor(capsys):
    m, marks = ruler(6)
    m.solve(log=True, hint={marks: [0, 1, 3, 7, 15, 31]}, search=S.label(marks))
    first, *others = finders(capsys.readouterr().err)
    assert first == "hint" and set(others) == {"search"}
    with ThreadPoolExecutor(2) as pool:
        shop().solve(log=True, executor=pool, tuning={"local_search": False, "lns": False})
    assert (
        set()
        < set(finders(capsys.readouterr().err))
        <= {"learning_search", "objective_probing", "lower_bound_probing"}
    )


@pytest.mark.parametrize("name", FILES)
def test_every_solver_takes_the_common_options(data, cli, name):
    options = inspect.signature(sc.read(data / name).solve).parameters
    assert {"time_limit", "workers", "seed", "on_solution", "progress", "stop", "log", "tuning"} <= set(
        options
    )
    plain, logged = (
        cli("solve", data / name, "--json", *flags) for flags in ([], ["--log", "--tune", "lns=off"])
    )
    assert logged.json["status"] == plain.json["status"] and f" s  {plain.json['status']}" in logged.err
    assert finders(logged.err) and not plain.err


def test_a_subsolver_that_is_switched_off_gets_no_turn(capsys):
    assert shop().solve(log=True, tuning={"local_search": False}).objective == shop().solve().objective
    assert "local_search" not in capsys.readouterr().err


def test_a_greater_share_is_more_work(capsys):
    works = []
    for share in (0.1, 10):
        assert ruler(8)[0].solve(log=True, search=S.portfolio(shares={"lns_random": share})).objective == 34
        works.append(table(capsys.readouterr().err)["lns_random"]["work"])
    assert works[1] > 3 * works[0]


def small_model(draw):
    m, count = sc.Model(), 5
    x, lengths = m.int_var(0, 6, shape=count), [draw.randint(1, 2) for _ in range(count)]
    weights, costs = (np.array([draw.randint(-3, 5) for _ in range(count)]) for _ in range(2))
    most, shift = draw.randint(5, 40), draw.randint(-2, 2)

    def constraints(v):
        apart = [
            (v[a] + lengths[a] <= v[b]) | (v[b] + lengths[b] <= v[a])
            for a, b in itertools.combinations(range(3), 2)
        ]
        return [*apart, v[3] == v[0] + shift, v @ weights <= most]

    m.add(constraints(x))
    m.minimize(x @ costs)
    points = np.indices([7] * count).reshape(count, -1)
    columns = type(
        "Columns", (), {"__getitem__": lambda _, i: points[i], "__matmul__": lambda _, w: w @ points}
    )()
    return m, (costs @ points)[np.all(constraints(columns), axis=0)]


@pytest.mark.parametrize("seed", range(60))
def test_any_tuning_keeps_optimum_count_core_and_hint(seed):
    draw = random.Random(seed)
    m, costs = small_model(draw)
    settings = {
        name: draw.choice([0, 0.01, 1, 3, 1e30]) for name, _, _ in parameters() if draw.random() < 0.4
    }
    settings["learning_search"] = 1
    settings |= {
        name: min(value, 3)
        for name, value in settings.items()
        if name.startswith("lns") or name in subsolver_names()
    }
    result = m.solve(tuning=settings, workers=1 + seed % 2)
    assert (result.status, result.objective) == (
        ("optimal", costs.min()) if len(costs) else ("infeasible", None)
    )
    assert m.count(tuning=settings) == len(costs)
    if result:
        assert m.solve(tuning=settings, hint=result).stats.solutions == 1
        better = m._graph.objective()[1][0] < result.objective
        assert [*map(repr, m.solve(tuning=settings, assume=better).core)] == [repr(better)]


@pytest.mark.parametrize("workers", [1, 2])
def test_members_that_cannot_prove_claim_no_proof(workers):
    m, marks = ruler(7)
    assert m.solve(search=S.subsolver("lns_random"), workers=workers).status == "unknown"
    assert m.solve(search=S.portfolio(S.label(marks).first()), workers=workers).status == "feasible"
    vouched = m.solve(search=S.portfolio(S.post(marks[1] >= 9) >> S.label(marks)), workers=workers)
    assert vouched.conditional and vouched.objective > 25


def test_our_local_search_works_beside_a_tree_of_the_users(capsys):
    problem = shop(4)
    tree = S.label(problem.tasks.start, var="smallest_lb")
    result = problem.solve(search=S.portfolio(S.subsolver("local_search"), tree), log=True)
    assert (result.status, result.objective) == ("optimal", problem.solve().objective)
    assert set(table(capsys.readouterr().err)) == {"local_search", "search"}


def test_the_default_search_is_the_portfolio_of_all_subsolvers():
    assert repr(S.portfolio()).split() == ["portfolio:", *subsolver_names()]
    assert "  local_search (share 6)" in repr(
        S.portfolio(S.portfolio(shares={"local_search": 2}), shares=[3])
    )
    m, _ = ruler(7)
    assert m.solve(search=S.portfolio()).stats.nodes == m.solve().stats.nodes
    assert ruler(3)[0].count(search=S.portfolio()) == ruler(3)[0].count()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda m: m.solve(tuning={"local_serach": 0}), "did you mean 'local_search'"),
        (lambda m: m.solve(tuning={"lns": "off"}), "True, False or a number"),
        (lambda m: m.solve(tuning={"lns": float("nan")}), "True, False or a number"),
        (lambda m: m.solve(tuning=["lns"]), "tuning is a dict"),
        (lambda m: S.subsolver("tabu"), "there are fixed_search"),
        (lambda m: S.portfolio(S.auto(), shares=[1, 2]), "as many shares"),
        (lambda m: S.portfolio(S.auto(), shares={"lns_random": 2}), "no member"),
        (lambda m: m.solve(search=S.portfolio() >> S.auto()), "no other term can hold them"),
    ],
)
def test_bad_names_and_values_are_refused(call, cause):
    with pytest.raises(sc.ModelError, match=cause):
        call(ruler(4)[0])


def test_a_retired_name_only_warns(monkeypatch):
    monkeypatch.setattr(tuning, "RETIRED", {"old"})
    with pytest.warns(FutureWarning, match="'old' is retired"):
        assert ruler(4)[0].solve(tuning={"old": 1}).objective == 6


@pytest.mark.parametrize("flag", ["lns", "lns=some", "nothing=1"])
def test_a_bad_flag_is_a_usage_error(cli, data, flag):
    finished = cli("solve", data / "workshop.txt", "--tune", flag)
    assert finished.status == 2 and flag.split("=")[0] in finished.err
