"""Schedule a project whose jobs can be sped up with more resources."""

import bnp
from problems.project_scheduling import generate

problem = generate(12)
result = bnp.solve(problem, time_limit=5)
print(f"{problem.describe()}: {result.status}, makespan {result.objective}, bound {result.bound}")
print(problem.report(result.solution))
