"""The times of one route when speeds vary."""

import numpy as np

from pricers.jit import Floats, Ints, lean_kernel, subroutine
from pricers.routes.curves import DEPARTURE, TIME, clip, drive
from pricers.routes.data import SLACK, Roads


def room_to_schedule(roads: Roads, arcs: int) -> Floats:
    """Each arc adds at most two points for each knot, and writes its curve in the other half."""
    return np.empty((16 * (arcs + 1) * len(roads.times), 2))


@lean_kernel
def schedule(roads: Roads, heads: Ints, points: Floats) -> tuple[float, float]:
    """Return the earliest departure that gives the least duration, and that. It may be infinite.

    `heads` are the stops in order, and at last the depot.
    """
    half = len(points) // 2
    for column in (TIME, DEPARTURE):
        points[0, column], points[1, column] = roads.ready[0], roads.due[0]
    first, end, tail = 0, 2, 0
    for head in heads:
        mileage, length = roads.mileage[roads.road[tail, head]], roads.length[tail, head]
        end = drive(points, first, end, half - first, roads.times, mileage, length)
        first, tail = half - first, head
        end = clip(points, first, end, roads.ready[head], roads.due[head], roads.service[head])
        if end == first:
            return 0.0, np.inf
    departure, least = 0.0, np.inf
    for point in range(first, end):
        duration = points[point, TIME] - points[point, DEPARTURE]
        if duration < least - SLACK * roads.due[0]:
            departure, least = points[point, DEPARTURE], max(duration, 0.0)
    return departure, least


@subroutine
def other_end(roads: Roads, tail: int, head: int, time: float, sign: int) -> float:
    """Return the arrival for a departure or, with the sign -1, the departure for an arrival."""
    mileage = roads.mileage[roads.road[tail, head]]
    covered = _converted(time, roads.times, mileage) + sign * roads.length[tail, head]
    return _converted(covered, mileage, roads.times)


@subroutine
def _converted(value: float, old: Floats, new: Floats) -> float:
    piece = 0
    while piece + 2 < len(old) and old[piece + 1] < value:
        piece += 1
    slope = (new[piece + 1] - new[piece]) / (old[piece + 1] - old[piece])
    return new[piece] + slope * (value - old[piece])
