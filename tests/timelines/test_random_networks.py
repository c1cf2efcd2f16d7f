"""Every encoding and every search agrees with a plain model for each fixed horizon."""

import itertools
import os
import random

import pytest

import secateur as sc
from secateur import search as S
from secateur import timelines

CASES = int(os.environ.get("TIMELINE_CASES", 150))
TABLE = [[2, 0, 1], [1, 1, 3], [0, 2, 2]]
NUMBERS = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a // b,
    "max": sc.max,
    "table": lambda a, b: sc.element(TABLE, a, b),
    "pick": lambda a, b: sc.array([a, 1, b])[a],
    "choose": lambda a, b: sc.if_then_else(a > 0, b, 1),
}
TESTS = {
    "eq": lambda a, b: a == b,
    "ne": lambda a, b: a != b,
    "le": lambda a, b: a <= b,
    "lt": lambda a, b: a < b,
    "distinct": lambda a, b: sc.all_different([a, b, 1]),
}
JOINS = {
    "and": lambda a, b: a & b,
    "or": lambda a, b: a | b,
    "implies": lambda a, b: a.implies(b),
    "nor": lambda a, b: ~(a | b),
    "same": lambda a, b: a == b,
}
OPERATIONS = NUMBERS | TESTS | JOINS


class Missing(Exception):
    """A constraint names a step that does not exist."""


class Network:
    """A random network as plain data.

    A line is (sequence, kind, initial); an index is (sequence, first, back, until).
    """

    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        count = rng.choice([1, 1, 2])
        self.horizons = [(rng.randint(0, 1), rng.randint(2, 4 - count + 1)) for _ in range(count)]
        self.lines = [(sequence, "int", rng.choice([None, 0, "free"])) for sequence in range(count)]
        if count == 1 or rng.random() < 0.3:
            self.lines.insert(0, (0, rng.choice(["strict", "weak", "bool"]), rng.choice([None, 0])))
        self.constraints = [self.constraint() for _ in range(rng.randint(2, 4))]
        self.is_unbounded = seed % 3 == 0
        self.objective = ("sub", self.total(), ("mul", ("static", 0), ("horizon", 0)))

    def index(self):
        rng = self.rng
        return (
            rng.randrange(len(self.horizons)),
            rng.choice([1, 1, 2]),
            rng.choice([0, 0, 1, 2]),
            rng.choice([None] * 4 + [2]),
        )

    def partial_term(self, index):
        """It is undefined for some values of its steps."""
        other = self.rng.choice([self.step([index]), ("static", 1), ("index", 0)])
        return (
            self.rng.choice(["div", "table", "pick"]),
            ("add", self.step([index]), other),
            self.step([index]),
        )

    def total(self):
        index = self.index()
        term = self.rng.choice(
            [
                self.partial_term(index),
                self.step([index]),
                ("mul", self.step([index]), self.rng.choice([self.step([index]), ("static", 1)])),
            ]
        )
        return ("fold", self.rng.choice(["sum", "sum", "max", "min"]), index, term)

    def step(self, indices):
        place = self.rng.randrange(len(indices))
        sequence, first, back, _ = indices[place]
        line = self.rng.choice([number for number, line in enumerate(self.lines) if line[0] == sequence])
        earliest = (self.lines[line][2] is None) - first
        return ("step", line, place, self.rng.choice([0, self.rng.randint(earliest, back)]))

    def leaf(self, indices):
        rng, line = self.rng, self.rng.randrange(len(self.lines))
        if indices and rng.random() < 0.7:
            return self.step(indices) if rng.random() < 0.9 else ("index", rng.randrange(len(indices)))
        return rng.choice(
            [
                ("constant", rng.randint(0, 2)),
                ("static", rng.randint(0, 1)),
                ("static", rng.randint(0, 1)),
                ("horizon", rng.randrange(len(self.horizons))),
                ("fixed", line, rng.randint(1, 2)),
                ("last", line, rng.choice([0, 0, 1])),
                ("chosen", line) if rng.random() < 0.3 else ("constant", 1),
            ]
        )

    def number(self, indices):
        if self.rng.random() < 0.6:
            return self.leaf(indices)
        return (self.rng.choice(list(NUMBERS)), self.leaf(indices), self.leaf(indices))

    def constraint(self):
        rng = self.rng
        if rng.random() < 0.25:
            index = self.index()
            term = rng.choice([self.step([index]), self.partial_term(index)])
            test = rng.choice([("le", self.total(), ("constant", 2)), ("all_different", index, term)])
            return [], rng.choice(
                [test, (rng.choice(list(JOINS)), ("eq", ("static", 0), ("constant", 1)), test)]
            )
        indices = [self.index() for _ in range(rng.choice([0, 1, 1, 1, 1, 1, 1, 1, 2]))]
        test = (rng.choice(list(TESTS)), self.number(indices), self.number(indices))
        if rng.random() < 0.6:
            test = (
                rng.choice(list(JOINS)),
                test,
                (rng.choice(list(TESTS)), self.number(indices), self.number(indices)),
            )
        # An index that is not mentioned quantifies nothing, so each gets a harmless mention.
        for place in range(len(indices)):
            test = ("and", test, ("le", ("constant", 0), ("index", place)))
        return indices, test


