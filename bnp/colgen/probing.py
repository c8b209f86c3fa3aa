"""What it adds to the Lagrangean bound to put an item in a block, found with the pricer alone.

An item is in exactly one column, with the coefficient 1. So putting it in a block costs at least
what that block loses by taking it, plus what the others lose by giving it up. To learn the second,
forbid it. For the first, raise its multiplier by some amount: no column that holds the item has a
reduced cost below the block's new least one plus that amount.
"""

import math

import numpy as np

from bnp.base import tolerances
from bnp.colgen.ascent import Climber, Point
from bnp.colgen.columns import Flags, Floats
from bnp.colgen.layout import Layout


def assignment_losses(
    climber: Climber, layout: Layout, point: Point, amount: float, gap: float
) -> Floats:
    """Return a lower bound on the loss of each [block, item], which is infinite if forbidden.

    It stops early when some item loses more than the `gap` wherever it goes.
    """
    forbidden = layout.node.forbidden
    owner, row, _ = point.columns.entries
    is_taken = np.zeros_like(forbidden)
    is_taken[point.columns.block[owner], row] = point.values[owner] > 0
    is_taken &= ~forbidden
    may_idle, start = layout.uses()[0] == 0, point.multipliers.copy()
    before = np.where(may_idle, np.minimum(start[layout.blocks], 0.0), start[layout.blocks])
    start[layout.blocks] = 0.0
    rounding = 10 * tolerances.SUMMATION * (abs(point.multipliers).sum() + amount)
    losses = np.where(forbidden, math.inf, 0.0)
    for items in _apart(~forbidden):
        if climber.context.run.stopped:
            break
        multipliers, without = start.copy(), forbidden.copy()
        multipliers[items] += amount
        without[:, items] |= (leaves := is_taken[:, items])
        after = climber.price(layout.forbidding(without), multipliers)[2]
        taking = np.maximum(after + amount - before - rounding, 0.0)
        leaving = np.where(may_idle, np.minimum(after, 0.0), after) - before - rounding
        leaving = np.where(leaves, leaving.clip(0.0, amount)[:, None], 0.0)
        losses[:, items] += np.where(leaves, -leaving, taking[:, None]) + leaving.sum(axis=0)
        if losses[:, items].min(axis=0).max() > gap:
            break
    return losses


def _apart(allowed: Flags) -> list[list[int]]:
    """Group the items that have a choice, so that no block may take two of one group.

    One round of pricing then probes a whole group.
    """
    choices, packed = allowed.sum(axis=0), np.packbits(allowed.T, axis=1)
    groups: list[list[int]] = []
    busy: list[int] = []
    for item in np.argsort(-choices, kind="stable")[: np.count_nonzero(choices > 1)].tolist():
        blocks = int.from_bytes(packed[item].tobytes(), "big")
        place = next((k for k, taken in enumerate(busy) if not taken & blocks), len(busy))
        if place == len(busy):
            groups.append([])
            busy.append(0)
        groups[place].append(item)
        busy[place] |= blocks
    return groups
