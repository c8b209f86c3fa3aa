"""Cutting patterns, as Python and as kernels hold them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.jit import Floats, Ints, subroutine

Pattern = tuple[tuple[int, int], ...]
"""Each item of a bin with its number of copies, in rising order of item."""
Plan = list[tuple[Pattern, int]]
"""Patterns, each with the number of bins that are packed like it."""


class Patterns(NamedTuple):
    """Slots that each hold a pattern. A slot of length 0 is free."""

    item: NDArray[np.uint32]
    copies: Floats
    length: Ints


def empty_patterns(slots: int, width: int) -> Patterns:
    shape = slots, max(width, 1)
    return Patterns(np.zeros(shape, np.uint32), np.zeros(shape), np.zeros(slots, np.int64))


def stored(patterns: Sequence[Pattern]) -> Patterns:
    store = empty_patterns(len(patterns), max(map(len, patterns), default=0))
    store.length[:] = [len(pattern) for pattern in patterns]
    if entries := [entry for pattern in patterns for entry in pattern]:
        used = np.arange(store.item.shape[1]) < store.length[:, None]
        store.item[used], store.copies[used] = np.array(entries).T
    return store


def pattern_at(store: Patterns, slot: int) -> Pattern:
    used = slot, slice(store.length[slot])
    return tuple(zip(store.item[used].tolist(), map(int, store.copies[used].tolist()), strict=True))


def widest(weight: Ints, capacity: int) -> int:
    """Return the most different items that fit in a bin."""
    return int(np.searchsorted(np.cumsum(weight[::-1]), capacity, side="right"))


@subroutine
def first_fitting(weight: Ints, start: int, room: int) -> int:
    """Return the first item from `start` on that fits in the room, or the number of items."""
    end = len(weight)
    while start < end:
        middle = (start + end) >> 1
        if weight[middle] > room:
            start = middle + 1
        else:
            end = middle
    return start


@subroutine
def is_dominated(patterns: Patterns, slot: int, nogoods: Floats) -> bool:
    """Whether a nogood has, for every piece of a pattern, a piece of its own at least as heavy.

    `nogoods[n, i]` is the number of pieces of items 0 to i in nogood n.
    """
    for nogood in range(len(nogoods)):
        pieces, entry = 0.0, 0
        while entry < patterns.length[slot]:
            pieces += patterns.copies[slot, entry]
            if pieces > nogoods[nogood, patterns.item[slot, entry]]:
                break
            entry += 1
        if entry == patterns.length[slot]:
            return True
    return False
