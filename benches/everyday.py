"""Eight models that a new user might write first, from seeded generators. Each is written in the plain way."""

import numpy as np

import secateur as sc


def knapsack(rng, items=250, dimensions=10):
    """Correlated profits, as Chu and Beasley (1998) drew them."""
    weights = rng.integers(1, 1001, (dimensions, items))
    profits = weights.sum(axis=0) // dimensions + rng.integers(0, 501, items)
    m = sc.Model()
    take = m.bool_var(shape=items, name="take")
    m.add(weights @ take <= weights.sum(axis=1) // 4)
    m.maximize(profits @ take)
    return m


def set_cover(rng, rows=300, sets=3000, sets_per_row=60):
    costs = rng.integers(1, 101, sets)
    m = sc.Model()
    use = m.bool_var(shape=sets, name="use")
    m.add(use[rng.choice(sets, sets_per_row, replace=False)].sum() >= 1 for _ in range(rows))
    m.minimize(costs @ use)
    return m


def facility_location(rng, sites=30, clients=150):
    """With capacities, and each client served from one site."""
    places, homes = rng.integers(0, 100, (sites, 1, 2)), rng.integers(0, 100, (1, clients, 2))
    demands = rng.integers(5, 36, clients)
    costs = np.rint(np.linalg.norm(places - homes, axis=2) * demands / 10).astype(int)
    capacities = rng.integers(200, 500, sites)
    m = sc.Model()
    is_open, serves = m.bool_var(shape=sites, name="open"), m.bool_var(shape=(sites, clients), name="serves")
    m.add(serves.sum(axis=0) == 1)
    m.add(serves <= is_open[:, None])
    m.add(serves @ demands <= capacities * is_open)
    m.minimize(rng.integers(500, 1200, sites) @ is_open + (costs * serves).sum())
    return m


def generalised_assignment(rng, agents=10, jobs=200):
    """Type C of Martello and Toth (1990)."""
    needs, costs = rng.integers(5, 26, (agents, jobs)), rng.integers(10, 51, (agents, jobs))
    m = sc.Model()
    does = m.bool_var(shape=(agents, jobs), name="does")
    m.add(does.sum(axis=0) == 1)
    m.add((needs * does).sum(axis=1) <= (0.8 * needs.sum(axis=1) / agents).astype(int))
    m.minimize((costs * does).sum())
    return m


def bin_packing(rng, items=120, capacity=150):
    """The uniform class of Falkenauer (1996), with a bin for each item."""
    sizes = rng.integers(20, 101, items)
    m = sc.Model()
    holds, is_used = m.bool_var(shape=(items, items), name="holds"), m.bool_var(shape=items, name="used")
    m.add(holds.sum(axis=0) == 1)
    m.add(holds @ sizes <= capacity * is_used)
    m.minimize(is_used.sum())
    return m


def lot_sizing(rng, items=10, periods=12, real=False):
    """Setup costs and times, stock, and one capacity in each period."""
    demand = rng.integers(0, 200, (items, periods)) * (rng.random((items, periods)) < 0.9)
    setup_times, most = rng.integers(10, 50, items), int(demand.sum(axis=1).max())
    loads = demand.sum(axis=0) + setup_times.sum()
    capacity = int(max(1.05 * loads.mean(), (loads.cumsum() / np.arange(1, periods + 1)).max()))
    m = sc.Model()
    quantity = m.real_var if real else m.int_var
    make, stock = (quantity(0, most, shape=(items, periods), name=name) for name in ("make", "stock"))
    is_set_up = m.bool_var(shape=(items, periods), name="set_up")
    m.add(make[:, 0] - stock[:, 0] == demand[:, 0])
    m.add(stock[:, :-1] + make[:, 1:] - stock[:, 1:] == demand[:, 1:])
    m.add(make <= most * is_set_up)
    m.add(make.sum(axis=0) + setup_times @ is_set_up <= capacity)
    m.minimize((rng.integers(200, 1000, items) @ is_set_up).sum() + (rng.integers(1, 6, items) @ stock).sum())
    return m


def real_lot_sizing(rng):
    return lot_sizing(rng, real=True)


def nurse_roster(rng, staff=30, days=28, shifts=4):
    """The rules of Curtois and Qu (2014): runs of work and rest, weekends, hours, requests, and cover."""
    m = sc.Model()
    works = m.bool_var(shape=(staff, days, shifts), name="works")
    on = works.sum(axis=2)
    m.add(on <= 1)
    for shift in range(1, shifts):
        m.add(works[:, :-1, shift] + works[:, 1:, :shift].sum(axis=2) <= 1)
    for nurse in range(staff):
        least = 16 if nurse < 2 * staff // 3 else 8
        m.add(on[nurse].sum() >= least, on[nurse].sum() <= least + 2)
        m.add(on[nurse, rng.choice(days, 2, replace=False)] == 0)
        m.add(
            works[nurse].sum(axis=0)
            <= rng.choice([0, 4, days, days], shifts) + days * (np.arange(shifts) == nurse % shifts)
        )
    m.add(on[:, day : day + 6].sum(axis=1) <= 5 for day in range(days - 5))
    m.add(on[:, 1:-1] <= on[:, :-2] + on[:, 2:])
    m.add(on[:, :-2] + on[:, 2:] - on[:, 1:-1] <= 1)
    weekend = m.bool_var(shape=(staff, days // 7), name="weekend")
    m.add(on[:, 5::7] <= weekend, on[:, 6::7] <= weekend, weekend.sum(axis=1) <= 2)
    under, over = (m.int_var(0, staff, shape=(days, shifts), name=name) for name in ("under", "over"))
    m.add(works.sum(axis=0) + under - over == rng.integers(2, 7, (days, shifts)))
    wishes = rng.integers(1, 4, works.shape) * rng.choice([-1, 0, 1], works.shape, p=[0.04, 0.93, 0.03])
    m.minimize(100 * under.sum() + over.sum() + (wishes * works).sum() - wishes[wishes < 0].sum())
    return m


FAMILIES = {
    family.__name__: family
    for family in (
        knapsack,
        set_cover,
        facility_location,
        generalised_assignment,
        bin_packing,
        lot_sizing,
        real_lot_sizing,
        nurse_roster,
    )
}
