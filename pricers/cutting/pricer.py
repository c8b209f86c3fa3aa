"""The bounded knapsack of cutting stock: many good patterns, and a bound on all of them."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from pricers.core.knapsack import CoreKnapsack
from pricers.cutting import best_patterns
from pricers.cutting.bars import ANY_NUMBER
from pricers.cutting.best_patterns import DEPTH, STEPS, TIE, Best, Path, Rules
from pricers.cutting.patterns import Pattern, empty_patterns, stored, widest
from pricers.cutting.table import Items, Table, fill
from pricers.jit import Floats, Ints

MOST_CELLS = 2**24  # of the table: 128 MB
SLICE = 4_000_000  # steps of the search between two looks at the clock
_FIRST_ROOMS = 1024
_MOST_ROWS = 2**16  # with more layers than that, the table would be too coarse to help
_SLOTS = 256
_OFFERS = 5  # patterns of one round in which an item may follow the leader
_FEW_STEPS = 1_000
_CELL_WORK, _STEP_WORK, _CALL_WORK = 3e-10, 6e-9, 2e-5  # nominal seconds
_NO_TERMS = stored([]), np.zeros(0)


class PatternPricer:
    """Call `restrict`, then `price` at any number of profits.

    Args:
        weight: Falling and positive.
        capacity: Of a bar.
        stopped: Says when to give up.
        most_pieces: In a bar.
        beside: A pricer that never works at the same time, and whose table's memory this shares.
    """

    def __init__(
        self,
        weight: Ints,
        capacity: int,
        stopped: Callable[[], bool],
        most_pieces: int = ANY_NUMBER,
        beside: "PatternPricer | None" = None,
    ) -> None:
        self.width = widest(weight, capacity)
        self.patterns = empty_patterns(min(len(weight), _SLOTS), self.width)
        """What `price` found. Other slots are free."""
        self.work = 0.0
        self._weight, self._capacity, self._stopped = weight, capacity, stopped
        self._best = Best(
            self.patterns,
            np.zeros(len(self.patterns.length)),
            empty_patterns(1, self.width),
            np.zeros(1),
        )
        position, copies, room, pieces = np.zeros((4, self.width + 1), np.int64)
        room[0], pieces[0] = capacity, most_pieces
        self._path = Path(
            position, copies, room, pieces, np.zeros(len(room)), np.zeros(5, np.int64)
        )
        self._most_copies = np.minimum(capacity // weight, most_pieces)
        self._counts_pieces = most_pieces < capacity // weight[-1]
        has_layers = self._counts_pieces and most_pieces * len(weight) <= _MOST_ROWS
        self._layers = most_pieces if has_layers else 1
        most_rooms = max(1, MOST_CELLS // ((len(weight) + 2) * self._layers))
        self._least_shift = (capacity // most_rooms).bit_length()
        self._shift = max(self._least_shift, (capacity // _FIRST_ROOMS).bit_length())
        self._memory: list[Floats] = beside._memory if beside else [np.empty(0)]

    def restrict(self, limit: Ints, waste: int, nogoods: Floats) -> None:
        """Allow `limit` copies of each item, `waste` unused room, and nothing under a nogood."""
        limit = np.minimum(limit, self._most_copies)
        name = limit.nonzero()[0]
        profit, bonus = np.zeros((2, len(name)))
        ends_term = np.zeros(len(name), dtype=bool)
        offers = np.empty_like(limit)
        self._items = Items(name, self._weight[name], limit[name], profit, bonus, ends_term, offers)
        self._rules = Rules(min(waste, self._capacity), nogoods, *_NO_TERMS)

    def set_terms(self, terms: Mapping[Pattern, float]) -> None:
        """Pay each value to the patterns that have at least its copies. Minus infinity forbids."""
        items, values = self._items, np.array(list(terms.values()), dtype=float)
        last = np.array([term[-1][0] for term in terms], dtype=np.int64)
        items.bonus[:] = np.bincount(last, values.clip(0), len(self._weight))[items.name]
        items.ends_term[:] = np.isin(items.name, last)
        self._rules = self._rules._replace(terms=stored(list(terms)), term_values=values)

    def price(self, profit: Floats, threshold: float) -> float:
        """Find patterns that earn more than a threshold. Return a bound on what any earns.

        Neither profits nor the threshold are negative. If no pattern is found, the bound is the
        threshold but for rounding, unless the pricer was stopped.
        """
        profit.take(self._items.name, out=self._items.profit)
        while True:
            table = self._start(threshold)
            can_refine = self._shift > self._least_shift
            # A finer table costs more and saves steps. The two are kept about equal.
            balance = int(table.cells.size * _CELL_WORK / _STEP_WORK)
            is_done = self._search(table, 4 * balance + _FEW_STEPS if can_refine else SLICE)
            if can_refine and self._path.state[STEPS] > balance + _FEW_STEPS:
                self._shift -= 1
            if is_done or not can_refine:
                break
        if not is_done and (bound := self._price_by_core(threshold)) is not None:
            return bound
        while not is_done and not self._stopped():
            is_done = self._search(table, SLICE)
        if not is_done:
            return math.inf
        return float(max(self._best.profit.max(), self._best.unexplored[0])) * (1 + 3 * TIE)

    def _start(self, threshold: float) -> Table:
        rows = (len(self._items.name) + 2) * self._layers
        rooms = (self._capacity >> self._shift) + 1
        if len(self._memory[0]) < rows * rooms:
            self._memory[0] = np.zeros(rows * rooms)
        cells = self._memory[0][: rows * rooms].reshape(rows, rooms)
        table = Table(cells, self._shift, self._rate(), self._layers)
        fill(table, self._items, self._capacity, self._rules.waste)
        self._items.offers.fill(_OFFERS)
        self._best.profit.fill(threshold)
        self._best.unexplored.fill(0.0)
        self.patterns.length.fill(0)
        self._path.state.fill(0)
        self._path.state[DEPTH] = -1
        self.work += _CALL_WORK + _CELL_WORK * table.cells.size
        return table

    def _rate(self) -> float:
        """Return the profit of a unit of weight, unless some items earn far more for theirs."""
        if not self._shift or not len(self._items.name):
            return 0.0
        rates = np.sort(self._items.profit / self._items.weight)
        middle = float(rates[len(rates) // 2])
        return middle if rates[-1] < 2 * middle else 0.0

    def _search(self, table: Table, steps: int) -> bool:
        before = int(self._path.state[STEPS])
        is_done = best_patterns.search(
            self._items, self._rules, table, self._path, self._best, before + steps
        )
        self.work += _STEP_WORK * (int(self._path.state[STEPS]) - before)
        return is_done

    def _price_by_core(self, threshold: float) -> float | None:
        """Price without a table, which is too coarse. Return None if rules stand in the way."""
        items, rules = self._items, self._rules
        has_rules = rules.waste < self._capacity or len(rules.nogoods) or len(rules.term_values)
        if has_rules or self._counts_pieces or items.limit @ items.weight.astype(float) > 2**61:
            return None
        chunks = [
            (position, min(1 << bit, limit + 1 - (1 << bit)))
            for position, limit in enumerate(items.limit.tolist())
            for bit in range(limit.bit_length())
        ]
        owner, copies = np.array(chunks).T
        profit, weight = copies * items.profit[owner], copies * items.weight[owner]
        core = CoreKnapsack(profit, weight, self._capacity, cutoff=threshold)
        while not core.done and core.value <= threshold and not self._stopped():
            core.advance()
            self.work += _STEP_WORK * SLICE
        if core.value > threshold:
            taken = np.bincount(owner[core.items()], copies[core.items()])
            used = taken.nonzero()[0]
            self.patterns.length[0] = len(used)
            self.patterns.item[0, : len(used)] = items.name[used]
            self.patterns.copies[0, : len(used)] = taken[used]
        return max(core.bound, threshold) * (1 + 3 * TIE)
