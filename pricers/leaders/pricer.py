"""The best bin of each leader. It is worth the leader's gain and its followers' profits."""

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricers.core.counts import CountPrices
from pricers.core.knapsack import CoreKnapsack, by_efficiency, profit_step, round_down
from pricers.core.states import RESOLUTION, SUM_ERROR
from pricers.jit import Flags, Floats, Ints
from pricers.leaders.bounds import Table, linear_bounds, table_bounds, table_sets

MOST_CELLS = 2**25  # of one table: a byte and about a nanosecond each
_WIDEST_TABLE = 2**20
_CELLS_PER_KNAPSACK = 200_000  # a table of this size takes as long as one search of a core
_NO_PAIRS = np.zeros((0, 0), dtype=np.bool_)


class LeaderPrices(NamedTuple):
    bound: Floats
    """[leader]: no bin of this leader is worth more; minus infinity if it has no bin."""
    sets: list[Ints]
    """The best bins of the attractive leaders, best first. Each rises, so its leader is first."""
    values: list[float]
    """What each of the sets is worth."""
    complete: bool
    """False if stopped early. The bounds still hold, but better sets may exist."""


class LeaderSearch:
    """Bounds every leader, and finds the best bins of the `most` best that are worth above 0.

    Call `finish`, or `advance` until `done`. No other leader's bound is then above both 0 and the
    last value found, beyond rounding. Arguments are not checked.

    A small capacity is priced by one table. Otherwise the leader with the highest bound has its
    knapsack solved, and what that shows is passed on to the others.

    Args:
        profit, weight: Of each item as a follower. Profits have any sign.
        room: What each item leaves for its followers, or a negative number if it may not lead.
        gain: What each item is worth as a leader, of any sign.
        forbidden: [item][leader]: whether the item must not follow the leader.
        most: How many bins to find.
    """

    def __init__(
        self,
        profit: Floats,
        weight: Ints,
        room: Ints,
        gain: Floats,
        forbidden: Flags | None = None,
        *,
        most: int,
    ) -> None:
        self._profit, self._weight, self._forbidden, self._most = profit, weight, forbidden, most
        self._room, self._gain = room.clip(min=-1), np.where(room < 0, -np.inf, gain)
        self._followers = np.zeros(len(profit))
        """A bound on the profit of each leader's followers."""
        self._open = self._gain > -np.inf
        self._found: dict[int, tuple[float, Ints]] = {}
        self._cutoff = 0.0
        self._current: tuple[int, CoreKnapsack] | None = None
        self._probed: set[int] = set()
        widest = int(self._room.max(initial=0))
        useful = ((self._profit > 0) & (weight <= widest)).nonzero()[0]
        wanted = min(self._most, int(self._open.sum())) + 1
        cells = (len(useful) + 16) * (widest + 1)  # the two rows of values take 16 bytes a cell
        self._order: Ints | None = None
        if widest < _WIDEST_TABLE and cells <= min(MOST_CELLS, _CELLS_PER_KNAPSACK * wanted):
            self._price_by_table(useful, widest)
        else:
            self._bound_linearly(useful)
        self._next = self._most_promising()

    @property
    def done(self) -> bool:
        return self._next is None

    def prices(self) -> LeaderPrices:
        best = sorted(self._found.values(), key=lambda entry: -entry[0])[: self._most]
        sets, values = [items for _, items in best], [value for value, _ in best]
        return LeaderPrices(self._gain + self._followers, sets, values, self.done)

    def finish(self, stopped: Callable[[], bool]) -> LeaderPrices:
        while not self.done and not stopped():
            self.advance()
        return self.prices()

    def advance(self) -> None:
        """Do one slice of work on the most promising leader."""
        if (leader := self._next) is None:
            return
        knapsack = self._knapsack(leader)
        is_probe = not knapsack.count_prices
        knapsack.advance()
        self._learn(leader, knapsack)
        if is_probe:
            self._bound_by_count(knapsack.count_prices)
        # A hard knapsack is set aside once, since its better bound may put another leader first.
        if knapsack.done or leader not in self._probed:
            self._probed.add(leader)
            self._next = self._most_promising()

    def _price_by_table(self, useful: Ints, widest: int) -> None:
        takes = np.empty((1 if self._forbidden is None else 2, len(useful), widest + 1), np.bool_)
        best = np.zeros((2, widest + 1))
        table = Table(useful, self._profit[useful], self._weight[useful], best, takes)
        table_bounds(table, self._room, self._followers)
        bound = self._gain + self._followers
        leaders = np.argsort(-bound, kind="stable")[: np.count_nonzero(bound > 0)]
        leaders = leaders[: MOST_CELLS // (len(bound) + 1)]  # the search takes any that are left
        sets, value = np.zeros((len(leaders), len(bound)), np.bool_), np.empty(len(leaders))
        forbidden = _NO_PAIRS if self._forbidden is None else self._forbidden
        done = table_sets(
            table, leaders, self._room, forbidden, self._most, MOST_CELLS, sets, value
        )
        leaders, sets = leaders[:done], sets[:done]
        self._followers[leaders], self._open[leaders] = value[:done], False
        sets[np.arange(done), leaders] = True
        worth = (self._gain[leaders] + value[:done]).tolist()
        for leader, total, members in zip(leaders.tolist(), worth, sets, strict=True):
            if total > 0:
                self._found[leader] = total, members.nonzero()[0]
        self._raise_cutoff()

    def _bound_linearly(self, useful: Ints) -> None:
        self._order = order = useful[by_efficiency(self._profit[useful], self._weight[useful])]
        rank = np.zeros(len(self._room), np.int64)
        rank[order] = np.arange(1, len(order) + 1)
        bound = np.empty(len(rank))
        tree, load = np.zeros(len(order) + 1), np.zeros(len(order) + 1, np.int64)
        linear_bounds(self._profit, self._weight, order, self._room, rank, bound, tree, load)
        self._followers = round_down(bound * (1 + SUM_ERROR), profit_step(self._profit[order]))

    def _most_promising(self) -> int | None:
        bound = np.where(self._open, self._gain + self._followers, -np.inf)
        if not len(bound):
            return None
        leader = int(bound.argmax())
        return leader if bound[leader] > self._cutoff else None

    def _knapsack(self, leader: int) -> CoreKnapsack:
        if self._current is None or self._current[0] != leader:
            if self._order is None:
                self._order = by_efficiency(self._profit, self._weight)
            candidates = self._order[self._order > leader]
            if self._forbidden is not None:
                candidates = candidates[~self._forbidden[candidates, leader]]
            room, cutoff = int(self._room[leader]), self._cutoff - self._gain[leader]
            self._current = (
                leader,
                CoreKnapsack(self._profit, self._weight, room, candidates, cutoff),
            )
        return self._current[1]

    def _learn(self, leader: int, knapsack: CoreKnapsack) -> None:
        """Take a knapsack's set and bound for its leader, and for the others that they suit."""
        bound, room = knapsack.bound, self._room
        self._followers[leader] = min(self._followers[leader], bound)
        self._open[leader] = not knapsack.done
        if self._forbidden is None or not self._forbidden[leader + 1 :, leader].any():
            # A later leader has fewer items to choose from, so without more room it gets no more.
            later = self._followers[leader:]
            np.minimum(later, bound, out=later, where=room[leader:] <= room[leader])
        items, value = knapsack.items(), knapsack.value
        self._record(leader, items, value)
        # The same followers are best for any leader before them that they fit and whose bound
        # they meet.
        between = np.arange(leader + 1, items[0] if len(items) else len(room))
        suits = (self._followers[between] <= value) & (room[between] >= self._weight[items].sum())
        for other in between[suits & self._open[between]].tolist():
            if self._forbidden is None or not self._forbidden[items, other].any():
                self._open[other] = False
                self._record(other, items, value)
        self._raise_cutoff()

    def _record(self, leader: int, followers: Ints, profit: float) -> None:
        value = float(self._gain[leader] + profit)
        if value > self._found.get(leader, (self._cutoff,))[0]:
            self._found[leader] = value, np.append(leader, followers)

    def _bound_by_count(self, cases: list[CountPrices]) -> None:
        """Apply one knapsack's prices to all leaders: any prices give a Lagrangean bound."""
        if not cases:
            return
        assert self._order is not None
        profit, weight = self._profit[self._order], self._weight[self._order]
        bound, reduced = np.full(len(self._room), -np.inf), np.zeros(len(self._room) + 1)
        for per_weight, per_item, count, light, _ in cases:
            gain = profit - per_weight * weight - per_item * (weight > light)
            reduced[self._order] = np.maximum(gain, 0.0)
            later = np.cumsum(reduced[:0:-1])[::-1] + per_weight * self._room
            error = SUM_ERROR * (abs(later) + abs(per_item) * len(profit) + profit.sum())
            bound = np.maximum(bound, later + per_item * count + error)
        np.minimum(self._followers, round_down(bound, profit_step(profit)), out=self._followers)

    def _raise_cutoff(self) -> None:
        if self._most <= len(self._found):
            last = heapq.nlargest(self._most, (value for value, _ in self._found.values()))[-1]
            self._cutoff = max(self._cutoff, last + min(RESOLUTION * abs(last), 0.5))
