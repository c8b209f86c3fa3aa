"""The LP of Gilmore and Gomory (1961), by column generation on the dense simplex."""

import math
from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pricers.cutting import primal_simplex as simplex
from pricers.cutting import rounding
from pricers.cutting.bars import ANY_NUMBER, Bars
from pricers.cutting.patterns import Pattern, empty_patterns, pattern_at, stored
from pricers.cutting.pricer import PatternPricer
from pricers.cutting.primal_simplex import PIVOTS, WORK, Basis, Pool
from pricers.jit import Flags, Floats, Ints

MOST_ITEMS = 1_500  # a pivot then takes about a millisecond
USED = 1e-4  # smaller values may come from the perturbation alone
_PERTURBATION = 2e-7  # taken off the demands at random, so that pivots are not degenerate
_SLICE = 100_000_000
_UNIT_WORK, _CALL_WORK = 4e-10, 5e-5  # nominal seconds
_PIVOTS_PER_INVERSE, _MOST_PIVOTS = 10, 1_000  # for each row; the latter ends any cycling
_MILD_PENALTY, _GREATEST_PENALTY = 0.1, 1e5
_ROUNDING = 1e-13
_MANY_BINS = 1e6  # from here, the pricer's threshold would cost the bound a telling part of a bin
_SLOTS_A_KIND, _MOST_EXTRA_SLOTS = 150, 3_000  # each kind brings patterns of its own every round


class Prices(NamedTuple):
    """What counted bars cost."""

    cost: Floats
    """Of a bar of each kind, and at most about 1."""
    least: Ints
    """So many are paid for, used or not."""
    most: Ints


class _Pricer(NamedTuple):
    kind: int
    holds: Flags
    """The items of its material."""
    pricer: PatternPricer


