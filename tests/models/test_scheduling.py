import itertools
import json
import pickle

import pytest

import secateur as sc
from secateur.models import JobShop, Project


def makespan_of(problem, starts):
    """Checks a schedule without the solver's help."""
    if isinstance(problem, JobShop):
        uses = {}
        for job, times in zip(problem.jobs, starts, strict=True):
            ready = 0
            for (machine, duration), start in zip(job, times, strict=True):
                assert start >= ready
                ready = start + duration
                uses.setdefault(machine, []).append((start, ready))
        for spans in uses.values():
            assert all(a[1] <= b[0] for a, b in itertools.pairwise(sorted(spans)))
        return max(end for spans in uses.values() for _, end in spans)
    ends = [start + duration for start, duration in zip(starts, problem.durations, strict=True)]
    assert min(starts) >= 0
    assert all(
        ends[task] <= starts[later] for task, laters in enumerate(problem.successors) for later in laters
    )
    for time in starts:
        running = [start <= time < end for start, end in zip(starts, ends, strict=True)]
        assert (problem.demands[running].sum(axis=0) <= problem.capacities).all()
    return max(ends)


def test_a_job_shop_takes_any_labels_and_side_constraints():
    shop = JobShop([[("saw", 3), ("drill", 2)], [("drill", 4), ("saw", 1)], []])
    r = shop.solve()
    assert (r.status, r.objective, makespan_of(shop, r.starts)) == ("optimal", 6, 6)
    shop.model.add(shop.job(0)[-1].end <= 5)
    assert shop.solve().starts == [[0, 3], [5, 9], []]


def test_a_project_ends_with_its_latest_task_even_without_a_sink():
    project = Project([5, 2, 2], [[1], [1], [1]], [2], [[], [2], []])
    r = project.solve()
    assert r.objective == makespan_of(project, r.starts) == 5
    assert pickle.loads(pickle.dumps(r)).starts == r.starts


def test_a_demand_above_the_capacity_is_infeasible():
    r = Project([1], [[3]], [2], [[]]).solve()
    assert (r.status, r.starts) == ("infeasible", None)


@pytest.mark.parametrize(
    ("name", "optimum"), [("jobshop/ft06.txt", 55), ("jobshop/la01.txt", 666), ("rcpsp/j30_1_1.rcp", 43)]
)
def test_small_public_instances_are_proved(corpus, name, optimum):
    problem = sc.read(corpus / name)
    r = problem.solve()
    assert (r.status, r.objective, makespan_of(problem, r.starts)) == ("optimal", optimum, optimum)


@pytest.mark.parametrize("folder", ["jobshop", "rcpsp"])
def test_every_public_instance_gets_a_valid_schedule_and_a_true_bound(corpus, folder):
    for name, known in json.loads((corpus / folder / "expected.json").read_text()).items():
        problem = sc.read(corpus / folder / name)
        first = next(problem.model.solutions())
        starts = problem._arrange(first[problem.tasks.start].tolist())
        assert first.objective == makespan_of(problem, starts) >= min(known.values()), name
        assert first.bound <= max(known.values()), name
