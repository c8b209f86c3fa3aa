"""The best followers of a leader at their true weights, under a table of rounded ones.

Where many sets miss the capacity by less than the rounding, an LP on the table alone would use
them all, and its bound would be far too low.
"""

from typing import NamedTuple

from pricers.jit import Flags, Floats, Ints, subroutine
from pricers.leaders.bounds import Table

_FIRST_SHORTFALL, _GROWTH = 1e-4, 6.0  # of the table's bound, that a pass accepts


class Stack(NamedTuple):
    """The search's state at each depth. `left` and `earned` are those before its row."""

    row: Ints
    left: Ints
    earned: Floats
    best_rows: Ints
    """The best set so far."""
    most_steps: int


@subroutine
def choose_exactly(
    table: Table,
    weight: Ints,
    shift: int,
    leader: int,
    room: int,
    forbidden: Flags,
    stack: Stack,
    chosen: Flags,
) -> float:
    """Mark the best followers and return what they earn, or -1 if the steps run out.

    The table has kept all its rows of values. `weight` and `room` are not shifted.
    """
    count, first, steps = len(table.items), 0, 0
    while first < count and table.items[first] <= leader:
        first += 1
    top, shortfall = table.best[count - first, room >> shift], _FIRST_SHORTFALL
    best, size = 0.0, 0
    # A pass that aims near the bound prunes almost all. The last accepts any set.
    while not size and top > 0 and shortfall < _GROWTH:
        best, shortfall, depth = max(top * (1 - shortfall), 0.0), _GROWTH * shortfall, 0
        stack.row[0], stack.left[0], stack.earned[0] = first - 1, room, 0.0
        while depth >= 0:
            steps += 1
            if steps > stack.most_steps:
                return -1.0
            row, left, earned = stack.row[depth] + 1, stack.left[depth], stack.earned[depth]
            if row == count or earned + table.best[count - row, left >> shift] <= best:
                depth -= 1
                continue
            stack.row[depth], item = row, table.items[row]
            left, earned = left - weight[item], earned + table.profit[row]
            if left < 0 or forbidden[item, leader]:
                continue
            depth += 1
            stack.row[depth], stack.left[depth], stack.earned[depth] = row, left, earned
            if earned > best:
                best, size = earned, depth
                for level in range(depth):
                    stack.best_rows[level] = stack.row[level]
    for level in range(size):
        chosen[table.items[stack.best_rows[level]]] = True
    return best
