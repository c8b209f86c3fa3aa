"""The multiple-choice knapsack: at most one option of each group, real profits, any capacity.

With one option a group it is the 0-1 knapsack. A price on capacity settles most groups (Dembo and
Hammer, 1980). The rest, the core, goes to a table if that is small, and else to lists of states.
"""

from pricers.choice_space import ChoiceSpace
from pricers.choice_states import search_states
from pricers.choice_table import BACKWARD, FORWARD, best_without, fill, list_groups, trace
from pricers.jit import lean_kernel, subroutine

_FIRST_CORE = 8  # options; a core this small usually finds the optimum, and often proves it
_CELLS_PER_OPTION = 2_000  # in a wider table, lists of states are faster


@lean_kernel
def solve_choice(space: ChoiceSpace, count: int, capacity: int) -> tuple[float, float]:
    """`best_choice` for callers in Python."""
    return best_choice(space, count, capacity, False)


@lean_kernel
def solve_losses(space: ChoiceSpace, count: int, capacity: int, bound: float) -> None:
    """`forcing_losses` for callers in Python."""
    forcing_losses(space, count, capacity, bound)


@subroutine
def best_choice(space: ChoiceSpace, count: int, capacity: int, single: bool) -> tuple[float, float]:
    """Set `taken` for the first `count` options. Return their profit, and a bound on the best.

    The two are equal unless the lists of states overflowed. `single` promises that every group has
    one option.
    """
    price = _capacity_price(space, count, capacity, single)
    value, bound = _take_at_price(space, count, capacity, price)
    if price == 0.0:
        return value, value
    # A better solution makes no choice that loses more than the gap.
    gap, doubtful = bound - value, 0
    for index in range(count):
        doubtful += max(space.loss_in[index], space.loss_out[index]) <= gap
    limit = gap * _FIRST_CORE / doubtful if doubtful > 1.5 * _FIRST_CORE else gap
    while True:
        value, is_exact = _solve_core(space, count, capacity, price, limit)
        if not is_exact:
            return value, max(value, bound)
        if bound - value <= limit or limit >= gap:
            return value, value
        limit = gap = bound - value


@subroutine
def forcing_losses(space: ChoiceSpace, count: int, capacity: int, bound: float) -> None:
    """Set `loss_in` and `loss_out` of options that each fit, as distances below `bound`.

    They are exact if the tables have room, and otherwise those of the linear relaxation.
    """
    size = reach = 0
    for index in range(count):
        reach = max(reach, space.weight[index])
        if space.profit[index] > 0:
            entry = space.core[size]
            entry.group, entry.weight = space.group[index], space.weight[index]
            entry.profit = space.profit[index]
            size += 1
    groups, stages = list_groups(space, size), space.stages
    for position in range(groups):
        stages[BACKWARD, groups - 1 - position] = stages[FORWARD, position]
    end = 0
    for side in range(2):
        if end >= 0:
            end = fill(space, side, groups, capacity, reach, end)
    if end < 0:
        price = _capacity_price(space, count, capacity, False)
        excess = _take_at_price(space, count, capacity, price)[1] - bound
        for index in range(count):
            space.loss_in[index] = max(0.0, space.loss_in[index] - excess)
            space.loss_out[index] = max(0.0, space.loss_out[index] - excess)
        return
    whole, position, without = stages[FORWARD, groups], -1, 0.0
    best = space.table[whole.origin + whole.high]
    for index in range(count):
        group, room = space.group[index], capacity - space.weight[index]
        if position + 1 < groups and space.core[stages[FORWARD, position + 1].first].group == group:
            position += 1
            without = best_without(space, position, groups, capacity)
        if position >= 0 and space.core[stages[FORWARD, position].first].group == group:
            rest, others = best_without(space, position, groups, room), without
        else:
            rest, others = space.table[whole.origin + min(room, whole.high)], best
        space.loss_in[index] = max(0.0, bound - rest - space.profit[index])
        space.loss_out[index] = max(0.0, bound - others)


