"""Random models, each written once for the solver and once as plain Python, which is the oracle."""

import itertools
import operator
import random

import pytest

import secateur as sc


class UndefinedError(Exception):
    pass


def defined(condition):
    if not condition:
        raise UndefinedError
    return True


def truncated(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def is_circuit(successors):
    node, seen = 0, set()
    while 0 <= node < len(successors) and node not in seen:
        seen.add(node)
        node = successors[node]
    return node == 0 and len(seen) == len(successors)


def has_no_two_ones_in_a_row(word):
    return set(word) <= {0, 1} and (1, 1) not in itertools.pairwise(word)


def same(function):
    return function, function


ROWS = [(0, 1), (2, None), (-1, -1), (1, 1)]
ARCS = [("a", 0, "a"), ("a", 1, "b"), ("b", 0, "a")]

# Each entry is the number of operands, the expression, and its meaning.
NUMBERS = [
    (1, *same(operator.neg)),
    (1, *same(abs)),
    (2, *same(operator.add)),
    (2, *same(operator.sub)),
    (2, *same(operator.mul)),
    (1, *same(lambda a: a**2)),
    (2, operator.floordiv, lambda a, b: defined(b) and a // b),
    (2, operator.mod, lambda a, b: defined(b) and a % b),
    (2, sc.trunc_div, lambda a, b: defined(b) and truncated(a, b)),
    (2, sc.trunc_mod, lambda a, b: defined(b) and a - b * truncated(a, b)),
    (3, sc.min, min),
    (3, sc.max, max),
    (3, lambda *items: sc.array(items) @ [2, -1, 3], lambda a, b, c: 2 * a - b + 3 * c),
    (3, lambda i, *items: sc.element(items, i), lambda i, *items: defined(0 <= i < 2) and items[i]),
    (
        3,
        lambda i, j, a: sc.array([[a, 1], [2, -1], [0, a]])[i, j],
        lambda i, j, a: defined(0 <= i < 3 and 0 <= j < 2) and [[a, 1], [2, -1], [0, a]][i][j],
    ),
    (3, lambda value, *items: sc.count(items, value), lambda value, *items: items.count(value)),
    (3, lambda *items: sc.n_values(items), lambda *items: len(set(items))),
]
RELATIONS = [
    *((2, *same(getattr(operator, name))) for name in ("eq", "ne", "le", "lt", "ge", "gt")),
    (3, lambda *items: sc.all_different(items), lambda *items: len(set(items)) == 3),
    (
        3,
        lambda *items: sc.all_different(items, exempt=0),
        lambda *items: all(items.count(item) == 1 for item in items if item),
    ),
    (3, lambda *items: sc.all_equal(items), lambda *items: len(set(items)) == 1),
    (3, lambda *items: sc.increasing(items), lambda a, b, c: a <= b <= c),
    (3, lambda *items: sc.increasing(items, strict=True), lambda a, b, c: a < b < c),
    (1, lambda a: sc.member(a, {-1, 2, 3}), lambda a: a in (-1, 2, 3)),
    (2, lambda *items: sc.table(items, ROWS), lambda a, b: a == 2 or (a, b) in ROWS),
    (3, lambda *items: sc.circuit(items), lambda *items: is_circuit(items)),
    (3, lambda *items: sc.regular(items, ARCS, "a", ["a", "b"]), lambda *w: has_no_two_ones_in_a_row(w)),
    (4, lambda a, b, c, d: sc.lex_less([a, b], [c, d]), lambda a, b, c, d: (a, b) < (c, d)),
    (3, lambda a, b, c: sc.lex_less_equal([a, b], [c]), lambda a, b, c: (a, b) <= (c,)),
    (
        4,
        lambda a, b, c, d: sc.inverse([a, b], [c, d]),
        lambda a, b, c, d: {a, b} == {0, 1} and (a, b) == (c, d),
    ),
    (
        4,
        lambda a, b, c, d: sc.global_cardinality([a, b], [0, 1], [c, d]),
        lambda a, b, c, d: ([a, b].count(0), [a, b].count(1)) == (c, d),
    ),
    (
        4,
        lambda a, b, c, d: sc.bin_packing([a, b], [1, 2], [c, d]),
        lambda a, b, c, d: {a, b} <= {0, 1} and (c, d) == (3 - a - 2 * b, a + 2 * b),
    ),
]
CONNECTIVES = [
    (1, operator.invert, operator.not_),
    (2, *same(operator.and_)),
    (2, *same(operator.or_)),
    (2, *same(operator.xor)),
    (2, lambda a, b: a.implies(b), operator.le),
    (3, sc.all, lambda *items: all(items)),
    (3, sc.any, lambda *items: any(items)),
]


class RandomModel:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.model = sc.Model()
        self.domains = [sorted(self.random.sample(range(-2, 4), self.random.randint(1, 5))) for _ in range(4)]
        self.variables = [self.model.int_var(domain) for domain in self.domains]
        self.constraints = [self.condition(2) for _ in range(self.random.randint(1, 3))]
        self.model.add(expression for expression, _ in self.constraints)

    def combine(self, entries, operand):
        arity, build, meaning = self.random.choice(entries)
        expressions, meanings = zip(*(operand() for _ in range(arity)), strict=True)
        return build(*expressions), lambda point: meaning(*(each(point) for each in meanings))

    def number(self, depth):
        draw = self.random.random()
        if depth == 0 or draw < 0.55:
            index, shift = self.random.randrange(4), self.random.choice([0, 0, 0, 1, -1])
            variable = self.variables[index]
            return variable + shift if shift else variable, lambda point: point[index] + shift
        if draw < 0.6:
            return self.condition(depth - 1)
        if draw < 0.65:
            (test, holds), (a, first), (b, second) = self.condition(0), self.number(1), self.number(depth - 1)
            return sc.if_then_else(test, a, b), lambda point: first(point) if holds(point) else second(point)
        return self.combine(NUMBERS, lambda: self.number(depth - 1))

    def condition(self, depth):
        if depth and self.random.random() < 0.5:
            return self.combine(CONNECTIVES, lambda: self.condition(depth - 1))
        expression, meaning = self.combine(RELATIONS, lambda: self.number(depth))

        def holds(point):
            try:
                return bool(meaning(point))
            except UndefinedError:
                return False

        return expression, holds

    def points(self, constraints):
        product = itertools.product(*self.domains)
        return [point for point in product if all(holds(point) for _, holds in constraints)]


BATCHES = [range(first, first + 100) for first in range(0, 500, 100)]


@pytest.mark.parametrize("seeds", BATCHES)
def test_listing_and_counting(seeds):
    for seed in seeds:
        case = RandomModel(seed)
        expected = case.points(case.constraints)
        assert sorted(s[tuple(case.variables)] for s in case.model.solutions()) == expected, seed
        assert case.model.count() == len(expected), seed
        assert case.model.solve(seed=seed).status == ("feasible" if expected else "infeasible"), seed


@pytest.mark.parametrize("seeds", BATCHES)
def test_optimising(seeds):
    for seed in seeds:
        case = RandomModel(seed)
        terms = [case.number(2) for _ in range(1 + seed % 2)]
        best, aim = (max, case.model.maximize) if seed % 3 else (min, case.model.minimize)
        aim(*(expression for expression, _ in terms))
        scores = []
        for point in case.points(case.constraints):
            try:
                scores.append(tuple(meaning(point) for _, meaning in terms))
            except UndefinedError:
                continue
        r = case.model.solve(seed=seed, workers=2 if seed % 10 == 0 else 1)
        assert r.status == ("optimal" if scores else "infeasible"), seed
        if scores:
            assert (r.objective if len(terms) > 1 else (r.objective,)) == best(scores), seed
            assert r.bound == best(scores)[0], seed


@pytest.mark.parametrize("seeds", BATCHES[:2])
def test_cores_and_conflicts(seeds):
    for seed in seeds:
        case = RandomModel(seed)
        assumed = [case.condition(1) for _ in range(3)]
        r = case.model.solve(assume=[expression for expression, _ in assumed])
        assert bool(r) == bool(case.points(case.constraints + assumed)), seed
        if not r:
            assert not case.points(case.constraints + [pair for pair in assumed if pair[0] in set(r.core)]), (
                seed
            )

        case.model.add(expression for expression, _ in assumed)
        conflict = case.model.conflict()
        assert (conflict is None) == bool(r), seed
        if conflict is not None:
            chosen = [pair for pair in case.constraints + assumed if pair[0] in set(conflict)]
            assert conflict.minimal and not case.points(chosen), seed
            assert all(case.points(chosen[:i] + chosen[i + 1 :]) for i in range(len(chosen))), seed


@pytest.mark.parametrize("seed", range(40))
def test_tasks(seed):
    draw, m = random.Random(seed), sc.Model()
    lengths = [sorted(draw.choices(range(3), k=2)) for _ in range(3)]
    optional = [draw.random() < 0.4 for _ in range(3)]
    demands, capacity = draw.choices(range(3), k=3), draw.randint(1, 3)
    setups = [draw.choices(range(2), k=3) for _ in range(3)]
    tasks = [
        m.task(duration=tuple(lengths[i]), start=(0, 3), end=(0, 4), optional=optional[i]) for i in range(3)
    ]
    m.add(sc.cumulative(tasks, demands, capacity) if seed % 2 else sc.no_overlap(tasks, transitions=setups))

    def holds(choice):
        running = [(i, start, start + length) for i, (start, length, present) in enumerate(choice) if present]
        if any(end > 4 for _, _, end in running):
            return False
        if seed % 2:
            return all(sum(demands[i] for i, s, e in running if s <= t < e) <= capacity for t in range(5))
        pairs = itertools.combinations([task for task in running if task[1] < task[2]], 2)
        return all(e + setups[i][j] <= t or f + setups[j][i] <= s for (i, s, e), (j, t, f) in pairs)

    options = [
        list(itertools.product(range(4), range(lo, hi + 1), [True, False][: 1 + is_optional]))
        for (lo, hi), is_optional in zip(lengths, optional, strict=True)
    ]
    assert m.count() == sum(map(holds, itertools.product(*options)))
