"""Whole routes, from a forward label, an arc and a backward label."""

from typing import NamedTuple

import numpy as np

from pricers.jit import Flags, Floats, Ints, inlined, lean_kernel
from pricers.paths.dominance import with_penalties
from pricers.routes.curves import TIME, joined_duration
from pricers.routes.data import DONE, PAUSED, Prices, Roads, Side
from pricers.routes.labels import arrive, cost_range


class Best(NamedTuple):
    """The cheapest joins so far, in rising order of cost."""

    cost: Floats
    """At first the threshold, throughout."""
    ends: Ints
    """[k]: the stop and place of the forward label, and those of the backward one."""
    order: Ints
    """[stop]: the places of the backward labels, by their least cost."""
    is_useful: Flags
    """[from][to]. Unless it is empty, a join below the threshold only marks its arc here."""


@lean_kernel
def join(roads: Roads, prices: Prices, side: Side, back: Side, best: Best, most_work: int) -> int:
    """Join each forward label over the arcs that can pass the middle. Return DONE or PAUSED."""
    now = side.progress[0]
    while now.joined < len(side.counts):
        if now.work > most_work:
            return PAUSED
        if now.label == side.counts[now.joined]:
            now.joined, now.label = now.joined + 1, 0
            continue
        for head in range(len(side.counts)):
            if prices.price[now.joined, head] < np.inf and back.counts[head]:
                _join_over(roads, prices, side, back, best, head)
        now.label += 1
    return DONE


@inlined
def _join_over(roads: Roads, prices: Prices, side: Side, back: Side, best: Best, head: int) -> None:
    now, points = side.progress[0], side.points
    tail, place, first = now.joined, now.label, now.free
    label = side.labels[tail, place]
    price = label.price + prices.price[tail, head]
    now.work += 2
    if len(best.is_useful) and best.is_useful[tail, head]:
        return
    cheapest = back.labels[head, best.order[head, 0]]
    if label.least + prices.price[tail, head] + cheapest.least >= best.cost[-1]:
        return
    end = arrive(roads, side, tail, place, head)
    now.work += 20
    leave = max(points[end - 1, TIME], roads.ready[head]) + roads.service[head]
    if head and not len(best.is_useful) and leave < prices.last_leave[head] - prices.overlap:
        return  # the forward search has gone on from here
    least = cost_range(prices, points, first, end, price)[0]
    for rank in range(back.counts[head]):
        other = back.labels[head, best.order[head, rank]]
        now.work += 2
        if least + other.least >= best.cost[-1]:
            return
        cost = price + other.price if label.load + other.load <= prices.capacity else np.inf
        for word in range(len(side.barred)):
            both = side.sets[tail, place, word] & back.sets[head, best.order[head, rank], word]
            if both and word < prices.customer_words:
                cost = np.inf
            else:
                cost = with_penalties(cost, both, word, prices.penalty, np.inf)
        if cost == np.inf:
            continue
        now.work += 10
        duration = joined_duration(points, first, end, other.first, other.end)
        if duration < np.inf and cost + prices.weight * duration < best.cost[-1]:
            if len(best.is_useful):
                best.is_useful[tail, head] = True
                return
            cost, slot = cost + prices.weight * duration, len(best.cost) - 1
            while slot and best.cost[slot - 1] > cost:
                best.cost[slot] = best.cost[slot - 1]
                for column in range(4):
                    best.ends[slot, column] = best.ends[slot - 1, column]
                slot -= 1
            best.cost[slot], best.ends[slot, 0], best.ends[slot, 1] = cost, tail, place
            best.ends[slot, 2], best.ends[slot, 3] = head, best.order[head, rank]
