"""Assignment and location as one structure: items, blocks, levels, and limits on open blocks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from bnp import Count, Solution
from pricers.allocation.data import BLOCK, CLOSED, OPEN, OPTION, UNDECIDED, Model, State
from pricers.jit import Flags, Floats, Ints
from pricers.records import Records


class Layout(NamedTuple):
    """A solution."""

    block: Ints
    level: Ints
    is_open: Flags


class Shares(NamedTuple):
    """A fractional solution: how much of an item a block has, for some pairs."""

    block: Ints
    item: Ints
    share: Floats

    @classmethod
    def of(cls, matrix: Floats) -> "Shares":
        """Return the shares of a matrix [block, item]."""
        block, item = np.nonzero(matrix)
        return cls(block, item, matrix[block, item])


class Searchable(Protocol):
    """What a search needs to know of an allocation, or of a part of one."""

    @property
    def ceiling(self) -> float: ...

    @property
    def encode(self) -> Callable[[Layout], Solution]: ...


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

    @property
    def levels(self) -> int:
        return self.weight.shape[2]

    def costs(self, block: Ints | int, item: Ints, level: Ints | int) -> Floats:
        return self.cost[block, item, level]

    def options_in(self, is_open: Flags) -> Records:
        """Return the options that are worth trying when these blocks are open."""
        return self.options if is_open.all() else self.options[is_open[self.options["block"]]]

    def rivals(self, items: Ints) -> Ints:
        """Return a row for each item, of the blocks that could take the place of its cheapest."""
        return np.broadcast_to(np.arange(self.block_count), (len(items), self.block_count))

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
    def options(self) -> Records:
        return self._listed(*np.nonzero(self.usable))

    def _listed(self, block: Ints, item: Ints, level: Ints | int) -> Records:
        options = np.empty(len(block), OPTION)
        options["block"], options["item"], options["level"] = block, item, level
        options["weight"] = self.weight[block, item, level]
        options["cost"] = self.costs(block, item, level)
        return options

    @cached_property
    def model(self) -> Model:
        block, item = self.options["block"], self.options["item"]
        blocks = np.zeros(self.block_count, BLOCK)
        # Never above what could be put in, so that sums of capacities cannot overflow.
        blocks["capacity"] = np.minimum(self.capacity, self._greatest_load())
        blocks["fixed"] = 0.0 if self.fixed is None else self.fixed
        blocks["anchor"] = -1
        if self.anchored:
            blocks["anchor"][block[block == item]] = np.flatnonzero(block == item)
        single = self.levels == 1 or bool(self.usable.sum(axis=2).max(initial=0) <= 1)
        counts = self.count_arrays(self.counts)
        return Model(self.options, blocks, *counts, self.item_count, single)

    def _greatest_load(self) -> int:
        heaviest = np.where(self.usable, self.weight, 0).max(axis=2, initial=0)
        return int(heaviest.sum(axis=1).max(initial=0))

    @cached_property
    def cheapest(self) -> Floats:
        """For each item, the least cost of an option."""
        return self._least(self.options["cost"])

    @cached_property
    def least_load(self) -> float:
        """What all items together weigh at least."""
        return float(self._least(self.options["weight"].astype(float)).sum())

    def spreads(self) -> Floats:
        """Return how much more each option costs than its item's cheapest."""
        return self.options["cost"] - self.cheapest[self.options["item"]]

    def _least(self, values: Floats) -> Floats:
        least = np.full(self.item_count, math.inf)
        np.minimum.at(least, self.options["item"], values)
        return least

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
        dearest = -self._least(-self.options["cost"])
        dearest = dearest[np.isfinite(dearest)]
        opening = self.model.blocks["fixed"].clip(min=0).sum()
        return float(dearest.sum() + opening + 1e-6 * (abs(dearest).sum() + opening) + 1e-300)

    def cost_of(self, layout: Layout) -> float:
        service = self.costs(layout.block, np.arange(self.item_count), layout.level).sum()
        return float(service + self.model.blocks["fixed"][layout.is_open].sum())


def by_item(options: Records, items: int) -> tuple[Ints, Ints]:
    """Return the options' positions by item, and where each item's begin, with the end."""
    item = options["item"].astype(np.min_scalar_type(items))  # short keys get a radix sort
    starts = np.append(0, np.bincount(item, minlength=items).cumsum())
    return np.argsort(item, kind="stable"), starts


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """Return the concatenated ranges with these starts and sizes."""
    return np.repeat(starts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())


def best_layout(model: Model, best: Ints) -> Layout:
    """Return the solution that a kernel left in `View.best`."""
    options = model.options[best[: model.items]]
    return Layout(options["block"], options["level"], best[model.items :] == 1)
