"""All columns that a solution within a cutoff can use."""

import numpy as np

from bnp import Column
from pricers.allocation.data import CLOSED, UNDECIDED
from pricers.allocation.enumeration import enumerate_block
from pricers.allocation.propagation import propagate
from pricers.allocation.relaxation import evaluate
from problems._allocation.lagrangean import Lagrangean

_ITEMS_PER_COLUMN = 15  # on average; a pool of longer columns makes for LPs too slow to help


def columns_within(relaxation: Lagrangean, cutoff: float, most: int) -> list[Column] | None:
    """Return the columns, or None if there are too many. This uses up the relaxation.

    Such a solution costs at least the bound, plus the cost of opening a block that the bound
    leaves closed, plus what its column in that block loses against the best.
    """
    model, view = relaxation.model, relaxation.view
    state = relaxation.fixed_state(cutoff)
    if state is None or not propagate(model, state, view):
        return []
    relaxation.state = state
    slack = min(cutoff, relaxation.allocation.ceiling) - evaluate(
        model, state, view, relaxation.space, True
    )
    picks, ends = np.empty(most * _ITEMS_PER_COLUMN, dtype=np.int64), np.empty(most, dtype=np.int64)
    counts, count, written = np.zeros(len(model.blocks), dtype=np.int64), 0, 0
    for block in np.flatnonzero(state.status != CLOSED).tolist():
        entry = view.blocks[block]
        opening = entry["flip"] if state.status[block] == UNDECIDED and not entry["used"] else 0.0
        if opening <= slack:
            found = enumerate_block(
                state, view, block, slack - opening, picks[written:], ends[count:]
            )
            if found < 0:
                return None
            ends[count : count + found] += written
            counts[block], count = found, count + found
            written = ends[count - 1] if count else 0
    sizes = np.diff(ends[:count], prepend=0)
    if written + counts @ np.bincount(
        model.options["block"][relaxation._assigned], minlength=len(counts)
    ) > len(picks):
        return None
    return relaxation.columns(np.repeat(np.arange(len(counts)), counts), sizes, picks[:written])
