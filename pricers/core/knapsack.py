"""The exact 0-1 knapsack for any capacity, in slices of work and in bounded memory."""

import math
from typing import TypeVar

import numpy as np

from pricers.core import states as core_states
from pricers.core.counts import CountPrices, count_prices
from pricers.core.states import FLIP, LINK, STATE, STATUS
from pricers.jit import Floats, Ints

SLICE = 1_000_000  # states merged between two returns to the caller: some tens of milliseconds
FIRST_SLICE = 20  # the same for each item, before counts are priced: about what pricing them costs
MOST_STATES = 2**21  # with the trail, about 200 MB
_LINKS_PER_STATE = 4
_FIRST_STATES = 512

_Bound = TypeVar("_Bound", float, Floats)


def by_efficiency(profit: Floats, weight: Ints) -> Ints:
    """Return the items with a positive profit, by falling profit per weight."""
    useful = (profit > 0).nonzero()[0]
    with np.errstate(divide="ignore"):
        return useful[np.argsort(-profit[useful] / weight[useful], kind="stable")]


def profit_step(profit: Floats) -> float:
    """Return a number that divides every sum of these positive profits exactly, or 0."""
    if (profit != np.floor(profit)).any() or profit.sum() >= 2**53:
        return 0.0
    return float(np.gcd.reduce(profit.astype(np.int64)))


def round_down(bound: _Bound, step: float) -> _Bound:
    """Lower bounds on sums of profits to multiples of their step."""
    return np.floor(bound / step) * step if step else bound


class CoreKnapsack:
    """A search for the best set. Call `advance` until `done`; `value` and `bound` always hold.

    Args:
        profit, weight: Of all items. The weights add up to at most 2^61.
        capacity: Not negative.
        candidates: The items that may be taken, in the order of `by_efficiency`.
        cutoff: Sets worth no more than this are not looked for.
    """

    def __init__(
        self,
        profit: Floats,
        weight: Ints,
        capacity: int,
        candidates: Ints | None = None,
        cutoff: float = -math.inf,
    ) -> None:
        if candidates is None:
            candidates = by_efficiency(profit, weight)
        self._items = candidates[weight[candidates] <= capacity]
        self._profit, self._weight = profit[self._items], weight[self._items]
        self._step, self._cutoff = profit_step(self._profit), cutoff
        # Weightless items come first and are always taken.
        self._free = free = len(self._items) - np.count_nonzero(self._weight)
        self._free_profit = float(self._profit[:free].sum()) if free else 0.0
        self._profit, self._weight = self._profit[free:], self._weight[free:]
        self._capacity = capacity - capacity % (int(np.gcd.reduce(self._weight)) or 1)
        self._flips = np.empty(len(self._weight) + 1, FLIP)
        self._best = np.empty(len(self._flips), np.int64)
        self._status = np.zeros(1, STATUS)
        self._now = self._status[0]
        core_states.start(
            self._profit,
            self._weight,
            self._capacity,
            self._step,
            cutoff - self._free_profit,
            self._flips,
            self._best,
            self._status,
        )
        self._states = np.empty((2, min(_FIRST_STATES, MOST_STATES)), STATE)
        self._trail = np.empty(_LINKS_PER_STATE * self._states.shape[1], LINK)
        self._descent: tuple[Ints, Floats] | None
        self._restart()
        self.count_prices: list[CountPrices] = []
        """Empty, or prices for two cases that cover all sets, and so bound similar knapsacks."""

    @property
    def done(self) -> bool:
        now = self._now
        return bool(now["bound"] < now["need"] or now["break_item"] == len(self._weight))

    @property
    def value(self) -> float:
        """The profit of `items()`."""
        return float(self._now["value"]) + self._free_profit

    @property
    def bound(self) -> float:
        """No set is worth more. In the end it is the value, or at most the cutoff."""
        now = self._now
        if not self.done:
            return float(round_down(now["bound"], self._step)) + self._free_profit
        if now["break_item"] == len(self._weight):
            return self.value
        return max(self.value, float(round_down(self._cutoff, self._step)))

    def items(self) -> Ints:
        """Return the best set so far, in rising order."""
        taken = np.arange(len(self._items)) < self._free + self._now["break_item"]
        taken[self._free + self._flips["item"][self._best[: self._now["best_length"]]]] ^= True
        return np.sort(self._items[taken])

    def advance(self) -> None:
        """Do one slice of work. The first is short, and ends with better bounds if it fails."""
        if self.done:
            return
        if self.count_prices:
            self._work(self._now["work"] + SLICE)
            return
        self._work(int(FIRST_SLICE * (len(self._weight) + 500)))
        if not self.done:
            self._bound_by_count()

    def _work(self, until: int) -> None:
        while self._descent is None:
            arrays = self._flips, self._states, self._trail, self._best, self._status
            if core_states.expand(*arrays, until):
                return
            self._make_room()
        states = self._states[self._now["row"]]
        core_states.descend(
            self._flips, states, self._trail, self._best, self._status, until, *self._descent
        )

    def _make_room(self) -> None:
        now = self._now
        size, room = now["size"], self._states.shape[1]
        live = self._states[now["row"], :size]
        core_states.collect(live, self._trail, np.zeros(now["links"], np.int32), self._status)
        if 2 * size <= room and 2 * now["links"] <= len(self._trail):
            return
        if room >= MOST_STATES:
            self._start_descent(live)
            return
        room = min(4 * room, MOST_STATES)
        self._states = np.empty((2, room), STATE)
        self._states[now["row"], :size] = live
        trail, self._trail = self._trail, np.empty(_LINKS_PER_STATE * room, LINK)
        self._trail[: now["links"]] = trail[: now["links"]]

    def _start_descent(self, live: core_states.Records) -> None:
        first = self._flips[self._now["tried"]]
        peaks = np.full((2, len(live) + 1), -np.inf)
        peaks[0, 1:] = np.maximum.accumulate(live["profit"] - first["fill"] * live["excess"])
        dropped = live["profit"] - first["drop"] * live["excess"]
        peaks[1, :-1] = np.maximum.accumulate(dropped[::-1])[::-1]
        self._descent = np.full(len(self._flips), self._now["tried"]), peaks

    def _bound_by_count(self) -> None:
        """Price the number of items too, which closes the gap where profit follows weight."""
        now, knapsack = self._now, (self._profit, self._weight, self._capacity)
        # An item that fits beside the break solution makes "one item more" cheap to meet.
        # Where such items are poor ones, it is better not to count them.
        slack = -int(now["break_excess"])
        lights = (0, slack) if self._weight.min() <= slack else (0,)
        options = [count_prices(*knapsack, int(now["break_item"]), light) for light in lights]
        self.count_prices = few, many = min(options, key=lambda cases: max(c.bound for c in cases))
        now["few_weight"], now["few_count"] = few.per_weight, few.per_item
        now["many_weight"], now["many_count"] = many.per_weight, many.per_item
        core_states.relax(self._flips, self._capacity, few.light, self._status)
        self._restart()

    def _restart(self) -> None:
        """Go back to the break solution as the only state."""
        now = self._now
        self._states[now["row"], 0] = now["break_excess"], now["break_profit"], 0, 0
        now["size"], now["links"], now["tried"], now["depth"] = 1, 1, 0, 0
        self._descent = None
