"""The relaxation of the capacities, for a quick start when all blocks are open."""

import math

import numpy as np

from bnp import Run
from pricers.jit import Floats, Ints
from problems._allocation.structure import Allocation

_MOST_STEPS, _MOST_LOOKS = 200, 1.5e8  # the latter take about half a second
_LEAST_STEPS = 20
_GROW, _SHRINK = 1.2, 0.5


def capacity_prices(run: Run, allocation: Allocation) -> tuple[Floats, Ints, Floats]:
    """Return a price for each block's capacity, and each item's best block and cost at these.

    A price rises while its block is overloaded. Its step grows for as long as it keeps its sign.
    """
    items, levels = np.arange(allocation.item_count), allocation.levels
    cost, weight = (
        np.ascontiguousarray(each.transpose(1, 0, 2).reshape(len(items), -1), dtype=float)
        for each in (np.where(allocation.usable, allocation.cost, math.inf), allocation.weight)
    )
    prices, signs = np.zeros((2, allocation.block_count))
    rate = allocation.spreads().mean() / max(1.0, allocation.options["weight"].mean())
    steps, priced = np.full(len(prices), 0.1 * rate or 1.0), np.empty_like(cost)
    best, most = (prices, items, allocation.cheapest), -math.inf
    for _ in range(int(np.clip(_MOST_LOOKS / cost.size, _LEAST_STEPS, _MOST_STEPS))):
        np.multiply(weight, prices.repeat(levels), out=priced)
        choice = np.add(priced, cost, out=priced).argmin(axis=1)
        least = priced[items, choice]
        if (bound := least.sum() - prices @ allocation.capacity) > most:
            best, most = (prices, choice // levels, least), bound
        if run.stopped:
            break
        excess = np.bincount(choice // levels, weight[items, choice], len(prices))
        excess -= allocation.capacity
        last, signs = signs, np.sign(excess) * ((prices > 0) | (excess > 0))
        steps *= np.select([last * signs > 0, last * signs < 0], [_GROW, _SHRINK], 1.0)
        prices = (prices + steps * signs).clip(min=0)
    return best
