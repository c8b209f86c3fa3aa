"""Pseudo-costs: what each child of a branching has added to the bound (Bénichou et al., 1971).

They only guide branching, so threads may write them without a lock.
"""

import numpy as np

from pricers.jit import inlined
from pricers.records import FLOAT, INT, Records, record_type

_MEMORY, _OVERALL_MEMORY = 20, 200  # children in a mean: gains drift as the cutoff rises

_PSEUDO_COST = record_type(
    count=INT,  # children seen, up to the memory
    mean=FLOAT,  # their mean gain
)


def new_pseudo_costs(candidates: int) -> Records:
    """Entry `2 * candidate + is_up` is for one child. The last two are over all candidates."""
    return np.zeros(2 * candidates + 2, _PSEUDO_COST)


@inlined
def note_gain(pseudo_costs: Records, cause: int, gain: float) -> None:
    for index, memory in ((cause, _MEMORY), (len(pseudo_costs) - 2 + cause % 2, _OVERALL_MEMORY)):
        entry = pseudo_costs[index]
        entry.count = min(entry.count + 1, memory)
        entry.mean += (gain - entry.mean) / entry.count


@inlined
def product_score(pseudo_costs: Records, candidate: int) -> float:
    """Return the product of both children's usual gains. The overall mean counts as one child."""
    product = 1.0
    for side in range(2):
        own = pseudo_costs[2 * candidate + side]
        overall = pseudo_costs[len(pseudo_costs) - 2 + side]
        product *= 1e-30 + (own.count * own.mean + overall.mean) / (own.count + 1)
    return product
