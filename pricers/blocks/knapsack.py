"""A block's function for a knapsack: whole weights of any sign, any bounds, and groups.

It starts from the lightest point within the bounds. Each way to add weight is then an option of a
multiple-choice knapsack. A block may have several cases, of which the cheapest counts.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pricers.choice.knapsack import best_choice
from pricers.choice.space import ChoiceSpace, choice_space
from pricers.jit import Floats, Ints, inlined, lean_kernel
from pricers.records import FLOAT, INT, Records, record_type

ITEM = record_type(
    variable=INT,
    weight=INT,  # not negative in a group
    group_size=INT,  # binaries of which at most one is 1, listed together; 0 outside a group
    is_required=INT,  # whether one of its group must be 1
    lower=FLOAT,
    upper=FLOAT,
)
_MOVE = record_type(
    variable=INT,
    replaces=INT,  # the variable of its group that falls to 0, or -1
    change=FLOAT,
)


class Scratch(NamedTuple):
    """One thread's room for any knapsack of up to so many options."""

    choices: ChoiceSpace
    moves: Records
    """What each option does to the point."""
    trial: Floats
    """The point of the case at hand."""


class Knapsack(NamedTuple):
    items: Records
    """As [case, item]."""
    capacity: Ints
    """For each case."""
    scratch: Scratch


def new_scratch(options: int) -> Scratch:
    return Scratch(choice_space(options), np.zeros(options, _MOVE), np.zeros(options))


@lean_kernel
def solve_knapsack(
    data: Knapsack, cost: Floats, lower: Floats, upper: Floats, point: Floats
) -> float:
    """Return a bound, which is the point's cost unless the lists of states have overflowed."""
    least = cheapest = math.inf
    choices, trial = data.scratch.choices, data.scratch.trial
    for case in range(len(data.capacity)):
        count, room = list_options(data, case, cost, lower, upper)
        if room < 0:
            continue
        is_single = True
        for option in range(1, count):
            is_single &= choices.group[option] != choices.group[option - 1]
        profit, most = best_choice(choices, count, room, is_single) if count else (0.0, 0.0)
        value = take_options(data.scratch, count, cost)
        least = min(least, value - (most - profit))
        if value < cheapest:
            cheapest = value
            for variable in range(len(point)):
                point[variable] = trial[variable]
    return least


@lean_kernel
def list_options(
    data: Knapsack, case: int, cost: Floats, lower: Floats, upper: Floats
) -> tuple[int, int]:
    """Set the trial to the lightest point. Return the options' number and their room, or -1."""
    items, scratch, room = data.items[case], data.scratch, data.capacity[case]
    for item in items:
        low, up = max(lower[item.variable], item.lower), min(upper[item.variable], item.upper)
        if low > up:
            return 0, -1
        scratch.trial[item.variable] = up if item.weight < 0 else low
        room -= item.weight * int(scratch.trial[item.variable])
    first = count = 0
    while first < len(items) and room >= 0:
        item = items[first]
        if item.group_size:
            count, room = _list_group(scratch, items[first:], cost, upper, count, room)
        else:
            width = min(upper[item.variable], item.upper) - max(lower[item.variable], item.lower)
            count = _list_pieces(scratch, item, cost[item.variable], int(width), count)
        first += max(1, item.group_size)
    for option in range(count):
        if scratch.choices.weight[option] > room:
            scratch.choices.profit[option], scratch.choices.weight[option] = 0.0, 0
    return count, max(room, -1)


@lean_kernel
def take_options(scratch: Scratch, count: int, cost: Floats) -> float:
    """Move the trial by the options that are taken, and return its cost."""
    for option in range(count):
        if scratch.choices.taken[option]:
            move = scratch.moves[option]
            scratch.trial[move.variable] += move.change
            if move.replaces >= 0:
                scratch.trial[move.replaces] = 0.0
    value = 0.0
    for variable in range(len(cost)):
        value += cost[variable] * scratch.trial[variable]
    return value


@inlined
def _list_pieces(scratch: Scratch, item: Any, cost: float, width: int, count: int) -> int:
    """Split the width into powers of two and a rest, which add up to any number within it."""
    step, power = -1 if item.weight < 0 else 1, 1
    while width > 0 and step * cost < 0:
        piece, move = step * min(power, width), scratch.moves[count]
        _set_option(scratch, count, count, -piece * cost, piece * item.weight)
        move.variable, move.replaces, move.change = item.variable, -1, piece
        count, width, power = count + 1, width - power, 2 * power
    return count


@inlined
def _list_group(
    scratch: Scratch, items: Records, cost: Floats, upper: Floats, count: int, room: int
) -> tuple[int, int]:
    """A required group starts with its lightest member, which the others may replace."""
    members, filled, lightest = items[: items[0].group_size], 0.0, -1
    for position in range(len(members)):
        item = members[position]
        filled += scratch.trial[item.variable]
        is_lighter = lightest < 0 or item.weight < members[lightest].weight
        if is_lighter and min(upper[item.variable], item.upper) > 0:
            lightest = position
    replaces, base_cost, base_weight, group = -1, 0.0, 0, count
    if filled > 1 or (members[0].is_required and lightest < 0):
        room = -1
    elif filled == 0 and members[0].is_required:
        replaces, base_weight = members[lightest].variable, members[lightest].weight
        scratch.trial[replaces], base_cost, room = 1.0, cost[replaces], room - base_weight
    for item in members[: len(members) if filled == 0 else 0]:
        profit, weight = base_cost - cost[item.variable], item.weight - base_weight
        if profit > 0 and min(upper[item.variable], item.upper) > 0:
            _set_option(scratch, count, group, profit, weight)
            move = scratch.moves[count]
            move.variable, move.replaces, move.change = item.variable, replaces, 1.0
            count += 1
    return count, room


@inlined
def _set_option(scratch: Scratch, option: int, group: int, profit: float, weight: int) -> None:
    choices = scratch.choices
    choices.group[option], choices.profit[option], choices.weight[option] = group, profit, weight
