"""A small 0-1 knapsack in one call, as setting up a search would take ten times as long."""

import numpy as np

from pricers.jit import Floats, Ints, kernel

_MOST_ITEMS = 300  # with a profit: they are sorted by insertion
_MOST_CELLS = 50_000  # a larger table is slower than the search
_LARGEST_PROFIT, _LARGEST_WEIGHT = 1e12, 2**40  # so that sums of whole numbers stay exact
_MARGIN = 1e-12  # of all profits, for rounding in a bound


@kernel
def solve_small(profit: Floats, weight: Ints, capacity: int, chosen: Ints) -> tuple[float, int]:
    """Write the best items to `chosen`, in rising order, and return their value and number.

    The number is -1 for a knapsack that is too large, or that has a bad profit or weight.
    """
    order, ratio, count = np.empty(len(profit), np.int64), np.empty(len(profit)), 0
    for item in range(len(profit)):
        if not (abs(profit[item]) <= _LARGEST_PROFIT and 0 <= weight[item] <= _LARGEST_WEIGHT):
            return 0.0, -1
        if profit[item] > 0 and weight[item] <= capacity:
            if count == _MOST_ITEMS:
                return 0.0, -1
            own, place = profit[item] / weight[item] if weight[item] else np.inf, count
            while place and ratio[place - 1] < own:
                order[place], ratio[place] = order[place - 1], ratio[place - 1]
                place -= 1
            order[place], ratio[place] = item, own
            count += 1

    # The greedy set, and the profit per weight of the first item that it leaves out.
    room, greedy, total, rate, bound = capacity, 0.0, 0.0, 0.0, np.inf
    for place in range(count):
        item = order[place]
        total += profit[item]
        if weight[item] <= room:
            room, greedy = room - weight[item], greedy + profit[item]
        elif bound == np.inf:
            rate, bound = ratio[place], greedy + room * ratio[place]

    # Going against the sign of profit - rate * weight takes that much off the LP's bound. If the
    # rest is below the greedy set's value, no optimum does so (Dembo and Hammer, 1980).
    gap = 0.0 if bound == np.inf else bound - greedy + _MARGIN * total
    is_taken, room, undecided = np.zeros(len(profit), np.bool_), capacity, 0
    for place in range(count):
        item = order[place]
        surplus = profit[item] - rate * weight[item]
        if surplus > gap:
            is_taken[item], room = True, room - weight[item]
        elif surplus >= -gap:
            order[undecided] = item
            undecided += 1
    room = room if undecided else 0
    if room >= _MOST_CELLS // (undecided + 1):
        return 0.0, -1

    table = np.empty((undecided + 1, room + 1))  # the best value of the first items, in each room
    table[0] = 0.0
    for place in range(undecided):
        before, after = table[place], table[place + 1]
        size, gain = min(weight[order[place]], room + 1), profit[order[place]]
        for left in range(size):
            after[left] = before[left]
        without, with_item = before[size:], after[size:]
        for left in range(room + 1 - size):
            with_item[left] = max(without[left], before[left] + gain)
    for place in range(undecided - 1, -1, -1):
        if table[place + 1, room] > table[place, room]:
            is_taken[order[place]], room = True, room - weight[order[place]]

    value, count = 0.0, 0
    for item in range(len(profit)):
        if is_taken[item]:
            chosen[count], value = item, value + profit[item]
            count += 1
    return value, count
