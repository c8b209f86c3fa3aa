"""What `bnp compile` runs, to reach all the kernels that this family calls."""

from collections.abc import Callable
from dataclasses import replace

from problems.overlay.generator import generate


def warm_up(solve: Callable[..., None]) -> None:
    solve(replace(generate(12), connected=True), method="lagrangean", gap=0.1)
