"""Heuristic choices of which blocks are open. Every choice that they return meets the counts."""

import numpy as np
from scipy import sparse

from pricers.allocation.data import CLOSED
from pricers.jit import Flags, Floats
from problems._allocation.structure import Allocation, Layout, Shares

_WORTH_GATHERING = 20  # partly open blocks
_NOISE = 1e-12  # of a sum of costs, which depends on their order


def gathered(shares: Shares, usage: Floats) -> Floats:
    """Pour the usage of each partly open block, the least first, into those most like it.

    Neighbouring sites often share one opening. Rounded one by one, all would open, or none.
    """
    partial = np.flatnonzero((usage > 0) & (usage < 1))
    if len(partial) < _WORTH_GATHERING:
        return usage
    entries = np.flatnonzero(np.isin(shares.block, partial))
    block, item = shares.block[entries], shares.item[entries]
    shape = len(usage), item.max(initial=0) + 1
    profiles = sparse.csr_array((shares.share[entries] / usage[block], (block, item)), shape)
    overlap, left = profiles @ profiles.T, usage.copy()
    waiting = np.full(len(usage), np.inf)  # what is left in those that may still give or take
    waiting[partial] = usage[partial]
    while waiting[giver := waiting.argmin()] < np.inf:
        waiting[giver] = np.inf
        row = slice(overlap.indptr[giver], overlap.indptr[giver + 1])
        alike = overlap.indices[row][np.argsort(-overlap.data[row], kind="stable")]
        for taker in alike[waiting[alike] < np.inf]:
            poured = min(left[giver], 1 - left[taker])
            left[giver], left[taker] = left[giver] - poured, left[taker] + poured
            waiting[taker] = left[taker] if left[giver] <= 0 else np.inf
            if left[giver] <= 0:
                break
    return left


def round_blocks(allocation: Allocation, usage: Floats) -> Flags | None:
    """Round the blocks' usage, then flip the least certain until counts and capacity are met."""
    if allocation.fixed is None:
        return np.ones(allocation.block_count, dtype=bool)
    model = allocation.model
    possible = allocation.root_state().status != CLOSED
    is_open = (usage > 0.5) & possible
    capacity = model.blocks["capacity"].astype(float)
    need, grain = allocation.least_load, max(capacity.max(initial=0), 1)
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


def with_more(
    allocation: Allocation, is_open: Flags, usage: Floats, stranded: Flags, count: int
) -> Flags | None:
    """Open up to so many closed blocks, if the counts allow any.

    The most used come first, among those with an option for a stranded item that has none yet.
    """
    model, more = allocation.model, is_open.copy()
    is_closed = ~is_open & (allocation.root_state().status != CLOSED)
    wanted = model.options[stranded[model.options["item"]]]
    is_local = 2 * len(wanted) < stranded.sum() * len(more)  # or else any block would help
    for _ in range(count):
        is_full = model.members[:, more].sum(axis=1) >= model.limits[:, 1]
        allowed = np.flatnonzero(is_closed & ~more & ~model.members[is_full].any(axis=0))
        if not len(allowed):
            break
        is_wanted = np.bincount(wanted["block"], minlength=len(more))[allowed] > 0
        if not is_wanted.any() and (more != is_open).any() and is_local:
            break
        more[block := allowed[(usage[allowed] + is_wanted).argmax()]] = True
        wanted = wanted[~np.isin(wanted["item"], wanted["item"][wanted["block"] == block])]
    return more if (more != is_open).any() else None


def close_unused(allocation: Allocation, layout: Layout) -> Layout:
    """Close the blocks that hold nothing and cost something, as far as the counts allow."""
    if allocation.fixed is None:
        return layout
    is_open = layout.is_open.copy()
    empty = is_open & (np.bincount(layout.block, minlength=len(is_open)) == 0)
    for block in sorted(np.flatnonzero(empty), key=lambda b: -allocation.model.blocks["fixed"][b]):
        is_open[block] = False
        is_open[block] = allocation.fixed[block] < 0 or not meets_counts(allocation, is_open)
    return layout._replace(is_open=is_open)


def recentre(allocation: Allocation, layout: Layout) -> Layout | None:
    """Move the items of each block to the closed block that serves them best, if one is better."""
    if allocation.fixed is None:
        return None
    block, is_open = layout.block.copy(), layout.is_open.copy()
    paid = allocation.costs(block, np.arange(len(block)), 0)
    order = np.lexsort((paid, block))
    olds, starts = np.unique(block[order], return_index=True)
    groups, all_rivals = np.split(order, starts[1:]), allocation.rivals(order[starts])
    for old, items, rivals in zip(olds, groups, all_rivals, strict=False):
        cost = allocation.costs(rivals[:, None], items, 0).sum(axis=1) + allocation.fixed[rivals]
        fits = (
            allocation.weight[rivals[:, None], items, 0].sum(axis=1) <= allocation.capacity[rivals]
        )
        own = paid[items].sum() + allocation.fixed[old]
        better = fits & ~is_open[rivals] & (cost < own - _NOISE * abs(own))
        if allocation.anchored:
            better &= np.isin(rivals, items)
        for new in rivals[better][np.argsort(cost[better], kind="stable")]:
            is_open[old], is_open[new] = False, True
            if meets_counts(allocation, is_open):
                block[items] = new
                break
            is_open[old], is_open[new] = True, False
    return Layout(block, layout.level, is_open) if (is_open != layout.is_open).any() else None


def meets_counts(allocation: Allocation, is_open: Flags) -> bool:
    return not _breach(allocation, (allocation.model.members @ is_open.astype(int))[:, None])[0]


def _breach(allocation: Allocation, counts: np.ndarray) -> np.ndarray:
    """Return by how much each column of counts misses the limits, in all."""
    least, most = allocation.model.limits.T[..., None]
    return (np.maximum(least - counts, 0) + np.maximum(counts - most, 0)).sum(axis=0)