def evaluate(tree, leaf):
    if tree[0] in OPERATIONS:
        return OPERATIONS[tree[0]](*(evaluate(part, leaf) for part in tree[1:]))
    return sc.sum(tree[1]) if tree[0] == "constant" else leaf(*tree)


def on_timelines(network):
    m = timelines.Model()
    statics = m.int_var(0, 2, shape=2)
    # A horizon that is declared unbounded gets its steps gradually.
    horizons = [m.horizon(lo, None if network.is_unbounded else hi) for lo, hi in network.horizons]
    m.add(h <= hi for h, (_, hi) in zip(horizons, network.horizons, strict=True))
    lines, clocks = [], list(horizons)
    for sequence, kind, initial in network.lines:
        start = statics[1] if initial == "free" else initial
        if kind == "int":
            lines.append(m.int_timeline(clocks[sequence], 0, 2, initial=start))
        elif kind == "bool":
            lines.append(m.bool_timeline(clocks[sequence], initial=start))
        else:
            lines.append(
                m.time(
                    horizons[sequence],
                    0,
                    3 if kind == "strict" else 1,
                    strict=kind == "strict",
                    initial=start,
                )
            )
            clocks[sequence] = lines[-1]

    def build(tree, indices):
        steps = [
            m.steps(first, horizons[sequence] - back, until=until) for sequence, first, back, until in indices
        ]

        def leaf(kind, *parts):
            match kind:
                case "step":
                    return lines[parts[0]][steps[parts[1]] + parts[2]]
                case "fixed":
                    return lines[parts[0]][parts[1]]
                case "last":
                    return lines[parts[0]][horizons[network.lines[parts[0]][0]] - parts[1]]
                case "chosen":
                    return lines[parts[0]][statics[0]]
                case "fold":
                    term = build(parts[2], [parts[1]])
                    return m.sum(term) if parts[0] == "sum" else getattr(m, parts[0])(term, initial=1)
                case "all_different":
                    return m.all_different(build(parts[1], [parts[0]]))
            return {"index": steps, "static": statics, "horizon": horizons}[kind][parts[0]]

        return evaluate(tree, leaf)

    for indices, tree in network.constraints:
        m.add(build(tree, indices))
    return m, build(network.objective, []), statics, lines, horizons


def plain_solutions(network):
    """By solution, its objective."""
    found = {}
    for *lengths, chosen in itertools.product(*(range(lo, hi + 1) for lo, hi in network.horizons), range(3)):
        found |= plain_solutions_of(network, lengths, chosen)
    return found


