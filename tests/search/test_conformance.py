"""The reference traversals of leaves.json, leaf for leaf and with their counts."""

import json

import numpy as np
import pytest

import secateur as sc
from secateur import search as S


def mix(state):
    """The first output of splitmix64."""
    z = (state + 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


class Case:
    def __init__(self, tree, goal):
        self.tree, self.arity, self.leaves = tree, tree["arity"], []
        self.model = sc.Model()
        self.xs = self.model.int_var(0, self.arity - 1, shape=tree["depth"])
        self.goal = goal
        if goal == "maximize":
            self.model.maximize(sc.element(tree["objective"], self.xs @ self.weights(self.arity)))

    def weights(self, base):
        return base ** np.arange(self.tree["depth"])[::-1]

    def label(self, term, step):
        rows, marks = S.array(self.xs), S.array(self.tree["marks"])
        chosen = term.get("vars", range(len(self.xs)))

        @S.callback
        def rotation(state):
            digits = np.where(state.size(self.xs) == 1, state.lb(self.xs), self.arity)
            return mix(1000 * self.step + int(digits @ self.weights(self.arity + 1))) % self.arity

        def choose(row):
            def enum(shift):
                return S.enum(
                    row.x, key=lambda v: (v - shift) % self.arity, mark=lambda v: marks[row.place, v]
                )

            choice = S.let(rotation, enum) if term.get("random") else enum(0)
            for prefix in self.tree.get("dead", []):
                is_dead = S.min(rows[i].fixed & (rows[i].lb == int(digit)) for i, digit in enumerate(prefix))
                choice >>= S.if_(is_dead, S.fail)
            return choice

        return S.unbounded(S.each(S.table(x=self.xs[list(chosen)], place=list(chosen)), choose))

    def counting(self, build, first):
        """Tells `rotation` the step of the enclosing loop."""

        @S.callback
        def start(state):
            self.step = first - 1

        @S.callback
        def count(state):
            self.step += 1

        return start >> build(count)

    def build(self, term, names, is_whole=True):
        """A whole tree notes its leaves."""

        @S.callback
        def note(state):
            self.leaves.append("".join(map(str, state.lb(self.xs))))

        def value(given):
            return S.inf if given == "inf" else names.get(given, given)

        def inner(names=names):
            return self.build(term["of"], names)

        match term["op"]:
            case "label":
                tree = self.label(term, names)
            case "do":
                tree = S.do(self.build(each, names, False) for each in term["of"])
            case "nodelimit" | "pathlimit":
                keywords = {"nodelimit": ("rank", "regret"), "pathlimit": ("discrepancies", "total_regret")}
                tree = self.build(term["of"], names, False).limit(
                    **{keywords[term["op"]][term["measure"] == "distance"]: value(term["max"])},
                    depth=tuple(map(value, term.get("depth", (1, "inf")))),
                    weights=term.get("weights", ()),
                    anchor=term.get("anchor", "deepest"),
                )
            case "treelimit" | "globallimit":
                tree = self.build(term["of"], names, False)
                tree = (tree.limit if term["op"] == "treelimit" else tree.stop_after)(
                    **{term["count"]: value(term["max"])}
                )
            case "sequence":
                return S.sequence(*(self.build(each, names) for each in term["of"]))
            case "interleave":
                return S.interleave(
                    *(self.build(each, names) for each in term["of"]), shares=term["slices"], turn=1
                )
            case "increased" | "decreased" | "fixed":
                policy = [[value(each) for each in step] for step in term["policy"]]
                policy = [policy[term["index"]]] if term["op"] == "fixed" else policy
                scope = S.narrow if term["op"] == "decreased" else S.widen
                return scope(policy, lambda *values: inner(dict(zip(term["params"], values, strict=True))))
            case "repeat":
                return self.counting(lambda count: S.repeat(count >> inner(), term["times"]), 1)
            case "lns":
                script = iter(term["relax"])
                choose = S.callback(lambda best, rng: next(script))
                return S.lns(S.relax(self.xs, choose=choose), inner(), start=S.cut, steps=len(term["relax"]))
            case "vnds":
                windows = S.slide(self.xs, size=(term["min"], term["max"]))
                if not term.get("nested"):
                    return S.lns(windows, inner(), start=S.cut)
                return self.counting(
                    lambda count: S.lns(windows, count >> inner(), start=S.cut, bound="none"), 1
                )
        return tree >> note if is_whole else tree

    def run(self, term):
        search = self.build(term, {})
        if term["op"] in ("label", "do") or term["op"].endswith("limit"):
            search = S.sequence(search)
        if self.goal == "maximize":
            result = self.model.solve(search=search.learning("off"))
            return result, result.status == "optimal"
        solutions = self.model.solutions(search=search.learning("off"))
        listed = ["".join(map(str, each[self.xs])) for each in solutions]
        assert listed == list(dict.fromkeys(self.leaves))
        return solutions, solutions.complete


def test_reference_traversals(corpus):
    reference = json.loads((corpus / "search" / "leaves.json").read_text())
    assert len(reference["cases"]) == 196
    wrong = []
    for expected in reference["cases"]:
        case = Case(reference["trees"][expected["tree"]], expected["goal"])
        outcome, is_complete = case.run(expected["search"])
        iterations = expected["iterations"]
        leaves = expected.get("merged") or [leaf for each in iterations for leaf in each["leaves"]]
        counts = [(each["nodes"], each["backtracks"], each["cut"]) for each in iterations]
        explorations = [
            each
            for each in outcome.explorations
            if each.innermost and (each.nodes or each.cut != "neighbourhood")
        ]
        if "merged" in expected:
            explorations.sort(key=lambda each: each.step)
        found = (
            case.leaves,
            [(each.nodes, each.backtracks, each.cut is not None) for each in explorations],
            is_complete,
        )
        if found != (leaves, counts, expected["complete"]) or expected.get("best", 0) != getattr(
            outcome, "objective", 0
        ):
            wrong.append((expected["tree"], expected["name"], found, (leaves, counts, expected["complete"])))
    assert not wrong, f"{len(wrong)} cases differ, first {wrong[0]}; {[each[:2] for each in wrong]}"


@pytest.mark.parametrize("strategy", [lambda tree: tree, S.unbounded])
def test_the_papers_counters(strategy):
    m = sc.Model()
    x, y = m.int_var(0, 2), m.int_var(0, 2)
    m.maximize(2 * x + 3 * y)
    found = []
    search = strategy(S.enum(x, mark=lambda v: 2 * v) >> S.enum(y, mark=lambda v: 3 * v)).learning("off")
    result = m.solve(search=search, on_solution=lambda each: found.append(each.objective))
    assert found == [0, 3, 6, 8, 10]
    assert (result.stats.nodes, result.stats.backtracks) == ((12, 8) if strategy is S.unbounded else (8, 4))


@pytest.mark.parametrize(
    ("method", "binary", "ternary"),
    [
        (S.ib, [1, 16], [1, 8, 27]),
        (S.lds, [1, 5, 11, 15, 16], [1, 4, 10, 17, 23, 26, 27]),
        (lambda tree: tree.lds(bbs=1), [2, 8, 14, 16], [3, 9, 18, 24, 27]),
        (S.dds, [1, 2, 4, 8, 16], [1, 3, 9, 27]),
        (lambda tree: tree.dds(bbs=1), [2, 4, 8, 16], [3, 9, 27]),
        (lambda tree: tree.dbdfs(2), [5, 15, 16], [4, 17, 26, 27]),
    ],
)
def test_leaves_of_named_methods(method, binary, ternary):
    for (arity, depth), counts in {(2, 4): binary, (3, 3): ternary}.items():
        leaves = S.leaves(method(S.complete_tree(arity, depth)))
        starts = [place for place, leaf in enumerate(leaves) if not any(leaf)]
        assert np.diff([*starts, len(leaves)]).tolist() == counts
