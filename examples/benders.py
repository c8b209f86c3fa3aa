"""Benders decomposition of a model of your own: which plants to build, for uncertain demand."""

import numpy as np
from pyscipopt import Model, quicksum

import bnp
from bnp.benders import BendersProblem

rng = np.random.default_rng(0)
plants, markets, scenarios = 8, 10, 12
shipping = rng.integers(1, 20, size=(plants, markets))
capacity = rng.integers(40, 90, size=plants)

model = Model()
build = [model.addVar(f"build_{p}", "B", obj=3 * capacity[p]) for p in range(plants)]
for s in range(scenarios):  # they share only `build`, so each gets cuts of its own
    ship = model.addMatrixVar((plants, markets), f"ship_{s}", obj=shipping / scenarios)
    for m, demand in enumerate(rng.integers(5, 30, size=markets)):
        model.addCons(quicksum(ship[:, m]) >= demand)
    for p in range(plants):
        model.addCons(quicksum(ship[p]) <= capacity[p] * build[p])

result = bnp.solve(BendersProblem(model, master=build), time_limit=10)
print(f"{result.status}, expected cost {result.objective:.2f}")
print("build plants", [p for p in range(plants) if result.solution[f"build_{p}"]])
for part, work in result.work.items():
    print(f"  {part}: {work.counts}")
