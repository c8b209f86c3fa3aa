"""Place depots among towns: as medians, with opening costs and regions, and with split demand."""

import numpy as np

import bnp
from problems.location import Location, Region, cost_matrix

rng = np.random.default_rng(0)
towns = rng.uniform([45, 5], [50, 15], size=(40, 2))  # latitude and longitude
demand = rng.integers(1, 20, size=40)
cost = cost_matrix(towns, metric="great-circle", rounding="nearest", demand=demand)

medians = Location.p_median(cost, demand, capacity=100, medians=5)
result = bnp.solve(medians, time_limit=30)
print(f"Five depots: {result.status}, {result.objective} tonne-kilometres")
print(medians.report(result.solution))

west = Region(np.flatnonzero(towns[:, 1] < 8), min=2)
north = Region(np.flatnonzero(towns[:, 0] > 48), max=1)
plan = Location(cost, demand, capacity=100, fixed_cost=4000, regions=[west, north])
result = bnp.solve(plan, time_limit=30)
print(f"\nWith opening costs and regions: {result.status}, {result.objective}")
print(plan.report(result.solution))

distance = cost_matrix(towns, metric="great-circle")
shared = Location.p_median(
    cost, demand, 100, medians=5, existing=[0], split=True, distance=distance, max_distance=250
).with_units(demand="t", distance="km")
result = bnp.solve(shared, time_limit=30)
print(f"\nWith a depot in town 0, and split deliveries: {shared.headline(result.solution)}")
print(shared.report(result.solution))
