"""Building and improving an assignment to a fixed set of open blocks."""

import math
from typing import NamedTuple

from pricers.jit import Floats, Ints, inlined, lean_kernel, subroutine
from pricers.records import FLOAT, INT, Records, record_type

_BATCH = 1_000  # items that are compared by regret, so that placing many takes linear time

PLACE = record_type(
    option=INT,  # the item's own, or -1 while it has none
    block=INT,  # that option's block,
    weight=INT,  # weight
    cost=FLOAT,  # and cost
    first=INT,  # the item's range in `Plan.by_item`
    end=INT,
    favourite=INT,  # while it has no option: the cheapest, with penalties,
    runner_up=INT,  # the block of the cheapest in any other block,
    regret=FLOAT,  # and how much more that one costs
)


class Plan(NamedTuple):
    """An assignment, which may overload blocks at a penalty for each unit of weight."""

    options: Records
    """By block, and within a block by item."""
    by_item: Ints
    """Their positions by item, and within an item by block."""
    places: Records
    """For each item."""
    room: Ints
    """For each block, its capacity less its load."""
    penalty: Floats
    scratch: Ints
    """An entry for each block and each item. It is all -1 between calls."""


@lean_kernel
def assign_by_regret(plan: Plan) -> int:
    """Place first the item that would lose most in its second-best block (Martello, Toth, 1981).

    Return the options looked at. An item with no option stays without a block.
    """
    places, waiting = plan.places, plan.scratch
    count = looks = 0
    for item in range(len(places)):
        if places[item].option < 0 and places[item].first < places[item].end:
            looks += _rank_options(plan, item)
            waiting[count] = item
            count += 1
        if count == _BATCH or item == len(places) - 1:
            looks, count = looks + _place_waiting(plan, count), 0
    return looks


@inlined
def _place_waiting(plan: Plan, count: int) -> int:
    places, waiting, looks = plan.places, plan.scratch, 0
    filled = -1
    while count:
        chosen, looks = 0, looks + count
        for position in range(count):
            place = places[waiting[position]]
            # Prices only rise, and only in the block that was filled last.
            if filled in (place.block, place.runner_up):
                looks += _rank_options(plan, waiting[position])
            if place.regret > places[waiting[chosen]].regret:
                chosen = position
        place, count = places[waiting[chosen]], count - 1
        _move(plan, place.favourite)
        filled, waiting[chosen] = place.block, waiting[count]
        waiting[count] = -1
    return looks


@subroutine
def _rank_options(plan: Plan, item: int) -> int:
    place = plan.places[item]
    best = second = math.inf
    place.block = place.runner_up = -2
    for index in plan.by_item[place.first : place.end]:
        block = plan.options[index].block
        price = _price(plan, index, plan.room[block]) - _fine(plan, block, plan.room[block])
        if price < best or place.block < 0:
            if block != place.block:
                second, place.runner_up = best, place.block
            best, place.favourite, place.block = price, index, block
        elif price < second and block != place.block:
            second, place.runner_up = price, block
    place.regret = second - best
    return int(place.end - place.first)


@lean_kernel
def descend(plan: Plan, changed: Ints, margin: float, partners: int, most_looks: int) -> int:
    """Shift and swap items while that gains more than a margin. Return the options looked at.

    Only moves that touch a block with `changed` above zero are tried. It counts down to zero.
    An item is tried in swaps with so many `partners`, so that a pass takes linear time.
    """
    looks, is_active = 0, True
    while is_active and looks < most_looks:
        for item in range(len(plan.places)):
            place = plan.places[item]
            home = place.block
            other = _shift(plan, item, changed, margin)
            looks += place.end - place.first
            if other < 0:
                other, tried = _swap(plan, item, changed, margin, partners)
                looks += tried
            if other >= 0:
                changed[home] = changed[other] = 2
        is_active = False
        for block in range(len(changed)):
            changed[block] = max(0, changed[block] - 1)
            is_active |= changed[block] > 0
    return looks


@inlined
def _shift(plan: Plan, item: int, changed: Ints, margin: float) -> int:
    """Make the best move of one item to another block or level. Return that block, or -1."""
    place = plan.places[item]
    home = place.block
    freed = plan.room[home] + place.weight
    relief = _fine(plan, home, plan.room[home]) - _fine(plan, home, freed)
    best, chosen = place.cost + relief - margin, -1
    for index in plan.by_item[place.first : place.end]:
        block = plan.options[index].block
        if changed[home] or changed[block]:
            room = freed if block == home else plan.room[block]
            price = _price(plan, index, room) - _fine(plan, block, room)
            if price < best:
                best, chosen = price, index
    if chosen < 0:
        return -1
    _move(plan, chosen)
    return int(place.block)


@inlined
def _swap(plan: Plan, item: int, changed: Ints, margin: float, partners: int) -> tuple[int, int]:
    """Make the first gainful exchange with an earlier item. Return its block, and the looks."""
    place, options, first_in = plan.places[item], plan.options, plan.scratch
    home, own_options = place.block, plan.by_item[place.first : place.end]
    for index in own_options[::-1]:
        first_in[options[index].block] = index
    own = place.cost + _fine(plan, home, plan.room[home]) - margin
    home_room, swapped, looks = plan.room[home] + place.weight, -1, len(own_options)
    for coming in range(place.option - 1, max(-1, place.option - 1 - partners), -1):
        if options[coming].block != home or swapped >= 0:
            break
        partner, looks = plan.places[options[coming].item], looks + 1
        away, going = partner.block, first_in[partner.block]
        if away == home or going < 0 or not (changed[home] or changed[away]):
            continue
        limit = own + partner.cost + _fine(plan, away, plan.room[away])
        limit, looks = limit - _price(plan, coming, home_room), looks + 2
        while going < len(options) and options[going].item == item and options[going].block == away:
            if _price(plan, going, plan.room[away] + partner.weight) < limit:
                _move(plan, going)
                _move(plan, coming)
                swapped = away
                break
            going += 1  # the item's next level
    for index in own_options:
        first_in[options[index].block] = -1
    return swapped, looks


@subroutine
def _move(plan: Plan, index: int) -> None:
    option = plan.options[index]
    place = plan.places[option.item]
    if place.option >= 0:
        plan.room[place.block] += place.weight
    place.option, place.block = index, option.block
    place.weight, place.cost = option.weight, option.cost
    plan.room[option.block] -= option.weight


@inlined
def _price(plan: Plan, index: int, room: int) -> float:
    """Return an option's cost, with the whole fine of its block if that had so much room."""
    option = plan.options[index]
    return float(option.cost + _fine(plan, option.block, room - option.weight))


@inlined
def _fine(plan: Plan, block: int, room: int) -> float:
    return float(plan.penalty[block] * max(0, -room))
