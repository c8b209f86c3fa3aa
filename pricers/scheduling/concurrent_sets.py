"""The heaviest set of modes that can run at the same time."""

import math

import numpy as np

from pricers.jit import Flags, Floats, Ints, kernel
from pricers.scheduling.schedules import Project

_MOST_STEPS = 100_000


@kernel
def heaviest_set(
    project: Project, apart: Flags, weight: Floats, modes: Ints, room: Ints, found: Flags
) -> float:
    """Mark in `found` the heaviest subset of some modes that fits in `room`, and return its weight.

    `apart[i, j]` says that two jobs never overlap, and holds for i = j. Infinity means that the
    search was too long. It is shortest with the heaviest modes first.
    """
    count = len(modes)
    taken = np.empty(count, np.int64)
    blocked = np.zeros(count, np.int64)  # by how many of the taken modes
    depth = position = 0
    total, best = 0.0, -1.0
    for _ in range(_MOST_STEPS):
        if total > best:
            best = total
            for mode in range(len(found)):
                found[mode] = False
            for level in range(depth):
                found[modes[taken[level]]] = True
        chosen, hope = -1, total
        for place in range(count - 1, position - 1, -1):
            fits = blocked[place] == 0
            for resource in range(len(room)):
                fits &= project.demand[modes[place], resource] <= room[resource]
            if fits:
                chosen, hope = place, hope + weight[modes[place]]
        if chosen >= 0 and hope > best:  # no set from here has more than all that still fit
            taken[depth], sign = chosen, 1
        elif depth:
            chosen, sign = taken[depth - 1], -1
        else:
            return best
        mode, position = modes[chosen], chosen + 1
        depth += sign
        total += sign * weight[mode]
        for resource in range(len(room)):
            room[resource] -= sign * project.demand[mode, resource]
        for place in range(position, count):
            blocked[place] += sign * apart[project.job[mode], project.job[modes[place]]]
    return math.inf
