import threading
import traceback

import numpy as np
import pytest

import secateur as sc
from secateur import search as S


def queens(n):
    m = sc.Model()
    q = m.int_var(0, n - 1, shape=n, name="q")
    m.add(sc.all_different(q), sc.all_different(q + np.arange(n)), sc.all_different(q - np.arange(n)))
    return m, q


def knapsack(n=30):
    rng = np.random.default_rng(1)
    weights, values = rng.integers(5, 40, (2, n))
    m = sc.Model()
    xs = m.bool_var(shape=n)
    m.add(xs @ weights <= weights.sum() // 3)
    m.maximize(xs @ values)
    best = np.zeros(weights.sum() // 3 + 1, int)
    for weight, value in zip(weights, values, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    return m, xs, best[-1]


def listed(m, xs, search):
    return [tuple(each[xs].tolist()) for each in m.solutions(search=search)]


def test_a_lambda_and_the_named_rule_search_the_same_tree():
    m, q = queens(7)
    own = S.each(q, lambda x: S.branch(x <= x.lb), key=lambda x: x.size + 0 * x.lb)
    assert listed(m, q, own) == listed(m, q, S.label(q, var="smallest_domain"))
    assert m.count(search=own) == 40


def test_keys_filters_tables_and_arrays():
    m = sc.Model()
    xs = m.int_var(0, 2, shape=3)
    jobs, profit = S.table(x=xs, weight=[1, 3, 2]), S.array([[1, 5, 2], [9, 0, 0], [0, 1, 7]])
    tree = S.each(
        jobs, lambda j: S.enum(j.x, key=lambda v: -profit[j.index, v]), key=lambda j: (-j.weight, 0)
    )
    assert listed(m, xs, tree)[:4] == [(1, 0, 2), (2, 0, 2), (0, 0, 2), (1, 0, 1)]
    heavy = S.each(jobs.sorted("weight"), lambda j: S.post(j.x == j.index), where=lambda j: j.weight > 1)
    assert listed(m, xs, heavy) == [(0, 1, 2), (1, 1, 2), (2, 1, 2)]
    total = (
        jobs.sum(lambda j: j.weight * j.x.ub, where=lambda j: j.index > 0) - jobs.max(lambda j: j.weight) - 6
    )
    assert listed(
        m,
        xs,
        S.for_all(xs, lambda x: S.post(x == 0), where=lambda x: x.index > 0) >> S.post(xs[0] == total + 10),
    ) == [(1, 0, 0)]


def test_cells_are_restored_on_backtracking():
    m = sc.Model()
    xs = m.int_var(0, 3, shape=4)
    used = S.cell(-1)
    partitions = S.for_all(xs, lambda x: S.post(x <= used + 1) >> S.enum(x) >> used.set(S.max(used, x.value)))
    assert m.count(search=partitions) == 15


def test_let_case_and_until_fixed():
    m = sc.Model()
    mode, x = m.int_var(0, 3), m.int_var(0, 20)
    choice = S.case(mode.value, {0: S.post(x <= 1), (1, 2): S.post(x >= 20)}, default=S.fail)
    halving = S.until_fixed(x, S.branch(x > (x.lb + x.ub) // 2))
    assert listed(m, sc.array([mode, x]), S.enum(mode) >> choice >> halving) == [
        (0, 1),
        (0, 0),
        (1, 20),
        (2, 20),
    ]
    snapshot = S.let(x.ub, lambda b: S.post(x <= b - 18) >> S.post(x >= b / 16) >> S.post(mode == 0))
    assert listed(m, sc.array([x]), snapshot) == [(2,)]


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        (lambda n: -n // 2, -4),
        (lambda n: -n % 4, 1),
        (lambda n: S.floor(n / 2) ** 2, 9),
        (lambda n: S.if_((n > 3) & ~(n == 8), 1, 1 // (n - 7)), 1),
        (lambda n: S.min(n, 9.5, 8) + S.max([], default=2) + abs(-n), 16),
        (lambda n: S.floor(n**40 / 7.0**39 + 0.5), 7),
    ],
)
def test_arithmetic_is_pythons(formula, value):
    m = sc.Model()
    x, y = m.int_var(7, 7), m.int_var(-100, 100)
    assert m.solve(search=S.post(y == formula(x.lb)))[y] == value


def test_a_proof_that_rests_on_post_is_conditional_and_one_on_freeze_is_none():
    m = sc.Model()
    x = m.int_var(0, 9)
    m.minimize(x)
    vouched, frozen, plain = (m.solve(search=step(x >= 3)) for step in (S.post, S.freeze, S.branch))
    assert (vouched.status, vouched.objective, vouched.conditional) == ("optimal", 3, True)
    assert (frozen.status, frozen.objective, frozen.bound) == ("feasible", 3, 0)
    assert (plain.status, plain.objective, plain.conditional) == ("optimal", 0, False)


@pytest.mark.parametrize("mode", ["off", "prune"])
def test_a_million_levels_need_no_native_stack(mode):
    m = sc.Model()
    x = m.int_var(0, 1_000_000)
    result = m.solve(search=S.until_fixed(x, S.branch(x > x.lb)).learning(mode))
    assert (result[x], result.stats.nodes) == (1_000_000, 1_000_000)


def test_a_huge_domain_is_enumerated_lazily():
    m = sc.Model()
    x = m.int_var(0, 2**50)
    assert listed(m, sc.array([x]), S.enum(x).limit(rank=2)) == [(0,), (1,), (2,)]


def test_explorations_say_what_cut_them():
    m, q = queens(3)
    result = m.solve(
        search=S.widen([0, 1, 9], lambda p: S.label(q, value="enum").limit(rank=p)).learning("off")
    )
    assert result.status == "infeasible"
    assert [(each.parameters, each.nodes, each.cut) for each in result.explorations] == [
        ((0,), 1, "node limit"),
        ((1,), 2, "node limit"),
        ((9,), 3, None),
    ]


def test_time_shares_cut_a_member():
    m = sc.Model()
    xs = m.int_var(0, 19, shape=21)
    m.add([a != b for place, a in enumerate(xs) for b in xs[:place]])
    hopeless = S.label(xs).learning("off")
    result = m.solve(search=S.sequence(hopeless, hopeless, shares=[0.05]), time_limit=0.4)
    assert [each.cut for each in result.explorations] in (["seconds", "stop"], ["seconds", "seconds"])
    assert result.status == "unknown"


@pytest.mark.parametrize("strategy", [S.sequence, S.interleave])
def test_a_generator_supplies_the_members(strategy):
    m, xs, optimum = knapsack(12)
    reports = []

    @S.callback
    def members(run):
        for most in range(13):
            assert run.step == most and run.time_left == S.inf
            reports.append((yield S.label(xs).limit(discrepancies=most)))

    result = m.solve(search=strategy(members).learning("off"))
    assert (result.status, result.objective) == ("optimal", optimum)
    assert reports[0].improved and reports[0].nodes > 0 and len(reports) > 2


def test_a_callback_at_each_node_obeys_limits():
    m = sc.Model()
    xs, kept = m.int_var(0, 1, shape=4), []

    @S.callback
    def guided(state):
        kept.append(state)
        return None if state.all_fixed(xs) else S.branch(xs[int(state.size(xs).argmax())] == 1)

    search = S.loop(guided).limit(discrepancies=1)
    assert listed(m, xs, search) == [(1, 1, 1, 1), (1, 1, 1, 0), (1, 1, 0, 1), (1, 0, 1, 1), (0, 1, 1, 1)]
    assert m.solve(search=search).profile.calls == 5
    assert "guided [calls Python]" in str(search)
    with pytest.raises(sc.ModelError, match="only during that call"):
        kept[0].lb(xs)


def test_an_exception_comes_back_with_its_traceback_and_the_best_solution():
    m, xs, _ = knapsack(14)

    @S.callback
    def fragile(state):
        if state.best is not None:
            raise KeyError("lost")

    with pytest.raises(KeyError, match="lost") as caught:
        m.solve(search=S.label(xs) >> fragile)
    assert traceback.extract_tb(caught.tb)[-1].name == "fragile"
    assert caught.value.result.status == "feasible"
    assert m.solve().status == "optimal"


NEIGHBOURHOODS = {
    "scattered": lambda xs: S.relax(xs, size=(4, 12)),
    "consecutive": lambda xs: S.relax(xs, size=(8, None), consecutive=True),
    "tuned": S.relax,
    "related": lambda xs: S.related(xs, distance=np.random.default_rng(0).random((30, 30)), size=12),
    "chosen": lambda xs: S.relax(xs, choose=S.callback(lambda best, rng: rng.sample(xs.tolist(), 12))),
    "adaptive": lambda xs: S.adaptive(S.relax(xs), S.slide(xs, size=(5, 9), cyclic=True)),
}


@pytest.mark.parametrize("options", [{}, {"bound": "none"}, {"accept": S.anneal(5)}], ids=str)
@pytest.mark.parametrize("kind", NEIGHBOURHOODS)
def test_lns_climbs_from_the_empty_knapsack(kind, options):
    m, xs, optimum = knapsack()
    search = S.lns(
        NEIGHBOURHOODS[kind](xs),
        S.auto().stop_after(conflicts=50),
        start=S.label(xs).first(),
        steps=150,
        **options,
    )
    result = m.solve(search=search)
    assert 0.93 * optimum <= result.objective <= optimum
    assert result.status == "feasible" or result.objective == optimum


@pytest.mark.parametrize("inner_size", [None, (1, 2)])
def test_vnds_improves_and_ends(inner_size):
    m, xs, optimum = knapsack(12)
    tree = S.label(xs, value="random")
    result = m.solve(search=S.vnds(xs, tree, start=S.label(xs).first(), inner_size=inner_size))
    assert result.objective == optimum if inner_size is None else 0.8 * optimum <= result.objective <= optimum


def test_a_nested_goal_has_its_own_objective():
    m = sc.Model()
    x, y = m.int_var(0, 5), m.int_var(0, 5)
    m.add(x + y <= 5)
    search = S.enum(x) >> S.nested(S.auto(), maximize=y, then=lambda best: S.post(y == best[y]))
    assert listed(m, sc.array([x, y]), search) == [(value, 5 - value) for value in range(6)]


@pytest.mark.parametrize("workers", [1, 2])
def test_restarts_and_interleavings_keep_their_proofs(workers):
    m, xs, optimum = knapsack(18)
    noisy = S.label(xs, var="random", value="random")
    lns = S.lns(S.relax(xs), noisy.restarts([2, 4]))
    for search in (noisy.restarts(S.luby(2)), S.interleave(lns, noisy.lds(), S.auto(), turn=8)):
        result = m.solve(search=search, workers=workers)
        assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize(
    "endless",
    [
        lambda x, cell: S.repeat(S.cut),
        lambda x, cell: S.while_(cell >= 0, cell.set(cell + 1)),
        lambda x, cell: S.interleave(S.repeat(S.cut), S.repeat(S.freeze(x == 0) >> S.cut)),
    ],
)
def test_a_search_without_nodes_still_stops(endless):
    m = sc.Model()
    search = endless(m.int_var(0, 9), S.cell(restored=False))
    assert m.solve(search=search, time_limit=0.05).status == "unknown"
    stop = threading.Event()
    threading.Timer(0.05, stop.set).start()
    assert m.solve(search=search, stop=stop).status == "unknown"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda xs: S.each(xs, lambda x: S.branch(x <= x.ub)), "made no progress"),
        (lambda xs: S.each(xs, lambda x: S.skip), "made no progress"),
        (lambda xs: S.each(xs, lambda x: S.branch(x == 17)).learning("full"), "made no progress"),
        (lambda xs: S.narrow(S.count(0), lambda p: S.label(xs)), "give a list"),
        (lambda xs: S.narrow(iter(int, 1), lambda p: S.label(xs)), "no end"),
        (lambda xs: S.each(xs, lambda x: S.enum(x) if x.lb > 0 else S.fail), r"S\.if_"),
        (lambda xs: S.each(xs, S.enum, key=lambda x: min(x.lb, 3)), r"S\.min"),
        (lambda xs: S.each(xs, S.enum, key=lambda x: [3, 1, 2][x.index]), r"S\.array"),
        (lambda xs: S.each(xs, S.enum, key=lambda x: x), r"x\.lb"),
        (lambda xs: S.each(xs, S.enum, key=S.callback(len)), r"S\.loop"),
        (lambda xs: S.each(xs, lambda x: x <= 1), "expected a search"),
        (lambda xs: S.each(xs, S.enum, key=lambda x: 1 / x.lb), "divided by zero"),
        (lambda xs: S.each(xs, S.enum, key=lambda x: S.array([1])[x.index]), "index 1 on an array of 1"),
        (lambda xs: S.each(xs, S.enum, key=lambda x: S.array(np.eye(3))[0, x.ub]), "index -1"),
        (lambda xs: S.post(xs[0] == xs[1].value), "not fixed"),
        (lambda xs: S.post(xs[0] == S.incumbent[xs[1]]), "before it had one"),
        (lambda xs: S.settle(xs[0] <= 1), "not a disjunction"),
        (lambda xs: S.label(xs).limit(rank=1).learning("full"), "cannot keep"),
        (lambda xs: S.label(xs).limit(rank=-1), "at least 0"),
        (lambda xs: S.label(xs).limit(nodes=3, depth=(1, 2)), "depth goes with"),
        (lambda xs: S.label(xs, var="first_fail"), "smallest_domain"),
        (lambda xs: S.label(sc.Model().int_var(0, 1, shape=2)), "another model"),
        (lambda xs: S.stop, "none around it"),
        (lambda xs: "lds", "expected a search"),
    ],
)
def test_a_malformed_search_names_the_fix(make, message):
    m = sc.Model()
    xs = m.int_var(0, 3, shape=3)
    with pytest.raises(sc.ModelError, match=message):
        m.solve(search=make(xs))


def test_long_chains_and_sequences_need_no_depth():
    m = sc.Model()
    xs = m.int_var(0, 1, shape=2000)
    assert m.solve(search=S.do(S.branch(x == 1) for x in xs))[xs].all()
    assert m.solve(search=S.sequence(*[S.cut] * 2000, S.label(xs))).status == "feasible"
    with pytest.raises(sc.LimitError, match="nested too deeply"):
        m.solve(search=S.post(xs[0] <= sum(x.lb for x in xs)))


def test_a_search_prints_as_it_was_written():
    _, q = queens(4)
    search = S.each(q, lambda x: S.branch(x <= x.lb), key=lambda x: x.size).lds() >> S.post(q[0] >= 1)
    assert str(search).splitlines() == [
        "widen over count(0, 1):",
        "  limit(discrepancies=p):",
        "    each x of 4 variables by x.size:",
        "      branch(x <= x.lb)",
        "post(q[0] >= 1)",
    ]


def test_pictures():
    from matplotlib.figure import Figure

    ax = S.plot_tree(S.complete_tree(2, 3).limit(discrepancies=1), ax=Figure().add_subplot())
    points = {each.get_label(): len(each.get_offsets()) for each in ax.collections}
    assert points == {"exploration": 1, "choice": 5, "solution": 4, "refused by a limit": 3}
    m, xs, optimum = knapsack(12)
    ax = S.plot_progress(
        m, {"default": None, "_$lds": S.label(xs).lds()}, time_limit=5, ax=Figure().add_subplot()
    )
    assert [line.get_ydata()[-1] for line in ax.lines] == [optimum] * 2
    assert [text.get_text() for text in ax.get_legend().texts] == ["default", r"_\$lds"]


def test_a_long_chain_built_in_a_loop_runs_in_order():
    m, search = sc.Model(), S.skip
    bits = m.bool_var(shape=3000)
    m.add(bits.sum() == 1)
    for bit in bits:
        search = search >> S.enum(bit)
    assert m.solve(search=search)[bits].nonzero()[0].tolist() == [2999]


def test_a_loop_over_too_long_a_range_is_refused():
    with pytest.raises(sc.LimitError, match="at most"):
        S.for_all(range(10**10), lambda position: S.skip)


def test_sorting_a_huge_domain_is_a_stated_limit():
    m = sc.Model()
    x = m.int_var(0, 10**9)
    with pytest.raises(sc.LimitError, match="split its domain"):
        m.solve(search=S.enum(x, key=lambda value: -value))


@pytest.mark.parametrize("elements", [lambda named: named, S.schedule])
def test_a_neighbourhood_takes_a_dict_of_variables(elements):
    m = sc.Model()
    named = {name: m.int_var(0, 3) for name in "ab"}
    m.maximize(named["a"] + named["b"])
    search = S.lns(S.relax(elements(named), size=1), S.label(named), start=S.label(named).first(), steps=30)
    assert m.solve(search=search).objective == 6


def test_the_time_left_falls_within_a_callback_and_ends_with_a_stop():
    m, stop, seen = sc.Model(), threading.Event(), []
    m.int_var(0, 1)

    @S.callback
    def wait(state):
        seen.append(state.time_left)
        stop.set()
        while state.time_left > 0:
            seen.append(state.time_left)
        return S.cut

    assert m.solve(search=S.do(wait), stop=stop, time_limit=60).stats.seconds < 60
    assert seen == sorted(seen, reverse=True) and 0 < seen[0] <= 60
