"""Design a small network by Benders decomposition."""

import bnp
from problems.network_design import generate

problem = generate(nodes=8, arcs=28, commodities=8)
result = bnp.solve(problem, method="benders", time_limit=10)
print(f"{problem.describe()}: {result.status}, cost {result.objective}")
print(f"integer iterations: {result.work['integer phase'].counts.get('iterations', 0)}")
print(problem.report(result.solution))