class PatternLP:
    """One LP that moves from node to node of a search, keeping its basis and its columns.

    With plain bins it minimises the number of patterns that cover the demands. With counted bars,
    patterns are free, and it buys y bars of each kind beyond the least number:

        minimise cost · (least + y), where patterns of a kind ≤ least + y ≤ most.
    """

    def __init__(
        self, weight: Ints, bars: Bars, rng: np.random.Generator, stopped: Callable[[], bool]
    ) -> None:
        items, kinds = len(weight), len(bars.cost) * bars.are_counted
        rows = items + 2 * kinds
        self.bound = 0.0
        """No packing under the last restrictions costs less."""
        self.multipliers = np.zeros(items)
        """The prices of the items that give `bound`."""
        self.worth = np.ones(len(bars.cost))
        """At those prices, no allowed pattern of each kind earns more."""
        self.rounds = 0
        self._bars, self._items, self._kinds = bars, items, kinds
        self._weight = np.concatenate([weight, bars.capacity[:kinds]])
        self._pricers: list[_Pricer] = []
        pricer = None
        for kind, material in np.argwhere(bars.serves).tolist():
            capacity = int(bars.capacity[kind])
            pricer = PatternPricer(weight, capacity, stopped, bars.most_pieces, pricer)
            self._pricers.append(_Pricer(kind, bars.material == material, pricer))
        self._shortfall = _PERTURBATION * (1 + rng.random(rows))
        self._purchases = slice(rows + items - 1, rows + items - 1 + kinds)
        self._first = self._purchases.stop
        self._pool = self._new_pool(rows)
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
        count = simplex.insert(self._pool, stored(patterns), -1)
        self._invert(np.arange(self._purchases.start, self._first + count))

    def drop_exchanges(self) -> None:
        """From now on, let the solution consist of patterns alone."""
        self._pool.allowed[len(self._basis.slot) : self._purchases.start] = False

    def solution(self) -> tuple[Ints, Floats]:
        """Return the slots of the allowed patterns in use, and their values."""
        basis = self._basis
        used = (basis.values > USED) & (basis.slot >= self._first) & ~basis.is_artificial
        return basis.slot[used], basis.values[used]

    def round_off(self, left: Ints) -> tuple[Ints, Ints]:
        """Round the solution, within `left` and taking from it. Return slots and their bins."""
        basis = self._basis
        used = ((basis.values > 0.5 + USED) & (basis.slot >= self._first)).nonzero()[0]
        times = np.zeros(len(basis.slot), np.int64)
        order = used[(-basis.values[used]).argsort(kind="stable")]
        rounding.round_off(self._pool, basis, order, left, times)
        return basis.slot[times > 0], times[times > 0]

    def options(self, demand: Ints, bars: Ints) -> Floats:
        """Count for each row the known patterns that a packing in so many bars could use."""
        slack = float(self.worth @ bars - self.multipliers @ demand)
        prices = np.concatenate([self.multipliers, self.worth[: self._kinds]])
        least, options = (0 if self._kinds else 1) - slack - USED, np.zeros(len(prices))
        rounding.count_options(self._pool, self._first, prices, least, options)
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
        self,
        left: Ints,
        waste: int,
        nogoods: Floats,
        is_enough: Callable[[float, float], bool],
        prices: Prices | None = None,
    ) -> Generator[float, None, None]:
        """Generate columns, and yield the work of each round.

        Args:
            left: The demands, and then minus the bars of each counted kind that are at hand.
            waste, nogoods: As in `PatternPricer.restrict`. A nogood is infinite in the row of its
                own counted kind, and minus infinity in those of the others.
            is_enough: Says whether to stop, given the bound and the value of a solution.
            prices: Of counted bars.
        """
        pool, basis = self._pool, self._basis
        pricers = self._restrict(left, waste, nogoods)
        least_load = (
            -min(waste, ANY_NUMBER) if prices else max(0, int(self._bars.capacity[0]) - waste)
        )
        restrictions = self._first, self._weight, left, least_load, nogoods
        simplex.screen(pool, *restrictions)
        wanted, paid = left.astype(float), 0.0
        if prices:
            cost, least, most = prices
            wanted = np.concatenate([wanted[: self._items], -least, least - most])
            pool.cost[self._purchases], paid = cost, float(cost @ least)
            self.multipliers = np.zeros(self._items)  # those of another node prove nothing here
        # A mild penalty keeps the duals near those of the last node. At first there are none.
        needs, penalty = wanted - self._shortfall, _MILD_PENALTY if self.rounds else 1.0
        self.bound, is_stale = paid, True
        last_pivot = self.pivots + _MOST_PIVOTS * (len(needs) + 100)
        while penalty <= _GREATEST_PENALTY and self.pivots < last_pivot:
            if self.pivots > self._inverted_at + _PIVOTS_PER_INVERSE * (len(needs) + 100):
                self._invert(basis.slot.copy())
                is_stale = True
            if is_stale:
                simplex.resume(pool, basis, needs, penalty)
            status, is_stale = simplex.optimise(pool, basis, _SLICE), False
            if status == simplex.OPTIMAL:
                is_real = basis.values @ basis.is_artificial < USED
                value = paid + float(basis.duals @ wanted) if is_real else math.inf
                if is_enough(self.bound, value):
                    break
                self._price(pricers, wanted[: self._items], prices)
                if is_enough(self.bound, value):
                    break
                is_stale = not sum(self._take_in(pricer, restrictions) for pricer in pricers)
                if is_stale and is_real:
                    break
            if is_stale or status == simplex.UNBOUNDED:
                penalty, is_stale = 10 * penalty, True
            yield self._take_work()
        yield self._take_work()

    def _new_pool(self, rows: int) -> Pool:
        items, kinds, first = self._items, self._kinds, self._first
        slots = 6 * rows + 600 + min(_SLOTS_A_KIND * kinds, _MOST_EXTRA_SLOTS)
        width = max(each.pricer.width for each in self._pricers) + bool(kinds)
        columns = empty_patterns(slots, max(2, width))
        # After the surpluses come exchanges, which cut an item down to the next lighter one.
        # They keep the duals in the order of the weights (Valério de Carvalho, 2005).
        columns.length[:rows], columns.length[rows:first] = 1, 2
        columns.item[:rows, 0], columns.copies[:first, :2] = np.arange(rows), (-1, 1)
        exchanges = slice(rows, self._purchases.start)
        columns.item[exchanges, :2] = np.arange(items - 1)[:, None] + (0, 1)
        # A purchase takes from the row of the most bars, and gives to that of the patterns.
        columns.item[self._purchases, :2] = items + np.arange(kinds)[:, None] + (kinds, 0)
        allowed = np.arange(slots) < first
        cost = np.zeros(slots) if kinds else (~allowed).astype(float)
        allowed[exchanges] = np.diff(self._bars.material) == 0
        live, shortlist = np.zeros((2, slots), np.int64)
        return Pool(columns, cost, allowed, live, shortlist, np.zeros(4, np.int64))

    def _restrict(self, left: Ints, waste: int, nogoods: Floats) -> list[_Pricer]:
        """Restrict the pricers of the kinds that are left, and return them."""
        if not self._kinds:
            self._pricers[0].pricer.restrict(left, waste, nogoods)
            return self._pricers
        pricers = [each for each in self._pricers if left[self._items + each.kind]]
        for kind, holds, pricer in pricers:
            own = nogoods[nogoods[:, self._items + kind] > 0]
            pricer.restrict(left[: self._items] * holds, waste, own)
        return pricers

    def _price(self, pricers: list[_Pricer], demand: Floats, prices: Prices | None) -> None:
        duals = np.maximum(self._basis.duals, 0.0)
        profit, worth = duals[: self._items], np.zeros(len(self.worth))
        total = float(profit @ demand)
        for kind, _, pricer in pricers:
            cost = float(duals[self._items + kind]) if prices else 1.0
            earned = pricer.price(profit, cost + 2 * simplex.IMPROVING)
            if total > _MANY_BINS and not pricer.patterns.length.any():
                earned = min(earned, pricer.price(profit, cost))
                pricer.patterns.length.fill(0)  # they gain too little to enter
            worth[kind] = max(worth[kind], earned)
        # Each bar earns at most its worth, and together they earn all (Farley, 1990). That holds
        # for any profits, however inexact the LP that gave them.
        if prices:
            bound = _least_cost(total * (1 - _ROUNDING), worth, prices)
        else:
            bound = total / worth[0] * (1 - _ROUNDING)
            profit, worth = profit / worth[0], np.ones(1)
        if bound > self.bound:
            self.bound, self.multipliers, self.worth = float(bound), profit, worth
        self.rounds += 1

    def _take_in(self, source: _Pricer, restrictions: tuple[Any, ...]) -> int:
        pool, patterns = self._pool, source.pricer.patterns
        if np.count_nonzero(pool.columns.length == 0) < len(patterns.length):
            self._free_slots()
            simplex.screen(pool, *restrictions)
        return simplex.insert(pool, patterns, self._items + source.kind if self._kinds else -1)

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
        work = _CALL_WORK + _UNIT_WORK * int(self._pool.counts[WORK])
        self._pool.counts[WORK] = 0
        for _, _, pricer in self._pricers:
            work, pricer.work = work + pricer.work, 0.0
        return work


def _least_cost(total: float, worth: Floats, prices: Prices) -> float:
    """Return the least cost of bars, in any fractions, that are worth a total together."""
    if not np.isfinite(worth).all():  # a pricer was stopped
        return 0.0
    cost, total = float(prices.cost @ prices.least), total - float(worth @ prices.least)
    extra = prices.most - prices.least
    offers = zip(prices.cost.tolist(), worth.tolist(), extra.tolist(), strict=True)
    for rate, supply in sorted((price / each, each * bars) for price, each, bars in offers if each):
        cost += rate * max(0.0, min(total, supply))
        total -= supply
    return math.inf if total > 0 else cost
