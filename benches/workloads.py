"""Problems of any size, for the benchmarks of stopping and of growth."""

import json
import random

import numpy as np

import secateur as sc
from secateur import models, osp, timelines
from secateur import search as S
from secateur import streams as st


def shop(jobs, machines):
    draw = random.Random(1)
    return [[(m, draw.randint(1, 99)) for m in draw.sample(range(machines), machines)] for _ in range(jobs)]


def flow_shop(jobs, machines):
    """Unlike a job shop of that shape, it does not reach its bound at once."""
    return [sorted(job) for job in shop(jobs, machines)]


def photographs(count):
    draw = random.Random(1)
    places = [(draw.randrange(25_000), draw.randrange(2_000 * count)) for _ in range(count)]
    return [
        [x, y, 7 * y, 7 * y + 45_000, draw.randint(10_000, 15_000), draw.randint(1, 250)] for x, y in places
    ]


def project(tasks):
    draw = random.Random(1)
    later = [sorted({draw.randrange(task + 1, tasks) for _ in range(2)}) for task in range(tasks - 1)]
    demands = [[draw.randint(0, 9) for _ in range(4)] for _ in range(tasks)]
    return [draw.randint(1, 9) for _ in range(tasks)], demands, [20] * 4, [*later, []]


def golomb(count):
    m = sc.Model()
    marks = m.int_var(0, 2 * count**2, shape=count)
    i, j = np.triu_indices(count, 1)
    m.add(sc.increasing(marks, strict=True), sc.all_different(marks[j] - marks[i]))
    m.minimize(marks[-1])
    return m


def queens(count, strength="auto"):
    m = sc.Model()
    q = m.int_var(0, count - 1, shape=count)
    m.add(sc.all_different(q + slope * np.arange(count), strength=strength) for slope in (-1, 0, 1))
    return m


def pigeons(count):
    m = sc.Model()
    seats = m.bool_var(shape=(count + 1, count))
    i, j = np.triu_indices(count + 1, 1)
    m.add(seats.any(axis=1), ~seats[i] | ~seats[j])
    return m


def linears(count):
    m = sc.Model()
    x = m.int_var(0, 100, shape=count)
    m.add(2 * x + 3 * np.roll(x, 1) - np.roll(x, 2) >= 150)
    m.minimize(x.sum())
    return m


