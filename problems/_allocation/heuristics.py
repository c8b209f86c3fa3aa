"""From a fractional or relaxed solution to a real one: rounding, regret, shifts and swaps."""

import numpy as np

from bnp import Run
from pricers.allocation.local_search import Plan, assign_by_regret, descend
from pricers.jit import Flags, Floats, Ints
from problems._allocation.opening import (
    close_unused,
    gathered,
    recentre,
    round_blocks,
    with_one_more,
)
from problems._allocation.structure import Allocation, Layout

_KEPT_SHARE = 0.5  # an item with less than this in any one block is placed by regret instead
_RAISE, _LOWER = 1.6, 0.6  # of the penalties, after an overloaded and after a feasible round
_ROUNDS = 25
_LOOK = 2.5e-9  # nominal seconds
_MOST_LOOKS = 40_000_000  # in one kernel call


class Repair:
    def __init__(self, allocation: Allocation) -> None:
        self.work = 0.0
        self._allocation = allocation
        usable = allocation.usable
        self._cost = np.where(usable, allocation.cost, np.inf).transpose(1, 0, 2)
        self._weight = np.where(usable, allocation.weight, 0).transpose(1, 0, 2)
        options = allocation.model.options
        cheapest = self._cost.min(axis=(1, 2), initial=np.inf)
        spreads = options["cost"] - cheapest[options["item"]]
        self._spread = float(np.median(spreads[spreads > 0])) if spreads.any() else 1.0
        self._penalty = (
            0.5 * self._spread / max(1.0, options["weight"].sum() / max(1, len(options)))
        )

    def offer(self, run: Run, shares: Floats, usage: Floats, effort: int = 1) -> None:
        """Round shares, given as [block, item], and offer the outcome if it beats the incumbent."""
        allocation = self._allocation
        usage = gathered(shares, usage)
        if (is_open := round_blocks(allocation, usage)) is None:
            return
        inside = np.where(is_open[:, None], shares, 0.0)
        block = np.where(inside.max(axis=0, initial=0) > _KEPT_SHARE, inside.argmax(axis=0), -1)
        layout = self.complete(run, block, is_open, effort)
        while layout is None and run.solution is None and not run.stopped:
            if (is_open := with_one_more(allocation, is_open, usage)) is None:
                return
            layout = self.complete(run, block, is_open, effort)
        while layout is not None:
            layout = close_unused(allocation, layout)
            cost = allocation.cost_of(layout)
            if cost <= run.cutoff:
                run.offer(allocation.encode(layout))
            if (moved := recentre(allocation, layout)) is None or run.stopped:
                return
            layout = self.complete(run, moved.block, moved.is_open, effort)
            if layout is not None and allocation.cost_of(layout) >= cost:
                return

    def complete(self, run: Run, block: Ints, is_open: Flags, effort: int) -> Layout | None:
        """Place the items without a block, then oscillate around the capacities.

        Penalties rise until nothing is overloaded, and fall again `effort` times (after Yagiura,
        Ibaraki and Glover, 2004).
        """
        blocks = np.flatnonzero(is_open)
        plan = self._plan(block, blocks)
        self.work += _LOOK * (assign_by_regret(plan) + 4 * plan.cost.size) + 2e-4
        if (plan.block < 0).any():
            return None
        best, best_cost = None, np.inf
        changed = np.ones(len(blocks), dtype=np.int64)
        items = np.arange(len(block))
        for _ in range(_ROUNDS * effort):
            self.work += _LOOK * descend(plan, changed, 1e-9 * self._spread, _MOST_LOOKS) + 1e-5
            if (overloaded := plan.room < 0).any():
                plan.penalty[overloaded] *= _RAISE
                changed[overloaded] = 1
            else:
                if (cost := plan.cost[items, plan.block, plan.level].sum()) < best_cost:
                    best, best_cost = Layout(blocks[plan.block], plan.level.copy(), is_open), cost
                effort -= 1
                plan.penalty[:] *= _LOWER * run.rng.uniform(0.5, 1.0, len(blocks))
                changed[:] = 1
            if effort == 0 or run.stopped:
                break
        return best

    def _plan(self, block: Ints, blocks: Ints) -> Plan:
        allocation = self._allocation
        cost = np.ascontiguousarray(self._cost[:, blocks])
        weight = np.ascontiguousarray(self._weight[:, blocks])
        if allocation.anchored:
            cost[blocks] = np.where(
                np.eye(len(blocks), dtype=bool)[..., None], cost[blocks], np.inf
            )
        position = np.where(block >= 0, np.searchsorted(blocks, block), -1)
        placed = np.flatnonzero(position >= 0)
        level = np.zeros(len(block), dtype=np.int64)
        priced = cost[placed, position[placed]] + self._penalty * weight[placed, position[placed]]
        level[placed] = priced.argmin(axis=1)
        position[placed[~np.isfinite(priced.min(axis=1))]] = -1
        placed = np.flatnonzero(position >= 0)
        room = allocation.capacity[blocks]
        np.subtract.at(room, position[placed], weight[placed, position[placed], level[placed]])
        return Plan(cost, weight, position, level, room, np.full(len(blocks), self._penalty))
