"""A depth-first branch-and-price on the dense LP: use a pattern once more, or never again.

It asks whether some number of bins, the target, is enough. That limits the waste of a pattern.
A pattern that fails becomes a nogood, and rules out every pattern whose pieces it could stand in
for (Fukunaga and Korf, 2007): swapping pieces would turn a packing with one into a packing with
the other.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

import numpy as np

from bnp import Run, Step
from pricers.cutting.filling import Filling
from pricers.cutting.pattern_lp import USED, PatternLP
from pricers.cutting.patterns import Pattern, Plan
from pricers.jit import Floats, Ints
from problems.bin_packing.stock import Stock

_NODE_WORK = 1.5e-4  # nominal seconds, beside the LP
_EFFORT = 50  # of `Filling`, on what rounding leaves
_SLACK = 1e-7  # an LP value this far above a whole number could still be that number
_PLUNGE_FAILURES = 10  # before the exact search takes over
_PLUNGE_TOLERANCE = 0.8  # its LPs may use this share of the bins to spare: the last rounds are slow
_FADING = 0.95  # of each item's blame, at every failure
_FREEDOM_WEIGHT = 10  # beside it, a pattern's value mostly breaks ties


@dataclass
class _Choice:
    pattern: Pattern
    times: int
    nogoods: int
    """How many there were before this choice."""


class _Path:
    """The bins packed on the way to a node, what is left, and the nogoods in force there."""

    def __init__(self, stock: Stock, target: int) -> None:
        self.target = target
        self.choices: list[_Choice] = []
        self.left, self.load, self.bins = stock.demand.copy(), stock.load, 0
        self._stock = stock
        self._nogoods, self._nogood_count = np.zeros((16, len(stock.weight))), 0

    @property
    def nogoods(self) -> Floats:
        return self._nogoods[: self._nogood_count]

    def take(self, pattern: Pattern, times: int) -> None:
        if times := min(times, *(int(self.left[size]) // copies for size, copies in pattern)):
            self.choices.append(_Choice(pattern, times, self._nogood_count))
            self._shift(pattern, times)

    def refute(self) -> None:
        """Give back the last bin, whose pattern has no place in what is then left."""
        choice = self.choices[-1]
        self._shift(choice.pattern, -1)
        choice.times -= 1
        if not choice.times:
            self.choices.pop()
        if choice.nogoods == len(self._nogoods):
            self._nogoods = np.vstack([self._nogoods, self._nogoods])
        nogood = self._nogoods[choice.nogoods]
        nogood[:] = 0
        for size, copies in choice.pattern:
            nogood[size:] += copies
        self._nogood_count = choice.nogoods + 1

    def _shift(self, pattern: Pattern, times: int) -> None:
        for size, copies in pattern:
            self.left[size] -= times * copies
        self.load -= times * self._stock.load_of(pattern)
        self.bins += times


class Search:
    def __init__(self, run: Run, stock: Stock, plan: Plan) -> None:
        self._run, self._stock = run, stock
        self.lp = PatternLP(stock.weight, stock.capacity, run.rng, lambda: run.stopped)
        self.lp.start_from([pattern for pattern, _ in plan])
        self._blame = np.zeros(len(stock.weight))

    def solve_root(self) -> Iterator[float]:
        """Prove the LP's bound, and round its solution. Yield the work of each round."""
        run, lp, stock = self._run, self.lp, self._stock
        root = _Path(stock, int(run.upper))

        def is_enough(bound: float, value: float) -> bool:
            run.prove(bound)
            return run.stopped or value <= run.lower + _SLACK

        for _ in range(2):  # with exchanges, which is quick, and then for a real solution
            for work in lp.solve(stock.demand, stock.capacity, root.nogoods, is_enough):
                yield work
                if run.stopped:
                    break
            lp.drop_exchanges()
        run.count(rounds=lp.rounds, iterations=lp.pivots)
        self._round(root)

    def steps(self) -> Iterator[Step]:
        """Plunge for a packing that meets the bound, then search for any better than the best."""
        run, stock = self._run, self._stock
        path = _Path(stock, int(run.lower))
        yield from self._explore(path, self._plunge, _PLUNGE_FAILURES, _PLUNGE_TOLERANCE)
        while True:
            yield from self._explore(_Path(stock, int(run.upper) - 1), self._branch)

    def _explore(
        self,
        path: _Path,
        descend: Callable[[_Path, Ints, Floats], None],
        failures: float = math.inf,
        tolerance: float = 0.0,
    ) -> Iterator[Step]:
        run = self._run
        while failures and run.lower <= path.target < run.upper:
            if (yield from self._is_open(path, tolerance)):
                self._round(path)
                slots, values = self.lp.solution()
                if not len(slots):
                    break
                descend(path, slots, values)
            elif path.choices:
                self._blame *= _FADING
                self._blame[[size for size, _ in path.choices[-1].pattern]] += 1
                path.refute()
                failures -= 1
            else:  # the root has failed, and nogoods exclude no packing within the target
                yield Step(work=0.0, bound=path.target + 1)
                break
        yield Step(work=_NODE_WORK)

    def _is_open(self, path: _Path, tolerance: float) -> Generator[Step, None, bool]:
        """Return whether the LP's bound on what is left allows the target."""
        lp, bins = self.lp, path.target - path.bins
        # All bins together leave exactly this much room, so no single one leaves more.
        waste = bins * self._stock.capacity - path.load
        yield Step(work=_NODE_WORK)
        if waste < 0:
            return False
        # Branching needs the LP's own bound and prices. A plunge can do with the volume.
        volume = path.load / self._stock.capacity if tolerance else 0.0

        def is_enough(bound: float, value: float) -> bool:
            least = max(bound, volume)
            return bound > bins or value <= least + tolerance * (bins - least) + _SLACK

        rounds, pivots = lp.rounds, lp.pivots
        for work in lp.solve(path.left, waste, path.nogoods, is_enough):
            yield Step(work=work)
        self._run.count(nodes=1, rounds=lp.rounds - rounds, iterations=lp.pivots - pivots)
        return lp.bound <= bins

    def _plunge(self, path: _Path, slots: Ints, values: Floats) -> None:
        """Take the whole part of every value, or else one bin of the most used pattern."""
        times = np.floor(values + USED).astype(np.int64)
        times[values.argmax()] = max(times.max(), 1)
        for slot, bins in zip(slots[times > 0].tolist(), times[times > 0].tolist(), strict=True):
            path.take(self.lp.pattern(slot), bins)

    def _branch(self, path: _Path, slots: Ints, values: Floats) -> None:
        """Round up a pattern of the item that has the fewest options, and the most failures."""
        whole = np.floor(values + USED)
        freedom = (1 + self.lp.options(path.target - path.bins)) / (1 + self._blame)
        score = values - whole - _FREEDOM_WEIGHT * np.log(self.lp.least_of(slots, freedom))
        best = np.where(values - whole > USED, score, -np.inf).argmax()
        path.take(self.lp.pattern(slots[best]), int(whole[best]) + 1)

    def _round(self, path: _Path) -> None:
        """Round the LP's solution, and pack the rest greedily."""
        stock, left = self._stock, path.left.copy()
        slots, times = self.lp.round_off(left)
        rest = Filling(stock.weight, left, stock.capacity, _EFFORT)
        if path.bins + times.sum() + rest.bins < self._run.upper:
            plan = [(choice.pattern, choice.times) for choice in path.choices]
            plan += zip(map(self.lp.pattern, slots), times.tolist(), strict=True)
            self._run.offer(stock.solution(plan + rest.plan()))
