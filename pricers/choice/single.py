"""The usual case of `best_choice`, in loops without branches: one option a group, a small table."""

import math

from pricers.choice.space import ChoiceSpace
from pricers.choice.table import FIRST_CORE, SMALL_TABLE, run_table
from pricers.jit import subroutine
from pricers.vectors import LANES, sums_above


@subroutine
def best_subset(space: ChoiceSpace, count: int, capacity: int) -> float:
    """Set `taken` and return the optimum, or return -1 if that takes too large a table."""
    profit, weight, core = space.profit, space.weight, space.core
    total = 0
    for index in range(count):
        total += weight[index] * (profit[index] > 0)
    price, bound, limit = 0.0, 0.0, math.inf
    if count * (min(capacity, total - capacity) + 1.0) > SMALL_TABLE:
        price, bound, limit = _reduce(space, count, capacity)
    while True:
        # A better solution differs from the relaxation only in items that lose less than the gap.
        value, room, size, total, longest = 0.0, capacity, 0, 0, 0
        for index in range(count):
            gain = profit[index] - price * weight[index]
            is_sure, is_doubtful = gain > limit, (abs(gain) <= limit) & (profit[index] > 0)
            space.taken[index] = is_sure
            value, room = value + profit[index] * int(is_sure), room - weight[index] * is_sure
            core[size].option = index
            size += is_doubtful
        for index in range(size):
            total += weight[core[index].option]
            longest = max(longest, weight[core[index].option])
        sheds = total - room < room
        for index in range(size):
            entry = core[index]
            entry.first, entry.end, entry.step = index, index + 1, weight[entry.option]
            entry.change = -profit[entry.option] if sheds else profit[entry.option]
        space.work[0] += 4.0 * count + 50
        width = max(0, total - room) if sheds else room
        if room < 0 or not run_table(space, size, width, longest, sheds):
            return -1.0
        for index in range(size):
            is_taken = core[index].chosen ^ sheds
            space.taken[core[index].option] = is_taken
            value += profit[core[index].option] * is_taken
        if bound - value <= limit:
            return value
        limit = (bound - value) * (1 + 1e-9)


@subroutine
def _reduce(space: ChoiceSpace, count: int, capacity: int) -> tuple[float, float, float]:
    """Return the capacity's dual, the linear bound, and a loss that leaves a small core."""
    profit, weight = space.loss_in, space.loss_out  # as padded floats
    for index in range(count):
        profit[index], weight[index] = space.profit[index], space.weight[index]
    for index in range(count, count + LANES):
        profit[index] = weight[index] = 0.0
    price = light = light_profit = 0.0
    heavy_profit, heavy = sums_above(profit, weight, count, price)
    gain = heavy_profit
    while heavy > capacity:
        price = (heavy_profit - light_profit) / (heavy - light)
        gain, load = sums_above(profit, weight, count, price)
        space.work[0] += 0.3 * count + 20
        is_between = light < load < heavy
        if is_between and load > capacity:
            heavy_profit, heavy = gain, load
        elif is_between:
            light_profit, light = gain, load
        else:
            gain -= price * load
            break
    bound, gap, doubtful = gain + price * capacity, price * (capacity - light), 1
    for index in range(count):
        doubtful += abs(profit[index] - price * weight[index]) <= gap
    return price, bound, gap * min(1.0, FIRST_CORE / doubtful) + 1e-12 * bound
