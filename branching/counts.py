"""Branching on how many times a set of blocks is used."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from bnp import Close, Count, Decision, Relaxation
from branching.fractions import FRACTIONAL, Children, distance_to_whole


def block_counts(sets: Iterable[Iterable[int]]) -> Callable[[Relaxation], Children]:
    """Return a rule that branches on the set whose count is furthest from a whole number.

    Among equals it takes the first. Pricers need not know of it.
    """
    members, count = set_counter(sets)

    def rule(relaxation: Relaxation) -> Children:
        counts = count(relaxation)
        distance = distance_to_whole(counts)
        if distance.max(initial=0.0) <= FRACTIONAL:
            return []
        chosen = int(np.argmax(distance > distance.max() - FRACTIONAL))
        return split_count(members[chosen], counts[chosen])

    return rule


def set_counter(
    sets: Iterable[Iterable[int]],
) -> tuple[list[tuple[int, ...]], Callable[[Relaxation], NDArray[np.float64]]]:
    """Return the sets as tuples, and a function that counts how often each is used."""
    members = [tuple(map(int, blocks)) for blocks in sets]
    owners = np.repeat(np.arange(len(members)), [len(blocks) for blocks in members])
    flat = np.array([block for blocks in members for block in blocks], dtype=np.int64)
    return members, lambda lp: np.bincount(owners, lp.usage[flat], len(members)).astype(float)


def split_count(blocks: tuple[int, ...], count: float) -> Children:
    """Return the two sides of a fractional count, the nearer one first."""
    below = math.floor(count)
    fewer: Decision = Count(blocks, upper=below) if below else Close(blocks)
    children: Children = [[Count(blocks, lower=below + 1)], [fewer]]
    return children if count - below >= 0.5 else children[::-1]
