"""Bins that are settled without an LP, where the bound leaves next to no waste.

Say that a piece and two partners fill a bin exactly. Any other filling of that piece's bin which
holds one of the partners, or weighs no more than one, can be swapped for them (Fukunaga and Korf,
2007). If the waste allows no further filling, then some packing has that bin, if any exists.
"""

from collections.abc import Callable

import numpy as np

from bnp import Run
from pricers.cutting.bars import ANY_NUMBER
from pricers.cutting.patterns import Pattern
from pricers.jit import Ints
from problems.bin_packing.packer import Packer
from problems.bin_packing.path import Path
from problems.bin_packing.sizes import Sizes

_MOST_BITS = 10**10  # shifted in all subset sums together: about a second
_CALL_BITS = 2_000  # a shift of so many bits takes as long as its call
_MOST_COPIES = 20  # of a size in one bin; with more, other fillings are taken to exist
_WIDEST_ROOM = 10**6  # a set of sums has a bit for each unit
_PLACED_SHARE = 0.5  # of the load; with less, what is left is about as hard as the whole
_SEARCH_WORK = 1.0  # nominal seconds for what is left


def complete_bins(run: Run, sizes: Sizes) -> None:
    """Decide whether the bound's number of bins is enough, if most of them fill themselves."""
    if sizes.bars.are_counted or sizes.bars.most_pieces != ANY_NUMBER:
        return
    bins = sizes.bins_in(run.lower)
    path = Path(sizes, [bins])
    if path.waste >= sizes.weight[-1]:  # bins need not be full, so exact partners say little
        return
    completion = Completion(sizes, path, lambda: run.stopped)
    completion.settle()
    settled = len(path.uses)
    completion.guess()
    if path.load > (1 - _PLACED_SHARE) * sizes.load:
        return
    if not path.load:
        run.offer(sizes.solution(path.plan()))
        return
    packer, work = Packer(run, sizes, []), 0.0
    packer.lp.drop_exchanges()
    search = packer.search(path, settled, lambda: work < _SEARCH_WORK and not run.stopped)
    try:
        while True:
            work += next(search)
    except StopIteration as end:
        if end.value:
            run.prove(sizes.cost_of_bins(bins + 1))


class Completion:
    """Fills bins of a path, on plain bins that may hold any number of pieces."""

    def __init__(self, sizes: Sizes, path: Path, stopped: Callable[[], bool]) -> None:
        self._sizes, self._path, self._stopped = sizes, path, stopped
        self._bits_left = _MOST_BITS

    def settle(self) -> None:
        """Take bins that lose no packing, until there are none."""
        while self._sweep(self._is_forced):
            pass

    def guess(self) -> None:
        """Give each piece its partners wherever it has just one choice of them, heaviest first."""
        while self._sweep(lambda size, partners: True):
            pass

    def _sweep(self, is_wanted: Callable[[int, list[int]], bool]) -> bool:
        """Take the wanted bins of pieces with one choice of partners. Return whether any was."""
        path, before = self._path, self._path.load
        for size in np.flatnonzero(path.left).tolist():
            partners = self._only_partners(size) if path.left[size] else None
            if partners is not None and is_wanted(size, partners):
                path.take(_pattern([size, *partners]), int(path.left[size]))
        return path.load < before and not self._stopped()

    def _only_partners(self, size: int) -> list[int] | None:
        """Return the piece that fills a bin beside this one, or else the only pair that does."""
        weight, others = self._sizes.weight, self._others(size)
        room = self._sizes.capacity - int(weight[size])
        heavier = np.flatnonzero((others > 0) & (weight <= room) & (2 * weight >= room))
        if len(heavier) and weight[heavier[0]] == room:
            return [int(heavier[0])]
        missing = room - weight[heavier]
        lighter = np.searchsorted(-weight, -missing).clip(max=len(weight) - 1)
        fits = (weight[lighter] == missing) & (others[lighter] > (lighter == heavier))
        return [*heavier[fits].tolist(), *lighter[fits].tolist()] if fits.sum() == 1 else None

    def _is_forced(self, size: int, partners: list[int]) -> bool:
        if len(partners) == 1:
            return True
        weight, others = self._sizes.weight, self._others(size)
        room = self._sizes.capacity - int(weight[size])
        least = max(room - self._path.waste, int(weight[partners[0]]) + 1)
        others[partners] = 0
        others = np.minimum(others, room // weight)
        if others.max() > _MOST_COPIES or room > _WIDEST_ROOM:
            return False
        sums = 1  # bit n says that some of the pieces weigh n together
        for piece in np.repeat(weight, others).tolist():
            self._bits_left -= room + _CALL_BITS
            if self._bits_left < 0:
                return False
            sums = (sums | sums << piece) & ((2 << room) - 1)
            if sums.bit_length() > least:
                return False
        return True

    def _others(self, size: int) -> Ints:
        others = self._path.left.copy()
        others[size] -= 1
        return others


def _pattern(pieces: list[int]) -> Pattern:
    return tuple((size, pieces.count(size)) for size in sorted(set(pieces)))
