"""Ordered open-end bin packing: fare cards that pay for a whole ride while any credit is left."""

import bnp
from problems.open_end_packing import OpenEndPacking, generate

# The rides are in the order in which they are taken. A card holds 100.
rides = OpenEndPacking(weight=[35, 60, 20, 85, 40, 120, 30, 45, 25, 90], capacity=100)
result = bnp.solve(rides)
print(f"{result.status}, {result.objective} cards\n{rides.report(result.solution)}\n")

for kind in (3, 5, 7):
    problem = generate(100, kind=kind)
    result = bnp.solve(problem, time_limit=10)
    print(f"class {kind}: {result.status}, {result.objective} bins in {result.seconds:.3f} s")
