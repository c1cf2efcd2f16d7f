"""Paves and samples a flower of six petals, whose area is pi, and draws both into flower.png."""

from matplotlib.figure import Figure

import secateur as sc

m = sc.Model()
x, y = m.real_var(-2, 2, name="x"), m.real_var(-2, 2, name="y")
m.add(11 * (x**2 + y**2) ** 4 <= x**6 + 183 * x**4 * y**2 - 117 * x**2 * y**4 + 21 * y**6)

paving = m.pave(eps=0.02)
print(paving)

figure = Figure(figsize=(10, 4.4), layout="constrained")
left, right = figure.subplots(1, 2, sharex=True, sharey=True)
paving.plot(left)
m.sample(200).plot(right)
figure.savefig("flower.png", dpi=100)
