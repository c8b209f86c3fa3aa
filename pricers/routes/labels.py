"""Labelling for routes whose cost is their duration, when speeds vary and departure is free.

A label is a route from the depot to a stop. Its curve D(t) is the latest departure with which it
can leave that stop by the time t. Its reduced cost so far is then

    weight × (t − D(t)) + price,

where `price` adds up the duals on its arcs and the penalties of its cuts.

Dominance holds time by time. Label A is as good as B at t if A exists at t, has no more load,
remembers no customer that B could still visit, and costs no more at t, even after paying for each
cut that A has half filled and B has not. Whatever follows B from t can then follow A from t. A new
label loses the times at either end of its curve at which a settled one is as good, and is dropped
if none are left. So a label that no single other one dominates may still fall to several.

The backward search is the same one, on reversed arcs with every time negated. Each side stops at
the middle of the day, and a route is a forward label, an arc and a backward label.
"""

import numpy as np

from pricers.jit import Floats, inlined, lean_kernel, subroutine
from pricers.paths.dominance import with_penalties
from pricers.routes.curves import (
    DEPARTURE,
    TIME,
    clip,
    drive,
    room_to_drive,
    span_ahead,
)
from pricers.routes.data import BITS, DONE, FULL, PAUSED, Prices, Roads, Side
from pricers.routes.heap import pop, push


@lean_kernel
def begin(roads: Roads, side: Side) -> None:
    """Leave only the depot's label, and put its extension first in line."""
    now, root = side.progress[0], side.labels[0, 0]
    for stop in range(len(side.counts)):
        side.counts[stop] = 0
    for word in range(len(side.barred)):
        side.sets[0, 0, word] = 0
    for column in (TIME, DEPARTURE):
        side.points[now.free, column] = roads.ready[0]
        side.points[now.free + 1, column] = roads.due[0]
    root.price, root.least, root.load, root.first, root.end = 0.0, 0.0, 0, now.free, now.free + 2
    side.counts[0], side.heap[0].head = 1, 0
    now.free, now.waiting, now.joined, now.label = root.end, 1, 0, 0


@lean_kernel
def settle(roads: Roads, prices: Prices, side: Side, most_work: int) -> int:
    """Settle labels in the order of their earliest times. Return DONE, PAUSED or FULL."""
    now, stops = side.progress[0], len(side.counts)
    while now.waiting:
        if now.work > most_work:
            return PAUSED
        tail, parent, stop = side.heap[0].stop, side.heap[0].label, side.heap[0].head
        pop(side.heap, now)
        place = 0
        if stop:
            place = side.counts[stop]
            if place + 1 == side.labels.shape[1]:
                return FULL
            _extend(roads, prices, side, tail, parent, stop)
            if not _survives(roads, prices, side, stop):
                continue
            side.counts[stop] += 1
            now.free = side.labels[stop, place].end
        label = side.labels[stop, place]
        now.room = max(now.room, room_to_drive(label.end - label.first, len(roads.times)))
        if now.free + 2 * now.room > len(side.points) or now.waiting + stops >= len(side.heap):
            return FULL
        for head in range(1, stops):
            if prices.price[stop, head] < np.inf and _extend(
                roads, prices, side, stop, place, head
            ):
                is_crowded = now.waiting > len(side.heap) // 8  # then it pays to test twice
                if is_crowded and not _survives(roads, prices, side, head):
                    continue
                new, entry = side.labels[head, side.counts[head]], side.heap[now.waiting]
                entry.time = side.points[new.first, TIME]
                entry.cost = _cost(prices, side.points, new.first, new.price)
                entry.stop, entry.label, entry.head = stop, place, head
                push(side.heap, now)
    return DONE


@subroutine
def _extend(roads: Roads, prices: Prices, side: Side, tail: int, place: int, head: int) -> bool:
    """Write an extension in the head's first free place. Return whether it is feasible."""
    old, new = side.labels[tail, place], side.labels[head, side.counts[head]]
    new.load = old.load + roads.demand[head] * prices.minds_load
    if new.load > prices.capacity or side.points[old.first, TIME] > roads.too_late[tail, head]:
        return False
    if side.sets[tail, place, head // BITS] >> head % BITS & 1:
        return False
    side.progress[0].work += 30
    new.first = side.progress[0].free
    end = arrive(roads, side, tail, place, head)
    late = min(roads.due[head], prices.last_leave[head] - roads.service[head])
    new.end = clip(side.points, new.first, end, roads.ready[head], late, roads.service[head])
    new.price, new.parent_stop, new.parent = old.price + prices.price[tail, head], tail, place
    for word in range(len(side.barred)):
        kept = side.sets[tail, place, word] & prices.keeps[head, word]
        side.sets[head, side.counts[head], word] = kept ^ prices.flips[head, word]
        filled = kept & prices.flips[head, word]
        new.price = with_penalties(new.price, filled, word, prices.penalty, np.inf)
    return new.end > new.first


@inlined
def arrive(roads: Roads, side: Side, tail: int, place: int, head: int) -> int:
    label, free = side.labels[tail, place], side.progress[0].free
    mileage, length = roads.mileage[roads.road[tail, head]], roads.length[tail, head]
    return drive(side.points, label.first, label.end, free, roads.times, mileage, length)


@inlined
def _survives(roads: Roads, prices: Prices, side: Side, stop: int) -> bool:
    """Trim the label in the stop's first free place by those before it, the latest first."""
    place, points, barred = side.counts[stop], side.points, side.barred
    new = side.labels[stop, place]
    for word in range(len(barred)):
        barred[word] = side.sets[stop, place, word]
    for other in range(1, len(side.counts)):
        if points[new.first, TIME] > roads.too_late[stop, other]:
            barred[other // BITS] |= 1 << other % BITS
    new.least, most = cost_range(prices, points, new.first, new.end, new.price)
    side.progress[0].work += len(side.counts)
    for earlier in range(place - 1, -1, -1):
        side.progress[0].work += 1
        rival = side.labels[stop, earlier]
        room = most - rival.least + prices.slack
        if room < 0 or (prices.compared_words and rival.load > new.load):
            continue
        extra = 0.0
        for word in range(prices.compared_words):
            lacking = side.sets[stop, earlier, word] & ~barred[word]
            if lacking and word < prices.customer_words:
                extra = np.inf
            else:
                extra = with_penalties(extra, lacking, word, prices.penalty, room)
        if extra > room:
            continue
        side.progress[0].work += 10
        margin = new.price - rival.price - extra + prices.slack
        early, late = span_ahead(
            points, new.first, new.end, rival.first, rival.end, prices.weight, margin
        )
        if early > late:
            return False
        if early > points[new.first, TIME] or late < points[new.end - 1, TIME]:
            new.end = clip(points, new.first, new.end, early, late, 0.0)
            new.least, most = cost_range(prices, points, new.first, new.end, new.price)
    return True


@inlined
def _cost(prices: Prices, points: Floats, point: int, price: float) -> float:
    return price + prices.weight * (points[point, TIME] - points[point, DEPARTURE])


@subroutine
def cost_range(
    prices: Prices, points: Floats, first: int, end: int, price: float
) -> tuple[float, float]:
    least, most = np.inf, -np.inf
    for point in range(first, end):
        cost = _cost(prices, points, point, price)
        least, most = min(least, cost), max(most, cost)
    return least, most
