"""What `bnp compile` runs, to reach all the kernels that this family calls."""

from collections.abc import Callable

from bnp import Run
from problems._leaders.heuristics import repair_bins
from problems.knapsack.warm_up import warm_up as warm_up_knapsacks
from problems.level_packing.generator import generate
from problems.level_packing.ordering import in_leader_order


def warm_up(solve: Callable[..., None]) -> None:
    solve(problem := generate(60, kind=3))
    # A small solve ends before the tabu search, and before SCIP's tree prices knapsacks.
    packing = in_leader_order(problem)
    repair_bins(Run(problem), packing, packing.least, packing.least, 1)
    warm_up_knapsacks(solve)
