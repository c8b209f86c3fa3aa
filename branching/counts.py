"""Branching on how many times a set of blocks is used."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from bnp import Close, Count, Decision, InputError, Relaxation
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
    if isinstance(sets, Relaxation):
        raise InputError("branching: block_counts makes a rule, as in block_counts([[0, 1], [2]])")
    try:
        members = [tuple(map(int, blocks)) for blocks in sets]
    except (TypeError, ValueError):
        raise InputError(f"sets: expected lists of blocks, found {sets!r:.60}") from None
    owners = np.repeat(np.arange(len(members)), [len(blocks) for blocks in members])
    flat = np.array([block for blocks in members for block in blocks], dtype=np.int64)
    least, greatest = flat.min(initial=0), flat.max(initial=0)

    def count(relaxation: Relaxation) -> NDArray[np.float64]:
        if least < 0 or greatest >= len(relaxation.usage):
            raise InputError(f"sets: blocks go from 0 to {len(relaxation.usage) - 1}")
        return np.bincount(owners, relaxation.usage[flat], len(members)).astype(float)

    return members, count


def split_count(blocks: tuple[int, ...], count: float) -> Children:
    """Return the two sides of a fractional count, the nearer one first."""
    below = math.floor(count)
    fewer: Decision = Count(blocks, upper=below) if below else Close(blocks)
    children: Children = [[Count(blocks, lower=below + 1)], [fewer]]
    return children if count - below >= 0.5 else children[::-1]
