import itertools

import numpy as np
import pytest

import secateur as sc
from secateur import search as S

MODES = ["off", "prune", "full"]


def spaced(domains):
    """Ascending by at least 2, and never 5."""
    for before, after in itertools.pairwise(domains):
        after.at_least(before.lb + 2)
        before.at_most(after.ub - 1.5)
    for domain in domains:
        domain.remove(5)


def is_spaced(values):
    return 5 not in values and all(a + 2 <= b for a, b in itertools.pairwise(values))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("form", ["plain", "negated", "conditional"])
def test_a_propagator_against_brute_force(mode, form):
    m = sc.Model()
    xs = m.int_var(0, 8, shape=3)
    rule = S.propagator(xs, spaced)
    m.add(
        {"plain": rule, "negated": ~rule, "conditional": (xs[0] != 1).implies(rule)}[form], xs.sum() % 3 == 1
    )
    holds = {
        "plain": is_spaced,
        "negated": lambda v: not is_spaced(v),
        "conditional": lambda v: v[0] == 1 or is_spaced(v),
    }
    expected = [v for v in itertools.product(range(9), repeat=3) if holds[form](v) and sum(v) % 3 == 1]
    assert m.count(search=S.auto().learning(mode)) == len(expected)
    m.maximize(xs @ [3, -2, 1])
    result = m.solve(search=S.auto().learning(mode))
    assert (result.status, result.objective) == ("optimal", max(3 * a - 2 * b + c for a, b, c in expected))


@pytest.mark.parametrize(
    "search", [lambda xs: None, *(lambda xs, mode=mode: S.label(xs).learning(mode) for mode in MODES)]
)
@pytest.mark.parametrize("workers", [1, 2])
def test_lazy_subtour_cuts_give_the_shortest_tour(search, workers):
    count = 7
    points = np.random.default_rng(3).integers(0, 100, (count, 2))
    distance = np.abs(points[:, None] - points).sum(axis=2)
    m = sc.Model()
    after = m.int_var(0, count - 1, shape=count)

    def subtours(values):
        tour = [0]
        while values[tour[-1]] != 0:
            tour.append(int(values[tour[-1]]))
        return None if len(tour) == count else sc.any(~sc.member(after[city], tour) for city in tour)

    m.add(sc.all_different(after), S.lazy(after, subtours))
    assert m.count(search=search(after), workers=workers) == 720
    m.minimize(sc.sum(sc.element(distance[city], after[city]) for city in range(count)))
    tours = ((0, *rest, 0) for rest in itertools.permutations(range(1, count)))
    result = m.solve(search=search(after), workers=workers)
    assert result.status == "optimal"
    assert result.objective == min(sum(distance[a, b] for a, b in itertools.pairwise(tour)) for tour in tours)


@pytest.mark.parametrize("kind", [S.propagator, S.lazy])
@pytest.mark.parametrize("workers", [1, 2])
def test_an_exception_is_never_a_proof(kind, workers):
    m = sc.Model()
    m.add(kind(m.int_var(0, 3, shape=2), lambda _: 1 / 0))
    with pytest.raises(ZeroDivisionError):
        m.solve(workers=workers)
