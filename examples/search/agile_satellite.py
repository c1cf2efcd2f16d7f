"""Chooses the photographs of one pass of a satellite: two baselines, and searches built on one tree."""

import secateur as sc
from secateur import search as S

problem = sc.read("examples/data/pass.json")
print(f"{'Greedy':<16}{problem.gain_of(problem.greedy())}")
print(f"{'DPA':<16}{problem.gain_of(problem.dpa())}")

tree, noisy = problem.tree(), problem.tree(noisy=True)
plan, repair = S.schedule(problem.starts, problem.taken), noisy.limit(discrepancies=2, depth=(1, -1))
searches = {
    "depth-first": tree,
    "LDS": tree.lds(bbs=1),
    "LNS": S.lns(S.relax(plan, size=(1, 3)), repair, start=tree.first()),
    "VNDS": S.vnds(plan, repair, start=tree.first()),
}
for name, search in searches.items():
    print(f"{name:<16}{problem.solve(search=search, time_limit=0.3).objective}")
