"""Heuristic choices of which blocks are open. Every choice that they return meets the counts."""

import numpy as np
from scipy import sparse

from pricers.allocation.data import CLOSED
from pricers.jit import Flags, Floats
from problems._allocation.structure import Allocation, Layout

_WORTH_GATHERING = 20  # partly open blocks


def gathered(shares: Floats, usage: Floats) -> Floats:
    """Pour the usage of each partly open block, the least first, into those most like it.

    Neighbouring sites often share one opening. Rounded one by one, all would open, or none.
    """
    partial = np.flatnonzero((usage > 0) & (usage < 1))
    if len(partial) < _WORTH_GATHERING:
        return usage
    profiles = sparse.csr_array(shares[partial] / usage[partial, None])
    overlap, left = (profiles @ profiles.T).toarray(), usage[partial].copy()
    is_waiting = np.ones(len(partial), dtype=bool)
    while is_waiting.any():
        giver = np.argmin(np.where(is_waiting, left, np.inf))
        is_waiting[giver] = False
        while left[giver] > 0 and (likeness := overlap[giver] * is_waiting).any():
            taker = likeness.argmax()
            poured = min(left[giver], 1 - left[taker])
            left[giver], left[taker] = left[giver] - poured, left[taker] + poured
            is_waiting[taker] = left[giver] <= 0
    result = usage.copy()
    result[partial] = left
    return result


def round_blocks(allocation: Allocation, usage: Floats) -> Flags | None:
    """Round the blocks' usage, then flip the least certain until counts and capacity are met."""
    if allocation.fixed is None:
        return np.ones(allocation.block_count, dtype=bool)
    model = allocation.model
    possible = allocation.root_state().status != CLOSED
    is_open = (usage > 0.5) & possible
    capacity = model.blocks["capacity"].astype(float)
    weight = np.where(allocation.usable, allocation.weight, np.inf)
    need, grain = (
        max(weight.min(axis=(0, 2), initial=np.inf).sum(), 0.0),
        max(capacity.max(initial=0), 1),
    )
    untried = possible.copy()
    while True:
        counts, spare = model.members @ is_open.astype(int), capacity[is_open].sum() - need
        is_empty = allocation.item_count > 0 and not is_open.any()
        if spare >= 0 and not is_empty and not _breach(allocation, counts[:, None])[0]:
            return is_open
        if not untried.any():
            return None
        sign = np.where(is_open, -1, 1)
        breach = _breach(allocation, counts[:, None] + model.members * sign)
        breach = breach + np.ceil(np.maximum(0, -spare - sign * capacity) / grain)
        doubt = np.where(is_open, usage, 1 - usage).clip(0, 1)
        block = np.argmin(np.where(untried, breach + 0.9 * doubt, np.inf))
        is_open[block], untried[block] = not is_open[block], False


def with_one_more(allocation: Allocation, is_open: Flags, usage: Floats) -> Flags | None:
    """Open the most used of the closed blocks that the counts allow, if there is one."""
    closed = np.flatnonzero(~is_open & (allocation.root_state().status != CLOSED))
    for block in sorted(closed, key=lambda block: -usage[block]):
        if _meets_counts(allocation, more := is_open | (np.arange(len(is_open)) == block)):
            return more
    return None


def close_unused(allocation: Allocation, layout: Layout) -> Layout:
    """Close the blocks that hold nothing and cost something, as far as the counts allow."""
    if allocation.fixed is None:
        return layout
    is_open = layout.is_open.copy()
    empty = is_open & (np.bincount(layout.block, minlength=len(is_open)) == 0)
    for block in sorted(np.flatnonzero(empty), key=lambda b: -allocation.model.blocks["fixed"][b]):
        is_open[block] = False
        is_open[block] = allocation.fixed[block] < 0 or not _meets_counts(allocation, is_open)
    return layout._replace(is_open=is_open)


def recentre(allocation: Allocation, layout: Layout) -> Layout | None:
    """Move the items of each block to the closed block that serves them best, if one is better."""
    if allocation.fixed is None:
        return None
    block, is_open = layout.block.copy(), layout.is_open.copy()
    for old in np.flatnonzero(is_open):
        items = np.flatnonzero(block == old)
        cost = allocation.cost[:, items, 0].sum(axis=1) + allocation.fixed
        fits = allocation.weight[:, items, 0].sum(axis=1) <= allocation.capacity
        better = fits & ~is_open & (cost < cost[old])
        if allocation.anchored:
            better &= np.isin(np.arange(len(better)), items)
        for new in sorted(np.flatnonzero(better), key=cost.__getitem__):
            is_open[old], is_open[new] = False, True
            if _meets_counts(allocation, is_open):
                block[items] = new
                break
            is_open[old], is_open[new] = True, False
    return Layout(block, layout.level, is_open) if (is_open != layout.is_open).any() else None


def _meets_counts(allocation: Allocation, is_open: Flags) -> bool:
    return not _breach(allocation, (allocation.model.members @ is_open.astype(int))[:, None])[0]


def _breach(allocation: Allocation, counts: np.ndarray) -> np.ndarray:
    """Return by how much each column of counts misses the limits, in all."""
    least, most = allocation.model.limits.T[..., None]
    return (np.maximum(least - counts, 0) + np.maximum(counts - most, 0)).sum(axis=0)
