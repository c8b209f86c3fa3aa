"""The decisions on the way to a node of the search over patterns."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pricers.cutting.patterns import Pattern, Plan
from pricers.jit import Floats, Ints
from problems.bin_packing.sizes import Sizes

Uses = tuple[tuple[Pattern, int], ...]


class Use(NamedTuple):
    """Cut so many bars to a pattern. With none, the pattern is a nogood: it is never used again."""

    pattern: Pattern
    times: int


class Path:
    """Some decisions, and what they leave of the demands and of a number of bars of each kind."""

    def __init__(self, sizes: Sizes, bars: Iterable[int], uses: Uses = ()) -> None:
        self.uses: list[Use] = []
        self.bars: Ints = np.array(list(bars), np.int64)
        """Those still empty."""
        self.taken: Ints = np.zeros_like(self.bars)
        self.load = sizes.load
        self.left = sizes.demand.copy()
        """The pieces of each size. Counted bars follow, as negative numbers."""
        if sizes.bars.are_counted:
            self.left = np.concatenate([self.left, -self.bars])
        self._sizes = sizes
        self._nogoods, self._nogood_count = np.zeros((16, len(self.left))), 0
        for pattern, times in uses:
            self.take(pattern, times) if times else self._rule_out(pattern)

    @property
    def nogoods(self) -> Floats:
        return self._nogoods[: self._nogood_count]

    @property
    def waste(self) -> int:
        """The room that all the bars left will leave together, so that none leaves more."""
        pairs = zip(self.bars.tolist(), self._sizes.bars.capacity.tolist(), strict=True)
        return int(sum(bars * capacity for bars, capacity in pairs) - self.load)

    def plan(self) -> Plan:
        return [(pattern, times) for pattern, times in self.uses if times]

    def split(self, fixed: int, times: int) -> list[tuple[Uses, int]]:
        """Share out what follows the first `fixed` decisions, in the order of the search.

        Return each share's decisions, and how many of them it keeps fixed.
        """
        uses, later = tuple((pattern, bars) for pattern, bars in self.uses), []
        for at in [at for at in range(fixed, len(uses)) if uses[at][1]][:times]:
            pattern, bars = uses[at]
            later.append(((*uses[:at], *[(pattern, bars - 1)] * (bars > 1), (pattern, 0)), at))
            fixed = at + 1
        return [(uses, fixed), *reversed(later)]

    def take(self, pattern: Pattern, times: int) -> None:
        if times := min(times, *(int(self.left[row]) // copies for row, copies in pattern)):
            self.uses.append(Use(pattern, times))
            self._shift(pattern, times)

    def refute(self, fixed: int = 0) -> Pattern | None:
        """Give back the last bar, whose pattern has no place in what is then left, and return it.

        Return None if there is none after the first `fixed` decisions.
        """
        while len(self.uses) > fixed and not self.uses[-1].times:
            self.uses.pop()
            self._nogood_count -= 1
        if len(self.uses) <= fixed:
            return None
        pattern, times = self.uses.pop()
        self._shift(pattern, -1)
        self.uses += [Use(pattern, times - 1)] * (times > 1)
        self._rule_out(pattern)
        return pattern

    def _rule_out(self, pattern: Pattern) -> None:
        """Add a nogood. It covers only patterns of its own kind of bar and material."""
        if self._nogood_count == len(self._nogoods):
            self._nogoods = np.vstack([self._nogoods, self._nogoods])
        nogood, material = self._nogoods[self._nogood_count], self._sizes.bars.material
        pieces, kinds = nogood[: len(material)], nogood[len(material) :]
        pieces[:], kinds[:] = 0, -math.inf
        for row, copies in pattern:
            if copies > 0:
                pieces[row:] += copies
            else:
                nogood[row] = math.inf
        pieces *= material == material[pattern[0][0]]
        self._nogood_count += 1
        self.uses.append(Use(pattern, 0))

    def _shift(self, pattern: Pattern, times: int) -> None:
        for row, copies in pattern:
            self.left[row] -= times * copies
        self.load -= times * self._sizes.load_of(pattern)
        self.bars[kind := self._sizes.kind_of(pattern)] -= times
        self.taken[kind] += times
