import itertools
import random

import constraint as library
import pytest

from secateur.backends import _constraint_model
from secateur.backends.constraint import Solver


def problem_with(domains, *constraints, solver=None):
    problem = library.Problem(solver or Solver())
    for name, domain in domains.items():
        problem.addVariable(name, list(domain))
    for rule in constraints:
        problem.addConstraint(*rule)
    return problem


def canonical(solutions):
    return sorted(sorted(map(repr, solution.items())) for solution in solutions)


def random_problem(seed, solver):
    """Numbers are at least 1, since python-constraint's own pruning of sums and products assumes so."""
    draw = random.Random(seed)
    pool = draw.choice([[1, 2, 3, 4, 7], [1, 1.1, 2.2, 3.3, 2.0], ["a", "b", (1, 2), None, 1, 2.5]])
    names = list("vwxyz")
    problem = problem_with({name: draw.sample(pool, draw.randint(2, 4)) for name in names}, solver=solver)
    for _ in range(draw.randint(1, 3)):
        scope, some = draw.sample(names, draw.randint(2, 4)), draw.sample(pool, 2)
        allowed = {row for row in itertools.product(pool, repeat=len(scope)) if draw.random() < 0.7}
        rules = [
            library.AllDifferentConstraint(),
            library.AllEqualConstraint(),
            library.InSetConstraint(pool[1:]),
            library.NotInSetConstraint(some[:1]),
            library.SomeInSetConstraint(some, draw.randint(1, 2), draw.random() < 0.5),
            library.SomeNotInSetConstraint(some, draw.randint(1, 2), draw.random() < 0.5),
            lambda *row, allowed=allowed: row in allowed,
            lambda first, *rest: first != rest[0],
        ]
        if "a" not in pool:
            bound, factors = (
                draw.choice([4, 5.5, 6, 6.6, 8]),
                draw.choice([None, draw.choices([1, 2], k=len(scope))]),
            )
            for relation in ("Exact", "Min", "Max"):
                rules += [
                    getattr(library, f"{relation}SumConstraint")(bound, factors),
                    getattr(library, f"{relation}ProdConstraint")(bound),
                    getattr(library, f"Variable{relation}SumConstraint")(scope[0], scope[1:]),
                    getattr(library, f"Variable{relation}ProdConstraint")(scope[0], scope[1:]),
                ]
        problem.addConstraint(draw.choice(rules), scope)
    return problem


class BruteForce(library.Solver):
    def getSolutions(self, domains, constraints, vconstraints):
        points = (dict(zip(domains, values, strict=True)) for values in itertools.product(*domains.values()))
        return [point for point in points if all(rule(scope, domains, point) for rule, scope in constraints)]


@pytest.mark.parametrize("largest_table", [0, 20_000], ids=["callbacks", "tables"])
def test_random_problems_have_the_same_solutions(monkeypatch, largest_table):
    monkeypatch.setattr(_constraint_model, "_LARGEST_TABLE", largest_table)
    for seed in range(400):
        try:
            expected = canonical(random_problem(seed, BruteForce()).getSolutions())
        except ValueError:
            # The library's own preprocessing fails on a domain that it has emptied, before any solver is asked.
            continue
        assert canonical(random_problem(seed, Solver()).getSolutions()) == expected, seed
        first = random_problem(seed, Solver()).getSolution()
        assert canonical([first])[0] in expected if expected else first is None, seed


def test_queens_agree_with_the_librarys_own_solver():
    rules = [
        (lambda a, b, gap=j - i: a != b and abs(a - b) != gap, (i, j))
        for i, j in itertools.combinations(range(7), 2)
    ]
    domains = dict.fromkeys(range(7), range(7))
    theirs = problem_with(domains, *rules, solver=library.BacktrackingSolver()).getSolutions()
    assert len(theirs) == 40
    assert canonical(problem_with(domains, *rules).getSolutionIter()) == canonical(theirs)


def test_strings_and_negative_numbers():
    problem = problem_with(dict.fromkeys("ab", range(-3, 4)), ("a + b == 1",), ("a % 3 < b",))
    expected = [(a, 1 - a) for a in range(-2, 4) if a % 3 < 1 - a]
    assert sorted(problem.getSolutionsOrderedList(["a", "b"])) == expected


def test_values_may_repeat_or_be_unhashable():
    problem = problem_with({7: [[1], [2]], ("t", 1): [[2], [2], [3]]}, (library.AllEqualConstraint(),))
    assert problem.getSolutions() == [{7: [2], ("t", 1): [2]}] * 2


def test_a_function_may_raise_for_values_that_another_constraint_rules_out():
    domains, divides = {"a": range(1, 4), "b": range(3)}, (lambda a, b: a % b == 0, "ab")
    assert len(problem_with(domains, (lambda a, b: a * b > 0, "ab"), divides).getSolutions()) == 4
    with pytest.raises(ZeroDivisionError):
        problem_with(domains, divides).getSolutions()


def test_a_users_class_prunes_partial_assignments():
    class Ascending(library.Constraint):
        def __call__(self, variables, domains, assignments, forwardcheck=False):
            values = [assignments[name] for name in variables if name in assignments]
            return all(a < b for a, b in itertools.pairwise(values))

    assert len(problem_with(dict.fromkeys(range(12), range(13)), (Ascending(),)).getSolutions()) == 13


def test_ctrl_c_in_a_callback_comes_through():
    def interrupted(*values):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        problem_with(dict.fromkeys(range(9), range(9)), (interrupted,)).getSolutions()
