"""Four knapsacks: as problems with a time limit and a checker, and as plain functions."""

import bnp
import pricers
from problems.knapsack import (
    Knapsack,
    generate_multiple_choice,
    generate_open_end,
    generate_penalized,
)

luggage = Knapsack(profit=[9, 7, 6, 2], weight=[2.5, 1.6, 1.4, 0.5], capacity=3.5)
result = bnp.solve(luggage)
print(f"{result.status}, profit {result.objective}\n{luggage.report(result.solution)}\n")

for problem in (
    generate_penalized(1000, profits="strong", penalties="constant-perimeter"),
    generate_open_end(1000, profits="weak"),
    generate_multiple_choice(50, 10),
):
    result = bnp.solve(problem, time_limit=10)
    print(f"{problem.describe()}: {result.status}, {result.objective} in {result.seconds:.3f} s")

# Pricing a level of a strip 10 wide: items earn their duals, and the tallest sets the cost.
duals, widths, heights = [4.5, 3.2, -0.5, 2.9], [6, 4, 1, 5], [7, 4, 3, 3]
value, items = pricers.penalized_knapsack(duals, widths, 10, heights)
print(f"\nthe level {items.tolist()} has reduced cost {-value:.1f}")
