"""The choice of open blocks inside the Lagrangean bound.

One constraint is kept exactly: that the open blocks can hold all items or, where that says no
more, the limit on their number. The other counts are relaxed with multipliers.
"""

import math

from pricers.allocation.data import Model, View
from pricers.choice.knapsack import best_choice, forcing_losses
from pricers.choice.space import ChoiceSpace
from pricers.jit import inlined, subroutine

_MANY_BLOCKS = 400


@inlined
def choose_blocks(model: Model, view: View, space: ChoiceSpace, with_flips: bool) -> float:
    """Set `used` for the undecided blocks, and return a lower bound on their total `value`.

    With flips, also set each one's `flip`: at least how much the opposite choice would add.
    """
    if view.scalars[0].must_cover:
        return _cover(model, view, space, with_flips)
    return _count(model, view, with_flips)


@inlined
def _cover(model: Model, view: View, space: ChoiceSpace, with_flips: bool) -> float:
    """Open every block, then close the best set that the spare capacity allows: a knapsack."""
    scalars, blocks = view.scalars[0], view.blocks
    total, spare, count = 0.0, -scalars.need, 0
    for position in range(scalars.undecided):
        total += blocks[view.order[position]].value
        spare += min(model.blocks[view.order[position]].capacity, scalars.need)
    if spare < 0:
        return math.inf
    for position in range(scalars.undecided):
        block = view.order[position]
        blocks[block].used, blocks[block].flip = True, math.inf
        weight = min(model.blocks[block].capacity, scalars.need)
        if weight <= spare:
            space.group[count], space.weight[count] = block, weight
            space.profit[count] = blocks[block].value
            count += 1
    saved = best_choice(space, count, spare, True)[1]
    for index in range(count):
        blocks[space.group[index]].used = not space.taken[index]
    if with_flips:
        forcing_losses(space, count, spare, saved)
        for index in range(count):
            entry = blocks[space.group[index]]
            entry.flip = space.loss_in[index] if entry.used else space.loss_out[index]
    return total - saved


@inlined
def _sort_by_value(view: View) -> None:
    """Sort the undecided blocks by insertion, as the order changes little; many by Shell's sort."""
    blocks, order, count = view.blocks, view.order, view.scalars[0].undecided
    gap = count // 4 if count > _MANY_BLOCKS else 1
    while gap > 0:
        for end in range(gap, count):
            block, position = order[end], end
            while position >= gap and blocks[order[position - gap]].value > blocks[block].value:
                order[position] = order[position - gap]
                position -= gap
            order[position] = block
        gap = 0 if gap == 1 else gap // 3 | 1


@subroutine
def _count(model: Model, view: View, with_flips: bool) -> float:
    """Open the blocks of negative value, or as near to that as the limits allow."""
    scalars, blocks, order = view.scalars[0], view.blocks, view.order
    least, most = max(0, model.limits[0, 0] - scalars.opened), model.limits[0, 1] - scalars.opened
    most = min(most, scalars.undecided)
    if scalars.need > 0:
        capacity = model.blocks[order[0]].capacity if scalars.undecided else 0
        least = max(least, (scalars.need - 1) // capacity + 1 if capacity else most + 1)
    if least > most:
        return math.inf
    _sort_by_value(view)
    negative = 0
    for block in order[: scalars.undecided]:
        negative += blocks[block].value < 0
    size, total = min(max(negative, least), most), 0.0
    # What a block that closes can be replaced by, and what one that opens can replace.
    entering = blocks[order[size]].value if size < scalars.undecided else math.inf
    leaving = blocks[order[size - 1]].value if size > 0 else -math.inf
    entering = min(entering, 0.0) if size > least else entering
    leaving = max(leaving, 0.0) if size < most else leaving
    for position in range(scalars.undecided):
        entry = blocks[order[position]]
        entry.used = position < size
        total += entry.value if entry.used else 0.0
        if with_flips:
            entry.flip = entering - entry.value if entry.used else entry.value - leaving
    return total
