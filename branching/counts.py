"""Branching on how many times a set of blocks is used."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from bnp import Close, Count, Decision, Relaxation
from branching.fractions import FRACTIONAL, Children, distance_to_whole


def block_counts(
    sets: Iterable[Iterable[int]], *, least_fraction: float = FRACTIONAL
) -> Callable[[Relaxation], Children]:
    """Return a rule that branches on the set whose count is furthest from a whole number.

    Among equals it takes the first. It leaves counts within `least_fraction` of a whole number to
    later rules. Pricers need not know of it.
    """
    members = [tuple(map(int, blocks)) for blocks in sets]
    owners = np.repeat(np.arange(len(members)), [len(blocks) for blocks in members])
    flat = np.array([block for blocks in members for block in blocks], dtype=np.int64)

    def rule(relaxation: Relaxation) -> Children:
        counts = np.bincount(owners, relaxation.usage[flat], len(members)).astype(float)
        distance = distance_to_whole(counts)
        if distance.max(initial=0.0) <= max(least_fraction, FRACTIONAL):
            return []
        chosen = int(np.argmax(distance > distance.max() - FRACTIONAL))
        return split_count(members[chosen], counts[chosen])

    return rule


def split_count(blocks: tuple[int, ...], count: float) -> Children:
    """Return the two sides of a fractional count, the nearer one first."""
    below = math.floor(count)
    fewer: Decision = Count(blocks, upper=below) if below else Close(blocks)
    children: Children = [[Count(blocks, lower=below + 1)], [fewer]]
    return children if count - below >= 0.5 else children[::-1]
