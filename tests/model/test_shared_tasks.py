"""Tasks that stand in several resource constraints, in any order, keep each of them."""

import itertools
import random

import secateur as sc


def test_transitions_hold_between_tasks_that_a_resource_has_kept_apart_already():
    m = sc.Model()
    tasks = m.task(duration=[2, 2, 2], start=(0, 30))
    m.add(sc.cumulative(tasks, [2, 3, 4], 4), sc.no_overlap(tasks, transitions=[[5] * 3] * 3))
    m.minimize(tasks.end.max())
    assert m.solve().objective == 16


def resource(draw, tasks, lengths):
    chosen = draw.sample(range(3), draw.randint(2, 3))
    own = [tasks[place] for place in chosen]
    if draw.random() < 0.4:
        demands = [draw.randint(1, 4) for _ in chosen]

        def fits(starts, present):
            running = [(starts[t], lengths[t], d) for t, d in zip(chosen, demands, strict=True) if present[t]]
            return all(sum(d for s, n, d in running if s <= time < s + n) <= 4 for time in range(10))

        return sc.cumulative(own, demands, 4), fits
    gaps = [[draw.choice([0, 0, 1, 2]) for _ in chosen] for _ in chosen] if draw.random() < 0.6 else None

    def are_apart(starts, present):
        def precedes(i, j):
            return starts[chosen[i]] + lengths[chosen[i]] + (gaps[i][j] if gaps else 0) <= starts[chosen[j]]

        active = [i for i, task in enumerate(chosen) if present[task]]
        return all(precedes(i, j) or precedes(j, i) for i, j in itertools.combinations(active, 2))

    return sc.no_overlap(own, transitions=gaps), are_apart


def test_random_resources_on_the_same_tasks_agree_with_brute_force():
    for seed in range(150):
        draw, m = random.Random(seed), sc.Model()
        lengths, is_optional = [draw.randint(1, 2) for _ in range(3)], draw.random() < 0.4
        tasks = [
            m.task(duration=n, start=(0, 6), optional=is_optional and k == 0) for k, n in enumerate(lengths)
        ]
        constraints, meanings = zip(*(resource(draw, tasks, lengths) for _ in range(3)), strict=True)
        m.add(constraints)
        points = itertools.product(itertools.product(range(7), repeat=3), [True, False][: 1 + is_optional])
        assert m.count() == sum(all(f(s, [p, True, True]) for f in meanings) for s, p in points), seed
