"""From a fractional or relaxed solution to a real one: rounding, regret, shifts and swaps."""

from functools import cached_property

import numpy as np

from bnp import Run
from pricers.allocation.local_search import PLACE, Plan, assign_by_regret, descend
from pricers.jit import Flags, Floats, Ints
from pricers.records import Records
from problems._allocation.opening import (
    close_unused,
    gathered,
    recentre,
    round_blocks,
    with_more,
)
from problems._allocation.structure import Allocation, Layout, Shares, by_item

_KEPT_SHARE = 0.5  # an item with less than this in any one block is placed by regret instead
_RAISE, _LOWER = 1.6, 0.6  # of the penalties, after an overloaded and after a feasible round
_ROUNDS = 25
_LOOK = 2.5e-9  # nominal seconds
_MOST_LOOKS = 10_000_000  # in one kernel call
_MOST_SWAPS = 2_000_000  # that one pass over the items tries


class Repair:
    def __init__(self, allocation: Allocation) -> None:
        self.work = 0.0
        self._allocation = allocation
        self._stranded = np.zeros(allocation.item_count, dtype=bool)
        """The items that the latest completion left without a block, or in an overloaded one."""

    @cached_property
    def _spread(self) -> float:
        spreads = self._allocation.spreads()
        return float(np.median(spreads[spreads > 0])) if spreads.any() else 1.0

    @cached_property
    def _penalty(self) -> float:
        weight = self._allocation.options["weight"]
        return 0.5 * self._spread / max(1.0, weight.sum(dtype=float) / max(1, len(weight)))

    def offer(self, run: Run, shares: Shares, usage: Floats, is_quick: bool = False) -> None:
        """Round shares and the blocks' usage, and offer the outcome if it beats the incumbent.

        Unless it `is_quick`, blocks then move to the middle of their items, while that gains.
        """
        allocation = self._allocation
        usage = gathered(shares, usage)
        if (is_open := round_blocks(allocation, usage)) is None:
            return
        block = np.full(allocation.item_count, -1)
        kept = is_open[shares.block] & (shares.share > _KEPT_SHARE)
        block[shares.item[kept]] = shares.block[kept]
        layout, more = self.complete(run, block, is_open, 1), 1
        while layout is None and run.solution is None and not run.stopped:
            if (is_open := with_more(allocation, is_open, usage, self._stranded, more)) is None:
                return
            layout, more = self.complete(run, block, is_open, 1), 2 * more
        while layout is not None:
            layout = close_unused(allocation, layout)
            cost = allocation.cost_of(layout)
            if cost <= run.cutoff:
                run.offer(allocation.encode(layout))
            if is_quick or run.stopped or (moved := recentre(allocation, layout)) is None:
                return
            layout = self.complete(run, moved.block, moved.is_open, 1)
            if layout is not None and allocation.cost_of(layout) >= cost:
                return

    def complete(
        self, run: Run, block: Ints, is_open: Flags, effort: int, prices: Floats | None = None
    ) -> Layout | None:
        """Place the items without a block, then oscillate around the capacities.

        Penalties rise until nothing is overloaded, and fall again `effort` times (after Yagiura,
        Ibaraki and Glover, 2004). They start above the `prices` of the capacities, if known.
        """
        plan = self._plan(self._allocation.options_in(is_open), block, is_open)
        if prices is not None:
            plan.penalty[:] += _RAISE * prices
        self.work += _LOOK * (assign_by_regret(plan) + 20 * len(plan.options)) + 2e-4
        self._stranded = plan.places["option"] < 0
        if self._stranded.any():
            return None
        best, best_cost = None, np.inf
        changed = is_open.astype(np.int64)
        margin, partners = 1e-9 * self._spread, _MOST_SWAPS // max(1, len(block))
        for _ in range(_ROUNDS * effort):
            self.work += _LOOK * descend(plan, changed, margin, partners, _MOST_LOOKS) + 1e-5
            if (overloaded := plan.room < 0).any():
                plan.penalty[overloaded] *= _RAISE
                changed[overloaded] = 1
            else:
                if (cost := plan.places["cost"].sum()) < best_cost:
                    taken = plan.options[plan.places["option"]]
                    best, best_cost = Layout(taken["block"], taken["level"], is_open), cost
                effort -= 1
                plan.penalty[is_open] *= _LOWER * run.rng.uniform(0.5, 1.0, is_open.sum())
                changed[is_open] = 1
            if effort == 0 or run.stopped:
                break
        self._stranded = plan.room[plan.places["block"]] < 0
        return best

    def _plan(self, options: Records, block: Ints, is_open: Flags) -> Plan:
        """Put each item that may stay in its block there, at its best level."""
        allocation = self._allocation
        if allocation.anchored:
            is_anchor = np.append(is_open, np.zeros(len(block) - len(is_open), dtype=bool))
            options = options[~is_anchor[options["item"]] | (options["item"] == options["block"])]
        places = np.zeros(len(block), PLACE)
        order, starts = by_item(options, len(block))
        places["option"], places["first"], places["end"] = -1, starts[:-1], starts[1:]
        staying = np.flatnonzero(block[options["item"]] == options["block"])
        price = options["cost"][staying] + self._penalty * options["weight"][staying]
        staying = staying[np.argsort(price, kind="stable")]
        items, best = np.unique(options["item"][staying], return_index=True)
        places["option"][items], taken = staying[best], options[staying[best]]
        for field in ("block", "weight", "cost"):
            places[field][items] = taken[field]
        room = allocation.capacity.copy()
        np.subtract.at(room, taken["block"], taken["weight"])
        scratch = np.full(max(len(room), len(block)), -1)
        return Plan(options, order, places, room, np.full(len(room), self._penalty), scratch)
