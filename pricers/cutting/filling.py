"""Packing one bin after another, each around the heaviest item left.

With no effort this is first-fit decreasing. With more, a bin is the fullest that a short search
finds (Fleszar and Hindi, 2002). A bin is repeated as often as the demands allow.
"""

from typing import NamedTuple

import numpy as np

from pricers.cutting.patterns import Plan, first_fitting
from pricers.jit import Ints, lean_kernel, subroutine


class _Bin(NamedTuple):
    item: Ints
    copies: Ints


class Filling:
    """A packing of some demands. `bins` is known at once, and the plan is built on request."""

    def __init__(self, weight: Ints, demand: Ints, capacity: int, effort: int = 0) -> None:
        rows = 4 * len(weight) + 4
        while True:
            self._log = np.empty((rows, 3), np.int64)
            scratch = np.empty((5, len(weight) + 1), np.int64)
            trial, best = _Bin(*scratch[:2]), _Bin(*scratch[2:4])
            self.bins, self._rows = _fill(
                weight, demand.copy(), capacity, effort, scratch[4], trial, best, self._log
            )
            if self.bins >= 0:
                return
            rows *= 4

    def plan(self) -> Plan:
        plan: Plan = []
        pattern = []
        for item, copies, times in self._log[: self._rows].tolist():
            pattern.append((item, copies))
            if times:
                plan.append((tuple(pattern), times))
                pattern = []
        return plan


@lean_kernel
def _fill(
    weight: Ints,
    left: Ints,
    capacity: int,
    effort: int,
    skip: Ints,
    trial: _Bin,
    best: _Bin,
    log: Ints,
) -> tuple[int, int]:
    """Log items, copies and, where a pattern ends, its bins. Return -1 if the log is too short."""
    count, bins, rows = len(weight), 0, 0
    for item in range(count + 1):
        skip[item] = item + 1 if item < count and left[item] == 0 else item
    while _next_wanted(skip, 0) < count:
        length = _fullest(weight, left, capacity, effort, skip, trial, best)
        if rows + length > len(log):
            return -1, 0
        times = left[best.item[0]]
        for entry in range(length):
            times = min(times, left[best.item[entry]] // best.copies[entry])
        for entry in range(length):
            item = best.item[entry]
            left[item] -= times * best.copies[entry]
            if left[item] == 0:
                skip[item] = item + 1
            log[rows, 0], log[rows, 1], log[rows, 2] = item, best.copies[entry], 0
            rows += 1
        log[rows - 1, 2] = times
        bins += times
    return bins, rows


@subroutine
def _next_wanted(skip: Ints, item: int) -> int:
    while skip[item] != item:
        skip[item] = skip[skip[item]]
        item = skip[item]
    return item


@subroutine
def _fullest(
    weight: Ints, left: Ints, capacity: int, effort: int, skip: Ints, trial: _Bin, best: _Bin
) -> int:
    """Search depth first, going back at most `effort` times. Return the best bin's length."""
    room, least_room, depth, length, start = capacity, capacity, 0, 0, 0
    for _ in range(effort + 1):
        item = _next_wanted(skip, first_fitting(weight, start, room))
        while item < len(weight):
            trial.item[depth], trial.copies[depth] = item, min(left[item], room // weight[item])
            room -= trial.copies[depth] * weight[item]
            depth += 1
            item = _next_wanted(skip, first_fitting(weight, item + 1, room))
        if room < least_room:
            least_room, length = room, depth
            for entry in range(depth):
                best.item[entry], best.copies[entry] = trial.item[entry], trial.copies[entry]
        if room == 0 or (depth == 1 and trial.copies[0] == 1):
            break
        room += weight[trial.item[depth - 1]]
        start = trial.item[depth - 1] + 1
        trial.copies[depth - 1] -= 1
        if trial.copies[depth - 1] == 0:
            depth -= 1
    return length
