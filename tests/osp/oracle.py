"""Random small problems, and their values computed with nothing but NumPy."""

import itertools

import networkx as nx
import numpy as np

from secateur import osp


class Case:
    def __init__(self, seed, looks=6):
        rng = self.rng = np.random.default_rng(seed)
        n = self.n = int(rng.integers(2, 7))
        team = int(rng.choice([1, 1, 2]))
        self.horizon = int(rng.integers(1, looks // team + 1))
        self.graph = nx.gnp_random_graph(n, 0.4, seed=seed, directed=rng.random() < 0.5)
        self.prior = self.distributions(1)[0]
        is_constant = rng.random() < 0.6
        self.motions = (
            [self.distributions(n)] * self.horizon
            if is_constant
            else [self.distributions(n) for _ in range(self.horizon)]
        )
        self.sensors = [
            rng.random((n, n)) * (rng.random((n, n)) < 0.4)
            if rng.random() < 0.4
            else np.diag(rng.choice([0, 0.3, 0.8, 1], n))
            for _ in range(team)
        ]
        self.starts = rng.integers(n, size=team).tolist()
        self.ends = [int(rng.integers(n)) if rng.random() < 0.3 else None for _ in range(team)]
        self.problem = osp.Problem(
            self.graph,
            prior=self.prior,
            motion=self.motions[0] if is_constant else self.motions,
            horizon=self.horizon,
            searchers=[
                osp.Searcher(start, end=end, visibility=sensor)
                for start, end, sensor in zip(self.starts, self.ends, self.sensors, strict=True)
            ],
        )

    def distributions(self, count):
        weights = self.rng.random((count, self.n)) * (self.rng.random((count, self.n)) < 0.6)
        return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-3) * self.rng.choice([1, 0.9])

    def plans(self):
        choices = []
        for start, end in zip(self.starts, self.ends, strict=True):
            walks = [[start]]
            for _ in range(self.horizon):
                walks = [[*walk, step] for walk in walks for step in {walk[-1], *self.graph[walk[-1]]}]
            choices.append([walk for walk in walks if end in (None, walk[-1])])
        return [list(plan) for plan in itertools.product(*choices)]

    def value(self, plan):
        mass, found = self.prior, 0.0
        for step in range(1, len(plan[0])):
            left = mass * np.prod(
                [1 - sensor[path[step]] for sensor, path in zip(self.sensors, plan, strict=True)], axis=0
            )
            found += (mass - left).sum()
            mass = left @ self.motions[step - 1]
        return found

    def optimum(self, allows=lambda plan: True):
        return max((self.value(plan) for plan in self.plans() if allows(plan)), default=None)


def benchmark(horizon, size=11, **options):
    options = {
        "start": 0,
        "prior": {size * size // 2: 1.0},
        "motion": osp.random_walk(stay=0.6),
        "pod": 0.6,
    } | options
    return osp.Problem(osp.grid(size, size), horizon=horizon, **options)
