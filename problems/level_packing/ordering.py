"""Levels as bins with a leader, and lower bounds on the number of levels of each height."""

from typing import TYPE_CHECKING

import numpy as np

from pricers.jit import Ints
from problems._leaders.packing import Packing

if TYPE_CHECKING:
    from problems.level_packing.instance import LevelPacking

_THRESHOLDS = 50  # at most
_PARTS = 6  # the greatest k below


def in_leader_order(problem: "LevelPacking") -> Packing:
    order = np.lexsort((-problem.width, -problem.height))
    width, height = problem._whole_width[order], problem.height[order]
    strip = min(problem._whole_strip, int(width.sum()))
    return Packing(
        order=order,
        weight=width,
        capacity=strip,
        open_end=False,
        cost=height,
        least=least_levels(width, max(strip, 1)),
        ends=np.flatnonzero(np.diff(height, append=-1.0)),
    )


def least_levels(width: Ints, strip: int) -> Ints:
    """Bound the number of levels that each item and those before it need.

    Total width gives the item-splitting bound of Lodi, Martello and Vigo (2004). It also holds
    after any change of the widths under which the items of a level still fit together.
    """
    narrow = np.unique(np.append(np.minimum(width, strip - width + 1), 0))
    narrow = narrow[2 * narrow <= strip]
    # Items below a threshold vanish, and one that leaves room only for those fills its level.
    threshold = narrow[:: 1 + len(narrow) // _THRESHOLDS, None]
    changed = np.where(width > strip - threshold, strip, width * (width >= threshold))
    least = np.maximum(1, -(-changed.cumsum(axis=1).max(axis=0) // strip))
    # Cut the strip into k equal parts. Each item is wider than some whole number of them, and on
    # one level those numbers add up to at most k - 1.
    parts = np.arange(2, _PARTS + 1)[:, None]
    exceeded = np.maximum(parts * width - 1, 0) // strip
    return np.maximum(least, (-(-exceeded.cumsum(axis=1) // (parts - 1))).max(axis=0))
