"""The cheapest choice of leaders, when the number of leaders up to each item is limited."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.jit import Floats, Ints, lean_kernel, subroutine

FREE, FOLLOWS = -1, -2

LimitArrays = NDArray[np.signedinteger]
"""The three arrays of `Limits`, as one."""

_SUM_ERROR = 1e-12


class Limits(NamedTuple):
    """What is decided about each item, in leader order."""

    least: Ints
    """The least number of leaders among this item and those before it."""
    most: Ints
    owner: Ints
    """The leader of its bin, which may be itself; or `FOLLOWS` if it cannot lead; or `FREE`."""


class LeaderChoice:
    """The Lagrangean bound of a node, and what it shows about leaders and their counts.

    With any duals for the items, a solution costs the sum of the duals plus the reduced costs of
    its bins. Each bin has its own leader, so the cheapest leaders within the limits give a bound.
    """

    def __init__(self, size: int) -> None:
        self._limits = np.zeros((3, size), np.int64)
        self.limits = Limits(*self._limits)
        self._table = np.empty((size + 1, size + 2))
        self._price, self._base = np.zeros(size), 0.0

    def start(self, limits: LimitArrays) -> bool:
        """Take on a node's limits. Return whether any choice of leaders meets them."""
        self._limits[:] = limits
        nothing = np.zeros(len(self._price))
        if is_possible := self.bound(nothing, nothing) < np.inf:
            self.narrow(np.inf)
        return is_possible

    def bound(self, duals: Floats, price: Floats) -> float:
        """Return the bound, given at most the cost less the duals of each leader's best bin."""
        error = _SUM_ERROR * (float(abs(duals).sum()) + float(abs(price).sum(where=price < np.inf)))
        self._price, self._base = price, float(duals.sum()) - error
        return self._base + _cheapest(price, self.limits, self._table)

    def narrow(self, cutoff: float) -> None:
        """Narrow `limits` to the solutions within a cutoff that the last `bound` did not exceed."""
        _tighten(self._price, self.limits, self._table, cutoff - self._base)


@lean_kernel
def _cheapest(price: Floats, limits: Limits, table: Floats) -> float:
    """Return the least total price of leaders within the limits, or infinity.

    `table[item][count]` becomes that of `count` leaders up to the item. It has one more row and
    two more columns than there are items.
    """
    low, high = 0, 0
    before = table[-1]
    before[0] = 0.0
    for item in range(len(price)):
        skip, take = _choices(price, limits, item)
        least, most = max(limits.least[item], low), min(limits.most[item], high + 1)
        for count in range(least, most + 1):
            skipped = before[count] + skip if count <= high else np.inf
            taken = before[count - 1] + take if count > low else np.inf
            table[item, count] = min(skipped, taken)
        while least <= most and table[item, least] == np.inf:
            least += 1
        while least <= most and table[item, most] == np.inf:
            most -= 1
        if least > most:
            return np.inf
        low, high, before = least, most, table[item]
        limits.least[item], limits.most[item] = least, most
    best = np.inf
    for count in range(low, high + 1):
        best = min(best, before[count])
    return best


@lean_kernel
def _tighten(price: Floats, limits: Limits, table: Floats, budget: float) -> None:
    """Keep what the choices within a budget have in common, by a backward pass over `table`."""
    after = table[-1]  # the least price of the later items, by the count so far
    for count in range(len(after)):
        after[count] = 0.0
    for item in range(len(price) - 1, -1, -1):
        skip, take = _choices(price, limits, item)
        least, most = limits.least[item], limits.most[item]
        low, high = (limits.least[item - 1], limits.most[item - 1]) if item else (0, 0)
        can_skip = can_take = False
        new_least, new_most = most + 1, least - 1
        for count in range(low, high + 1):
            before = table[item - 1, count] if item else 0.0
            skipped = skip + after[count] if least <= count <= most else np.inf
            taken = take + after[count + 1] if least <= count + 1 <= most else np.inf
            if before + skipped <= budget and before + skipped < np.inf:
                can_skip, new_least, new_most = True, min(new_least, count), max(new_most, count)
            if before + taken <= budget and before + taken < np.inf:
                can_take, new_least, new_most = True, min(new_least, count + 1), count + 1
            after[count] = min(skipped, taken)
        limits.least[item], limits.most[item] = new_least, new_most
        if limits.owner[item] == FREE and can_skip != can_take:
            limits.owner[item] = item if can_take else FOLLOWS


@subroutine
def _choices(price: Floats, limits: Limits, item: int) -> tuple[float, float]:
    """Return what it costs that an item does not lead, and that it does."""
    owner = limits.owner[item]
    return np.inf if owner == item else 0.0, price[item] if owner in (FREE, item) else np.inf
