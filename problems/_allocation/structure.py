"""Assignment and location as one structure: items, blocks, levels, and limits on open blocks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bnp import Count, Solution
from pricers.allocation.data import BLOCK, CLOSED, OPEN, OPTION, UNDECIDED, Model, State
from pricers.jit import Flags, Floats, Ints


class Layout(NamedTuple):
    """A solution."""

    block: Ints
    level: Ints
    is_open: Flags


@dataclass(frozen=True, kw_only=True, eq=False)
class Allocation:
    """Costs are minimised, and weights are whole."""

    cost: Floats
    """[block, item, level], infinite where forbidden."""
    weight: Ints
    capacity: Ints
    encode: Callable[[Layout], Solution]
    decode: Callable[[Solution], Layout]
    fixed: Floats | None = None
    """None means that every block is open."""
    counts: Sequence[Count] = ()
    """With fixed costs, the first is over all blocks."""
    anchored: bool = False
    """Whether an open block must take the item of its own number."""

    @property
    def block_count(self) -> int:
        return self.cost.shape[0]

    @property
    def item_count(self) -> int:
        return self.cost.shape[1]

    @cached_property
    def usable(self) -> Flags:
        """Which options fit, and are beaten by no other level of the same item and block."""
        usable = np.isfinite(self.cost) & (self.weight <= self.capacity[:, None, None])
        levels = np.arange(self.cost.shape[2])
        for rival in levels if len(levels) > 1 else ():
            cost, weight = self.cost[..., rival, None], self.weight[..., rival, None]
            is_better = (cost < self.cost) | (weight < self.weight) | (rival < levels)
            usable &= ~((cost <= self.cost) & (weight <= self.weight) & is_better)
        return usable

    @cached_property
    def model(self) -> Model:
        block, item, level = np.nonzero(self.usable)
        options = np.zeros(len(block), OPTION)
        options["block"], options["item"], options["level"] = block, item, level
        options["weight"], options["cost"] = self.weight[self.usable], self.cost[self.usable]
        blocks = np.zeros(self.block_count, BLOCK)
        # Never above what could be put in, so that sums of capacities cannot overflow.
        heaviest = np.where(self.usable, self.weight, 0).max(axis=2, initial=0).sum(axis=1)
        blocks["capacity"] = np.minimum(self.capacity, heaviest.max(initial=0))
        blocks["fixed"] = 0.0 if self.fixed is None else self.fixed
        blocks["anchor"] = -1
        if self.anchored:
            blocks["anchor"][block[block == item]] = np.flatnonzero(block == item)
        single = bool(self.usable.sum(axis=2).max(initial=0) <= 1)
        return Model(options, blocks, *self.count_arrays(self.counts), self.item_count, single)

    def count_arrays(self, counts: Sequence[Count]) -> tuple[Flags, Ints]:
        """Return the `members` and `limits` of a model. Counts over all blocks share row 0."""
        members = [np.ones(self.block_count, dtype=bool)]
        limits = [[0, self.block_count]]
        for count in counts:
            if len(count.blocks) < self.block_count:
                members.append(np.isin(np.arange(self.block_count), count.blocks))
                limits.append([0, len(count.blocks)])
            row = limits[-1 if len(count.blocks) < self.block_count else 0]
            row[:] = int(max(row[0], count.lower)), int(min(row[1], count.upper))
        return np.array(members), np.array(limits, dtype=np.int64)

    def root_state(self) -> State:
        model = self.model
        status = np.full(self.block_count, OPEN if self.fixed is None else UNDECIDED, dtype=np.int8)
        if self.anchored:
            status[model.blocks["anchor"] < 0] = CLOSED
        multipliers = np.zeros(self.item_count + len(model.limits))
        return State(np.ones(len(model.options), dtype=bool), status, multipliers)

    @cached_property
    def ceiling(self) -> float:
        """More than any solution costs: a bound above it proves that there is none."""
        dearest = np.where(self.usable, self.cost, -math.inf).max(axis=(0, 2), initial=-math.inf)
        dearest = dearest[np.isfinite(dearest)]
        opening = self.model.blocks["fixed"].clip(min=0).sum()
        return float(dearest.sum() + opening + 1e-6 * (abs(dearest).sum() + opening) + 1e-300)

    def cost_of(self, layout: Layout) -> float:
        service = self.cost[layout.block, np.arange(self.item_count), layout.level].sum()
        return float(service + self.model.blocks["fixed"][layout.is_open].sum())


def best_layout(model: Model, best: Ints) -> Layout:
    """Return the solution that a kernel left in `View.best`."""
    options = model.options[best[: model.items]]
    return Layout(options["block"], options["level"], best[model.items :] == 1)
