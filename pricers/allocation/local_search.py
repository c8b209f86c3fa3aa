"""Building and improving an assignment to a fixed set of open blocks."""

import math
from typing import NamedTuple

from pricers.jit import Floats, Ints, inlined, lean_kernel, subroutine

_PARTNERS = 1_000  # of an item in swaps, so that a pass over many items takes linear time


class Plan(NamedTuple):
    """An assignment, which may overload blocks at a penalty for each unit of weight."""

    cost: Floats
    """[item, block, level], infinite where forbidden."""
    weight: Ints
    block: Ints
    """For each item; -1 while it has none."""
    level: Ints
    room: Ints
    """For each block, its capacity less its load."""
    penalty: Floats


@lean_kernel
def assign_by_regret(plan: Plan) -> int:
    """Place first the item that would lose most in its second-best block (Martello, Toth, 1981).

    Return the options looked at. An item with no finite cost stays without a block.
    """
    items, blocks, levels = plan.cost.shape
    looks = 0
    while True:
        chosen, chosen_block, chosen_level, most = -1, -1, -1, -1.0
        for item in range(items):
            best, second, best_block, best_level = math.inf, math.inf, -1, -1
            for block in range(blocks if plan.block[item] < 0 else 0):
                room, own, own_level = plan.room[block], math.inf, -1
                for level in range(levels):
                    excess = _excess(room - plan.weight[item, block, level]) - _excess(room)
                    price = plan.cost[item, block, level] + plan.penalty[block] * excess
                    if price < own:
                        own, own_level = price, level
                second = min(second, max(best, own))
                if own < best:
                    best, best_block, best_level = own, block, own_level
                looks += levels
            if best_block >= 0 and second - best > most:
                chosen, chosen_block, chosen_level = item, best_block, best_level
                most = second - best
        if chosen < 0:
            return looks
        _move(plan, chosen, chosen_block, chosen_level)


@lean_kernel
def descend(plan: Plan, changed: Ints, margin: float, most_looks: int) -> int:
    """Shift and swap items while that gains more than a margin. Return the options looked at.

    Only moves that touch a block with `changed` above zero are tried. It counts down to zero.
    """
    items, blocks, _ = plan.cost.shape
    looks, is_active = 0, True
    while is_active and looks < most_looks:
        for item in range(items):
            home = plan.block[item]
            other = _shift(plan, item, changed, margin)
            looks += blocks
            if other < 0:
                other, tried = _swap(plan, item, changed, margin)
                looks += tried
            if other >= 0:
                changed[home] = changed[other] = 2
        is_active = False
        for block in range(blocks):
            changed[block] = max(0, changed[block] - 1)
            is_active |= changed[block] > 0
    return looks


@subroutine
def _shift(plan: Plan, item: int, changed: Ints, margin: float) -> int:
    """Make the best move of one item to another block or level. Return that block, or -1."""
    home = plan.block[item]
    freed = plan.room[home] + plan.weight[item, home, plan.level[item]]
    relief = plan.penalty[home] * (_excess(plan.room[home]) - _excess(freed))
    best, best_block, best_level = plan.cost[item, home, plan.level[item]] + relief - margin, -1, -1
    for block in range(len(plan.room)):
        room = freed if block == home else plan.room[block]
        for level in range(plan.cost.shape[2] if changed[home] or changed[block] else 0):
            excess = _excess(room - plan.weight[item, block, level]) - _excess(room)
            price = plan.cost[item, block, level] + plan.penalty[block] * excess
            if price < best:
                best, best_block, best_level = price, block, level
    if best_block >= 0:
        _move(plan, item, best_block, best_level)
    return best_block


@subroutine
def _swap(plan: Plan, item: int, changed: Ints, margin: float) -> tuple[int, int]:
    """Make the first gainful exchange with an earlier item. Return its block, and the looks."""
    home, looks = plan.block[item], min(item, _PARTNERS)
    own = plan.cost[item, home, plan.level[item]] + plan.penalty[home] * _excess(plan.room[home])
    home_room = plan.room[home] + plan.weight[item, home, plan.level[item]]
    for partner in range(item - looks, item):
        away = plan.block[partner]
        if away == home or not (changed[home] or changed[away]):
            continue
        both = own + plan.cost[partner, away, plan.level[partner]] - margin
        both += plan.penalty[away] * _excess(plan.room[away])
        away_room = plan.room[away] + plan.weight[partner, away, plan.level[partner]]
        going, going_level = _best_level(plan, item, away, away_room)
        coming, coming_level = _best_level(plan, partner, home, home_room)
        looks += 2 * plan.cost.shape[2]
        if going + coming < both:
            _move(plan, item, away, going_level)
            _move(plan, partner, home, coming_level)
            return away, looks
    return -1, looks


@inlined
def _best_level(plan: Plan, item: int, block: int, room: int) -> tuple[float, int]:
    best, best_level = math.inf, -1
    for level in range(plan.cost.shape[2]):
        excess = _excess(room - plan.weight[item, block, level])
        price = plan.cost[item, block, level] + plan.penalty[block] * excess
        if price < best:
            best, best_level = price, level
    return best, best_level


@subroutine
def _move(plan: Plan, item: int, block: int, level: int) -> None:
    if plan.block[item] >= 0:
        plan.room[plan.block[item]] += plan.weight[item, plan.block[item], plan.level[item]]
    plan.block[item], plan.level[item] = block, level
    plan.room[block] -= plan.weight[item, block, level]


@subroutine
def _excess(room: int) -> int:
    return max(0, -room)
