"""One pass of labelling, over buckets of the main resource (Sadykov, Uchoa and Pessoa).

An extension waits as a light candidate until its bucket's turn. A vertex's candidates are then
settled in order of cost, so none can dominate an earlier one, and no label is ever deleted.
"""

import math

import numpy as np

from pricers.jit import Floats, Ints, inlined, kernel, subroutine
from pricers.paths.data import (
    CYCLING,
    DROP,
    FINISHED,
    FULL,
    JOIN,
    NONE,
    RUNNING,
    Direction,
    Harvest,
    Labels,
    Prices,
    Queue,
)
from pricers.paths.dominance import (
    is_above_ceiling,
    is_dominated,
    is_outranked,
    lower_ceilings,
    with_penalties,
)
from pricers.paths.joining import bucket_of, join, keep_path

_CANDIDATE_WORK, _ARC_WORK = 80, 12


@kernel
def sweep(
    graph: Direction,
    prices: Prices,
    labels: Labels,
    queue: Queue,
    opposite: Labels,
    harvest: Harvest,
    work: int,
) -> None:
    """Go on with a pass for some work. It begins with one label, which is in the first chunk."""
    state = labels.state[0]
    until, buckets = state.work + work, len(queue.first)
    if not state.work:
        _extend_all(graph, prices, labels, 0, state.origin, queue, opposite, harvest)
    while state.status == RUNNING and state.work < until:
        is_empty = True
        for vertex in range(queue.first.shape[1]):
            if queue.first[state.bucket, vertex] != NONE:
                is_empty = False
                slots, costs = _take_candidates(queue, state.bucket, vertex)
                first = state.labels
                _settle(graph, prices, labels, vertex, slots[np.argsort(costs)], queue, harvest)
                _extend_all(graph, prices, labels, first, vertex, queue, opposite, harvest)
                if state.status != RUNNING:
                    return
        state.work += 1 + queue.first.shape[1]
        if is_empty and state.bucket == buckets - 1:
            state.status = FINISHED
        elif is_empty:
            state.bucket += 1
            for vertex in range(queue.first.shape[1]):
                labels.newest[state.bucket, vertex] = labels.newest[state.bucket - 1, vertex]


@kernel
def _take_candidates(queue: Queue, bucket: int, vertex: int) -> tuple[Ints, Floats]:
    count, slot = 0, queue.first[bucket, vertex]
    while slot != NONE:
        count, slot = count + 1, queue.candidates[slot].next
    slots, costs = np.empty(count, np.int64), np.empty(count)
    slot, queue.first[bucket, vertex] = queue.first[bucket, vertex], NONE
    for place in range(count):
        slots[place], costs[place] = slot, queue.candidates[slot].cost
        slot = queue.candidates[slot].next
    return slots, costs


@subroutine
def _settle(
    graph: Direction,
    prices: Prices,
    labels: Labels,
    vertex: int,
    slots: Ints,
    queue: Queue,
    harvest: Harvest,
) -> None:
    """Make a chunk of those candidates that nothing dominates, and free the slots of all."""
    state = labels.state[0]
    chunk, older = labels.chunks[state.chunks], labels.newest[state.bucket, vertex]
    chunk.start, chunk.end, chunk.older = state.labels, state.labels, older
    chunk.least = math.inf if older == NONE else labels.chunks[older].least
    for slot in slots:
        candidate, new = queue.candidates[slot], state.labels
        candidate.next, state.free = state.free, slot
        if chunk.end - chunk.start == state.chunk_size:
            continue
        parent, arc = candidate.parent, candidate.arc
        labels.cost[new], labels.parent[new], labels.arc[new] = candidate.cost, parent, arc
        labels.depth[new] = labels.depth[parent] + 1
        for resource in range(labels.used.shape[1]):
            arrival = labels.used[parent, resource] + graph.use[arc, resource]
            labels.used[new, resource] = max(arrival, graph.lower[vertex, resource])
        for word in range(labels.bits.shape[1]):
            kept = labels.bits[parent, word] & prices.keeps[vertex, word]
            labels.bits[new, word] = kept ^ prices.flips[vertex, word]
        if state.lists:
            if is_outranked(labels, new, graph.head, harvest):
                continue
        elif is_dominated(labels, new, state.chunks, prices.penalty):
            continue
        state.labels += 1
        chunk.end, chunk.least = state.labels, min(chunk.least, candidate.cost)
        if labels.depth[new] > len(graph.lower):
            state.status = CYCLING
        elif state.labels == len(labels.cost):
            state.status = FULL
        if state.status != RUNNING:
            return
    state.work += _CANDIDATE_WORK * len(slots)
    if chunk.end > chunk.start:
        labels.newest[state.bucket, vertex] = state.chunks
        state.chunks += 1


