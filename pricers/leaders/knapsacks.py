"""The penalized and the ordered open-end knapsack, as searches for the one best leader."""

import numpy as np

from pricers.jit import Floats, Ints
from pricers.leaders.pricer import LeaderSearch


class BestLeader:
    """A search with the interface of `CoreKnapsack`. The empty set is worth nothing."""

    def __init__(self, search: LeaderSearch, order: Ints) -> None:
        self._search, self._order = search, order

    @property
    def done(self) -> bool:
        return self._search.done

    @property
    def value(self) -> float:
        return max(self._search.prices().values, default=0.0)

    @property
    def bound(self) -> float:
        return self.value if self.done else float(self._search.prices().bound.max())

    def items(self) -> Ints:
        sets = self._search.prices().sets
        return np.sort(self._order[sets[0]]) if sets else self._order[:0]

    def advance(self) -> None:
        self._search.advance()


def penalized_search(profit: Floats, weight: Ints, capacity: int, penalty: Floats) -> BestLeader:
    """Maximise the profit of a set less its largest penalty (Ceselli, 2005, chapter 2)."""
    # Among equal penalties the efficient items go first, so that to start later is to lose them.
    order = np.lexsort((-profit / np.maximum(weight, 0.5), -penalty))
    profit, weight, penalty = profit[order], weight[order], penalty[order]
    # Without its leader, a set pays at most the next penalty, or nothing if it is then empty.
    # A leader that earns no more than the difference is never needed.
    allowed = profit > penalty - np.append(penalty[1:], 0.0).clip(min=0)
    room = np.where(allowed, capacity - weight, -1)
    return BestLeader(LeaderSearch(profit, weight, room, profit - penalty, most=1), order)


def open_end_search(profit: Floats, weight: Ints, capacity: int, last_profit: Floats) -> BestLeader:
    """Maximise a set whose items before the last weigh less than the capacity (chapter 4)."""
    order = np.arange(len(profit))[::-1]
    profit, weight, gain = profit[order], weight[order], last_profit[order]
    # A later item that earns as much can take the last place, where weight does not count.
    allowed = gain > np.append(-np.inf, np.maximum.accumulate(gain))[:-1]
    room = np.where(allowed, capacity - 1, -1)
    return BestLeader(LeaderSearch(profit, weight, room, gain, most=1), order)
