"""Packing one bar after another, each around the heaviest item left.

With no effort this is first-fit decreasing. With more, a bar is the fullest that a short search
finds (Fleszar and Hindi, 2002). Of several kinds, it is the one that costs least for its load.
A bar is repeated as often as the demands allow.
"""

import math
from typing import NamedTuple

import numpy as np

from pricers.cutting.bars import ANY_NUMBER, Bars
from pricers.cutting.patterns import Plan, first_fitting
from pricers.jit import Floats, Ints, lean_kernel, subroutine

_LOG_IS_FULL, _OUT_OF_STOCK = -1, -2


class _Bin(NamedTuple):
    item: Ints
    copies: Ints


class _Stock(NamedTuple):
    capacity: Ints
    cost: Floats
    left: Ints
    """The bars of each kind that are still there."""
    most_pieces: int


class Filling:
    """A packing of some demands. `used` is known at once, and the plan is built on request.

    Args:
        supply: The bars of each kind, if they are limited.
    """

    def __init__(
        self, weight: Ints, demand: Ints, bars: Bars, effort: int = 0, supply: Ints | None = None
    ) -> None:
        self._first_row = len(weight) if bars.are_counted else None
        self._logs: list[Ints] = []
        self.used = np.zeros(len(bars.cost), np.int64)
        """The bars of each kind."""
        self.cost = math.inf
        """Infinite if the supply ran out."""
        left = np.full(len(bars.cost), ANY_NUMBER) if supply is None else supply
        for material, serves in enumerate(bars.serves.T):
            at_hand = (left - self.used) * serves
            stock = _Stock(bars.capacity, bars.cost, at_hand, bars.most_pieces)
            if not self._fill(weight, demand * (bars.material == material), stock, effort):
                return
        self.cost = float(bars.cost @ self.used)

    def plan(self) -> Plan:
        plan: Plan = []
        pattern = []
        for item, copies, times, kind in np.concatenate(self._logs).tolist():
            pattern.append((item, copies))
            if times:
                bar = [] if self._first_row is None else [(self._first_row + kind, -1)]
                plan.append(((*pattern, *bar), times))
                pattern = []
        return plan

    def _fill(self, weight: Ints, demand: Ints, stock: _Stock, effort: int) -> bool:
        scratch = np.empty((5, len(weight) + 1), np.int64)
        trial, best = _Bin(*scratch[:2]), _Bin(*scratch[2:4])
        rows, length = _LOG_IS_FULL, len(weight) + len(stock.left)
        while rows == _LOG_IS_FULL:
            log, rest = np.empty((length := 4 * length, 4), np.int64), stock.left.copy()
            attempt = stock._replace(left=rest)
            rows = _fill(weight, demand.copy(), attempt, effort, scratch[4], trial, best, log)
        self._logs.append(log[: max(rows, 0)])
        self.used += stock.left - rest
        return rows != _OUT_OF_STOCK


@lean_kernel
def _fill(
    weight: Ints,
    left: Ints,
    stock: _Stock,
    effort: int,
    skip: Ints,
    trial: _Bin,
    best: _Bin,
    log: Ints,
) -> int:
    """Log items, copies and, where a pattern ends, its bars and their kind. Return the rows."""
    count, rows = len(weight), 0
    for item in range(count + 1):
        skip[item] = item + 1 if item < count and left[item] == 0 else item
    while _next_wanted(skip, 0) < count:
        leader = _next_wanted(skip, 0)
        chosen, length, lowest_price, least_room = -1, 0, np.inf, 0
        for kind in range(len(stock.left)):
            capacity = stock.capacity[kind]
            if stock.left[kind] <= 0 or capacity < weight[leader]:
                continue
            entries, room = _fullest(
                weight, left, capacity, stock.most_pieces, effort, skip, trial, best
            )
            price = stock.cost[kind] / (capacity - room)
            if price < lowest_price or (price == lowest_price and room < least_room):
                chosen, length, lowest_price, least_room = kind, entries, price, room
                if rows + length > len(log):
                    return _LOG_IS_FULL
                for entry in range(length):
                    log[rows + entry, 0], log[rows + entry, 1] = (
                        best.item[entry],
                        best.copies[entry],
                    )
        if chosen < 0:
            return _OUT_OF_STOCK
        times = stock.left[chosen]
        for row in range(rows, rows + length):
            times = min(times, left[log[row, 0]] // log[row, 1])
        for row in range(rows, rows + length):
            item, log[row, 2], log[row, 3] = log[row, 0], 0, chosen
            left[item] -= times * log[row, 1]
            if left[item] == 0:
                skip[item] = item + 1
        rows += length
        log[rows - 1, 2] = times
        stock.left[chosen] -= times
    return rows


@subroutine
def _next_wanted(skip: Ints, item: int) -> int:
    while skip[item] != item:
        skip[item] = skip[skip[item]]
        item = skip[item]
    return item


@subroutine
def _fullest(
    weight: Ints,
    left: Ints,
    capacity: int,
    pieces: int,
    effort: int,
    skip: Ints,
    trial: _Bin,
    best: _Bin,
) -> tuple[int, int]:
    """Search depth first, going back at most `effort` times. Return the best's length and room."""
    room, least_room, depth, length, start = capacity, capacity, 0, 0, 0
    for _ in range(effort + 1):
        item = _next_wanted(skip, first_fitting(weight, start, room))
        while item < len(weight) and pieces:
            copies = min(left[item], room // weight[item], pieces)
            trial.item[depth], trial.copies[depth] = item, copies
            room -= copies * weight[item]
            pieces -= copies
            depth += 1
            item = _next_wanted(skip, first_fitting(weight, item + 1, room))
        if room < least_room:
            least_room, length = room, depth
            for entry in range(depth):
                best.item[entry], best.copies[entry] = trial.item[entry], trial.copies[entry]
        if room == 0 or (depth == 1 and trial.copies[0] == 1):
            break
        room += weight[trial.item[depth - 1]]
        pieces += 1
        start = trial.item[depth - 1] + 1
        trial.copies[depth - 1] -= 1
        if trial.copies[depth - 1] == 0:
            depth -= 1
    return length, least_room
