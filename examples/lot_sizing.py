"""Lot sizing from a model and a function: products share a machine, and each is a block."""

import math

import numpy as np
from pyscipopt import Model, quicksum

import bnp
from problems.mip import MIP, BlockPricer

products, periods = 4, 6
SETUP_TIME, CAPACITY = 10, 330
rng = np.random.default_rng(0)
demand = rng.integers(20, 80, size=(products, periods))
setup_cost = rng.integers(100, 300, size=products)

model = Model()
setup = model.addMatrixVar(demand.shape, "setup", "B", obj=np.outer(setup_cost, [1] * periods))
make = model.addMatrixVar(demand.shape, "make")
stock = model.addMatrixVar(demand.shape, "stock", obj=1)
for product, period in np.ndindex(demand.shape):
    before = stock[product, period - 1] if period else 0
    after = stock[product, period]
    model.addCons(before + make[product, period] == demand[product, period] + after)
    model.addCons(make[product, period] <= demand[product, period:].sum() * setup[product, period])
for product in range(products):
    model.addCons(stock[product, -1] == 0)
for period in range(periods):
    model.addCons(quicksum(make[:, period] + SETUP_TIME * setup[:, period]) <= CAPACITY)


def best_plan(demand, cost, lower, upper, point):
    """Some cheapest plan makes each lot for whole periods, and only when the stock is gone."""
    (setup_cost, unit_cost, holding_cost), plan = cost.reshape(3, -1), point.reshape(3, -1)
    plan[0] = np.where(setup_cost < 0, upper[:periods], lower[:periods])  # set up in any case
    best, lot_start = [0.0] + [math.inf] * periods, [0] * (periods + 1)
    for start in np.flatnonzero(upper[:periods]):
        total, unit = best[start] + setup_cost[start] * (1 - plan[0, start]), unit_cost[start]
        for last in range(start, periods):
            total, unit = total + unit * demand[last], unit + holding_cost[last]
            if total < best[last + 1]:
                best[last + 1], lot_start[last + 1] = total, start
    if best[-1] == math.inf:
        return math.inf
    end = periods
    while end:
        start = lot_start[end]
        plan[0, start], plan[1, start], end = 1, demand[start:end].sum(), start
    plan[2] = (plan[1] - demand).cumsum()
    return cost @ point


pricers = [
    BlockPricer([setup[product], make[product], stock[product]], best_plan, data=demand[product])
    for product in range(products)
]
result = bnp.solve(MIP(model, pricers=pricers), time_limit=60)
print(f"{result.status}: the plan costs {result.objective:g}")
for lots in make:
    print("".join(f"{result.solution[lot.name]:6.0f}" for lot in lots))
