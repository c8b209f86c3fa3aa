"""The LP of Gilmore and Gomory (1961), by column generation on the dense simplex."""

import math
from collections.abc import Callable, Generator, Sequence

import numpy as np

from pricers.cutting import primal_simplex as simplex
from pricers.cutting import rounding
from pricers.cutting.patterns import Pattern, empty_patterns, pattern_at, stored
from pricers.cutting.pricer import PatternPricer
from pricers.cutting.primal_simplex import PIVOTS, WORK, Basis, Pool
from pricers.jit import Floats, Ints

MOST_ITEMS = 1_500  # a pivot then takes about a millisecond
USED = 1e-4  # smaller values may come from the perturbation alone
_PERTURBATION = 2e-7  # taken off the demands at random, so that pivots are not degenerate
_SLICE = 100_000_000
_UNIT_WORK, _CALL_WORK = 4e-10, 5e-5  # nominal seconds
_PIVOTS_PER_INVERSE, _MOST_PIVOTS = 10, 1_000  # for each row; the latter ends any cycling
_MILD_PENALTY, _GREATEST_PENALTY = 0.1, 1e5
_ROUNDING = 1e-13
_MANY_BINS = 1e6  # from here, the pricer's threshold would cost the bound a telling part of a bin


class PatternLP:
    """One LP that moves from node to node of a search, keeping its basis and its columns."""

    def __init__(
        self, weight: Ints, capacity: int, rng: np.random.Generator, stopped: Callable[[], bool]
    ) -> None:
        rows = len(weight)
        self.bound = 0.0
        """No packing under the last restrictions takes fewer bins."""
        self.multipliers = np.zeros(rows)
        """The prices that give `bound`. At them, no allowed pattern earns more than 1."""
        self.rounds = 0
        self._weight, self._capacity = weight, capacity
        self._pricer = PatternPricer(weight, capacity, stopped)
        self._shortfall = _PERTURBATION * (1 + rng.random(rows))
        self._first, slots = 2 * rows - 1, 6 * rows + 600
        columns = empty_patterns(slots, max(2, self._pricer.width))
        # After the surpluses come exchanges, which cut an item down to the next lighter one.
        # They keep the duals in the order of the weights (Valério de Carvalho, 2005).
        columns.length[:rows], columns.length[rows : self._first] = 1, 2
        columns.item[: self._first, 0] = np.arange(self._first) % rows
        columns.item[rows : self._first, 1] = np.arange(1, rows)
        columns.copies[: self._first, :2] = -1, 1
        cost = (np.arange(slots) >= self._first).astype(float)
        live, shortlist = np.zeros((2, slots), np.int64)
        self._pool = Pool(columns, cost, cost == 0, live, shortlist, np.zeros(4, np.int64))
        self._basis = Basis(
            slot=np.arange(rows),
            sign=np.ones(rows),
            is_artificial=np.zeros(rows, dtype=bool),
            values=np.zeros(rows),
            duals=np.zeros(rows),
            inverse=-np.eye(rows),
            edge=np.zeros(rows),
            candidates=np.zeros(simplex.CANDIDATES, np.int64),
            gains=np.zeros(simplex.CANDIDATES),
        )
        self._inverted_at = 0

    @property
    def pivots(self) -> int:
        return int(self._pool.counts[PIVOTS])

    def start_from(self, patterns: Sequence[Pattern]) -> None:
        """Make the patterns of a packing the first basis."""
        count = simplex.insert(self._pool, stored(patterns))
        self._invert(self._first + np.arange(count))

    def drop_exchanges(self) -> None:
        """From now on, let the solution consist of patterns alone."""
        self._pool.allowed[len(self._weight) : self._first] = False

    def solution(self) -> tuple[Ints, Floats]:
        """Return the slots of the allowed patterns in use, and their values."""
        basis = self._basis
        used = (basis.values > USED) & (basis.slot >= self._first) & ~basis.is_artificial
        return basis.slot[used], basis.values[used]

    def round_off(self, left: Ints) -> tuple[Ints, Ints]:
        """Round the solution, within `left` and taking from it. Return slots and their bins."""
        basis = self._basis
        used = ((basis.values > 0.5 + USED) & (basis.slot >= self._first)).nonzero()[0]
        times = np.zeros(len(left), np.int64)
        order = used[(-basis.values[used]).argsort(kind="stable")]
        rounding.round_off(self._pool, basis, order, left, times)
        return basis.slot[times > 0], times[times > 0]

    def options(self, bins: int) -> Floats:
        """Count for each item the known patterns that a packing in so many bins could use."""
        options = np.zeros(len(self._weight))
        rounding.count_options(
            self._pool, self.multipliers, 1 - (bins - self.bound) - USED, options
        )
        return options

    def least_of(self, slots: Ints, by_item: Floats) -> Floats:
        """Return the least of some values among the items of each slot."""
        length = self._pool.columns.length[slots]
        items = self._pool.columns.item[slots, : length.max()]
        is_held = np.arange(items.shape[1]) < length[:, None]
        return np.asarray(np.where(is_held, by_item[items], math.inf).min(axis=1))

    def patterns(self) -> list[Pattern]:
        """Return the patterns of the basis."""
        return [self.pattern(slot) for slot in self._basis.slot.tolist() if slot >= self._first]

    def pattern(self, slot: int) -> Pattern:
        return pattern_at(self._pool.columns, slot)

    def solve(
        self, demand: Ints, waste: int, nogoods: Floats, is_enough: Callable[[float, float], bool]
    ) -> Generator[float, None, None]:
        """Generate columns, and yield the work of each round.

        Args:
            demand, waste, nogoods: As in `PatternPricer.restrict`.
            is_enough: Says whether to stop, given the bound and the value of a solution.
        """
        pool, basis, pricer = self._pool, self._basis, self._pricer
        pricer.restrict(demand, waste, nogoods)
        restrictions = self._first, self._weight, demand, max(0, self._capacity - waste), nogoods
        simplex.screen(pool, *restrictions)
        # A mild penalty keeps the duals near those of the last node. At first there are none.
        wanted, penalty = demand.astype(float), _MILD_PENALTY if self.rounds else 1.0
        needs = wanted - self._shortfall
        self.bound, is_stale = 0.0, True
        last_pivot = self.pivots + _MOST_PIVOTS * (len(demand) + 100)
        while penalty <= _GREATEST_PENALTY and self.pivots < last_pivot:
            if self.pivots > self._inverted_at + _PIVOTS_PER_INVERSE * (len(demand) + 100):
                self._invert(basis.slot.copy())
                is_stale = True
            if is_stale:
                simplex.resume(pool, basis, needs, penalty)
            status, is_stale = simplex.optimise(pool, basis, _SLICE), False
            if status == simplex.OPTIMAL:
                is_real = basis.values @ basis.is_artificial < USED
                value = float(basis.duals @ wanted) if is_real else math.inf
                if is_enough(self.bound, value):
                    break
                self._price(wanted)
                if is_enough(self.bound, value):
                    break
                if np.count_nonzero(pool.columns.length == 0) < len(pricer.patterns.length):
                    self._free_slots()
                    simplex.screen(pool, *restrictions)
                is_stale = not simplex.insert(pool, pricer.patterns)
                if is_stale and is_real:
                    break
            if is_stale or status == simplex.UNBOUNDED:
                penalty, is_stale = 10 * penalty, True
            yield self._take_work()
        yield self._take_work()

    def _price(self, wanted: Floats) -> None:
        profit = np.maximum(self._basis.duals, 0.0)
        # Each bin earns at most `most`, and together they earn all (Farley, 1990). That holds for
        # any profits, however inexact the LP that gave them.
        pricer, total = self._pricer, float(profit @ wanted)
        most = pricer.price(profit, 1 + 2 * simplex.IMPROVING)
        if total > _MANY_BINS and not pricer.patterns.length.any():
            most = min(most, pricer.price(profit, 1.0))
            pricer.patterns.length.fill(0)  # they gain too little to enter
        bound = total / most * (1 - _ROUNDING)
        if bound > self.bound:
            self.bound, self.multipliers = bound, profit / most
        self.rounds += 1

    def _invert(self, wanted: Ints) -> None:
        simplex.invert(self._pool, self._basis, wanted)
        self._inverted_at = self.pivots

    def _free_slots(self) -> None:
        """Drop the half of the patterns that earn least."""
        columns = self._pool.columns
        width = columns.length.max()
        earned = self._basis.duals[columns.item[:, :width]] * columns.copies[:, :width]
        profit = (earned * (np.arange(width) < columns.length[:, None])).sum(axis=1)
        profit[: self._first] = profit[self._basis.slot] = math.inf
        columns.length[np.argsort(profit, kind="stable")[: (len(profit) - self._first) // 2]] = 0

    def _take_work(self) -> float:
        work = _CALL_WORK + _UNIT_WORK * int(self._pool.counts[WORK]) + self._pricer.work
        self._pool.counts[WORK], self._pricer.work = 0, 0.0
        return work
