"""Random linear programs with the structures that presolve and the cuts look for, and two oracles."""

import itertools

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import secateur as sc
from secateur._core.solve import subsolver_names
from secateur._core.watch import parameters

CUTS = [name for name, _, meaning in parameters() if meaning.startswith("cuts:")]
PASSES = [name for name, _, meaning in parameters() if meaning.startswith("presolve of the relaxation")]
HEURISTICS = ["feasibility_jump", "lp_dives", "rens", "rins", "lns_rows"]
TREE_ALONE = {name: name == "branch_and_cut" for name in subsolver_names()}


class Program:
    """`lower <= rows @ x <= upper`, with whole numbers that the model sees divided by `unit`."""

    def __init__(self, seed, booleans, integers, reals=0, unit=1):
        self.rng = rng = np.random.default_rng(seed)
        self.booleans, self.discrete, self.unit = booleans, booleans + integers, unit
        self.size = size = booleans + integers + reals
        self.least = np.concatenate([np.zeros(booleans, int), rng.choice([0, 0, 0, -2], integers + reals)])
        self.most = self.least + np.concatenate(
            [np.ones(booleans, int), rng.integers(2, 5, integers), rng.integers(5, 60, reals)]
        )
        # Most rows hold at this point, so that most programs have a solution.
        self.point = rng.integers(self.least, self.most + 1) * (rng.random(size) < 0.7)
        self.rows, self.lower, self.upper = [], [], []
        kinds = [
            self.knapsack,
            self.knapsack,
            self.choice,
            self.exclusions,
            self.fixed_charge,
            self.equation,
            self.twin,
            self.facility,
        ]
        for _ in range(rng.integers(2, 3 + size // 2)):
            kinds[rng.integers(len(kinds))]()
        self.rows = np.array(self.rows, int).reshape(-1, size)
        self.costs = rng.integers(-30, 12, size) * rng.choice([1, 1, 3])
        if rng.random() < 0.3:
            self.rows[:, 1] = self.rows[:, 0]

    def add(self, columns, factors, below=np.inf, above=np.inf):
        row = np.zeros(self.size, int)
        row[columns] = factors
        self.rows.append(row)
        self.lower.append(row @ self.point - below)
        self.upper.append(row @ self.point + above)

    def some(self, most, among=None):
        among = among or self.size
        return self.rng.choice(among, self.rng.integers(2, min(most, among) + 1), replace=False)

    def knapsack(self):
        columns = self.some(12, self.rng.choice([self.booleans, self.size]))
        side = {self.rng.choice(["below", "above", "above"]): self.rng.integers(-1, 12)}
        self.add(columns, self.rng.integers(-8, 40, len(columns)) * self.rng.choice([1, 1, 4]), **side)

    def choice(self):
        self.add(self.some(5, self.booleans), 1, *self.rng.choice([(0, 0), (0, np.inf), (np.inf, 0)]))

    def exclusions(self):
        for pair in itertools.combinations(self.some(5, self.booleans), 2):
            if self.rng.random() < 0.8 and self.point[list(pair)].sum() < 2:
                self.add(list(pair), 1, above=1 - self.point[list(pair)].sum())

    def fixed_charge(self):
        flows = self.rng.choice(
            np.arange(self.booleans, self.size), min(3, self.size - self.booleans), replace=False
        )
        for flow in flows:
            switch = self.rng.integers(self.booleans)
            if self.point[switch] or self.point[flow] <= 0:
                factors = np.array([1, -self.rng.choice([self.most[flow] + 1, 1000])])
                self.add([flow, switch], factors, above=-factors @ self.point[[flow, switch]])
        self.add(flows, self.rng.choice([1, 1, -1], len(flows)), below=0)

    def facility(self):
        switch, *users = self.some(6, self.booleans)
        if self.point[switch] or not self.point[users].any():
            for user in users:
                self.add([user, switch], [1, -1], above=self.point[switch] - self.point[user])
            self.add(users, self.rng.integers(1, 20, len(users)), above=self.rng.integers(15))

    def equation(self):
        columns = self.some(4)
        self.add(columns, self.rng.choice([-3, -1, 1, 1, 2], len(columns)), 0, 0)

    def twin(self):
        if self.rows:
            self.add(slice(None), self.rows[-1] * self.rng.choice([-1, 2]), above=self.rng.integers(3))

    def model(self):
        m, discrete = sc.Model(), self.discrete
        x = [
            *m.int_var(self.least[:discrete], self.most[:discrete]),
            *m.real_var(self.least[discrete:], self.most[discrete:]),
        ]
        x, scaled = sc.array(x), (lambda numbers: numbers if self.unit == 1 else numbers / self.unit)
        for row, lower, upper in zip(self.rows, self.lower, self.upper, strict=True):
            m.add(
                sign * (scaled(row) @ x) <= sign * scaled(int(limit))
                for sign, limit in ((-1, lower), (1, upper))
                if np.isfinite(limit)
            )
        m.minimize(scaled(self.costs) @ x)
        return m

    def by_enumeration(self):
        points = np.indices(self.most - self.least + 1).reshape(self.size, -1).T + self.least
        activities = points @ self.rows.T
        costs = points[((activities >= self.lower) & (activities <= self.upper)).all(axis=1)] @ self.costs
        return costs.min() / self.unit if len(costs) else None

    def by_highs(self):
        found = milp(
            self.costs,
            constraints=LinearConstraint(self.rows, self.lower, self.upper) if len(self.rows) else None,
            integrality=np.arange(self.size) < self.discrete,
            bounds=Bounds(self.least, self.most),
            options={"mip_rel_gap": 0, "presolve": False},
        )
        assert found.status in (0, 2)
        return found.fun / self.unit if found.status == 0 else None
