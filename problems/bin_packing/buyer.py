"""With several kinds of bar, the search first settles how many of each to buy.

Any prices of the items give a cut: the bars bought must be worth the demands, and none is worth
more than its best pattern. A compiled search lists the whole points that meet the cuts so far. The
pattern LP then either cuts a point off, or leaves it to be packed, which mostly takes one plunge.
"""

import math
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bnp import Run
from pricers.cutting import purchases
from pricers.cutting.pattern_lp import Prices
from pricers.cutting.purchases import BOXES, CUTS, NODES, Cuts
from pricers.jit import Floats, Ints
from problems.bin_packing.packer import NODE_WORK, SLACK, Packer
from problems.bin_packing.path import Path
from problems.bin_packing.sizes import Sizes

_SLICE = 2_000  # nodes of the compiled search between two looks at the clock
_UNIT_WORK = 4e-9  # nominal seconds of such a node, for each number in its LP
_FIRST_DEPTH = 64
_MOST_CUTS = 300  # then the oldest gives way
_ROUNDING = 1e-13  # of a cut's total


class Box(NamedTuple):
    """The least and the most bars of each kind, and a bound on their cost."""

    least: tuple[int, ...]
    most: tuple[int, ...]
    bound: float


class Buyer:
    def __init__(self, run: Run, sizes: Sizes, packer: Packer) -> None:
        self._run, self._sizes, self._packer = run, sizes, packer
        cost, kinds = sizes.bars.cost, len(sizes.kinds)
        self._dearest = float(cost.max()) or 1.0
        self._step = run.cost_step or self._dearest
        steps = np.rint(cost / self._step) if run.cost_step else cost / self._step
        worth, total = np.zeros((_MOST_CUTS, kinds)), np.zeros(_MOST_CUTS)
        self._cuts, self._added = Cuts(worth, total, steps, bool(run.cost_step)), 0
        self._stack = purchases.new_stack(kinds, 1, np.zeros(4, np.int64))
        self._vertex = purchases.new_vertex(kinds)
        self.add_cut(sizes.bars.capacity.astype(float), float(sizes.load))

    @property
    def has_boxes(self) -> bool:
        return bool(self._stack.counts[BOXES])

    @property
    def bound(self) -> float:
        """The least bound of an open box."""
        least = self._stack.bound[: self._stack.counts[BOXES]].min(initial=math.inf)
        return float(least) * self._step * (1 - _ROUNDING)

    def root(self) -> Box:
        """Return all that can be bought. Free bars are all taken."""
        sizes = self._sizes
        least = np.where(sizes.bars.cost == 0, sizes.supply, 0)
        return Box(tuple(least.tolist()), tuple(sizes.supply.tolist()), 0.0)

    def relax(self, least: Sequence[int] | Ints) -> Generator[float, None, float]:
        """Solve the LP over at least so many bars, keep its cut, and return its bound."""
        run, sizes, lp = self._run, self._sizes, self._packer.lp
        path = Path(sizes, sizes.supply)
        prices = Prices(sizes.bars.cost / self._dearest, np.array(least), sizes.supply)

        def is_enough(bound: float, value: float) -> bool:
            return bound == math.inf or value <= bound + SLACK

        rounds, pivots = lp.rounds, lp.pivots
        yield from lp.solve(path.left, path.waste, path.nogoods, is_enough, prices)
        run.count(nodes=1, rounds=lp.rounds - rounds, iterations=lp.pivots - pivots)
        if lp.multipliers.any():
            self.add_cut(lp.worth, float(lp.multipliers @ sizes.demand))
        self._packer.round(path)
        return lp.bound * self._dearest * (1 - _ROUNDING)

    def open(self, boxes: Sequence[Box]) -> None:
        """Begin on some boxes, with the last."""
        depth = 2 * len(boxes) + _FIRST_DEPTH
        stack = self._stack = purchases.new_stack(len(self._sizes.kinds), depth, self._stack.counts)
        for at, box in enumerate(boxes):
            stack.least[at], stack.most[at] = box.least, box.most
            stack.bound[at] = box.bound / self._step * (1 - _ROUNDING)
        stack.counts[BOXES] = len(boxes)

    def boxes(self) -> list[Box]:
        """Return what is still open, with the next to be searched last."""
        least, most, bound = (
            part[: self._stack.counts[BOXES]].tolist() for part in self._stack[:3]
        )
        return [
            Box(tuple(low), tuple(high), each * self._step * (1 - _ROUNDING))
            for low, high, each in zip(least, most, bound, strict=True)
        ]

    def advance(self, cutoff: float, unsettled: list[Box]) -> Iterator[float]:
        """Search up to the next point, and yield the work. Add it if a plunge leaves it open."""
        run, kinds, counts = self._run, len(self._sizes.kinds), self._stack.counts
        if counts[BOXES] == len(self._stack.bound):
            self.open(self.boxes())
        cutoff = min(cutoff, run.cutoff) / self._step
        status = purchases.next_point(self._cuts, self._stack, self._vertex, cutoff, _SLICE)
        nodes, counts[NODES] = int(counts[NODES]), 0
        run.count(purchases=nodes)
        yield NODE_WORK + _UNIT_WORK * nodes * kinds * int(counts[CUTS] + 10 * kinds)
        if status != purchases.POINT:
            return
        bars = self._stack.least[counts[BOXES] - 1].copy()
        paid, added = float(self._sizes.bars.cost @ bars), self._added
        yield from self.relax(bars)
        if self._added == added or self._meets_last_cut(bars):
            plunge = self._packer.plunge(Path(self._sizes, bars), lambda: not run.closes(paid))
            if not (yield from plunge):
                unsettled.append(Box(tuple(bars.tolist()), tuple(bars.tolist()), paid))
        counts[BOXES] -= 1

    def cuts(self) -> list[tuple[Floats, float]]:
        """Return each cut's worth and total. They hold at every node."""
        worth, total, count = self._cuts.worth, self._cuts.total, self._stack.counts[CUTS]
        return list(zip(worth[:count].copy(), total[:count].tolist(), strict=True))

    def add_cut(self, worth: Floats, total: float) -> None:
        slot, scale = self._added % _MOST_CUTS, float(worth.max()) or 1.0
        self._cuts.worth[slot], self._cuts.total[slot] = (
            worth / scale,
            total / scale * (1 - _ROUNDING),
        )
        self._added += 1
        self._stack.counts[CUTS] = min(self._added, _MOST_CUTS)

    def _meets_last_cut(self, bars: Ints) -> bool:
        slot = (self._added - 1) % _MOST_CUTS
        return bool(self._cuts.worth[slot] @ bars >= self._cuts.total[slot])
