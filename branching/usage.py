"""Branching on whether a block is open."""

from bnp import Relaxation
from branching.counts import split_count
from branching.fractions import FRACTIONAL, Children, distance_to_whole


def block_usage(relaxation: Relaxation) -> Children:
    """Branch on the block whose use is furthest from whole. Pricers need not know of it."""
    distance = distance_to_whole(relaxation.usage)
    if distance.max(initial=0.0) <= FRACTIONAL:
        return []
    block = int(distance.argmax())
    return split_count((block,), relaxation.usage[block])
