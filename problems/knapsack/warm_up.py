"""What `bnp compile` runs, to reach all the kernels that this family calls."""

from collections.abc import Callable

import numpy as np

import pricers
from pricers.core.knapsack import CoreKnapsack
from problems.knapsack.generator import generate, generate_multiple_choice, generate_penalized


def warm_up(solve: Callable[..., None]) -> None:
    solve(generate(300, profits="strong", max_weight=10**5))
    solve(generate_penalized(30))
    solve(generate_penalized(300, max_weight=10**5))
    solve(generate_multiple_choice(20, 5))
    pricers.knapsack([3, 4, 5], [2, 3, 4], 5)
    # A search goes depth first only when its states fill the memory.
    search = CoreKnapsack(np.array([3.0, 4.0, 5.0]), np.array([2, 3, 4]), 6)
    search._start_descent(search._states[0, :1])
    search.advance()
