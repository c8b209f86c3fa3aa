"""Completes a label by an arc and a label of the opposite direction (Righini and Salani, 2006)."""

import math

from pricers.jit import inlined, subroutine
from pricers.paths.data import FULL, JOIN, NONE, Direction, Harvest, Labels, Prices
from pricers.paths.dominance import with_penalties


@inlined
def bucket_of(labels: Labels, used: float) -> int:
    """Return the bucket for an amount of the main resource. The outer ones have no outer limit."""
    state = labels.state[0]
    return int(min(max((used - state.start) / state.width, 0.0), len(labels.newest) - 1.0))


@inlined
def join(
    graph: Direction, prices: Prices, labels: Labels, label: int, arc: int, opposite: Labels
) -> tuple[float, int]:
    """Return the cost of a path below the threshold and its opposite label, or else NONE.

    JOIN takes the best, and FILTER the first.
    """
    state, own = labels.state[0], labels.cost[label] + prices.cost[arc]
    best, partner, work = state.threshold, NONE, 2
    room = -(labels.used[label, 0] + graph.use[arc, 0])
    chunk = opposite.newest[bucket_of(opposite, room), graph.head[arc]]
    while chunk != NONE and own + opposite.chunks[chunk].least < best:
        for other in range(opposite.chunks[chunk].start, opposite.chunks[chunk].end):
            cost = own + opposite.cost[other]
            if cost >= best:
                break
            work += 1
            clashes = 0
            for word in range(state.item_words):
                clashes |= labels.bits[label, word] & opposite.bits[other, word]
            for resource in range(opposite.used.shape[1]):
                needed = labels.used[label, resource] + graph.use[arc, resource]
                clashes |= needed + opposite.used[other, resource] > 0
            if clashes:
                continue
            for word in range(state.item_words, labels.bits.shape[1]):
                shared = labels.bits[label, word] & opposite.bits[other, word]
                cost = with_penalties(cost, shared, word, prices.penalty, best)
            if cost < best:
                best, partner = cost, other
                if state.beyond != JOIN:
                    state.work += 4 * work
                    return best, partner
        chunk, work = opposite.chunks[chunk].older, work + 1
    state.work += 4 * work
    return best, partner


@subroutine
def keep_path(
    labels: Labels, harvest: Harvest, cost: float, label: int, arc: int, partner: int
) -> None:
    """Once the harvest is full, a listing fails. Otherwise the dearest path makes way."""
    state, paths = labels.state[0], harvest.paths
    slot = state.found
    if slot < len(paths):
        state.found += 1
    elif state.lists:
        state.status = FULL
        return
    else:
        slot = _dearest(harvest)
    path = paths[slot]
    path.cost, path.label, path.arc, path.partner = cost, label, arc, partner
    if state.found == len(paths) and not state.lists:
        state.threshold = paths[_dearest(harvest)].cost


@subroutine
def _dearest(harvest: Harvest) -> int:
    dearest, most = 0, -math.inf
    for slot in range(len(harvest.paths)):
        if harvest.paths[slot].cost > most:
            dearest, most = slot, harvest.paths[slot].cost
    return dearest
