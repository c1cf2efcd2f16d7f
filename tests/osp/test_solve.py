import _thread
import json
import pickle
import threading

import networkx as nx
import numpy as np
import pytest
from tests.osp.oracle import Case, benchmark

import secateur as sc
from secateur import osp


def test_random_problems_agree_with_brute_force():
    statuses = set()
    for seed in range(150):
        case = Case(seed)
        result, optimum = case.problem.solve(workers=1 + seed % 2), case.optimum()
        statuses.add(result.status)
        if optimum is None:
            assert (result.status, result.path, result.bound) == ("infeasible", None, None)
        else:
            assert result.status == "optimal"
            assert result.path in case.plans()
            assert result.objective == result.bound == case.problem.evaluate(result.path)
            assert [result.objective, case.value(result.path)] == pytest.approx([optimum] * 2, abs=1e-12)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize(("horizon", "optimum"), [(17, 0.2978473431), (21, 0.3461309884), (25, 0.3819176122)])
@pytest.mark.parametrize("workers", [1, 3])
def test_the_benchmark(horizon, optimum, workers):
    result = benchmark(horizon).solve(workers=workers)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, abs=1e-9)


def test_the_reference_cases(corpus, tmp_path, cli):
    cases = json.loads((corpus / "search-path" / "reference.json").read_text())
    assert len(cases) == 27
    for case in cases:
        (tmp_path / "case.json").write_text(json.dumps(case))
        answer, problem = cli("solve", tmp_path / "case.json", "--json").json, sc.read(tmp_path / "case.json")
        assert answer["status"] == "optimal"
        values = [
            answer["objective"],
            problem.evaluate(answer["solution"]["path"]),
            problem.evaluate(case["path"]),
        ]
        assert values == pytest.approx([case["optimum"]] * 3, abs=1e-9), case["name"]


def test_a_simulation_agrees_with_evaluate():
    trials = 100_000
    for seed in range(12):
        case = Case(seed)
        for plan in case.plans()[-1:]:
            evaluation, rng = case.problem.evaluate(plan), case.rng
            # The extra vertex is outside the area, where found objects go too.
            places = (rng.random((trials, 1)) >= np.cumsum(case.prior)).sum(axis=1)
            for step in range(case.horizon):
                assert np.bincount(places, minlength=case.n + 1)[:-1] / trials == pytest.approx(
                    evaluation.containment[step], abs=0.007
                )
                is_found = np.zeros(trials, bool)
                for sensor, path in zip(case.sensors, plan, strict=True):
                    is_found |= rng.random(trials) < np.append(sensor[path[step + 1]], 0)[places]
                assert is_found.mean() == pytest.approx(evaluation.found[step], abs=0.007)
                places[is_found] = case.n
                rows = np.vstack([np.cumsum(case.motions[step], axis=1), np.zeros(case.n)])
                places = (rng.random((trials, 1)) >= rows[places]).sum(axis=1)
            assert evaluation == pytest.approx(evaluation.found.sum())


def test_replanning_conditions_on_the_failed_looks():
    for seed in range(60):
        case = Case(seed)
        for plan in case.plans()[:1]:
            steps = int(case.rng.integers(case.horizon))
            done = [path[: steps + 1] for path in plan]
            found = case.value(done)
            if found < 0.999:
                best = case.optimum(lambda other: [path[: steps + 1] for path in other] == done)  # noqa: B023
                assert found + (1 - found) * case.problem.replan(done).solve().objective == pytest.approx(
                    best, abs=1e-12
                )


def test_replanning_after_the_last_step():
    problem = osp.Problem(nx.path_graph(2), start=0, prior=[0.5, 0.5], pod=0.5, horizon=1)
    assert problem.replan([0, 0], horizon=3).prior == pytest.approx([1 / 3, 2 / 3])
    assert problem.replan([0, 0], horizon=3, motion=[[0, 1], [1, 0]]).prior == pytest.approx([2 / 3, 1 / 3])
    with pytest.raises(sc.ModelError, match="give the horizon"):
        problem.replan([0, 0])
    with pytest.raises(sc.ModelError, match="certain to find"):
        osp.Problem(nx.path_graph(2), start=0, prior={0: 1}, pod=1, horizon=2).replan([0, 0])


def test_plans_improve_under_a_true_bound():
    seen = []
    result = benchmark(21).solve(on_solution=seen.append)
    values = [each.objective for each in seen]
    assert len(values) > 1
    assert values == sorted(set(values))
    assert values[-1] == result.objective
    assert all(each.status == "feasible" and each.bound >= result.objective for each in seen)


def test_a_large_area_gets_a_better_plan_than_the_first_and_a_bound():
    row, col = np.indices((60, 60))
    prior = np.exp(-((row - 30) ** 2 + (col - 35) ** 2) / 200)
    team = [osp.Searcher(1500), osp.Searcher(2000, end=2000)]
    problem = osp.Problem(
        osp.grid(60, 60),
        prior=prior / prior.sum(),
        motion=osp.random_walk(stay=0.5),
        pod=0.7,
        horizon=70,
        searchers=team,
    )
    stop, seen = threading.Event(), []
    result = problem.solve(
        stop=stop, on_solution=lambda new: (seen.append(new), len(seen) == 3 and stop.set())
    )
    assert result.status == "feasible"
    assert seen[0].objective < result.objective < result.bound < 0.3
    assert result.path[1][-1] == 2000


def test_ctrl_c_keeps_the_best_plan():
    with pytest.raises(sc.Interrupted) as raised:
        benchmark(60).solve(on_solution=lambda _: _thread.interrupt_main())
    assert raised.value.result.status == "feasible"
    assert len(raised.value.result.path) == 61


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        benchmark(60).solve(on_solution=lambda _: 1 / 0)


def test_no_time_gives_no_claim():
    result = benchmark(17).solve(time_limit=0)
    assert (result.status, result.path, result.objective, result.bound) == ("unknown", None, None, 1.0)
    assert result.to_dict()["solution"] is None


def test_a_hint_is_the_first_plan():
    problem, seen = benchmark(15), []
    best = problem.solve()
    problem.solve(hint=best, on_solution=seen.append)
    assert seen[0].path == best.path


def test_tiny_chances_are_still_optimised():
    assert benchmark(15, prior={60: 1e-20}).solve().objective * 1e20 == pytest.approx(0.2649419186, abs=1e-9)


def test_problems_and_results_can_be_pickled():
    problem = benchmark(13)
    result = problem.solve()
    copies = pickle.loads(pickle.dumps((problem, result, problem.evaluate(result.path))))
    assert copies[0].solve().path == copies[1].path == copies[2].path == result.path
