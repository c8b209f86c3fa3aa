"""An exact search for whether the items fit levels of known heights.

It fills the levels from the lowest up. An item that is passed over fits every higher level, so
all that matters of the levels behind is which widths they left. Where the higher levels have
little room to spare, few such remainders are possible, and each is searched only once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.jit import Ints, lean_kernel, subroutine

FITS, FAILS, UNKNOWN = 0, 1, 2

MOST_ITEMS = 2000
_REMEMBERED = 2**12


class _Levels(NamedTuple):
    capacity: int
    sizes: Ints
    """The different widths, falling."""
    arriving: Ints
    """[level][size]: how many items are too tall for any lower level, and fit this one."""
    spare: Ints
    """[level]: the room in the higher levels that their own items leave."""


class _Path(NamedTuple):
    left: Ints
    """[level][size]: the items to choose from."""
    taken: Ints
    dead_ends: NDArray[np.int16]
    """A hash table of rows of `left` that do not fit, each followed by its level plus one."""
    effort: Ints
    """The steps that remain, and the highest level reached."""


def fill(weight: Ints, capacity: int, first: Ints, steps: int) -> tuple[int, Ints]:
    """Return `FITS` and the level of each item, or `FAILS`, or `UNKNOWN` after so many steps.

    Level k holds items from `first[k]` on; these rise from 0. A step takes some nanoseconds.
    """
    sizes, size_of = np.unique(-weight, return_inverse=True)
    arriving, left, taken = np.zeros((3, len(first), len(sizes)), np.int64)
    np.add.at(arriving, (np.searchsorted(first, np.arange(len(weight)), "right") - 1, size_of), 1)
    before = np.append(0, weight.cumsum())[first].tolist()
    total = int(weight.sum())
    spare = [min(level * capacity - own, total) for level, own in enumerate(before)]
    levels = _Levels(capacity, -sizes, arriving, np.array(spare))
    dead_ends = np.zeros((_REMEMBERED, len(sizes) + 1), np.int16)
    path = _Path(left, taken, dead_ends, np.array([steps // 2, len(first)]))
    outcome, level_of = _search(levels, path, len(first) - 1), np.zeros(len(weight), np.int64)
    if outcome == FITS:
        filled = np.tile(np.arange(len(first)), len(sizes))
        level_of[np.argsort(size_of, kind="stable")] = np.repeat(filled, taken.T.ravel())
    if outcome == UNKNOWN:
        # Where it got stuck, the levels may not even hold their own items, which is quick to show.
        path.effort[0] = steps // 2
        for lowest in range(path.effort[1], len(first) - 1):
            if _search(levels, path, lowest) == FAILS:
                return FAILS, level_of
    return outcome, level_of


@lean_kernel
def _search(levels: _Levels, path: _Path, lowest: int) -> int:
    """Search the levels from `lowest` up, without the items that lower levels could hold."""
    level, is_new, count = lowest, True, len(levels.sizes)
    while 0 <= level <= lowest:
        left, taken = path.left[level], path.taken[level]
        # What this level leaves behind must fit in the spare room of the higher ones.
        key, need = level, -levels.spare[level]
        for size in range(count):
            if is_new:
                left[size], taken[size] = levels.arriving[level, size], 0
                if level < lowest:
                    left[size] += path.left[level + 1, size] - path.taken[level + 1, size]
            key, need = key * 1000003 + left[size], need + left[size] * levels.sizes[size]
        entry = path.dead_ends[((key * 6364136223846793005) >> 40) % _REMEMBERED]
        is_dead = is_new and entry[count] == level + 1
        for size in range(count if is_dead else 0):
            is_dead &= entry[size] == left[size]
        path.effort[1] = min(path.effort[1], level)
        if not is_dead and _next_filling(levels, left, taken, need, is_new, path.effort):
            level, is_new = level - 1, True
            continue
        if path.effort[0] <= 0:
            return UNKNOWN
        for size in range(count):
            entry[size] = left[size]
        entry[count], level, is_new = level + 1, level + 1, False
    return FITS if level < 0 else FAILS


@subroutine
def _next_filling(
    levels: _Levels, left: Ints, taken: Ints, need: int, is_first: bool, effort: Ints
) -> bool:
    """Move `taken` on to the next filling of at least the width needed, wide items first."""
    sizes, room, start = levels.sizes, levels.capacity, 0
    for size in range(len(sizes)):
        room -= taken[size] * sizes[size]
    while effort[0] > 0:
        effort[0] -= len(sizes)
        if not is_first:
            narrower = 0
            for size in range(len(sizes) - 1, -2, -1):
                if size < 0:
                    return False
                if taken[size] and levels.capacity - room - sizes[size] + narrower >= need:
                    taken[size], room, start = taken[size] - 1, room + sizes[size], size + 1
                    break
                room, taken[size] = room + taken[size] * sizes[size], 0
                narrower += left[size] * sizes[size]
        is_first = False
        for size in range(start, len(sizes)):
            while taken[size] < left[size] and sizes[size] <= room:
                taken[size], room = taken[size] + 1, room - sizes[size]
        if levels.capacity - room >= need and not _is_dominated(sizes, left, taken, room):
            return True
    return False


@subroutine
def _is_dominated(sizes: Ints, left: Ints, taken: Ints, room: int) -> bool:
    """Whether an item that is passed over fits as well, or in place of a narrower one or two.

    Those fit wherever it would have gone, in a higher level, so the swap loses no solution.
    """
    passed = -1
    for size in range(len(sizes)):
        if taken[size] and passed >= 0:
            if sizes[passed] - sizes[size] <= room:
                return True
            wider = passed
            for other in range(len(sizes) - 1, size - 1, -1):
                if taken[other] > (other == size) and sizes[other]:
                    pair = sizes[size] + sizes[other]
                    while wider >= 0 and (sizes[wider] < pair or taken[wider] == left[wider]):
                        wider -= 1
                    if wider >= 0 and sizes[wider] - pair <= room:
                        return True
        passed = size if taken[size] < left[size] else passed
    return passed >= 0 and sizes[passed] <= room
