"""Lower bounds from dual feasible functions, which keep every bin's content within one bin."""

import math

import numpy as np

from problems.bin_packing.sizes import Sizes

_PARTS = 20  # the greatest k below
_ROUNDING = 1e-12  # of the sums below, relative to the whole


def volume_bound(sizes: Sizes) -> int:
    """Return the bins that the weight needs, or the number of pieces."""
    return max(
        -(-sizes.load // sizes.capacity), -(-int(sizes.demand.sum()) // sizes.bars.most_pieces)
    )


def length_bound(sizes: Sizes) -> float:
    """Return the cost of the load, were it all cut without waste from the cheapest length."""
    bars = sizes.bars
    return sizes.load * float((bars.cost / bars.capacity.clip(min=1)).min()) * (1 - _ROUNDING)


def dual_feasible_bound(sizes: Sizes) -> int:
    """Return the bound of Fekete and Schepers (2001), which includes Martello and Toth's L2.

    For a threshold of at most half a bin, lighter items count nothing, and items that leave less
    room than that count a whole bin. The rest count their weight, or the whole number of
    (k + 1)-th parts of a bin that they exceed: a bin holds at most k such parts.
    """
    weight, capacity = sizes.weight, sizes.capacity
    k = np.arange(1, _PARTS + 1)[:, None]
    shares = np.vstack([weight / capacity, ((k + 1) * weight - 1) // capacity / k])
    sums = np.zeros((len(shares), len(weight) + 1))
    np.cumsum(shares * sizes.demand, axis=1, out=sums[:, 1:])
    pieces = np.concatenate([[0], np.cumsum(sizes.demand)])
    thresholds = np.append(weight[2 * weight <= capacity], 0)
    alone = np.searchsorted(-weight, thresholds - capacity, side="left")
    counted = np.searchsorted(-weight, -thresholds, side="right")
    best = (pieces[alone] + sums[:, counted] - sums[:, alone]).max()
    return math.ceil(best - (_ROUNDING + 2e-16 * len(weight)) * sums.max())
