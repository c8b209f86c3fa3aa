"""A part of a route when speeds vary: the latest departure from the depot, by the time at its end.

A curve is the rows `first` to `end` of an array of points (time, departure). Both columns rise. It
is linear between its points and level after the last, since a vehicle can wait. Before the first
it does not exist. Each operation writes its result behind the curve, and returns the new end.
"""

import numpy as np

from pricers.jit import Floats, inlined, subroutine

TIME, DEPARTURE = 0, 1


@inlined
def drive(
    points: Floats, first: int, end: int, free: int, times: Floats, mileage: Floats, length: float
) -> int:
    """Write at `free` the curve at the other end of an arc, and return its end.

    A vehicle that never stops has covered `mileage[k]` at `times[k]`. So the arrival is the time
    at which the mileage is `length` more than on leaving.
    """
    middle = free + end - first + 2 * len(times)
    middle_end = _convert(points, first, end, middle, times, mileage, length)
    return _convert(points, middle, middle_end, free, mileage, times, 0.0)


@inlined
def room_to_drive(count: int, knots: int) -> int:
    """Return how many free points `drive` needs for a curve with `count`."""
    return 2 * count + 3 * knots


@subroutine
def _convert(
    points: Floats, first: int, end: int, free: int, old: Floats, new: Floats, shift: float
) -> int:
    """Pass the times through a piecewise linear function, adding a point at each of its knots."""
    piece = 0
    for point in range(first, end):
        time = points[point, TIME]
        while piece + 2 < len(old) and old[piece + 1] < time:
            piece += 1
            if point > first and points[point - 1, TIME] < old[piece]:
                points[free, TIME] = new[piece] + shift
                points[free, DEPARTURE] = _between(points, point, old[piece])
                free += 1
        slope = (new[piece + 1] - new[piece]) / (old[piece + 1] - old[piece])
        points[free, TIME] = new[piece] + slope * (time - old[piece]) + shift
        points[free, DEPARTURE] = points[point, DEPARTURE]
        free += 1
    return free


@subroutine
def clip(points: Floats, first: int, end: int, early: float, late: float, shift: float) -> int:
    """In place, wait until `early`, drop what is after `late`, and then add `shift` to the times.

    Return the new end, which is `first` if nothing is left.
    """
    early = max(early, points[first, TIME])
    if early > late:
        return first
    late = min(late, points[end - 1, TIME])
    at_early, at_late = departure_by(points, first, end, early), 0.0
    if late > early:
        at_late = departure_by(points, first, end, late)
    free = first + 1
    for point in range(first + 1, end):
        if early < points[point, TIME] < late:
            points[free, TIME] = points[point, TIME] + shift
            points[free, DEPARTURE] = points[point, DEPARTURE]
            free += 1
    points[first, TIME], points[first, DEPARTURE] = early + shift, at_early
    if late > early:
        points[free, TIME], points[free, DEPARTURE] = late + shift, at_late
        free += 1
    return free


@inlined
def departure_by(points: Floats, first: int, end: int, time: float) -> float:
    """Return the curve's value at a time that is not before its first."""
    for point in range(first + 1, end):
        if time < points[point, TIME]:
            return _between(points, point, time)
    return points[end - 1, DEPARTURE]


@inlined
def _between(points: Floats, point: int, time: float) -> float:
    before, departure = points[point - 1, TIME], points[point - 1, DEPARTURE]
    share = (time - before) / (points[point, TIME] - before)
    return departure + share * (points[point, DEPARTURE] - departure)


@subroutine
def span_ahead(
    points: Floats, first: int, end: int, rival: int, rival_end: int, weight: float, margin: float
) -> tuple[float, float]:
    """Return the first and the last time at which a curve beats a rival's, or (inf, -inf).

    It does where the rival does not exist, or `weight` × its lead in departure is above `margin`.
    """
    early, late = np.inf, -np.inf
    time, last = max(points[first, TIME], points[rival, TIME]), points[end - 1, TIME]
    if points[first, TIME] < time:
        early, late = points[first, TIME], min(time, last)
    own, other, before, excess_before = first, rival, time, 0.0
    while time <= last:
        while own + 1 < end and points[own + 1, TIME] <= time:
            own += 1
        while other + 1 < rival_end and points[other + 1, TIME] <= time:
            other += 1
        lead = departure_by(points, own, end, time) - departure_by(points, other, rival_end, time)
        excess = weight * lead - margin
        if excess > 0 or excess_before > 0:
            crossing = time
            if excess <= 0 or excess_before <= 0:
                crossing = before + (time - before) * excess_before / (excess_before - excess)
            early, late = min(early, crossing), time if excess > 0 else min(crossing, time)
        before, excess_before = time, excess
        time = points[own + 1, TIME] if own + 1 < end else np.inf
        if other + 1 < rival_end:
            time = min(time, points[other + 1, TIME])
    return early, late


@subroutine
def joined_duration(points: Floats, first: int, end: int, back: int, back_end: int) -> float:
    """Return the least duration of a curve followed by one in reversed time, or infinity.

    The sum of two piecewise linear functions is least at a point of one of them.
    """
    least = np.inf
    for _ in range(2):
        for point in range(first, end):
            if -points[point, TIME] < points[back, TIME]:
                break
            other = departure_by(points, back, back_end, -points[point, TIME])
            least = min(least, -other - points[point, DEPARTURE])
        first, end, back, back_end = back, back_end, first, end
    return least
