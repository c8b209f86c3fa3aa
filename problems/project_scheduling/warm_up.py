"""What `bnp compile` runs, to reach all the kernels that this family calls."""

from collections.abc import Callable

from problems.project_scheduling.generator import generate


def warm_up(solve: Callable[..., None]) -> None:
    solve(generate(10, seed=2), method="benders")
