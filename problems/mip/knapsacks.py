"""Blocks that the compiled knapsacks can price.

These have integer variables, one capacity row, and perhaps rows that choose one of a group. One
binary variable may be in any row: the block is then priced once for each of its values.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

import pricers
from bnp import InputError, inputs
from bnp.scip.linear import Linear
from pricers.jit import Floats, Ints
from problems.mip.arrays import entries, round_down, round_up, sides_without, spans
from problems.mip.oracles import NO_POINT, Answer, Oracle
from problems.mip.roles import NONE, Mismatch, require

_LARGEST_SUM = 2.0**52  # so that loads are exact as floats
_SWITCHES = 4  # binaries that are tried as the switch, from the one in most rows
_WORK, _WORK_PER_VARIABLE = 1.5e-4, 3e-7  # nominal seconds


def knapsack_oracle(linear: Linear) -> Oracle | None:
    if not linear.integer.all():
        return None
    with suppress(Mismatch, InputError):
        return _Knapsack(linear)
    is_binary = (linear.lower == 0) & (linear.upper == 1)
    rows = np.bincount(linear.matrix.indices, minlength=len(is_binary)) * is_binary
    for switch in np.argsort(-rows, kind="stable")[:_SWITCHES].tolist():
        with suppress(Mismatch, InputError):
            require(rows[switch])
            return _Switched(linear, switch)
    return None


class _Switched:
    def __init__(self, linear: Linear, switch: int) -> None:
        is_switch = np.arange(len(linear.lower)) == switch
        self._cases = [
            _Knapsack(
                replace(
                    linear,
                    lower=np.where(is_switch, value, linear.lower),
                    upper=np.where(is_switch, value, linear.upper),
                )
            )
            for value in (0.0, 1.0)
        ]

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Answer:
        answers = [case.solve(cost, lower, upper) for case in self._cases]
        best, other = sorted(answers, key=lambda answer: answer.bound)
        return Answer(best.points + other.points, best.bound, best.work + other.work)


class _Knapsack:
    """`weight @ x <= capacity` in whole numbers of any sign, within bounds and groups."""

    def __init__(self, linear: Linear) -> None:
        self._lower, self._upper = linear.lower.copy(), linear.upper.copy()
        count, size = linear.matrix.shape
        row, column, value = entries(linear.matrix)
        least, most = sides_without(linear, np.where(self._lower < self._upper, 0.0, self._lower))
        is_free = (self._lower < self._upper)[column]
        row, column, value = row[is_free], column[is_free], value[is_free]
        length = np.bincount(row, minlength=count)
        self._is_empty = bool(((length == 0) & ((least > 0) | (most < 0))).any())
        smallest, largest = spans(row, value, count)
        # As counts of the variable, where a row has one variable or equal coefficients.
        unit = np.where(smallest == largest, largest, 1.0)
        fewest = round_up(np.where(unit > 0, least, most) / unit)
        utmost = round_down(np.where(unit > 0, most, least) / unit)
        is_bound = length[row] == 1
        np.maximum.at(self._lower, column[is_bound], fewest[row[is_bound]])
        np.minimum.at(self._upper, column[is_bound], utmost[row[is_bound]])
        is_binary = (self._lower >= 0) & (self._upper <= 1)
        is_left = (length > 1) & (np.isfinite(least) | np.isfinite(most))
        is_group = is_left & (smallest == largest) & (fewest <= utmost) & np.isin(utmost, (0, 1))
        is_group &= np.bincount(row, ~is_binary[column], count) == 0
        np.minimum.at(self._upper, column[(is_group & (utmost == 0))[row]], 0.0)
        overlap = np.bincount(column, is_group[row], size)[column] > 1
        if overlap.any() and (is_group == is_left).all():  # the capacity row looks like a group
            likeness = np.bincount(row, overlap, count) + (abs(unit) != 1) / 2
            is_group[np.argmax(is_group * likeness)] = False
        self._weight, self._capacity = np.zeros(size), 0.0
        require(len(capacity_rows := np.flatnonzero(is_left & ~is_group)) <= 1)
        for at in capacity_rows:
            self._take_capacity(column[row == at], value[row == at], least[at], most[at])
        require(np.isfinite(self._lower) & np.isfinite(self._upper))
        require(abs(self._weight) @ (abs(self._lower) + abs(self._upper)) < _LARGEST_SUM)
        require(self._upper - self._lower < _LARGEST_SUM)
        self._group = np.full(size, NONE)
        grouped = is_group[row]
        require(np.bincount(column[grouped]) <= 1)
        self._group[column[grouped]] = is_group.cumsum()[row[grouped]] - 1
        require(self._weight[self._group != NONE] >= 0)
        self._is_required = fewest[is_group] == 1

    def _take_capacity(self, variables: Ints, values: Floats, least: float, most: float) -> None:
        with np.errstate(invalid="ignore"):
            ends = np.sort([values * self._lower[variables], values * self._upper[variables]], 0)
        if least > ends[0].sum():
            require(most >= ends[1].sum())
            values, most, ends = -values, -least, -ends[::-1]
        require(np.isfinite(ends[0]))
        if most >= ends[1].sum():
            return
        sizes, _ = inputs.scale_exactly("weight", abs(values), 0, may_round=False)
        unit = inputs.exact_sum(abs(values[0])) / int(sizes[0])
        weight = self._weight[variables] = np.copysign(sizes, values)
        self._capacity = float(inputs.exact_sum(most) // unit)
        lower, upper = self._lower[variables], self._upper[variables]
        lightest = np.where(weight > 0, lower, upper)
        # No variable can go further than it could with all the others at their lightest.
        reach = max(self._capacity - weight @ lightest, 0) // sizes
        self._lower[variables] = np.where(weight > 0, lower, np.maximum(lower, lightest - reach))
        self._upper[variables] = np.where(weight > 0, np.minimum(upper, lightest + reach), upper)

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Answer:
        lower, upper = np.maximum(lower, self._lower), np.minimum(upper, self._upper)
        if self._is_empty or (lower > upper).any():
            return NO_POINT
        # From the lightest point, each step of a variable adds weight.
        step = np.where(self._weight < 0, -1.0, 1.0)
        point = np.where(self._weight < 0, upper, lower)
        if (room := int(self._capacity - self._weight @ point)) < 0:
            return NO_POINT
        profit, weight, steps = -step * cost, abs(self._weight).astype(np.int64), upper - lower
        item, times = _pieces(np.where((profit > 0) & (self._group == NONE), steps, 0))
        if len(self._is_required):
            if (chosen := self._choose(profit, weight, room, point, steps, item, times)) is None:
                return NO_POINT
            item, times = chosen
        elif weight[item] @ times > room:
            taken = _best_items(profit[item] * times, weight[item] * times, room)
            item, times = item[taken], times[taken]
        point += step * np.bincount(item, times, len(point))
        return Answer([point + 0.0], float(cost @ point), _WORK + _WORK_PER_VARIABLE * len(point))

    def _choose(
        self,
        profit: Floats,
        weight: Ints,
        room: int,
        point: Floats,
        steps: Floats,
        item: Ints,
        times: Ints,
    ) -> tuple[Ints, Ints] | None:
        """Solve with groups. Each piece outside them is a group of its own."""
        grouped, count = np.flatnonzero(self._group != NONE), len(self._is_required)
        filled = np.bincount(self._group[grouped], point[grouped], count)
        options = grouped[(steps[grouped] > 0) & (filled[self._group[grouped]] == 0)]
        is_needed = self._is_required & (filled == 0)
        if filled.max() > 1 or np.setdiff1d(np.flatnonzero(is_needed), self._group[options]).size:
            return None
        singles = count + np.arange(len(item))
        nothing = np.append(np.flatnonzero(~is_needed), singles)
        group = np.concatenate([self._group[options], singles, nothing])
        item, times = np.append(options, item), np.append(np.ones_like(options), times)
        zeros = np.zeros_like(nothing)
        profits, weights = (np.append(each[item] * times, zeros) for each in (profit, weight))
        best = pricers.multiple_choice_knapsack(profits, weights, room, group)
        taken = best.items[best.items < len(item)]
        return None if best.value == -math.inf else (item[taken], times[taken])


def _best_items(profit: Floats, weight: Ints, room: int) -> Ints:
    """As `pricers.knapsack`, whose checks would take a third of the time."""
    from pricers.core.knapsack import CoreKnapsack

    search = CoreKnapsack(profit, weight, room)
    while not search.done:
        search.advance()
    return search.items()


def _pieces(counts: Floats) -> tuple[Ints, Ints]:
    """Split each count into powers of two and a rest, which add up to any number within it."""
    item = counts.nonzero()[0]
    left, power = counts[item].astype(np.int64), 1
    if left.sum() == len(item):
        return item, left
    items, times = [item[:0]], [item[:0]]
    while len(item):
        items.append(item)
        times.append(np.minimum(left, power))
        item, left, power = item[left > power], left[left > power] - power, 2 * power
    return np.concatenate(items), np.concatenate(times)
