"""Blocks that the compiled knapsacks can price.

These have integer variables, one capacity row, and perhaps rows that choose one of a group. One
binary variable may be in any row: the block is then priced once for each of its values.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

import pricers
from bnp import InputError, inputs
from bnp.scip.linear import Linear
from pricers.blocks.knapsack import (
    ITEM,
    Knapsack,
    Scratch,
    list_options,
    new_scratch,
    solve_knapsack,
    take_options,
)
from pricers.jit import Floats, Ints
from pricers.records import Records
from problems.mip.arrays import entries, round_down, round_up, sides_without, spans
from problems.mip.oracles import NANOSECOND, NO_POINT, Answer, Caller, Pointers
from problems.mip.roles import NONE, Mismatch, require

_LARGEST_SUM = 2.0**52  # so that loads are exact as floats
_SWITCHES = 4  # binaries that are tried as the switch, from the one in most rows
_WORK, _WORK_PER_VARIABLE = 1e3, 4e1  # nominal nanoseconds
_FROM_PYTHON = 4e-5  # nominal seconds around a call
_ROUNDING = 1e-13  # of its terms: how far two sums of one cost may differ

_OF_THREAD = threading.local()  # the scratch arrays that all blocks share


def knapsack_oracle(linear: Linear) -> "KnapsackOracle | None":
    if not linear.integer.all():
        return None
    with suppress(Mismatch, InputError):
        return KnapsackOracle(linear, [_Case(linear)])
    is_binary = (linear.lower == 0) & (linear.upper == 1)
    rows = np.bincount(linear.matrix.indices, minlength=len(is_binary)) * is_binary
    for switch in np.argsort(-rows, kind="stable")[:_SWITCHES].tolist():
        with suppress(Mismatch, InputError):
            require(rows[switch])
            return KnapsackOracle(linear, [_Case(_fixed(linear, switch, at)) for at in (0.0, 1.0)])
    return None


def _fixed(linear: Linear, variable: int, value: float) -> Linear:
    lower, upper = linear.lower.copy(), linear.upper.copy()
    lower[variable] = upper[variable] = value
    return replace(linear, lower=lower, upper=upper)


class KnapsackOracle:
    kind = "as knapsacks"

    def __init__(self, linear: Linear, cases: list["_Case"]) -> None:
        cases = [case for case in cases if not case.is_empty()]
        self._items = np.array([case.items() for case in cases], ITEM).reshape(-1, len(linear.cost))
        # No load reaches these limits, so the capacity means what it did.
        capacity = np.clip([case.capacity for case in cases], -2 * _LARGEST_SUM, 2 * _LARGEST_SUM)
        self._capacity = capacity.astype(np.int64)
        pieces = np.frexp(self._items["upper"] - self._items["lower"])[1].clip(min=1)
        self._options = int(pieces.sum(axis=1).max(initial=1))

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Answer:
        data, point = self._data(vars(_OF_THREAD)), np.zeros(len(cost))
        cost, lower, upper = (np.array(array, dtype=float) for array in (cost, lower, upper))
        if (bound := solve_knapsack(data, cost, lower, upper, point)) == math.inf:
            return NO_POINT
        if bound < cost @ point - _ROUNDING * (abs(cost) @ abs(point)):
            points = _exact_points(data, cost, lower, upper)
            point = min(points, key=lambda point: float(cost @ point))
        work = _FROM_PYTHON + NANOSECOND * (_WORK + _WORK_PER_VARIABLE * len(point))
        return Answer([point + 0.0], float(cost @ point), work)

    def pointers(self, caller: Caller) -> Pointers:
        solve = caller.pointer(solve_knapsack, self._data(caller.shared), 4)
        return Pointers(solve, None, _WORK, _WORK_PER_VARIABLE)

    def _data(self, kept: dict[str, Scratch]) -> Knapsack:
        if "scratch" not in kept or len(kept["scratch"].moves) < self._options:
            kept["scratch"] = new_scratch(2 * self._options)
        return Knapsack(self._items, self._capacity, kept["scratch"])


def _exact_points(data: Knapsack, cost: Floats, lower: Floats, upper: Floats) -> Iterator[Floats]:
    """Yield the best point of each case, by searches that take the memory that they need."""
    choices = data.scratch.choices
    for case in range(len(data.capacity)):
        count, room = list_options(data, case, cost, lower, upper)
        if room >= 0:
            profit, weight = choices.profit[:count], choices.weight[:count]
            group = choices.group[:count]
            if np.diff(group).all():
                best = pricers.knapsack(profit, weight, room)
            else:
                best = pricers.multiple_choice_knapsack(profit, weight, room, group, optional=True)
            choices.taken[:count] = np.isin(np.arange(count), best.items)
            take_options(data.scratch, count, cost)
            yield data.scratch.trial[: len(cost)].copy()


class _Case:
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
        self._weight, self.capacity = np.zeros(size), 0.0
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
        self.capacity = float(inputs.exact_sum(most) // unit)
        lower, upper = self._lower[variables], self._upper[variables]
        lightest = np.where(weight > 0, lower, upper)
        # No variable can go further than it could with all the others at their lightest.
        reach = max(self.capacity - weight @ lightest, 0) // sizes
        self._lower[variables] = np.where(weight > 0, lower, np.maximum(lower, lightest - reach))
        self._upper[variables] = np.where(weight > 0, np.minimum(upper, lightest + reach), upper)

    def is_empty(self) -> bool:
        return self._is_empty or bool((self._lower > self._upper).any())

    def items(self) -> Records:
        items = np.zeros(len(self._weight), ITEM)
        items["variable"], items["weight"] = np.arange(len(items)), self._weight
        items["lower"], items["upper"] = self._lower, self._upper
        group = self._group[is_grouped := self._group != NONE]
        items["group_size"][is_grouped] = np.bincount(group)[group]
        items["is_required"][is_grouped] = self._is_required[group]
        return items[np.argsort(self._group, kind="stable")]
