"""Open-end bins as bins with a leader, and the combinatorial bound on their number."""

import heapq
from typing import TYPE_CHECKING

import numpy as np

from pricers.jit import Floats, Ints
from problems._leaders.packing import Packing

if TYPE_CHECKING:
    from problems.open_end_packing.instance import OpenEndPacking


def in_leader_order(problem: "OpenEndPacking") -> Packing:
    order = np.argsort(-problem._rank)
    room = min(problem._whole_room, int(problem._whole_weight.sum()))
    weight = np.minimum(problem._whole_weight[order], room + 1)
    least, leaders = least_bins(weight, room)
    is_end = np.diff(least, prepend=0) > 0
    is_end[-1:] = True
    return Packing(
        order=order,
        weight=weight,
        capacity=room + 1,
        open_end=True,
        cost=np.ones(len(order)),
        least=least,
        favourites=frozenset(leaders),
        duals=_duals(weight, room, least, leaders),
        ends=np.flatnonzero(is_end),
    )


def least_bins(weight: Ints, room: int) -> tuple[Ints, list[int]]:
    """Bound the leaders among each item and those before it (Ceselli, 2005, section 4.2.2).

    Let followers be split between bins. A bin is then opened only when the room runs out, and
    the heaviest item so far leads it: no other choice of as many leaders leaves more room.
    Those leaders are returned too, in the order in which they are chosen.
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
    return np.array(least, dtype=np.int64), leaders


def _duals(weight: Ints, room: int, least: Ints, leaders: list[int]) -> Floats:
    """Return the duals of the relaxation of `least_bins`.

    An item gains nothing by weighing more than the lightest leader that is chosen from it on,
    since it could take that one's place. A full bin with such a leader is worth 1.
    """
    lightest = np.minimum.accumulate(weight[leaders][::-1])[::-1]
    opening = np.append(0, least[:-1]).clip(max=len(leaders) - 1)
    enough = lightest[opening[: len(weight)]].clip(min=1)
    return np.asarray(np.minimum(weight, enough) / (room + enough))
