"""Branching on pairs of items (Ryan and Foster, 1981)."""

import numpy as np
from numpy.typing import ArrayLike

from bnp import Apart, Relaxation, Together
from branching.fractions import FRACTIONAL, Children, pair_sums


def ryan_foster(relaxation: Relaxation, *, items: ArrayLike | None = None) -> Children:
    """Put two items in the same column, or in different ones.

    It needs items that are used exactly once, and a pricer that honours `Together` and `Apart`.
    It is complete for identical blocks. Where only some rows are such items, list them in `items`
    and follow with `thresholds`.
    """
    owner, row, _ = relaxation.columns.entries
    fractional = (relaxation.values < 1 - FRACTIONAL)[owner]
    if items is not None:
        fractional &= np.isin(row, items)
    rows, position = np.unique(row[fractional], return_inverse=True)
    holds = np.zeros((len(relaxation.values), len(rows)), dtype=bool)
    holds[owner[fractional], position] = True
    together = pair_sums(holds, relaxation.values)
    # Each child must cut off the LP: some column holds both items, and some holds only one.
    alone = np.maximum.outer(together.diagonal(), together.diagonal()) - together
    score = np.triu(np.minimum(together, alone), 1)
    if score.max(initial=0.0) <= FRACTIONAL:
        return []
    first, second = (int(rows[i]) for i in np.unravel_index(score.argmax(), score.shape))
    return [[Together(first, second)], [Apart(first, second)]]
