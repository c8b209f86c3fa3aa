"""Level strip packing: cut panels from a roll, in rows, and use as little of it as possible."""

import bnp
from problems.level_packing import LevelPacking, generate

roll = LevelPacking(
    width=[0.6, 0.45, 0.45, 0.8, 0.3, 0.75, 0.4, 0.6],
    height=[210, 180, 175, 120, 120, 90, 85, 40],
    strip_width=1.5,
)
result = bnp.solve(roll)
print(f"{result.status}, length {result.objective}\n{roll.report(result.solution)}\n")

for kind in (3, 7, 10):
    problem = generate(100, kind=kind)
    result = bnp.solve(problem, time_limit=10)
    print(f"class {kind}: {result.status}, height {result.objective} in {result.seconds:.3f} s")
