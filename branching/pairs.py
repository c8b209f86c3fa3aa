"""Branching on pairs of items (Ryan and Foster, 1981)."""

import numpy as np

from bnp import Apart, Relaxation, Together
from branching.fractions import FRACTIONAL, Children


def ryan_foster(relaxation: Relaxation) -> Children:
    """Put two items in the same column, or in different ones.

    It needs items that are used exactly once, and a pricer that honours `Together` and `Apart`.
    It is complete for identical blocks.
    """
    owner, row, _ = relaxation.columns.entries
    fractional = (relaxation.values < 1 - FRACTIONAL)[owner]
    items, position = np.unique(row[fractional], return_inverse=True)
    holds = np.zeros((len(relaxation.values), len(items)))
    holds[owner[fractional], position] = 1.0
    together = (holds.T * relaxation.values) @ holds
    # Each child must cut off the LP: some column holds both items, and some holds only one.
    alone = np.maximum.outer(together.diagonal(), together.diagonal()) - together
    score = np.triu(np.minimum(together, alone), 1)
    if score.max(initial=0.0) <= FRACTIONAL:
        return []
    first, second = (int(items[i]) for i in np.unravel_index(score.argmax(), score.shape))
    return [[Together(first, second)], [Apart(first, second)]]
