"""Give jobs to machines, each at a slow or a fast setting, within each machine's hours."""

import sys

import bnp
from problems.assignment import Assignment, generate

# [machine][job][setting]. None marks what a machine cannot do.
cost = [
    [[4, 7], [6, 9], [3, 5], None],
    [[5, 8], [4, 6], [6, 9], [7, 11]],
]
hours = [
    [[3.0, 1.5], [4.0, 2.5], [2.5, 1.0], None],
    [[2.5, 1.5], [3.5, 2.0], [3.0, 2.0], [4.0, 2.5]],
]
workshop = Assignment(cost, hours, capacity=[4.5, 6])
result = bnp.solve(workshop)
print(f"{result.status}, at a cost of {result.objective}")
print(workshop.report(result.solution))

# A larger instance, with the progress table.
result = bnp.solve(generate(10, 100, kind="C"), time_limit=30, log=sys.stdout)
print(f"{result.status}: {result.objective}, bound {result.bound}, in {result.seconds:.2f} s")

print("\nWith half the capacity, and a penalty for each task that is left out:")
base = generate(3, 12, seed=1)
short = Assignment(base.cost, base.weight, base.capacity // 2, optional=True, penalty=40)
print(short.report(bnp.solve(short).solution))
