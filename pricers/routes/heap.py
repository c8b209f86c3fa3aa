"""The extensions that wait for their turn: a binary heap of `now.waiting` entries."""

from typing import Any

from pricers.jit import inlined
from pricers.records import Records


@inlined
def _is_before(one: Any, other: Any) -> bool:
    return bool(one.time < other.time or (one.time == other.time and one.cost < other.cost))


@inlined
def push(heap: Records, now: Any) -> None:
    """Take in the entry just behind the heap. The very last entry is room for it meanwhile."""
    slot, heap[-1] = now.waiting, heap[now.waiting]
    while slot and _is_before(heap[-1], heap[(slot - 1) // 2]):
        heap[slot] = heap[(slot - 1) // 2]
        slot = (slot - 1) // 2
    heap[slot] = heap[-1]
    now.waiting += 1


@inlined
def pop(heap: Records, now: Any) -> None:
    now.waiting -= 1
    slot, child = 0, 1
    while child < now.waiting:
        child += child + 1 < now.waiting and _is_before(heap[child + 1], heap[child])
        if not _is_before(heap[child], heap[now.waiting]):
            break
        heap[slot] = heap[child]
        slot, child = child, 2 * child + 1
    heap[slot] = heap[now.waiting]