@subroutine
def _extend_all(
    graph: Direction,
    prices: Prices,
    labels: Labels,
    first: int,
    tail: int,
    queue: Queue,
    opposite: Labels,
    harvest: Harvest,
) -> None:
    """Extend the labels from one on, which are all at one vertex."""
    for label in range(first, labels.state[0].labels):
        _extend(graph, prices, labels, label, tail, queue, opposite, harvest)


@inlined
def _extend(
    graph: Direction,
    prices: Prices,
    labels: Labels,
    label: int,
    tail: int,
    queue: Queue,
    opposite: Labels,
    harvest: Harvest,
) -> None:
    state = labels.state[0]
    state.work += _ARC_WORK * (1 + graph.first[tail + 1] - graph.first[tail])
    for place in range(graph.first[tail], graph.first[tail + 1]):
        arc = graph.arcs[place]
        head, is_barred = graph.head[arc], False
        for resource in range(labels.used.shape[1]):
            arrival = labels.used[label, resource] + graph.use[arc, resource]
            is_barred |= arrival > graph.upper[head, resource]
        for word in range(state.item_words):
            is_barred |= labels.bits[label, word] & prices.flips[head, word] != 0
        if is_barred or state.status != RUNNING:
            continue
        main = max(labels.used[label, 0] + graph.use[arc, 0], graph.lower[head, 0])
        is_last = head == state.target
        if is_last or main > state.free_until:
            if state.beyond == DROP:
                continue
            total, partner = join(graph, prices, labels, label, arc, opposite)
            if partner == NONE:
                continue
            harvest.is_useful[arc] = True
            if state.beyond == JOIN or (is_last and state.lists):
                keep_path(labels, harvest, total, label, arc, partner)
            if state.beyond == JOIN or is_last:
                continue
        cost = labels.cost[label] + prices.cost[arc]
        for word in range(state.item_words, labels.bits.shape[1]):
            paid = labels.bits[label, word] & prices.flips[head, word]
            cost = with_penalties(cost, paid, word, prices.penalty, math.inf)
        bucket = bucket_of(labels, main)
        if is_above_ceiling(graph, labels, label, arc, cost, queue, bucket):
            continue
        lower_ceilings(graph, prices, labels, label, arc, cost, queue, bucket)
        slot = state.free
        if slot != NONE:
            state.free = queue.candidates[slot].next
        elif state.candidates < len(queue.candidates):
            slot = state.candidates
            state.candidates += 1
        else:
            state.status = FULL
            return
        candidate = queue.candidates[slot]
        candidate.cost, candidate.parent, candidate.arc = cost, label, arc
        candidate.next, queue.first[bucket, head] = queue.first[bucket, head], slot


@kernel
def trace(labels: Labels, opposite: Labels, paths: np.ndarray) -> tuple[Ints, Ints]:
    """Return the arcs of some paths, one after another, and where each path ends."""
    ends, total = np.empty(len(paths), np.int64), 0
    for place in range(len(paths)):
        total += labels.depth[paths[place].label] + 1 + opposite.depth[paths[place].partner]
        ends[place] = total
    arcs = np.empty(total, np.int64)
    for place in range(len(paths)):
        label, partner = paths[place].label, paths[place].partner
        middle = ends[place] - 1 - opposite.depth[partner]
        arcs[middle] = paths[place].arc
        for step in range(labels.depth[label]):
            arcs[middle - 1 - step], label = labels.arc[label], labels.parent[label]
        for step in range(opposite.depth[partner]):
            arcs[middle + 1 + step], partner = opposite.arc[partner], opposite.parent[partner]
    return arcs, ends
