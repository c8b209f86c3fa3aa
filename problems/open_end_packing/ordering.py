"""Open-end bins as bins with a leader, and the combinatorial bound on their number."""

import heapq
from typing import TYPE_CHECKING

import numpy as np

from pricers.jit import Ints
from problems._leaders.packing import Packing

if TYPE_CHECKING:
    from problems.open_end_packing.instance import OpenEndPacking


def in_leader_order(problem: "OpenEndPacking") -> Packing:
    order = np.argsort(-problem._rank)
    room = min(problem._whole_room, int(problem._whole_weight.sum()))
    weight = np.minimum(problem._whole_weight[order], room + 1)
    least, favourites = least_bins(weight, room)
    is_end = np.diff(least, prepend=0) > 0
    is_end[-1:] = True
    return Packing(
        order=order,
        weight=weight,
        capacity=room + 1,
        open_end=True,
        cost=np.ones(len(order)),
        least=least,
        favourites=favourites,
        ends=np.flatnonzero(is_end),
    )


def least_bins(weight: Ints, room: int) -> tuple[Ints, frozenset[int]]:
    """Bound the leaders among each item and those before it (Ceselli, 2005, section 4.2.2).

    Let followers be split between bins. A bin is then opened only when the room runs out, and
    the heaviest item so far leads it: no other choice of as many leaders leaves more room.
    Those leaders are returned too.
    """
    waiting: list[tuple[int, int]] = []
    leaders: list[int] = []
    least, left = [], 0
    for item, size in enumerate(weight.tolist()):
        heapq.heappush(waiting, (-size, item))
        left -= size
        if left < 0 or size > room or not leaders:  # an item that cannot follow is the heaviest
            negated, leader = heapq.heappop(waiting)
            leaders.append(leader)
            left += room - negated
        least.append(len(leaders))
    return np.array(least, dtype=np.int64), frozenset(leaders)