def creeping():
    """Propagation raises each bound a little each lap, on a cycle that is not linear."""
    m = sc.Model()
    x, y = m.int_var(0, 2**40, shape=2)
    m.add(x // 2 > y // 2, y >= x)
    return m


def table(rows):
    m = sc.Model()
    x = m.int_var(0, 99, shape=12)
    cells = np.random.default_rng(0).integers(100, size=(rows, 6))
    m.add(sc.table(x[first : first + 6], cells) for first in range(7))
    return m


def regular(length):
    m, draw = sc.Model(), random.Random(1)
    x = m.int_var(0, 9, shape=length)
    m.add(sc.regular(x, [(s, v, draw.randrange(100)) for s in range(100) for v in range(10)], 0, [7]))
    m.maximize(x.sum())
    return m


def tour(count):
    m = sc.Model()
    successors = m.int_var(0, count - 1, shape=count)
    costs = np.random.default_rng(0).integers(1000, size=(count, count))
    m.add(sc.circuit(successors))
    m.minimize(sc.sum(sc.element(row, each) for row, each in zip(costs, successors, strict=True)))
    return m


def sphere(count, relation="__eq__"):
    m = sc.Model()
    x = m.real_var(-2, 2, shape=count)
    m.add(getattr((x**2).sum(), relation)(1))
    return m


def dense_system(count):
    m = sc.Model()
    x = m.real_var(-9, 9, shape=count)
    m.add(sc.sin(3 * x) * (x**2).sum() == np.roll(x, 1))
    return m


def banded_system(count):
    m = sc.Model()
    x = m.real_var(-9, 9, shape=count)
    m.add(sc.sin(3 * x) + 0.3 * np.roll(x, 1) * np.roll(x, 2) == 0.1)
    return m


def bumps(count):
    m = sc.Model()
    x = m.real_var(-9, 9, shape=count)
    m.minimize((sc.sin(x * np.roll(x, 1)) + 0.1 * x * sc.cos(np.roll(x, 2))).sum())
    return m


def area(side, horizon, searchers=1):
    team = [osp.Searcher(place) for place in range(searchers)]
    prior = np.random.default_rng(0).dirichlet(np.ones(side * side))
    walk = osp.random_walk(stay=0.6)
    return osp.Problem(
        osp.grid(side, side), prior=prior, motion=walk, pod=0.6, horizon=horizon, searchers=team
    )


def dense_area(side, horizon):
    rng, count = np.random.default_rng(0), side * side
    motion, prior = rng.dirichlet(np.ones(count), count), rng.dirichlet(np.ones(count))
    return osp.Problem(osp.grid(side, side), start=0, prior=prior, motion=motion, pod=0.6, horizon=horizon)


def counters(count, top):
    m = st.Model()
    x = m.int_var(0, top, shape=count, name="x")
    m.add(st.first(x) == 0, abs(st.next(x) - x).sum() <= 1, st.eventually((x == top).all()))
    return m


def rover(sites, encoding="auto"):
    rng = np.random.default_rng(0)
    hours, rewards = sc.array(rng.integers(5, 50, (sites, sites))), sc.array(rng.integers(1, 99, sites))
    m = timelines.Model(encoding=encoding)
    h = m.horizon(1, sites, name="trips")
    t = m.time(h, 0, 8 * sites, initial=0, name="arrival")
    at, i = m.int_timeline(t, 0, sites - 1, initial=0, name="site"), m.steps(h)
    m.add(t[i] == t[i - 1] + hours[at[i - 1], at[i]], m.all_different(at))
    m.maximize(m.sum(rewards[at[i]]))
    return m


def walk(steps, encoding="auto"):
    m = timelines.Model(encoding=encoding)
    h = m.horizon(steps, steps)
    x, i = m.int_timeline(h, 0, 9, initial=0), m.steps(h)
    m.add(x[i] != x[i - 1])
    return m


def towers(blocks):
    """What each block stands on at first, and in the end."""
    draw, states = random.Random(1), []
    for _ in range(2):
        order = [f"b{number}" for number in draw.sample(range(blocks), blocks)]
        states.append({block: order[place - 1] if place % 20 else None for place, block in enumerate(order)})
    return states


def trucks(packages):
    draw, places = random.Random(1), [f"l{number}" for number in range(12)]
    roads = {(a, b): draw.randint(10, 400) for a in places for b in places if a != b}
    loads = {f"p{number}": tuple(draw.sample(places, 2)) for number in range(packages)}
    return models.Trucks({f"t{number}": (places[number], ["a1", "a2"]) for number in range(3)}, loads, roads)


def text_of_jobshop(size):
    return "\n".join(
        [f"{size // 20} 20", *(" ".join(f"{m} {d}" for m, d in job) for job in shop(size // 20, 20))]
    )


def text_of_patterson(size):
    durations, demands, capacities, successors = project(size)
    rows = [
        [duration, *needs, len(later), *(task + 1 for task in later)]
        for duration, needs, later in zip(durations, demands, successors, strict=True)
    ]
    return "\n".join(" ".join(map(str, row)) for row in [[size, 4], capacities, *rows])


def text_of_psplib(size):
    durations, demands, capacities, successors = project(size)
    rows = [
        ["jobs :", size],
        ["- renewable : 4"],
        ["PRECEDENCE RELATIONS:"],
        *([task + 1, 1, len(later), *(each + 1 for each in later)] for task, later in enumerate(successors)),
        ["REQUESTS/DURATIONS:"],
        *([task + 1, 1, durations[task], *demands[task]] for task in range(size)),
        ["RESOURCE AVAILABILITIES:"],
        capacities,
    ]
    return "\n".join(" ".join(map(str, row)) for row in rows)


def text_of_flatzinc(size):
    variables = [f"var 0..9: x{i} :: output_var;" for i in range(size)]
    linears = [f"constraint int_lin_le([2, 3], [x{i - 1}, x{i}], 20);" for i in range(1, size)]
    return "\n".join([*variables, *linears, "solve satisfy;"])


def _cover(nonzeros):
    """A set cover with decimal costs: its number of rows, and for each set its cost and ten of the rows."""
    rows = max(nonzeros // 100, 10)
    return rows, [
        (1 + i % 997 / 100, [(i * 7919 + k * (rows // 10)) % rows for k in range(10)])
        for i in range(nonzeros // 10)
    ]


def text_of_mps(size):
    rows, sets = _cover(size)
    lines = ["NAME cover", "ROWS", " N cost", *(f" G r{row}" for row in range(rows)), "COLUMNS"]
    for i, (cost, covered) in enumerate(sets):
        lines += [f" x{i} cost {cost:.2f}", *(f" x{i} r{row} {1 + row % 3}" for row in covered)]
    lines += ["RHS", *(f" b r{row} 1" for row in range(rows))]
    return "\n".join([*lines, "BOUNDS", *(f" BV b x{i}" for i in range(len(sets))), "ENDATA"])


def text_of_lp(size):
    rows, sets = _cover(size)
    terms = [[] for _ in range(rows)]
    for i, (_, covered) in enumerate(sets):
        for row in covered:
            terms[row].append(f"{1 + row % 3} x{i}")
    lines = ["Minimize", *(f" + {cost:.2f} x{i}" for i, (cost, _) in enumerate(sets)), "Subject To"]
    lines += [f" r{row}: {' + '.join(each)} >= 1" for row, each in enumerate(terms)]
    return "\n".join([*lines, "Generals", *(f" x{i}" for i in range(len(sets))), "End"])


def text_of_minibex(size):
    variables = [f"x{i} in [0, 2];" for i in range(size)]
    equations = [f"x{i}^2 + x{i - 1} = 2;" for i in range(1, size)]
    return "\n".join(["variables", *variables, "constraints", *equations, "end"])


def text_of_streams(size):
    variables = [f"var x{i} : [0, 1];" for i in range(size)]
    return "\n".join([*variables, *(f"next x{i} == x{i - 1};" for i in range(1, size))])


def text_of_search_path(size):
    graph = {"n": size, "edges": [[i - 1, i] for i in range(1, size)]}
    return json.dumps({"graph": graph, "start": 0, "prior": {"5": 1}, "stay": 0.5, "pod": 0.5, "horizon": 9})


def _with_search(model, search):
    return lambda **options: model.solve(search=search(model.variables), **options)


def _call(problem, method="solve", *arguments, **fixed):
    return lambda **options: getattr(problem, method)(*arguments, **fixed, **options)


def holey(count=8):
    m = sc.Model()
    x = m.int_var(range(0, 10**6, 2), shape=count)
    m.add(sc.all_different(x))
    return m


def counted(kind, items, values):
    m = sc.Model()
    x = m.int_var(0, values - 1, shape=items)
    if kind == "n_values":
        m.add(sc.n_values(x) == min(items, values) // 2)
    else:
        m.add(
            sc.global_cardinality(
                x, range(values), m.int_var(0, items // values + 1, shape=values), closed=True
            )
        )
    return m


def wide_tables(rows, values, *, forbidden=False):
    m, draw = sc.Model(), np.random.default_rng(1)
    x, cells = m.int_var(0, values - 1, shape=30), draw.integers(values, size=(rows, 4))
    tables = [sc.table(x[draw.choice(30, 4, replace=False)], cells) for _ in range(6)]
    m.add(~each if forbidden else each for each in tables)
    return m


def keyed(values, key):
    m = sc.Model()
    x = m.int_var(0, values - 1, shape=3)
    return _call(m, "count", search=S.each(x, lambda each: S.enum(each, key=key, mark=lambda value: -value)))


def nested_sums(rows):
    table = S.array(np.arange(rows))
    return keyed(rows, lambda value: table.sum(lambda a: table.max(lambda b: (a * b + value) % 7)))


def looked_up(size, *, of_variables=False):
    m = sc.Model()
    x = m.int_var(0, size - 1, shape=20)
    items = (
        m.int_var(0, 10**7, shape=size)
        if of_variables
        else np.random.default_rng(1).integers(10**7, size=size)
    )
    m.add(sc.all_different(sc.element(items, x)))
    return m


# Each makes a call that would run for far longer than a few seconds, or is still compiling when it is stopped.
ENDLESS = {
    "ruler": lambda: _call(golomb(30)),
    "ruler on two threads": lambda: _call(golomb(30), workers=2),
    "queens, domain strength": lambda: _call(queens(2000, "domain")),
    "counting": lambda: _call(queens(30), "count"),
    "conflict": lambda: _call(pigeons(14), "conflict"),
    "a million linears": lambda: _call(linears(1_000_000)),
    "creeping bounds": lambda: _call(creeping()),
    "tables": lambda: _call(table(1_000_000)),
    "holey domains": lambda: _call(holey(), "count"),
    "many holey domains": lambda: _call(holey(2000), "count"),
    "holey domains at random": lambda: _call(
        m := holey(), "count", search=S.label(m.variables, value="random")
    ),
    "n_values": lambda: _call(counted("n_values", 3000, 3000), "count"),
    "n_values of many": lambda: _call(counted("n_values", 300_000, 50), "count"),
    "n_values of wide domains": lambda: _call(counted("n_values", 3000, 10**6), "count"),
    "cardinality": lambda: _call(counted("cardinality", 4000, 4000), "count"),
    "cardinality of many": lambda: _call(counted("cardinality", 300_000, 50), "count"),
    "tables with many values": lambda: _call(
        wide_tables(300_000, 10**6), "count", search=S.auto().learning("prune")
    ),
    "tables with few values": lambda: _call(
        wide_tables(300_000, 40), "count", search=S.auto().learning("prune")
    ),
    "forbidden tables": lambda: _call(wide_tables(300_000, 10**6, forbidden=True), "count"),
    "keyed values": lambda: keyed(10**7, lambda value: S.random()),
    "keys of nested sums": lambda: nested_sums(30_000),
    "long look-ups": lambda: _call(looked_up(300_000), "count"),
    "long elements": lambda: _call(looked_up(300_000, of_variables=True), "count"),
    "regular": lambda: _call(regular(5000)),
    "tour": lambda: _call(tour(1000)),
    "job shop": lambda: _call(models.JobShop(shop(100, 100))),
    "long flow shop": lambda: _call(models.JobShop(flow_shop(2000, 10))),
    "project": lambda: _call(models.Project(*project(10_000))),
    "LDS": lambda: _with_search(golomb(30), lambda x: S.label(x).lds()),
    "LNS": lambda: _with_search(golomb(30), lambda x: S.lns(S.relax(x), S.label(x).first())),
    "satellite": lambda: _call(models.AgileSatellite(photographs(200), setup=1000)),
    "long satellite": lambda: _call(models.AgileSatellite(photographs(2000), setup=1000)),
    "timelines in slices": lambda: _call(rover(200)),
    "timelines unfolded": lambda: _call(rover(200, "unfold"), workers=2),
    "a long horizon in slices": lambda: _call(walk(500_000), "count"),
    "a long horizon unfolded": lambda: _call(walk(200_000, "unfold"), "count"),
    "blocks": lambda: _call(models.Blocks(*towers(200))),
    "trucks": lambda: _call(trucks(100)),
    "roots": lambda: _call(dense_system(12), "roots"),
    "roots of a curve": lambda: _call(sphere(3), "roots", max_boxes=10**8),
    "roots in 1,500 variables": lambda: _call(banded_system(1500), "roots"),
    "roots in 100,000 variables": lambda: _call(banded_system(100_000), "roots"),
    "sample": lambda: _call(sphere(5), "sample", 10**8),
    "even sample": lambda: _call(sphere(5), "sample", 10**8, order="mdfs"),
    "paving": lambda: _call(sphere(4, "__le__"), "pave", eps=1e-6, workers=2),
    "real optimum": lambda: _call(bumps(30)),
    "real optimum in 400 variables": lambda: _call(bumps(400)),
    "search path": lambda: _call(area(9, 60)),
    "search path of a team": lambda: _call(area(100, 200, 3), workers=2),
    "search path on a large map": lambda: _call(area(500, 200)),
    "search path with dense motion": lambda: _call(dense_area(40, 500)),
    "search path as a model": lambda: _call(area(30, 60).model(formulation="max")),
    "stream plan": lambda: _call(counters(8, 9)),
    "stream automaton": lambda: _call(counters(8, 9), "automaton"),
    "stream controller": lambda: _call(counters(4, 19), "controller", ["x[0]"]),
}
