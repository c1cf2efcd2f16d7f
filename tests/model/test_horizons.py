"""A limit that the user never set does not decide an answer, whatever is added to a ready model."""

import itertools
import random

import pytest

import secateur as sc
from secateur import models
from secateur import search as S

JOBS = [[(0, 3), (1, 2)], [(1, 4), (0, 1)]]


@pytest.mark.parametrize("release", [9, 1000, 10**9 + 7, 1_800_000_000_000])
def test_a_job_may_be_released_at_any_time(release):
    shop = models.JobShop(JOBS)
    late = shop.job(0)[0].start >= release
    assert shop.solve(assume=late).objective == release + 5
    assert shop.solve().objective == 6
    shop.model.add(late)
    for result in (shop.solve(), shop.model.solve(), list(shop.model.solutions())[-1]):
        assert result.objective == release + 5
    assert shop.model.conflict() is None


def test_a_horizon_that_is_given_holds():
    shop = models.JobShop(JOBS, horizon=10)
    shop.model.add(shop.job(0)[0].start >= 9)
    assert shop.solve().status == "infeasible"


def test_schedules_are_listed_up_to_a_deadline_or_else_with_a_warning():
    shop = models.JobShop([[(0, 1)], [(0, 1)]])
    assert shop.model.count() == 6
    assert shop.model.count(assume=shop.makespan <= 10) == 90
    shop.model.add(shop.tasks.start[0] >= 1)
    with pytest.warns(RuntimeWarning, match="only starts up to 2"):
        assert shop.model.count() == 4


def test_the_default_window_makes_room_for_timestamps():
    m = sc.Model()
    tasks = m.task(duration=[3600, 1800])
    m.add(sc.no_overlap(tasks), tasks.start >= 1_790_000_000)
    m.minimize(tasks.end.max())
    assert m.solve().objective == 1_790_005_400


def test_the_default_window_makes_room_for_long_tasks():
    m = sc.Model()
    tasks = m.task(duration=[6 * 10**8] * 4)
    m.add(sc.no_overlap(tasks))
    m.minimize(tasks.end.max())
    assert m.solve().objective == 24 * 10**8


def side_constraint(draw, count):
    a, b = draw.sample(range(count), 2)
    k = draw.randint(2, 9)
    return draw.choice(
        [
            lambda start: start[a] >= k,
            lambda start: start[a] >= start[b] + k,
            lambda start: start[a] >= 3 * start[b] + 1,
            lambda start: start[a] % 7 == k % 7,
            lambda start: (start[a] >= k + 3) | (start[a] + 9 <= start[b]),
        ]
    )


@pytest.mark.parametrize("kind", ["job shop", "project"])
def test_side_constraints_and_objectives_agree_with_brute_force(kind):
    for seed in range(25):
        draw = random.Random(seed)
        p, q, r = lengths = [draw.randint(1, 2) for _ in range(3)]
        if kind == "job shop":
            problem = models.JobShop([[(0, p), (1, q)], [(0, r)]])
        else:
            problem = models.Project(lengths, [[2], [0], [1]], [2], [[1], [], []])
        sides, due = [side_constraint(draw, 3) for _ in range(2)], draw.choice([None, 15])
        problem.model.add(side(problem.tasks.start) for side in sides)
        if due is not None:
            problem.model.minimize(((problem.tasks.end - due) ** 2).sum())
        costs = [
            max(s[1] + q, s[2] + r)
            if due is None
            else sum((a + b - due) ** 2 for a, b in zip(s, lengths, strict=True))
            for s in itertools.product(range(34), repeat=3)
            if s[0] + p <= s[1] and (s[0] + p <= s[2] or s[2] + r <= s[0]) and all(side(s) for side in sides)
        ]
        if costs:
            result = problem.solve()
            assert (result.status, result.objective) == ("optimal", min(costs)), seed


def test_a_satellite_with_a_side_constraint_may_wait():
    satellite = models.AgileSatellite([[0, 0, 0, 20, 2, 5], [0, 0, 0, 20, 2, 7]], setup=1)
    first, second = satellite.starts
    satellite.model.add(first % 5 == 4, second % 7 == 6, (first + second) % 2 == 1)
    result = satellite.solve()
    assert (result.status, result.objective, result.conditional) == ("optimal", 12, False)


def reach(problem):
    """The latest start that a search is offered."""
    latest = []

    @S.callback
    def look(state):
        latest.append(state.ub(problem.tasks.start[0]))
        return S.cut

    problem.solve(search=S.do(look))
    return latest[0]


@pytest.mark.parametrize(
    "make",
    [lambda: models.JobShop(JOBS), lambda: models.Project([3, 0, 7], [[1], [1], [2]], [2], [[1], [2], []])],
)
def test_the_sum_of_the_durations_is_the_horizon_while_it_suffices(make):
    problem = make()
    starts, ends = problem.tasks.start, problem.tasks.end
    problem.model.add(ends[0] <= starts[2])
    assert reach(problem) <= 10
    for change in (
        lambda m, s: m.add(s[0] + 50 <= s[2]),
        lambda m, s: m.add(sc.no_overlap([m.task(start=s[k], duration=50) for k in (0, 2)])),
        lambda m, s: m.maximize(s.max()),
    ):
        problem = make()
        change(problem.model, problem.tasks.start)
        assert reach(problem) > 10**8


def test_a_satellite_with_another_objective_gets_the_default_search():
    satellite = models.AgileSatellite([[0, 0, 0, 20, 2, 5], [0, 0, 0, 20, 2, 7]], setup=1)
    satellite.model.minimize(abs(satellite.starts - 11).sum())
    result = satellite.solve()
    assert (result.status, result.objective, result.conditional) == ("optimal", 3, False)
