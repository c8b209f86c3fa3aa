"""The multiple-choice knapsack: at most one option of each group, real profits, any capacity.

With one option a group it is the 0-1 knapsack. A price on capacity settles most groups (Dembo and
Hammer, 1980). The rest, the core, goes to a table if that is small, and else to lists of states.
"""

from pricers.choice.single import best_subset
from pricers.choice.space import ChoiceSpace
from pricers.choice.states import search_states
from pricers.choice.table import FIRST_CORE, SMALL_TABLE, force_by_tables, solve_by_table
from pricers.jit import inlined, lean_kernel, subroutine


@lean_kernel
def solve_choice(space: ChoiceSpace, count: int, capacity: int) -> tuple[float, float]:
    """`best_choice` for callers in Python."""
    single = True
    for index in range(1, count):
        single &= space.group[index] != space.group[index - 1]
    return best_choice(space, count, capacity, single)


@lean_kernel
def solve_losses(space: ChoiceSpace, count: int, capacity: int, bound: float) -> None:
    """`forcing_losses` for callers in Python."""
    forcing_losses(space, count, capacity, bound)


@inlined
def best_choice(space: ChoiceSpace, count: int, capacity: int, single: bool) -> tuple[float, float]:
    """Set `taken` for the first `count` options. Return their profit, and a bound on the best.

    The two are equal unless the lists of states overflowed. `single` promises that every group has
    one option.
    """
    value = best_subset(space, count, capacity) if single else -1.0
    return (value, value) if value >= 0 else _best_by_groups(space, count, capacity)


@subroutine
def _best_by_groups(space: ChoiceSpace, count: int, capacity: int) -> tuple[float, float]:
    size, total = _list_profitable(space, count)
    if size * (min(capacity, total - capacity) + 1.0) <= SMALL_TABLE and solve_by_table(
        space, size, capacity
    ):
        value = _take_chosen(space, size)
        return value, value
    price = _capacity_price(space, count, capacity)
    value, bound = _take_at_price(space, count, capacity, price)
    if price == 0.0:
        return value, value
    # A better solution makes no choice that loses more than the gap.
    gap, doubtful = bound - value, 0
    for index in range(count):
        doubtful += max(space.loss_in[index], space.loss_out[index]) <= gap
    limit = gap * FIRST_CORE / doubtful if doubtful > 1.5 * FIRST_CORE else gap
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
    if not force_by_tables(space, count, _list_profitable(space, count)[0], capacity, bound):
        price = _capacity_price(space, count, capacity)
        excess = _take_at_price(space, count, capacity, price)[1] - bound
        for index in range(count):
            space.loss_in[index] = max(0.0, space.loss_in[index] - excess)
            space.loss_out[index] = max(0.0, space.loss_out[index] - excess)


@subroutine
def _list_profitable(space: ChoiceSpace, count: int) -> tuple[int, int]:
    """Take nothing, and put every profitable option in the core. Return their number and weight."""
    size = total = 0
    for index in range(count):
        entry, is_profitable = space.core[size], space.profit[index] > 0
        entry.option, entry.replaces, entry.group = index, index, space.group[index]
        entry.weight, entry.profit = space.weight[index], space.profit[index]
        size, total = size + is_profitable, total + entry.weight * is_profitable
        space.taken[index] = False
    return size, total


@subroutine
def _take_chosen(space: ChoiceSpace, size: int) -> float:
    """Carry the core's choices over to `taken`, and return what they add."""
    gain = 0.0
    for index in range(size):
        entry = space.core[index]
        space.taken[entry.replaces] &= entry.chosen == 0
        space.taken[entry.option] = entry.chosen
        gain += entry.profit * entry.chosen
    return gain


@subroutine
def _capacity_price(space: ChoiceSpace, count: int, capacity: int) -> float:
    """Return the capacity's dual in the linear relaxation: 0 if the best options all fit."""
    heavy_profit = light_profit = price = 0.0
    heavy = light = 0
    for step in range(64):
        profit, weight = 0.0, 0
        best, best_profit, best_weight = 0.0, 0.0, 0
        for index in range(count):
            gain = space.profit[index] - price * space.weight[index]
            if gain > best:
                best, best_profit, best_weight = gain, space.profit[index], space.weight[index]
            if index + 1 == count or space.group[index + 1] != space.group[index]:
                profit, weight = profit + best_profit, weight + best_weight
                best, best_profit, best_weight = 0.0, 0.0, 0
        space.work[0] += 4.0 * count + 10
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


@inlined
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
                entry.option, entry.group = index, first
                entry.replaces = lightest if lightest >= 0 else index
                entry.weight = space.weight[index] - weight
                entry.profit = space.profit[index] - profit
                size += 1
        first = end
    space.work[0] += 6.0 * count
    is_exact = solve_by_table(space, size, room) or search_states(space, size, room, price)
    return value + _take_chosen(space, size), is_exact
