"""What `bnp compile` runs, to reach all the kernels that this family calls."""

from collections.abc import Callable

from problems.assignment.generator import generate


def warm_up(solve: Callable[..., None]) -> None:
    solve(generate(4, 30, kind="D"))
