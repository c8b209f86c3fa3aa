"""Whether a label can be dropped, since another is at least as good on every way to the target."""

import math
from typing import Any

from numba import types

from pricers.jit import Floats, Ints, inlined, instruction
from pricers.paths.data import NONE, Direction, Harvest, Labels, Prices, Queue

_MIXER = 0x2545F4914F6CDD1D
_LOW_BITS = 2**31 - 1


@instruction(lambda word: (int(word) & -int(word)).bit_length() - 1)
def _lowest_bit(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.int64(types.int64), generate


@inlined
def with_penalties(cost: float, bits: int, word: int, penalty: Floats, limit: float) -> float:
    """Add the penalties of one word's bits, but stop once the cost is above a limit."""
    while bits and cost <= limit:
        cost += penalty[64 * word + _lowest_bit(bits)]
        bits &= bits - 1
    return cost


@inlined
def is_dominated(labels: Labels, new: int, chunk: int, penalty: Floats) -> bool:
    """Compare a label with those of a chunk and of all older ones at its vertex.

    A rival may pay each penalty of a bit that it has and the label lacks, but only once: after
    that the two trade places. So it dominates if it is no dearer with all of those.
    """
    state, cost, used, bits = labels.state[0], labels.cost, labels.used, labels.bits
    limit, words, work = cost[new], state.compared_words, 0
    while chunk != NONE and labels.chunks[chunk].least <= limit:
        for rival in range(labels.chunks[chunk].start, labels.chunks[chunk].end):
            worst = cost[rival]
            if worst > limit:
                break
            work += 1
            lacks = 0
            for word in range(min(words, state.item_words)):
                lacks |= bits[rival, word] & ~bits[new, word]
            for resource in range(used.shape[1]):
                lacks |= used[rival, resource] > used[new, resource]
            if lacks:
                continue
            for word in range(state.item_words, words):
                more = bits[rival, word] & ~bits[new, word]
                worst = with_penalties(worst, more, word, penalty, limit)
            if worst <= limit:
                state.work += 4 * work
                return True
        chunk, work = labels.chunks[chunk].older, work + 1
    state.work += 4 * work
    return False


@inlined
def is_above_ceiling(
    graph: Direction, labels: Labels, label: int, arc: int, cost: float, queue: Queue, bucket: int
) -> bool:
    """Compare an extension with one rival alone, before it takes any room.

    Most extensions go to a far vertex, which forgets all their items, and this drops those.
    """
    head = graph.head[arc]
    is_above = cost >= queue.ceilings[head, bucket, 0]
    for resource in range(1, labels.used.shape[1]):
        arrival = labels.used[label, resource] + graph.use[arc, resource]
        is_above &= queue.ceilings[head, bucket, resource] <= max(
            arrival, graph.lower[head, resource]
        )
    return is_above


@inlined
def lower_ceilings(
    graph: Direction,
    prices: Prices,
    labels: Labels,
    label: int,
    arc: int,
    cost: float,
    queue: Queue,
    bucket: int,
) -> None:
    """Make an extension the rival of the later buckets, if its items and its cost allow."""
    state, head, remembered = labels.state[0], graph.head[arc], 0
    for word in range(min(state.item_words, state.compared_words)):
        remembered |= labels.bits[label, word] & prices.keeps[head, word]
    if remembered or state.lists:
        return
    for word in range(state.item_words, state.compared_words):
        bits = labels.bits[label, word] & prices.keeps[head, word] ^ prices.flips[head, word]
        cost = with_penalties(cost, bits, word, prices.penalty, math.inf)
    for later in range(bucket + 1, queue.ceilings.shape[1]):
        if queue.ceilings[head, later, 0] <= cost:
            break
        queue.ceilings[head, later, 0] = cost
        for resource in range(1, labels.used.shape[1]):
            arrival = labels.used[label, resource] + graph.use[arc, resource]
            queue.ceilings[head, later, resource] = max(arrival, graph.lower[head, resource])


@inlined
def is_outranked(labels: Labels, new: int, head: Ints, harvest: Harvest) -> bool:
    """Compare a label with those of the same vertex and items, and join them if none is better.

    Reduced costs cannot decide here: the path of the least true cost must be among those listed.
    """
    used, bits, words = labels.used, labels.bits, labels.state[0].item_words
    mixed = vertex = head[labels.arc[new]]
    for word in range(words):
        mixed = (mixed ^ bits[new, word] ^ (bits[new, word] >> 32)) * _MIXER
    slot = ((mixed >> 32) & _LOW_BITS) % len(harvest.table)
    rival, rank = harvest.table[slot] - 1, used.shape[1] - 1
    while rival != NONE:
        differs = head[labels.arc[rival]] != vertex or used[rival, rank] >= used[new, rank]
        for word in range(words):
            differs |= bits[rival, word] != bits[new, word]
        for resource in range(rank):
            differs |= used[rival, resource] > used[new, resource]
        if not differs:
            return True
        rival = harvest.same_hash[rival] - 1
    harvest.same_hash[new], harvest.table[slot] = harvest.table[slot], new + 1
    return False
