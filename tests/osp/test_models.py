import pickle

import networkx as nx
import numpy as np
import pytest
from tests.osp.oracle import Case, benchmark

import secateur as sc
from secateur import osp

pytestmark = pytest.mark.parametrize("formulation", ["window", "max", "sum"])


def test_optima_under_side_constraints_agree_with_brute_force(formulation):
    for seed in range(120):
        case = Case(seed)
        model = case.problem.model(formulation=formulation)
        bans = [
            (int(case.rng.integers(1, case.horizon + 1)), int(case.rng.integers(case.n)))
            for _ in range(seed % 4)
        ]
        model.add([~model.at(step, vertex) for step, vertex in bans])
        optimum = case.optimum(lambda plan: all(plan[0][step] != vertex for step, vertex in bans))  # noqa: B023
        result = model.plan(model.solve(search=model.total_detection() if seed % 3 == 0 else None))
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert result.objective == pytest.approx(optimum, abs=1e-9)


def test_the_solutions_are_the_plans_within_the_bounds_on_the_score(formulation):
    for seed in range(60):
        case, model = Case(seed, looks=4), sc.Model()
        values = [case.value(plan) for plan in case.plans()]
        least, most = np.sort(case.rng.uniform(-0.1, 1.1, 2)) * (max(values, default=0) + 0.01)
        path = model.int_var(-1, case.n, shape=(len(case.starts), case.horizon + 1))
        score = model.int_var(int(least * osp.SCALE), int(most * osp.SCALE))
        model.add(case.problem.success(path, score, formulation=formulation))
        assert model.count() == sum(least <= value <= most for value in values)


def test_the_constraint_can_be_a_condition(formulation):
    problem, model = benchmark(2, size=2), sc.Model()
    path, needed = model.int_var(0, 3, shape=3), model.bool_var()
    model.add(needed.implies(problem.success(path, 0, formulation=formulation)))
    fruitless = sum(problem.evaluate([0, a, b]) == 0 for a in (0, 1, 2) for b in {a, a ^ 1, a ^ 2})
    assert model.count() == 4**3 + fruitless


def test_sensors_too_wide_for_the_tables(formulation):
    rng, graph = np.random.default_rng(0), nx.path_graph(4)
    graph.add_nodes_from(range(2000))
    sees = {place: dict(enumerate(rng.random(2000) * (place + 1) / 8)) for place in range(4)}
    problem = osp.Problem(graph, start=0, end=1, prior=np.full(2000, 1 / 2000), visibility=sees, horizon=4)
    model = problem.model(formulation=formulation)
    result = model.plan(model.solve())
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(problem.evaluate([0, 1, 2, 2, 1]), abs=1e-9),
    )


@pytest.mark.parametrize(("neighbours", "value"), [(4, 0.255117), (8, 0.313989)])
def test_the_first_descent_by_total_detection(formulation, neighbours, value):
    area = osp.grid(11, 11, neighbours=neighbours)
    problem = osp.Problem(area, start=0, prior={60: 1}, motion=osp.random_walk(stay=0.6), pod=0.6, horizon=17)
    model = problem.model(formulation=formulation)
    first = next(model.solutions(search=model.total_detection()))
    assert model.plan(first).objective == pytest.approx(value, abs=1e-6)


def test_a_model_can_be_pickled(formulation):
    problem = benchmark(5, size=3)
    model = pickle.loads(pickle.dumps(problem.model(formulation=formulation)))
    assert model.plan(model.solve()).objective == pytest.approx(problem.solve().objective, abs=1e-9)


def test_a_path_of_the_wrong_length_is_refused(formulation):
    path = sc.Model().int_var(0, 8, shape=5)
    with pytest.raises(sc.ModelError, match="needs 6 variables"):
        benchmark(5, size=3).success(path, 0, formulation=formulation)
