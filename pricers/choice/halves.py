"""The multiple-choice knapsack by two lists that meet in the middle.

Where profit follows weight, no state beats another and one list outgrows memory. Two lists cover
the square of their length, which mostly includes a choice that fills the knapsack exactly.
"""

from collections.abc import Iterable

import numpy as np

from pricers.jit import Floats, Ints

_GROUP_STATES = 64  # charged for each group, so that many short lists end too


class _Half:
    """The undominated choices in some groups, by rising weight and profit."""

    def __init__(self) -> None:
        self.weight, self.profit, self.spent = np.zeros(1, np.int64), np.zeros(1), 0
        self._stages: list[tuple[Ints, Ints]] = []

    def add(self, options: Ints, profit: Floats, weight: Ints) -> None:
        weights = (self.weight[:, None] + weight[options]).ravel()
        profits = (self.profit[:, None] + profit[options]).ravel()
        order = np.argsort(weights, kind="stable")
        # A state that earns no more than one before it, which is no heavier, is never needed.
        kept = order[np.diff(np.maximum.accumulate(profits[order]), prepend=-np.inf) > 0]
        self.weight, self.profit = weights[kept], profits[kept]
        self.spent += len(order) + _GROUP_STATES
        self._stages.append((options, kept))

    def choices(self, state: int) -> list[int]:
        chosen = []
        for options, kept in reversed(self._stages):
            state, pick = divmod(int(kept[state]), len(options))
            chosen.append(int(options[pick]))
        return chosen


def best_by_halves(
    groups: Iterable[Ints], profit: Floats, weight: Ints, room: int, states: int
) -> list[int]:
    """Return the best option of each of the first groups: as many as two lists of `states` cover.

    Profits and weights have any sign. The room is not negative, and each group has an option
    of no weight.
    """
    left, right = _Half(), _Half()
    for options in groups:
        half = left if len(left.weight) <= len(right.weight) else right
        if half.spent + len(half.weight) * len(options) > states:
            break
        half.add(options, profit, weight)
    partner = np.searchsorted(right.weight, room - left.weight, side="right") - 1
    best = int(np.where(partner >= 0, left.profit + right.profit[partner], -np.inf).argmax())
    return left.choices(best) + right.choices(int(partner[best]))
