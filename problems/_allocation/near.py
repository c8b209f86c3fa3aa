"""An allocation that lists only each item's cheapest options, and knows what the others cost."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pricers.jit import Flags, Floats, Ints
from pricers.records import Records
from problems._allocation.structure import Allocation

MOST_OPTIONS = 4_000_000  # each takes about 200 bytes, in all the arrays of a solve
_OPEN_BLOCKS = 12  # the cheapest that are open, among which a repair moves an item
_RIVALS = 50
_WIDENING = 1.5
_NOISE = 1e-12  # of a cost: near ties may come in either order


@dataclass(frozen=True, kw_only=True, eq=False)
class NearAllocation(Allocation):
    """It has one level, and an item weighs the same in every block.

    Its solutions are solutions of the whole, but its bounds hold only for the listed options.
    """

    cost: Any
    """As `problems._shared.costs.Costs`."""
    widths: Ints | None = None
    """For each item, how many of its cheapest blocks are listed. An anchor always is."""

    def costs(self, block: Ints | int, item: Ints, level: Ints | int) -> Floats:
        return np.asarray(self.cost._at(block, item))

    @cached_property
    def options(self) -> Records:
        return self._among(*self._near[:2])

    @property
    def beyond(self) -> Floats:
        """For each item, a cost that no option outside the list is below."""
        return self._near[2]

    def options_in(self, is_open: Flags) -> Records:
        blocks, items = np.flatnonzero(is_open), np.arange(self.item_count)
        count = min(len(blocks), _OPEN_BLOCKS)
        return self._among(self.cost._nearest(items, count, blocks)[0], items[:, None], is_open)

    def rivals(self, items: Ints) -> Ints:
        blocks = np.arange(self.block_count)
        return np.asarray(self.cost._nearest(items, min(len(blocks), _RIVALS), blocks)[0])

    def widened(self, items: Flags, factor: float = _WIDENING) -> "NearAllocation | None":
        """Return it with more options for some items, or None if they have no more, or no room."""
        assert self.widths is not None
        wider = np.ceil(factor * self.widths).astype(np.int64).clip(max=self.block_count)
        widths = np.where(items & (self.beyond < math.inf), wider, self.widths)
        if widths.sum() > MOST_OPTIONS or (widths == self.widths).all():
            return None
        return replace(self, widths=widths)

    @cached_property
    def _near(self) -> tuple[Ints, Ints, Floats]:
        assert self.widths is not None
        blocks, beyond = np.arange(self.block_count), np.full(self.item_count, math.inf)
        found = []
        for width in np.unique(self.widths).tolist():
            items = np.flatnonzero(self.widths == width)
            near, cost = self.cost._nearest(items, min(width + 1, len(blocks)), blocks)
            found.append((near[:, :width].ravel(), items.repeat(width)))
            if width < len(blocks):
                beyond[items] = cost[:, width] * (1 - _NOISE * np.sign(cost[:, width]))
        block, item = map(np.concatenate, zip(*found, strict=True))
        return block, item, beyond

    def _among(self, block: Ints, item: Ints, is_open: Flags | None = None) -> Records:
        """Return these pairs and the anchors as options, as far as they are allowed and fit."""
        keys = (block * self.item_count + item).ravel()
        if self.anchored:
            own = np.arange(self.block_count) if is_open is None else np.flatnonzero(is_open)
            keys = np.append(keys, own * (self.item_count + 1))
        keys.sort()
        block, item = np.divmod(keys[np.diff(keys, prepend=-1) > 0], self.item_count)
        options = self._listed(block, item, 0)
        is_usable = (options["cost"] < math.inf) & (options["weight"] <= self.capacity[block])
        return options if is_usable.all() else options[is_usable]

    def _greatest_load(self) -> int:
        return int(self.weight[0].sum())
