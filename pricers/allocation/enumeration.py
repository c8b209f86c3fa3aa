"""Listing every way to fill a block that loses little against its best knapsack."""

import numpy as np

from pricers.allocation.data import State, View
from pricers.jit import Floats, Ints, kernel

_MOST_CELLS = 2**21
_STEPS_PER_SET = 300  # a walk on coarse bounds that finds sets more rarely than this gives up


@kernel
def enumerate_block(
    state: State, view: View, block: int, loss: float, picks: Ints, ends: Ints
) -> int:
    """Write the sets of positions in `live`, one after another, and where each ends.

    Return their number, or -1 if `picks` or `ends` is too short.
    """
    entry = view.blocks[block]
    live = view.live[entry.first : entry.end]
    size, least = len(live), entry.gain - loss
    profit, following = np.empty(size), np.empty(size, dtype=np.int64)
    for index in range(size - 1, -1, -1):
        profit[index] = state.multipliers[live[index].item] - live[index].cost
        is_last = index + 1 == size or live[index + 1].item != live[index].item
        following[index] = index + 1 if is_last else following[index + 1]
    # Weights are rounded down to a grain, which can only raise the bounds.
    grain = 1 + entry.room // max(1, _MOST_CELLS // (size + 1))
    bounds = np.zeros((size + 1, entry.room // grain + 1))
    for index in range(size - 1, -1, -1):
        _extend(bounds, index, following[index], live[index].weight // grain, profit[index])
    path = np.empty(size + 1, dtype=np.int64)
    values = np.zeros(size + 1)
    depth = index = count = written = 0
    room, is_new = entry.room, True
    for _ in range(_STEPS_PER_SET * (1 + len(ends))):
        if is_new and values[depth] >= least:
            if count == len(ends) or written + depth > len(picks):
                return -1
            for step in range(depth):
                picks[written + step] = entry.first + path[step]
            written += depth
            ends[count] = written
            count += 1
        is_new = False
        if index < size and values[depth] + bounds[index, room // grain] >= least:
            left, value = room - live[index].weight, values[depth] + profit[index]
            if left >= 0 and value + bounds[following[index], left // grain] >= least:
                path[depth], values[depth + 1] = index, value
                depth, room, index, is_new = depth + 1, left, following[index], True
            else:
                index += 1
        elif depth == 0:
            return count
        else:
            depth -= 1
            room, index = room + live[path[depth]].weight, path[depth] + 1
    return -1


@kernel
def _extend(bounds: Floats, index: int, following: int, weight: int, profit: float) -> None:
    """Set the best profit from `index` on: without that option, or with it and no sibling."""
    for room in range(bounds.shape[1]):
        bounds[index, room] = bounds[index + 1, room]
        if room >= weight:
            bounds[index, room] = max(
                bounds[index, room], bounds[following, room - weight] + profit
            )