@subroutine
def _capacity_price(space: ChoiceSpace, count: int, capacity: int, single: bool) -> float:
    """Return the capacity's dual in the linear relaxation: 0 if the best options all fit."""
    heavy_profit = light_profit = price = 0.0
    heavy = light = 0
    for step in range(64):
        profit, weight = 0.0, 0
        if single:
            for index in range(count):
                is_taken = space.profit[index] > price * space.weight[index]
                profit += space.profit[index] * is_taken
                weight += space.weight[index] * is_taken
        else:
            best, best_profit, best_weight = 0.0, 0.0, 0
            for index in range(count):
                gain = space.profit[index] - price * space.weight[index]
                if gain > best:
                    best, best_profit, best_weight = gain, space.profit[index], space.weight[index]
                if index + 1 == count or space.group[index + 1] != space.group[index]:
                    profit, weight = profit + best_profit, weight + best_weight
                    best, best_profit, best_weight = 0.0, 0.0, 0
        space.work[0] += 1.5 * count + 10
        if (step == 0 and weight <= capacity) or (step > 0 and not light < weight < heavy):
            break
        if weight > capacity:
            heavy_profit, heavy = profit, weight
        else:
            light_profit, light = profit, weight
        # Where the lightest solution that is too heavy ties with the heaviest that fits.
        price = max((heavy_profit - light_profit) / (heavy - light), 1e-300)
    return price


@subroutine
def _take_at_price(space: ChoiceSpace, count: int, room: int, price: float) -> tuple[float, float]:
    """Take each group's best option at a price, if it fits. Return the profit, and a bound."""
    value, bound, first = 0.0, price * room, 0
    while first < count:
        end, best, pick = first, 0.0, -1
        while end < count and space.group[end] == space.group[first]:
            gain = space.profit[end] - price * space.weight[end]
            space.loss_in[end], space.taken[end] = -gain, False
            if gain > best:
                best, pick = gain, end
            end += 1
        for index in range(first, end):
            space.loss_in[index] += best
            space.loss_out[index] = best
        bound, first = bound + best, end
        if pick >= 0 and space.weight[pick] <= room:
            space.taken[pick] = True
            value, room = value + space.profit[pick], room - space.weight[pick]
    space.work[0] += 6.0 * count
    return value, bound


@subroutine
def _solve_core(
    space: ChoiceSpace, count: int, room: int, price: float, limit: float
) -> tuple[float, bool]:
    """Choose afresh among the current choices and those that lose at most `limit`."""
    value, size, first = 0.0, 0, 0
    while first < count:
        end, lightest, holds_one = first, -1, False
        while end < count and space.group[end] == space.group[first]:
            holds_one |= space.taken[end]
            is_open = space.taken[end] or space.loss_in[end] <= limit
            if is_open and (lightest < 0 or space.weight[end] < space.weight[lightest]):
                lightest = end
            end += 1
        weight, profit = 0, 0.0
        if holds_one and space.loss_out[first] > limit:
            weight, profit = space.weight[lightest], space.profit[lightest]
            value, room = value + profit, room - weight
        else:
            lightest = -1
        for index in range(first, end):
            is_open = space.taken[index] or space.loss_in[index] <= limit
            space.taken[index] = index == lightest
            if is_open and space.profit[index] > profit:
                entry = space.core[size]
                entry.option, entry.replaces, entry.group = index, lightest, first
                entry.weight = space.weight[index] - weight
                entry.profit = space.profit[index] - profit
                size += 1
        first = end
    space.work[0] += 6.0 * count
    groups, is_exact = list_groups(space, size), True
    if room <= _CELLS_PER_OPTION * (1 + size) and fill(space, FORWARD, groups, room, 0, 0) >= 0:
        trace(space, groups)
    else:
        is_exact = search_states(space, groups, room, price)
    for position in range(groups):
        pick = space.stages[FORWARD, position].pick
        if pick >= 0:
            entry = space.core[pick]
            if entry.replaces >= 0:
                space.taken[entry.replaces] = False
            space.taken[entry.option] = True
            value += entry.profit
    return value, is_exact
