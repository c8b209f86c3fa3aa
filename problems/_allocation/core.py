"""Each item's best few options, and the choice of items for a neighbourhood."""

import numpy as np

from pricers.allocation.data import OPTION, State
from pricers.jit import Flags, Floats, Ints
from pricers.records import Records
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.structure import Layout, by_item, ranges

_CORE_BLOCKS = 8  # that are open, on average, among those in which an item is tried
_LEAST_CORE_SITES = 40
_ASKED = 10  # free items, for a block that is not free yet
_LEAST_LOSS = 0.2  # of the mean, so that every block has a chance to begin a neighbourhood


class Core:
    """The options that a neighbourhood tries, by item, and the least regret first."""

    def __init__(self, root: Lagrangean) -> None:
        """The root has just been through fixing."""
        self._allocation, options = root.allocation, root.model.options
        size = _CORE_BLOCKS * len(root.model.blocks) // max(1, root.view.blocks["used"].sum())
        if root.allocation.fixed is not None:
            size = max(size, _LEAST_CORE_SITES)
        regret = _regrets(root)
        by_regret = np.argsort(regret)
        order, starts = by_item(options[by_regret], root.model.items)
        order = by_regret[order]
        last = np.minimum(starts[:-1] + size * root.allocation.levels, starts[1:]) - 1
        self._index = order[regret[order] <= regret[order[last]][options["item"][order]]]
        self._options, self._regret = options[self._index], regret[self._index]
        blocks = root.view.blocks
        self._multipliers = root.state.multipliers[: root.model.items]
        self._least_loss = blocks["gain"] + np.where(blocks["used"], 0.0, blocks["flip"])
        self._starts = np.searchsorted(self._options["item"], np.arange(root.model.items + 1))

    def options_of(self, free: Flags, state: State, layout: Layout | None) -> Records:
        """Return the free items' options that are alive, and last those that they have now."""
        items = np.flatnonzero(free)
        listed = self._listed(items)
        options = self._options[listed[state.alive[self._index[listed]]]]
        if layout is None:
            return options
        own = np.zeros(len(items), OPTION)
        entries = layout.block[items], items, layout.level[items]
        own["block"], own["item"], own["level"] = entries
        own["cost"] = self._allocation.costs(*entries)
        own["weight"] = self._allocation.weight[entries]
        is_own = options["block"] == layout.block[options["item"]]
        is_own &= options["level"] == layout.level[options["item"]]
        return np.concatenate([options[~is_own], own])

    def whole_blocks(
        self, rng: np.random.Generator, layout: Layout, size: int, regions: int = 1
    ) -> Flags:
        """Free all items of some blocks, each a likely home for an item that is free already.

        With two regions, one may open a block in place of one that the other closes.
        """
        free, is_left = np.zeros(len(layout.block), dtype=bool), layout.is_open.copy()
        seeds = self._by_loss(rng, layout)
        for _ in range(regions):
            items: list[int] = []
            while len(items) < size / regions and not free.all():
                homes = self._blocks_of(rng.permutation(np.array(items, dtype=np.int64))[:_ASKED])
                homes = homes[is_left[homes]]
                block = homes[0] if len(homes) else seeds[is_left[seeds].argmax()]
                added = np.flatnonzero(layout.block == block)
                free[added], is_left[block] = True, False
                items += added.tolist()
        return free

    def _by_loss(self, rng: np.random.Generator, layout: Layout) -> Ints:
        """Return the open blocks in a random order, which favours those that add to the gap."""
        opened, items = np.flatnonzero(layout.is_open), np.arange(len(layout.block))
        reduced = self._allocation.costs(layout.block, items, layout.level) - self._multipliers
        loss = self._least_loss + np.bincount(layout.block, reduced, len(layout.is_open))
        loss = np.nan_to_num(loss[opened], posinf=0.0).clip(min=0)
        weight = loss + (_LEAST_LOSS * loss.mean() or 1.0)
        return opened[np.argsort(rng.exponential(size=len(opened)) / weight)]

    def loose_items(self, rng: np.random.Generator, layout: Layout, size: int) -> Flags:
        """Free the items that would do nearly as well in another open block, and some by chance."""
        block, starts = self._options["block"], self._starts[:-1]
        is_own = block == layout.block[self._options["item"]]
        own = np.minimum.reduceat(np.where(is_own, self._regret, np.inf), starts)
        is_other = layout.is_open[block] & ~is_own
        elsewhere = np.minimum.reduceat(np.where(is_other, self._regret, np.inf), starts)
        attachment = elsewhere - np.where(np.isfinite(own), own, 0.0)
        rank = np.argsort(np.argsort(attachment)) + size / 4
        free = np.zeros(len(rank), dtype=bool)
        free[np.argsort(rank * rng.random(len(rank)))[:size]] = True
        return free

    def _blocks_of(self, items: Ints) -> Ints:
        return self._options["block"][self._listed(items)]

    def _listed(self, items: Ints) -> Ints:
        return ranges(self._starts[items], self._starts[items + 1] - self._starts[items])


def _regrets(root: Lagrangean) -> Floats:
    """Return how much each option adds to the bound."""
    options, view = root.model.options, root.view
    if root.allocation.fixed is not None:  # the bound's regrets are mostly about which blocks open
        regret = options["cost"] - root.state.multipliers[options["item"]]
    else:
        live, regret = view.live[: view.blocks["end"].max(initial=0)], np.zeros(len(options))
        regret[live["option"]] = live["regret"]
    return np.where(root.state.alive, regret, np.inf)
