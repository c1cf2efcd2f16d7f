"""Schedules jobs whose steps can each run on one of several machines, with optional tasks."""

from collections import defaultdict

import secateur as sc

# For each job, its steps; for each step, its duration on each machine that can do it.
jobs = {
    "table": [{"saw": 4, "laser": 2}, {"drill": 3, "mill": 5}, {"paint": 4}],
    "chair": [{"saw": 3, "laser": 2}, {"drill": 2, "mill": 2}, {"paint": 2}],
    "shelf": [{"laser": 3}, {"drill": 4, "mill": 3}, {"paint": 3}],
}

m = sc.Model()
on_machine, finishes = defaultdict(list), []
for job, steps in jobs.items():
    ready = 0
    for choices in steps:
        start = m.int_var(0, 40)
        ways = [
            m.task(duration=duration, start=start, optional=True, name=f"{job} on {machine}")
            for machine, duration in choices.items()
        ]
        m.add(start >= ready, sc.sum(way.present for way in ways) == 1)
        ready = start + sc.sum(way.present * way.duration for way in ways)
        for machine, way in zip(choices, ways, strict=True):
            on_machine[machine].append(way)
    finishes.append(ready)
m.add(sc.no_overlap(tasks) for tasks in on_machine.values())
m.minimize(sc.max(finishes), sc.sum(finishes))

r = m.solve()
print(r.status, "makespan and total finishing time:", r.objective)
for tasks in on_machine.values():
    print([(task.name, r[task.start]) for task in tasks if r[task.present]])
