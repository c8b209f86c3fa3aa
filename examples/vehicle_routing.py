"""Plan a day's deliveries from a spreadsheet, and plan them again around the rush hours."""

from dataclasses import replace
from pathlib import Path

import bnp
from problems.routing import Routing

day = Routing.read(Path(__file__).parent / "data/deliveries.csv", capacity=1200, average_speed=40)
# From 8 to 9:30 every trip takes twice as long. The cost is then the time on the road.
jammed = replace(day, periods=[0, 8, 9.5], speed=[1, 0.5, 1])
jammed = jammed.with_names(**day.names).with_units(distance="km", demand="kg", due="h")

for problem in day, jammed:
    result = bnp.solve(problem)
    print(f"{result.status}: {problem.headline(result.solution)}")
    print(problem.report(result.solution))