def plain_solutions_of(network, lengths, chosen):
    m = sc.Model()
    statics, lines = m.int_var(0, 2, shape=2), []
    m.add(statics[0] == chosen)
    for sequence, kind, initial in network.lines:
        steps = m.int_var(0, {"int": 2, "strict": 3}.get(kind, 1), shape=lengths[sequence]).tolist()
        if kind in ("strict", "weak"):
            m.add(a + (kind == "strict") <= b for a, b in itertools.pairwise(steps))
        lines.append(
            dict(enumerate(steps, 1))
            | ({} if initial is None else {0: statics[1] if initial == "free" else sc.sum(0)})
        )

    def values(index):
        sequence, first, back, until = index
        return range(first, min(lengths[sequence] - back, until or 99) + 1)

    def build(tree, numbers):
        def leaf(kind, *parts):
            match kind:
                case "static":
                    return statics[parts[0]]
                case "index" | "horizon":
                    return sc.sum((numbers if kind == "index" else lengths)[parts[0]])
                case "fold":
                    terms = [build(parts[2], [number]) for number in values(parts[1])]
                    return sc.sum(terms) if parts[0] == "sum" else getattr(sc, parts[0])(1, terms)
                case "all_different":
                    return sc.all_different([build(parts[1], [number]) for number in values(parts[0])])
                case "step":
                    return lines[parts[0]][numbers[parts[1]] + parts[2]]
            step = (
                chosen
                if kind == "chosen"
                else parts[1]
                if kind == "fixed"
                else lengths[network.lines[parts[0]][0]] - parts[1]
            )
            if step not in lines[parts[0]]:
                raise Missing
            return lines[parts[0]][step]

        return evaluate(tree, leaf)

    for indices, tree in network.constraints:
        try:
            m.add([build(tree, numbers) for numbers in itertools.product(*map(values, indices))])
        except Missing:
            continue
    objective, steps = (
        build(network.objective, []),
        [[each for step, each in line.items() if step] for line in lines],
    )
    return {
        (*each[statics].tolist(), *map(tuple, each[steps])): cost(each, objective) for each in m.solutions()
    }


def cost(result, objective):
    try:
        return result[objective]
    except sc.ModelError:
        return None


def key(result, statics, lines):
    return (*result[statics].tolist(), *(tuple(map(int, result[line])) for line in lines))


def searches(m, horizons, lines):
    yield None
    for branch in ("min", "max", "random", "probing", "simulation", "guided"):
        yield m.forward(branch=branch, dominance=True)
    yield timelines.restarts(m.forward(dominance=True), backtracks=S.geometric(1, 1.5))
    yield timelines.restarts(m.forward(rules={lines[-1]: "max"}), positions=S.count(0))
    yield m.forward(branch=timelines.noisy(lambda x: x.ub - 1), rules={horizons[0]: "max"})
    yield m.forward(
        rules={lines[-1]: S.enum(lines[-1][m.steps(horizons[-1])], key=lambda v: -v)}, dominance=True
    )
    yield S.sequence(
        m.forward().first(),
        m.keep(horizons[0], steps=1) >> m.forward(dominance=True),
        m.forward(dominance=True),
    )


@pytest.mark.parametrize("first_seed", range(0, CASES, 30))
def test_all_encodings_agree_with_plain_models(first_seed):
    solvable = 0
    for seed in range(first_seed, first_seed + 30):
        network = Network(seed)
        expected = plain_solutions(network)
        solvable += bool(expected)
        m, objective, statics, lines, horizons = on_timelines(network)
        for encoding in ("auto", "unfold", "deepen"):
            m.encoding = encoding
            m.minimize()
            assert m.count() == len(expected), (seed, encoding)
            if len(expected) < 300:
                tree = m.forward(dominance=True)
                search = timelines.restarts(tree, backtracks=S.geometric(20, 3)) if seed % 2 else tree
                listed = [key(each, statics, lines) for each in m.solutions(search=search)]
                assert sorted(listed) == sorted(expected), (seed, encoding)
            m.minimize(objective)
            costs = {solution: value for solution, value in expected.items() if value is not None}
            chosen = random.Random(seed).sample(list(searches(m, horizons, lines)), 4)
            for search in chosen:
                result = m.solve(search=search, seed=seed)
                case = (seed, encoding, search)
                assert result.status == ("optimal" if costs else "infeasible"), case
                if costs:
                    assert result.objective == min(costs.values()) == costs[key(result, statics, lines)], case
    assert solvable >= 15
