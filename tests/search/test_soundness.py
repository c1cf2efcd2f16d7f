"""Random searches on random models never report a false solution or a false proof."""

import itertools
import os
import random

import pytest

import secateur as sc
from secateur import search as S

CASES = int(os.environ.get("SEARCH_CASES", "500"))


class Problem:
    """A small model, with its solutions by brute force."""

    def __init__(self, rng):
        self.model = model = sc.Model()
        count, top = rng.randint(3, 5), rng.randint(2, 4)
        self.xs = xs = model.int_var(0, top, shape=count)
        self.disjunctions, tests = [], []
        for _ in range(rng.randint(1, 7)):
            a, b, c = rng.sample(range(count), 3)
            p, q = rng.randint(1, 2), rng.randint(0, 2 * top)
            test = rng.choice(
                [
                    lambda v, a=a, b=b, p=p: (v[a] + p <= v[b]) | (v[b] + 1 <= v[a]),
                    lambda v, a=a, b=b, c=c, p=p: (v[a] + p <= v[b]) | (v[c] != v[b]),
                    lambda v, a=a, b=b, c=c, p=p, q=q: v[a] + p * v[b] - v[c] <= q,
                    lambda v, a=a, b=b, c=c, q=q: v[a] + v[b] + v[c] != q,
                    lambda v, a=a, b=b, c=c: (v[a] * v[b] + v[c]) % 3 == 1,
                    lambda v, a=a, b=b: v[a] != v[b],
                ]
            )
            tests.append(test)
            model.add(constraint := test(xs))
            self.disjunctions += [constraint] if " | " in str(constraint) else []
        self.solutions = {
            v for v in itertools.product(range(top + 1), repeat=count) if all(test(v) for test in tests)
        }
        weights = [rng.randint(-4, 4) for _ in range(count)]
        self.cost = lambda v: sum(weight * v[place] for place, weight in enumerate(weights)) + v[0] * v[1]


def tree(rng, problem):
    xs = rng.sample(problem.xs.tolist(), rng.randint(1, len(problem.xs)))
    match rng.randrange(8):
        case 0:
            return S.auto()
        case 1:
            return S.each(problem.disjunctions, S.settle) >> S.label(xs)
        case 2:
            return S.each(xs, lambda x: S.enum(x, key=lambda v: S.random(), mark=lambda v: v % 3))
        case 3:
            return S.for_all(xs, lambda x: S.branch(x == 1, first=S.random() < 0.5, marks=(x.size, 2)))
        case 4:
            first, second = xs[0], problem.xs[0]
            return S.branch(first + 1 <= second) >> S.callback(lambda state: S.branch(first * second >= 2))
    return S.label(
        xs, var=rng.choice(list(S.methods.VARIABLE_ORDERS)), value=rng.choice(list(S.methods.VALUE_ORDERS))
    )


def limited(rng, search, most):
    if rng.random() < 0.3:
        counter = rng.choice(["nodes", "backtracks", "leaves", "conflicts", "solutions"])
        return search.stop_after(**{counter: most})
    if rng.random() < 0.3:
        return search.limit(**{rng.choice(["nodes", "backtracks", "leaves"]): most})
    return search.limit(
        **{rng.choice(["rank", "regret", "discrepancies", "total_regret"]): most},
        depth=rng.choice([(1, None), (2, None), (1, -1), (-2, 3)]),
        anchor=rng.choice(["deepest", "local"]),
    )


def composition(rng, problem, depth, has_objective):
    def part():
        return composition(rng, problem, depth - 1, has_objective)

    match rng.randrange(12) if depth else None:
        case 0 | 1 | 2:
            return limited(rng, part(), rng.randint(0, 4))
        case 3:
            return part() >> part()
        case 4:
            return S.sequence(part(), part())
        case 5:
            return S.interleave(part(), part(), turn=rng.randint(1, 4))
        case 6:
            return S.widen([0, 1, rng.choice([2, 1000])], lambda most: limited(rng, part(), most))
        case 7:
            return S.nested(part(), optimize=rng.random() < 0.5, then=S.adopt)
        case 8 if has_objective:
            elements = rng.choice([problem.xs, S.schedule(problem.xs)])
            kinds = [S.relax(elements), S.relax(elements, size=(1, 9), consecutive=True), S.slide(elements)]
            options = rng.choice([{}, {}, {"bound": "none"}, {"accept": S.anneal(3)}])
            return S.lns(
                rng.choice([*kinds, S.adaptive(*kinds)]), part(), start=part().first(), steps=6, **options
            )
        case 9:
            return part().learning(rng.choice(["off", "prune"]))
        case 10:
            return S.freeze(rng.choice(problem.xs.tolist()) != rng.randint(0, 2)) >> part()
    return tree(rng, problem)


@pytest.mark.parametrize("mode", [None, "off", "prune", "full"])
def test_random_compositions(mode):
    proofs = 0
    for seed in range(CASES):
        rng = random.Random(f"{mode} {seed}")
        problem, has_objective = Problem(rng), rng.random() < 0.7
        model, solutions = problem.model, problem.solutions
        search = composition(rng, problem, 3, has_objective)
        ends_complete = rng.random() < 0.3
        search = S.sequence(search, S.auto()) if ends_complete else search
        search = search if mode is None else search.learning(mode)
        if has_objective:
            model.minimize(problem.cost(problem.xs))
        try:
            found = model.solutions(search=search, seed=seed, workers=1 + (seed % 8 == 0), time_limit=20)
        except sc.ModelError as error:
            assert mode == "full" and "cannot keep" in str(error)
            continue
        listed = [tuple(each[problem.xs].tolist()) for each in found]
        context = f"seed {seed}\n{model}\n{search}"
        assert set(listed) <= solutions and len(set(listed)) == len(listed), context
        assert found.complete or not ends_complete, context
        assert found.stats.seconds < 20, context
        if found.complete and has_objective:
            assert min(map(problem.cost, listed), default=None) == min(
                map(problem.cost, solutions), default=None
            ), context
        elif found.complete:
            assert set(listed) == solutions, context
        proofs += found.complete
    assert proofs > CASES / 5
