"""A table that bounds what the items from each position on can earn in each room.

It drops the lowest `shift` bits of all weights. Rounding weights down only lets more patterns fit,
so the bound holds at any capacity, and with no shift it is exact.

Where profit follows weight closely, the dropped bits would make overfull patterns look best. So
pieces pay a `rate` for those bits, and room that could hold such bits earns it back. A pattern
that fits gets back at least what it paid.

Where a bar may hold only so many pieces, each position has a layer for each number of them.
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
    """The layers of each position, those of the end, and spare ones."""
    shift: int
    rate: float
    layers: int
    """Layer k allows k pieces. A single layer allows any number."""


@inlined
def most(table: Table, position: int, room: int, pieces: int) -> float:
    """Return the bound. The room is what a piece at least as heavy as this item leaves, or less."""
    bits = room & ((1 << table.shift) - 1)
    row = position * table.layers + min(pieces, table.layers - 1)
    return table.cells[row, room >> table.shift] + table.rate * bits


@lean_kernel
def fill(table: Table, items: Items, capacity: int, waste: int) -> None:
    """Fill the cells that `most` may read. Only an exact table minds the limit on waste."""
    cells, shift, rate, layers = table
    count = len(items.weight)
    pieces = capacity // items.weight[-1] if count else 0  # the bits of each take under a cell
    for row in range(count * layers, (count + 1) * layers):
        for cell in range(cells.shape[1]):
            cells[row, cell] = (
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
            for layer in range(layers):
                fewer = layer - copies if layers > 1 else layer
                needed = min(weight >> shift, length) if fewer >= 0 else length
                without, beside = cells[source * layers + layer], source * layers + max(fewer, 0)
                _add(without, cells[beside], cells[target * layers + layer], length, needed, gain)
            source = target


@subroutine
def _add(
    without: Floats, beside: Floats, after: Floats, length: int, weight: int, gain: float
) -> None:
    """Take the better of doing without a chunk, and its gain with what fits beside it."""
    # Unsigned indices spare the check for negative ones, which lets the loops use vectors.
    offset = np.uint64(weight)
    for cell in range(offset):
        after[cell] = without[cell]
    for cell in range(np.uint64(length - weight)):
        kept, taken = without[cell + offset], beside[cell] + gain
        after[cell + offset] = taken if taken > kept else kept
