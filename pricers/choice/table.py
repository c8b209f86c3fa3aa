"""Dynamic programming over capacities, for the core of a multiple-choice knapsack.

A table either packs options into the capacity, or starts from each group's best option and sheds
the excess weight, whichever makes it narrower. Either way an option is a `step` along a row and a
`change` of profit, and row i + 1 holds the best total change from the first i + 1 options.
"""

import math

import numpy as np

from pricers.choice.space import ChoiceSpace
from pricers.jit import subroutine
from pricers.vectors import LANES, best_cells, set_cells

SMALL_TABLE = 3_000  # cells: quicker to fill than to shrink
FIRST_CORE = 10  # options; a core this small usually finds the optimum, and often proves it
_WIDEST = 20_000  # cells in a row; beyond this, lists of states are faster


@subroutine
def solve_by_table(space: ChoiceSpace, size: int, room: int) -> bool:
    """Set `chosen` for the first `size` options of the core. False if the table is too large."""
    core = space.core
    width, longest, is_shedding = lay_out(space, size, room, 0)
    if not run_table(space, size, width, longest, is_shedding):
        return False
    if is_shedding:
        # A group's best option stands for "nothing": it is chosen if the group made no step.
        for index in range(size):
            if core[index].best == index:
                steps = 0
                for other in range(core[index].first, core[index].end):
                    steps += core[other].chosen
                core[index].chosen = steps == 0
    return True


@subroutine
def run_table(space: ChoiceSpace, size: int, width: int, longest: int, sheds: bool) -> bool:
    """Set `chosen` for the steps that reach the last cell best. False if the table is too large."""
    table = space.table
    pad = _padded(min(longest, width + 1))
    stride = pad + _padded(width + 1)
    if width > _WIDEST or (size + 1) * stride > len(table):
        return False
    fill(space, size, 0, pad, stride, sheds, False)
    cell, end = width, size
    for index in range(size - 1, -1, -1):
        entry, at = space.core[index], index * stride + pad + cell
        is_used = (index < end) & (table[np.uint64(at + stride)] > table[np.uint64(at)])
        cell = max(0, cell - entry.step * is_used)
        end += (entry.first - end) * is_used
        entry.chosen = is_used
    return True


@subroutine
def lay_out(space: ChoiceSpace, size: int, room: int, reach: int) -> tuple[int, int, bool]:
    """Set each option's group range, step and change, for rooms down to `room - reach`.

    Return the last cell of a row, the longest step, and whether the table sheds.
    """
    core, total, first, best = space.core, 0, 0, 0
    for index in range(size):
        best = index if core[index].profit > core[best].profit else best
        if index + 1 == size or core[index + 1].group != core[index].group:
            for member in range(first, index + 1):
                core[member].first, core[member].end, core[member].best = first, index + 1, best
            total += core[best].weight
            first = best = index + 1
    excess = max(0, total - room + reach)
    is_shedding, longest = excess < room, 0
    for index in range(size):
        entry = core[index]
        entry.step, entry.change = entry.weight, entry.profit
        if is_shedding:
            top = core[entry.best]
            entry.step = max(0, top.weight - entry.weight) if entry.best != index else top.weight
            entry.change = entry.profit - top.profit if entry.best != index else -top.profit
        longest = max(longest, entry.step)
    return (excess if is_shedding else room), longest, is_shedding


@subroutine
def fill(
    space: ChoiceSpace, size: int, start: int, pad: int, stride: int, sheds: bool, backward: bool
) -> None:
    """Fill `size + 1` rows from cell `start`. Each has `pad` cells for steps beyond its start."""
    table = space.table
    outside, untouched = (0.0, -math.inf) if sheds else (-math.inf, 0.0)
    for cell in range(pad, stride, LANES):
        set_cells(table, start + cell, untouched)
    table[start + pad] = 0.0
    for row in range(size):
        entry, old = space.core[size - 1 - row if backward else row], start + row * stride
        for cell in range(0, pad, LANES):
            set_cells(table, old + cell, outside)
        before_group = size - entry.end if backward else entry.first
        shifted = start + before_group * stride - min(entry.step, pad)
        for cell in range(pad, stride, LANES):
            best_cells(table, old + stride + cell, old + cell, shifted + cell, entry.change)
    space.work[0] += size * (30 + 0.25 * stride)


@subroutine
def force_by_tables(space: ChoiceSpace, count: int, size: int, room: int, bound: float) -> bool:
    """Set the exact losses of all `count` options, of which the core holds the profitable ones.

    Tables from both ends give the best profit without any one group. False if they are too large.
    """
    core, table = space.core, space.table
    reach = 0
    for index in range(count):
        reach = max(reach, space.weight[index])
    width, longest, sheds = lay_out(space, size, room, reach)
    pad = _padded(min(longest, width + 1))
    stride = pad + _padded(width + 1)
    half = (size + 1) * stride
    if width > _WIDEST or 2 * half > len(table):
        return False
    for side in range(2):
        fill(space, size, side * half, pad, stride, sheds, side == 1)
    # When shedding, cells count down from the weight and profit of all the best options.
    weight, profit = 0, 0.0
    for index in range(size if sheds else 0):
        if core[index].best == index:
            weight, profit = weight + core[index].weight, profit + core[index].profit
    first, without, sign = 0, 0.0, -1 if sheds else 1
    for index in range(count):
        if first < size and core[first].group < space.group[index]:
            first = core[first].end
        is_listed = first < size and core[first].group == space.group[index]
        end = core[first].end if is_listed else first
        spare, rest = room - weight, profit
        if is_listed and sheds:
            spare, rest = (
                spare + core[core[first].best].weight,
                rest - core[core[first].best].profit,
            )
        before, after = first * stride + pad, half + (size - end) * stride + pad
        cell = max(0, sign * (spare - space.weight[index]))
        if is_listed:
            if index == 0 or space.group[index - 1] != space.group[index]:
                without = rest + _combine(space, before, after, max(0, sign * spare))
            rest += _combine(space, before, after, cell)
        else:
            without = rest + table[size * stride + pad + max(0, sign * spare)]
            rest += table[size * stride + pad + cell]
        space.loss_in[index] = max(0.0, bound - rest - space.profit[index])
        space.loss_out[index] = max(0.0, bound - without)
    return True


@subroutine
def _combine(space: ChoiceSpace, before: int, after: int, last: int) -> float:
    """Return the best way to divide `last` cells between two rows."""
    first, second = space.table[before : before + last + 1], space.table[after : after + last + 1]
    # Two running maxima, because one would wait for its own last result.
    best = other = -math.inf
    for cell in range(last // 2 + 1):
        rising, falling = first[cell] + second[last - cell], first[last - cell] + second[cell]
        best = rising if rising > best else best
        other = falling if falling > other else other
    space.work[0] += 0.7 * last + 20
    return max(best, other)


@subroutine
def _padded(cells: int) -> int:
    return (cells + LANES - 1) & -LANES
