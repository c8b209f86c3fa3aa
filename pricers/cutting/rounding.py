"""From the simplex's fractional solution to whole bins."""

from pricers.cutting.primal_simplex import LIVE, Basis, Pool
from pricers.jit import Floats, Ints, lean_kernel


@lean_kernel
def round_off(pool: Pool, basis: Basis, order: Ints, left: Ints, times: Ints) -> None:
    """Round the values at some positions to `times`, as far as `left` allows, and take from it."""
    columns = pool.columns
    for position in order:
        slot = basis.slot[position]
        most = int(basis.values[position] + 0.5)
        for entry in range(columns.length[slot]):
            most = min(most, left[columns.item[slot, entry]] // int(columns.copies[slot, entry]))
        for entry in range(columns.length[slot]):
            left[columns.item[slot, entry]] -= most * int(columns.copies[slot, entry])
        times[position] = most


@lean_kernel
def count_options(
    pool: Pool, first: int, multipliers: Floats, least_profit: float, options: Floats
) -> None:
    """Add to each row the number of allowed patterns that have it and earn enough."""
    columns = pool.columns
    for position in range(pool.counts[LIVE]):
        slot, profit = pool.live[position], 0.0
        for entry in range(columns.length[slot]):
            profit += columns.copies[slot, entry] * multipliers[columns.item[slot, entry]]
        if profit >= least_profit and slot >= first:
            for entry in range(columns.length[slot]):
                options[columns.item[slot, entry]] += 1
