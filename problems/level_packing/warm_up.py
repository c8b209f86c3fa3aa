"""What `bnp compile` runs, to reach all the kernels that this family calls."""

from collections.abc import Callable

from problems import level_packing, open_end_packing
from problems.knapsack.warm_up import warm_up as warm_up_knapsacks


def warm_up(solve: Callable[..., None]) -> None:
    """Both packings by leaders share their kernels, and SCIP's tree prices them as knapsacks."""
    solve(level_packing.generate(60, kind=3))
    solve(open_end_packing.generate(60, kind=7))
    warm_up_knapsacks(solve)
