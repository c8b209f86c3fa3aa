"""What `bnp compile` runs, to reach all the kernels that this family calls."""

from collections.abc import Callable

from problems.bin_packing.generator import generate, generate_triplets


def warm_up(solve: Callable[..., None]) -> None:
    solve(generate_triplets(45, capacity=2000, seed=1), node_limit=200)
    solve(generate(12, capacity=6000, smallest=0.05, largest=0.4, mean_demand=8, stock=3))
