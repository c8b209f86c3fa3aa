"""A table that bounds what the items from each position on can earn in each room.

It drops the lowest `shift` bits of all weights. Rounding weights down only lets more patterns fit,
so the bound holds at any capacity, and with no shift it is exact.

Where profit follows weight closely, the dropped bits would make overfull patterns look best. So
pieces pay a `rate` for those bits, and room that could hold such bits earns it back. A pattern
that fits gets back at least what it paid.
"""

from typing import NamedTuple

import numpy as np

from pricers.jit import Flags, Floats, Ints, inlined, lean_kernel, subroutine


class Items(NamedTuple):
    """The items on offer. The search knows them by position, and patterns by `name`."""

    name: Ints
    weight: Ints
    limit: Ints
    profit: Floats
    bonus: Floats
    """The sum of the positive terms that end in each item."""
    ends_term: Flags
    offers: Ints
    """How many more patterns may take each item. It spreads them over the items."""


class Table(NamedTuple):
    cells: Floats
    """A row for each position, one for the end, and a spare one."""
    shift: int
    rate: float


@inlined
def most(table: Table, position: int, room: int) -> float:
    """Return the bound. The room is what a piece at least as heavy as this item leaves, or less."""
    bits = room & ((1 << table.shift) - 1)
    return table.cells[position, room >> table.shift] + table.rate * bits


@lean_kernel
def fill(table: Table, items: Items, capacity: int, waste: int) -> None:
    """Fill the cells that `most` may read. Only an exact table minds the limit on waste."""
    cells, shift, rate = table
    count = len(items.weight)
    pieces = capacity // items.weight[-1] if count else 0  # the bits of each take under a cell
    for cell in range(cells.shape[1]):
        cells[count, cell] = (
            rate * (min(cell, pieces) << shift) if shift or cell <= waste else -np.inf
        )
    for position in range(count - 1, -1, -1):
        left, chunks = items.limit[position], 0
        while left >> chunks:
            chunks += 1
        # Chunks of 1, 2, 4, ... copies add up to any number. Rows alternate, to end in this one.
        source, length = position + 1, ((capacity - items.weight[position]) >> shift) + 1
        for chunk in range(chunks):
            copies = min(1 << chunk, left)
            left -= copies
            target = position if (chunks - chunk) & 1 else count + 1
            weight = copies * items.weight[position]
            gain = copies * (items.profit[position] + items.bonus[position])
            gain -= rate * (weight & ((1 << shift) - 1))
            _add(cells[source], cells[target], length, min(weight >> shift, length), gain)
            source = target


@subroutine
def _add(before: Floats, after: Floats, length: int, weight: int, gain: float) -> None:
    # Unsigned indices spare the check for negative ones, which lets the loops use vectors.
    offset = np.uint64(weight)
    for cell in range(offset):
        after[cell] = before[cell]
    for cell in range(np.uint64(length - weight)):
        kept, taken = before[cell + offset], before[cell] + gain
        after[cell + offset] = taken if taken > kept else kept
