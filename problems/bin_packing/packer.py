"""A depth-first branch-and-price on the dense LP: use a pattern once more, or never again.

It asks whether some number of bars of each kind is enough. That limits the waste of a pattern.
A pattern that fails becomes a nogood, and rules out every pattern whose pieces it could stand in
for (Fukunaga and Korf, 2007): swapping pieces would turn a packing with one into a packing with
the other.
"""

import math
from collections.abc import Callable, Generator

import numpy as np

from bnp import Run
from pricers.cutting.filling import Filling
from pricers.cutting.pattern_lp import USED, PatternLP, Prices
from pricers.cutting.patterns import Plan
from pricers.jit import Floats, Ints
from problems.bin_packing.path import Path
from problems.bin_packing.sizes import Sizes

NODE_WORK = 1.5e-4  # nominal seconds, beside the LP
SLACK = 1e-7  # an LP value this far above a whole number could still be that number
_EFFORT = 50  # of `Filling`, on what rounding leaves
_PLUNGE_FAILURES = 10  # before the exact search takes over
_PLUNGE_TOLERANCE = 0.8  # its LPs may use this share of the bins to spare: the last rounds are slow
_FADING = 0.95  # of each item's blame, at every failure
_FREEDOM_WEIGHT = 10  # beside it, a pattern's value mostly breaks ties

Work = Generator[float, None, bool]
"""Yields nominal seconds as it goes, and returns a verdict."""


class Packer:
    """Looks for packings on one LP, which it keeps from path to path, and offers them."""

    def __init__(self, run: Run, sizes: Sizes, plan: Plan) -> None:
        self._run, self._sizes = run, sizes
        self.lp = PatternLP(sizes.weight, sizes.bars, run.rng, lambda: run.stopped)
        self.lp.start_from([pattern for pattern, _ in plan])
        # The bars are given, so the LP saves length: that leaves the most room to later choices.
        self._length = sizes.bars.capacity / sizes.capacity
        self._blame = np.zeros(len(sizes.weight) + len(sizes.kinds) * sizes.bars.are_counted)

    def plunge(self, path: Path, is_wanted: Callable[[], bool]) -> Work:
        """Take many bars at a time, and soon give up. Return whether no packing is left."""
        fixed = len(path.uses)
        return self._explore(
            path, fixed, is_wanted, self._plunge, _PLUNGE_FAILURES, _PLUNGE_TOLERANCE
        )

    def search(self, path: Path, fixed: int, is_wanted: Callable[[], bool]) -> Work:
        """Try all that follows the first `fixed` decisions. Return whether no packing is left."""
        return self._explore(path, fixed, is_wanted, self._branch)

    def _explore(
        self,
        path: Path,
        fixed: int,
        is_wanted: Callable[[], bool],
        descend: Callable[[Path, Ints, Floats], None],
        failures: float = math.inf,
        tolerance: float = 0.0,
    ) -> Work:
        while failures and is_wanted():
            if (yield from self._is_open(path, tolerance)):
                self.round(path)
                slots, values = self.lp.solution()
                if not len(slots):
                    break
                descend(path, slots, values)
            elif pattern := path.refute(fixed):
                self._blame *= _FADING
                self._blame[[size for size, copies in pattern if copies > 0]] += 1
                failures -= 1
            else:  # nogoods exclude no packing into the path's bars
                return True
        return False

    def round(self, path: Path) -> None:
        """Round the LP's solution, and pack the rest greedily."""
        sizes, left, lp = self._sizes, path.left.copy(), self.lp
        slots, times = lp.round_off(left)
        count, is_counted = len(sizes.weight), sizes.bars.are_counted
        used = path.taken + (path.bars + left[count:] if is_counted else times.sum())
        # The greedy rule may pick its bars badly, so it also gets only those that are bought.
        supplies = [sizes.supply - used] if (used <= sizes.supply).all() else []
        if is_counted and (path.taken + path.bars != sizes.supply).any():
            supplies.append(-left[count:])
        for supply in supplies:
            rest = Filling(sizes.weight, left[:count], sizes.bars, _EFFORT, supply)
            if rest.cost < math.inf and sizes.bars.cost @ used + rest.cost <= self._run.cutoff:
                rounded = zip(map(lp.pattern, slots), times.tolist(), strict=True)
                self._run.offer(sizes.solution([*path.plan(), *rounded, *rest.plan()]))

    def _is_open(self, path: Path, tolerance: float) -> Work:
        """Return whether the LP's bound allows the bars that are left."""
        lp, waste, budget = self.lp, path.waste, float(self._length @ path.bars)
        yield NODE_WORK
        if waste < 0:
            return False
        # Branching needs the LP's own bound and prices. A plunge can do with the volume.
        volume = path.load / self._sizes.capacity if tolerance else 0.0
        prices, most = None, budget
        if self._sizes.bars.are_counted:  # the bound is then infinite where they are too few
            prices, most = Prices(self._length, 0 * path.bars, path.bars), 2 * budget

        def is_enough(bound: float, value: float) -> bool:
            least = max(bound, volume)
            return bound > most or value <= least + tolerance * (budget - least) + SLACK

        rounds, pivots = lp.rounds, lp.pivots
        yield from lp.solve(path.left, waste, path.nogoods, is_enough, prices)
        self._run.count(nodes=1, rounds=lp.rounds - rounds, iterations=lp.pivots - pivots)
        return lp.bound <= most

    def _plunge(self, path: Path, slots: Ints, values: Floats) -> None:
        """Take the whole part of every value, or else one bar of the most used pattern."""
        times = np.floor(values + USED).astype(np.int64)
        times[values.argmax()] = max(times.max(), 1)
        for slot, bars in zip(slots[times > 0].tolist(), times[times > 0].tolist(), strict=True):
            path.take(self.lp.pattern(slot), bars)

    def _branch(self, path: Path, slots: Ints, values: Floats) -> None:
        """Round up a pattern of the item that has the fewest options, and the most failures."""
        whole = np.floor(values + USED)
        options = self.lp.options(path.left[: len(self._sizes.weight)], path.bars)
        freedom = (1 + options) / (1 + self._blame)
        score = values - whole - _FREEDOM_WEIGHT * np.log(self.lp.least_of(slots, freedom))
        best = np.where(values - whole > USED, score, -np.inf).argmax()
        path.take(self.lp.pattern(slots[best]), int(whole[best]) + 1)
