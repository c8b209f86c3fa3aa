"""The coefficients of many paths in a row. Path k is `steps[ends[k] : ends[k + 1]]`."""

import numpy as np

from pricers.jit import Flags, Floats, Ints, kernel


@kernel
def count_marked(steps: Ints, ends: Ints, is_marked: Flags) -> Floats:
    counts = np.zeros(len(ends) - 1)
    for path in range(len(counts)):
        for step in steps[ends[path] : ends[path + 1]]:
            counts[path] += step < len(is_marked) and is_marked[step]
    return counts


@kernel
def count_pairs(steps: Ints, ends: Ints, items: Ints, is_remembered: Flags) -> Floats:
    """Count every second visit to three items, starting afresh at a step outside the memory."""
    counts = np.zeros(len(ends) - 1)
    for path in range(len(counts)):
        is_odd = False
        for step in steps[ends[path] : ends[path + 1]]:
            if step == items[0] or step == items[1] or step == items[2]:
                counts[path] += is_odd
                is_odd = not is_odd
            elif is_odd:
                is_odd = step < len(is_remembered) and is_remembered[step]
    return counts


@kernel
def has_remembered_cycle(steps: Ints, ends: Ints, remembers: Flags) -> Flags:
    """Return which paths come back to an item that each step between `remembers`."""
    found = np.zeros(len(ends) - 1, np.bool_)
    for path in range(len(found)):
        for start in range(ends[path], ends[path + 1]):
            for later in steps[start + 1 : ends[path + 1]]:
                if later == steps[start]:
                    found[path] = True
                if not remembers[later, steps[start]]:
                    break
    return found
