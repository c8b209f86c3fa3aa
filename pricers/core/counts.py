"""Lagrangean prices on the number of items in a knapsack (after Martello and Toth, 1997).

The linear relaxation takes a fraction of the break item. A set has either no more items than
the break solution or at least one more, and each case can have a much lower bound.
"""

from typing import NamedTuple

import numpy as np

from pricers.core.states import SUM_ERROR
from pricers.jit import Floats, Ints

_MOST_STEPS = 30


class CountPrices(NamedTuple):
    """Multipliers on the capacity, and on a limit to the number of items heavier than `light`."""

    per_weight: float
    per_item: float
    """Not negative for an upper limit, and not positive for a lower one."""
    limit: int
    light: int
    bound: float
    """About what they prove, to choose between prices."""


def count_prices(
    profit: Floats, weight: Ints, capacity: int, break_item: int, light: int
) -> list[CountPrices]:
    """Return prices for the two cases. Items are by efficiency; the break item is not light."""
    limit = int(np.count_nonzero(weight[:break_item] > light))
    few = _best_prices(profit, weight, capacity, limit, light)
    many = _best_prices(profit, weight, capacity, limit + 1, light)
    return [
        few._replace(per_item=max(few.per_item, 0.0)),
        many._replace(per_item=min(many.per_item, 0.0)),
    ]


def _best_prices(
    profit: Floats, weight: Ints, capacity: int, limit: int, light: int
) -> CountPrices:
    """Minimise the bound on sets with `limit` counted items. Any prices would be valid.

    The bound is convex in the price of weight, being the highest of one line for each such set.
    Each step goes to where a falling and a rising line meet.
    """
    counted, rank = (weight > light).nonzero()[0], -max(limit, 1)

    def line(worth: Floats) -> tuple[float, int]:
        chosen = (worth > 0) & (weight <= light)
        chosen[counted[np.argpartition(worth[counted], rank)[len(counted) - limit :]]] = True
        return float(profit[chosen].sum()), capacity - int(weight[chosen].sum())

    falling, rising = line(profit), line(-weight.astype(np.float64))
    if falling[1] >= 0:
        price, bound = 0.0, falling[0]
    elif rising[1] < 0:  # so many items never fit, and this price takes the bound below zero
        price, bound = 2 * falling[0] / -rising[1], 0.0
    else:
        for _ in range(_MOST_STEPS):
            price = max(0.0, (falling[0] - rising[0]) / (rising[1] - falling[1]))
            height, slope = found = line(profit - price * weight)
            bound = height + price * slope
            if bound <= (rising[0] + price * rising[1]) * (1 + SUM_ERROR):
                break
            falling, rising = (found, rising) if slope < 0 else (falling, found)
    per_item = float(np.partition((profit - price * weight)[counted], rank)[rank])
    return CountPrices(price, per_item, limit, light, bound)
