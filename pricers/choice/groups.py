"""The multiple-choice knapsack on items in any order, as a search in growing steps.

The linear relaxation gives a solution and a bound. The kernel then chooses afresh in a core of
groups, twice as many each time, so a large instance has a good solution long before its proof.
"""

import math

import numpy as np

from pricers.choice.halves import best_by_halves
from pricers.choice.knapsack import solve_choice
from pricers.choice.space import choice_space
from pricers.core.knapsack import profit_step, round_down
from pricers.core.states import RESOLUTION, SUM_ERROR
from pricers.jit import Floats, Ints

MOST_STATES = 2**20  # with the trail, about 270 MB
_FIRST_STATES = 2**10
_FIRST_GROUPS = 4
_MOST_PRICE_STEPS = 64


class GroupKnapsack:
    """A search with the interface of `CoreKnapsack`, but which can run out of memory.

    Its value is minus infinity if no choice of one item from each group fits.
    """

    def __init__(
        self, profit: Floats, weight: Ints, capacity: int, group: Ints, optional: bool
    ) -> None:
        self._count = len(profit)
        if optional:  # each group gets an item that stands for none
            group = np.append(group, np.unique(group))
            padding = 0, len(group) - len(profit)
            profit, weight = np.pad(profit, padding), np.pad(weight, padding)
        order = np.lexsort((-profit, weight, group))
        _, first, member = np.unique(group[order], return_index=True, return_inverse=True)
        # Options are measured from their group's lightest item, which stays as its first.
        lightest = order[first]
        gain = profit[order] - profit[lightest][member]
        extra = weight[order] - weight[lightest][member]
        room = capacity - int(weight[lightest].sum())
        kept = (gain > 0) & (extra <= room)
        kept[first] = True
        self._item, self._group = order[kept], member[kept]
        self._gain, self._extra, self._profit = gain[kept], extra[kept], profit
        self._first = np.searchsorted(self._group, np.arange(len(first)))
        self._room = room - room % (int(np.gcd.reduce(self._extra)) or 1)
        self._step = profit_step(self._gain)
        self._states, self._size = min(_FIRST_STATES, MOST_STATES), _FIRST_GROUPS
        self._chosen, self.value, self.bound = self._first[:0], -math.inf, -math.inf
        self.done = room < 0
        if not self.done:
            self._relax()

    def items(self) -> Ints:
        items = self._item[self._chosen]
        return np.sort(items[items < self._count])

    def advance(self) -> None:
        """Solve the next core. Raise MemoryError if that takes more than the limit."""
        if self._states > MOST_STATES:
            raise MemoryError("the proof needs more memory than the multiple-choice knapsack has")
        # A better solution makes no choice that loses more than the gap.
        gap = self._relaxed - self._gain[self._chosen].sum()
        doubtful = self._by_doubt[self._doubt[self._by_doubt] <= gap]
        core = doubtful[: self._size]
        options = (np.isin(self._group, core) & (self._loss <= gap) & (self._gain > 0)).nonzero()[0]
        chosen, count = self._rounded.copy(), len(options)
        chosen[core] = self._first[core]
        space = choice_space(count, states=self._states)
        space.group[:count], space.profit[:count] = self._group[options], self._gain[options]
        space.weight[:count] = self._extra[options]
        found, bound = solve_choice(space, count, self._room - int(self._extra[chosen].sum()))
        taken = options[space.taken[:count]]
        chosen[self._group[taken]] = taken
        self._offer(chosen)
        if found < bound:
            self._solve_by_halves(doubtful, gap)
            self._states *= 4
        elif len(core) < len(doubtful):
            self._size *= 2
        else:
            self.done, self.bound = True, self.value

    def _solve_by_halves(self, doubtful: Ints, gap: float) -> None:
        """Choose afresh in as many doubtful groups as two lists can cover. All make a proof."""
        chosen, ends = self._rounded.copy(), np.append(self._first[1:], len(self._gain))
        is_open = self._loss <= gap
        is_open[chosen] = True
        groups = (self._first[g] + is_open[self._first[g] : ends[g]].nonzero()[0] for g in doubtful)
        current, room = chosen[self._group], self._room - int(self._extra[chosen].sum())
        gain, extra = self._gain - self._gain[current], self._extra - self._extra[current]
        taken = best_by_halves(groups, gain, extra, room, self._states)
        chosen[self._group[taken]] = taken
        self._offer(chosen)
        if len(taken) == len(doubtful):
            self.done, self.bound = True, self.value

    def _relax(self) -> None:
        """Round the linear relaxation, and rank the groups by what another choice would lose."""
        price, light, heavy = self._capacity_price()
        load = self._extra[light].sum() + np.cumsum(self._extra[heavy] - self._extra[light])
        split = int(np.append(load > self._room, True).argmax())
        self._rounded = np.append(heavy[:split], light[split:])
        reduced = self._gain - price * self._extra
        best = np.maximum.reduceat(reduced, self._first)
        self._relaxed = float(best.sum() + price * self._room) * (1 + SUM_ERROR)
        self._loss = best[self._group] - reduced
        others = self._loss.copy()
        others[self._rounded] = np.inf
        self._doubt = np.minimum.reduceat(others, self._first)
        # Among ties, groups from both sides of the break can trade weight in both directions.
        distance = abs(np.arange(len(best)) - split)
        self._by_doubt = np.lexsort((distance, self._doubt))
        self._offer(self._rounded)

    def _capacity_price(self) -> tuple[float, Ints, Ints]:
        """Return the capacity's dual, and two choices that tie at it: one fits and one does not."""
        price, light = 0.0, self._first
        heavy = self._best_at(price)
        if self._extra[heavy].sum() <= self._room:
            return price, heavy, heavy
        for _ in range(_MOST_PRICE_STEPS):
            least, most = self._extra[light].sum(), self._extra[heavy].sum()
            price = max(0.0, (self._gain[heavy] - self._gain[light]).sum() / (most - least))
            choice = self._best_at(price)
            if not least < (load := self._extra[choice].sum()) < most:
                break
            light, heavy = (choice, heavy) if load <= self._room else (light, choice)
        return price, light, heavy

    def _best_at(self, price: float) -> Ints:
        reduced = self._gain - price * self._extra
        best = (reduced == np.maximum.reduceat(reduced, self._first)[self._group]).nonzero()[0]
        return best[np.searchsorted(best, self._first)]

    def _offer(self, chosen: Ints) -> None:
        if (value := float(self._profit[self._item[chosen]].sum())) > self.value:
            self._chosen, self.value = chosen, value
        gain = float(self._gain[self._chosen].sum())
        gap = float(round_down(self._relaxed, self._step)) - gain
        self.done = gap <= (0 if self._step else RESOLUTION * gain)
        self.bound = self.value if self.done else self.value + gap
