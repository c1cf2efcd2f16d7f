"""Finds ten unit balls hidden in a cube of side 200 in ten dimensions, with ten boxes."""

import math

import numpy as np

import secateur as sc

n = 10
centres = np.random.default_rng(0).uniform(-100, 100, (n, n))

m = sc.Model()
x = m.real_var(-101, 101, shape=n, name="x")
excess = m.real_var(shape=n, name="excess")
m.add(excess == ((x - centres) ** 2).sum(axis=1) - 1)
m.add(math.prod(excess) <= 0)  # negative inside exactly one ball

sample = m.sample(n, variables=x)
nearest = [int(np.linalg.norm(centres - point[:n], axis=1).argmin()) for point in sample.mid]
print(f"the boxes lie in the balls {nearest}, found in {sample.stats.seconds:.3f} s")
