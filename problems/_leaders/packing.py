"""The form in which the solvers see both problems."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnp import Solution
from pricers.jit import Flags, Floats, Ints
from pricers.leaders.counts import FREE


@dataclass(frozen=True, kw_only=True, eq=False)
class Packing:
    """Items in leader order: a bin's first item leads it, and sets its room and its cost.

    Costs never rise along the order. A solution is the leader of each item.
    """

    order: Ints
    """The index that each item has in the problem."""
    weight: Ints
    capacity: int
    open_end: bool
    """Whether a leader takes one unit of the capacity, whatever its weight."""
    cost: Floats
    least: Ints
    """A lower bound on the number of leaders among each item and those before it."""
    favourites: frozenset[int] = frozenset()
    """Items that lead in the relaxation behind `least`."""
    duals: Floats | None = None
    """Where all bins cost the same: about what share of a bin each item takes up."""
    ends: Ints
    """The items at which that number is worth a row and a branch. The last item is one."""

    def __len__(self) -> int:
        return len(self.order)

    @cached_property
    def room(self) -> Ints:
        """What each leader leaves for its followers."""
        return self.capacity - (np.ones_like(self.weight) if self.open_end else self.weight)

    @cached_property
    def drop(self) -> Floats:
        """How far the cost falls after each item."""
        return self.cost - np.append(self.cost[1:], 0.0)

    def cost_of_counts(self, counts: Ints) -> float:
        """Return the cost of any solution with so many leaders up to each item."""
        return float((self.drop * counts).sum())

    def root_limits(self) -> Ints:
        """Return the arrays of `Limits` before any decision."""
        most, owner = np.arange(1, len(self) + 1), np.full(len(self), FREE)
        return np.array([self.least, most, owner])

    def leaders(self, solution: Solution) -> Ints:
        """Return the leader of each item in a solution of the problem."""
        position, leaders = np.argsort(self.order), np.zeros(len(self), np.int64)
        for items in map(list, solution["bins"]):
            leaders[position[items]] = position[items].min()
        return leaders

    def overfull(self, leaders: Ints) -> Flags:
        """Return whether each item follows in a bin that is too full."""
        follows, left = leaders != np.arange(len(self)), self.room.copy()
        np.subtract.at(left, leaders[follows], self.weight[follows])
        return np.asarray(follows & (left[leaders] < 0))

    def solution(self, labels: Ints) -> Solution:
        """Return the solution of the problem in which items with equal labels share a bin."""
        bins: dict[int, list[int]] = {}
        for item, label in zip(self.order.tolist(), labels.tolist(), strict=True):
            bins.setdefault(label, []).append(item)
        contents = list(bins.values())
        return {"bins": [items[::-1] for items in contents[::-1]] if self.open_end else contents}


def bins_of(leaders: Ints) -> list[Ints]:
    """Return the items of each bin, which rise."""
    items = np.argsort(leaders, kind="stable")
    return np.split(items, np.flatnonzero(np.diff(leaders[items])) + 1)
