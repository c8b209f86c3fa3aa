"""Kernels that bound or price all leaders in one sweep. A leader's followers come after it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.jit import Flags, Floats, Ints, lean_kernel, subroutine


class Table(NamedTuple):
    """A knapsack table with one row for each useful item. Layer 1 is for one leader's own."""

    items: Ints
    profit: Floats
    weight: Ints
    best: Floats
    """[rows added][room]: the values. It wraps around, so two rows suffice for the last."""
    takes: NDArray[np.bool_]
    """[layer][row][room]: whether the best set from this row on takes the row's item."""


@lean_kernel
def linear_bounds(
    profit: Floats,
    weight: Ints,
    order: Ints,
    room: Ints,
    rank: Ints,
    bound: Floats,
    tree: Floats,
    load: Ints,
) -> None:
    """Solve the linear relaxation of each leader's knapsack, in O(n log n) for all.

    The followers enter a Fenwick tree (`tree` for profit, `load` for weight, both zero) at their
    `rank` in the `order` of efficiency, counted from 1, and one descent finds the break item.
    """
    size, top = len(order), 1
    while 2 * top <= size:
        top *= 2
    for leader in range(len(profit) - 1, -1, -1):
        at, left, total, stride = 0, room[leader], 0.0, top
        while stride:
            if at + stride <= size and load[at + stride] <= left:
                at += stride
                left -= load[at]
                total += tree[at]
            stride //= 2
        if at < size and left > 0:
            total += profit[order[at]] / weight[order[at]] * left
        bound[leader] = total
        at = rank[leader]
        while 0 < at <= size:
            tree[at] += profit[leader]
            load[at] += weight[leader]
            at += at & -at


@lean_kernel
def table_bounds(table: Table, room: Ints, bound: Floats) -> None:
    """Fill the shared table, which holds every leader's best value if no pair is forbidden."""
    row, side = len(table.items) - 1, 0
    for leader in range(len(room) - 1, -1, -1):
        bound[leader] = table.best[side, max(room[leader], 0)]
        if row >= 0 and table.items[row] == leader:
            _add_row(table, 0, row, side, table.best.shape[1])
            row, side = row - 1, (side + 1) % len(table.best)


@lean_kernel
def table_sets(
    table: Table,
    leaders: Ints,
    room: Ints,
    forbidden: Flags,
    most: int,
    cells: int,
    sets: Flags,
    value: Floats,
) -> int:
    """Mark the best followers of the `leaders` in `sets`, and return how many leaders are done.

    A leader whose set in the shared table holds a forbidden item gets a table of its own. This
    ends when those have taken `cells`, or when `most` leaders have met their shared bounds.
    """
    for index in range(len(leaders)):
        if most == 0 or cells < 0:
            return index
        leader, first = leaders[index], 0
        while first < len(table.items) and table.items[first] <= leader:
            first += 1
        layer = 0
        if len(forbidden) and _is_forbidden(table, first, room[leader], forbidden, leader):
            layer, side, width = 1, 0, room[leader] + 1
            for left in range(width):
                table.best[0, left] = 0.0
            for row in range(len(table.items) - 1, first - 1, -1):
                if not forbidden[table.items[row], leader]:
                    _add_row(table, layer, row, side, width)
                    side, cells = (side + 1) % len(table.best), cells - width
        else:
            most -= 1
        left, value[index] = room[leader], 0.0
        for row in range(first, len(table.items)):
            item = table.items[row]
            if table.takes[layer, row, left] and not (layer and forbidden[item, leader]):
                sets[index, item] = True
                value[index] += table.profit[row]
                left -= table.weight[row]
    return len(leaders)


@subroutine
def _is_forbidden(table: Table, first: int, left: int, forbidden: Flags, leader: int) -> bool:
    for row in range(first, len(table.items)):
        if table.takes[0, row, left]:
            if forbidden[table.items[row], leader]:
                return True
            left -= table.weight[row]
    return False


@subroutine
def _add_row(table: Table, layer: int, row: int, side: int, width: int) -> None:
    old, new = table.best[side], table.best[(side + 1) % len(table.best)]
    takes = table.takes[layer, row]
    profit, weight = table.profit[row], min(table.weight[row], width)
    for left in range(weight):
        new[left], takes[left] = old[left], False
    # Views that start at zero spare the test for a negative index, so the loop is vectorised.
    without, new, takes = old[weight:], new[weight:], takes[weight:]
    for left in range(width - weight):
        taken = old[left] + profit
        takes[left] = taken > without[left]
        new[left] = max(taken, without[left])
