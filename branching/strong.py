"""Strong branching, with pseudo-costs to pick the candidates."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np

from bnp import Decision, Relaxation
from branching.balanced import split_item
from branching.counts import set_counter, split_count
from branching.fractions import FRACTIONAL, Children, distance_to_whole, spreads

_PROBED = 5  # candidates a node
_OPTIMISM = 1.5  # a candidate that was never probed ranks as this many times the average
_LEAST_RISE = 1e-3  # of the other child's, so that a product still tells candidates apart


class _Candidate(NamedTuple):
    key: Hashable
    fraction: float
    children: Callable[[], Children]


def strong_branching(
    probe: Callable[[Relaxation, Sequence[Decision]], float], *, sets: Iterable[Iterable[int]] = ()
) -> Callable[[Relaxation], Children]:
    """Return a rule that tries several splits, and takes the one that lifts both children most.

    It chooses among the counts of `sets` of blocks, as `block_counts` does. Once those are whole it
    chooses among the items, as `balanced_split` does, and needs what that rule needs.

    Args:
        probe: Estimates how much some decisions add to a node's bound, as a finite number. It
            should be much quicker than the node's LP. A poor estimate costs time, never the proof.
        sets: Sets of blocks.
    """
    members, count = set_counter(sets)
    history: dict[Hashable, list[float]] = {}  # each probe's score for a unit of fraction

    def candidates(relaxation: Relaxation) -> list[_Candidate]:
        counts, spread = count(relaxation), spreads(relaxation)
        distance = distance_to_whole(counts)
        return [
            _Candidate(members[k], distance[k], partial(split_count, members[k], counts[k]))
            for k in np.flatnonzero(distance > FRACTIONAL).tolist()
        ] or [
            _Candidate(item, spread[item], partial(split_item, relaxation, item))
            for item in np.flatnonzero(spread > 0).tolist()
        ]

    def rule(relaxation: Relaxation) -> Children:
        means = {key: fmean(scores) for key, scores in history.items()}
        unknown = _OPTIMISM * fmean(means.values() or [0.0]) or 1.0
        ranked = sorted(
            candidates(relaxation), key=lambda c: -c.fraction * means.get(c.key, unknown)
        )
        best: Children = []
        best_score = -1.0
        for candidate in ranked[:_PROBED]:
            children = candidate.children()
            low, high = sorted(max(0.0, probe(relaxation, child)) for child in children)
            score = math.sqrt(max(low, _LEAST_RISE * high) * high)
            history.setdefault(candidate.key, []).append(score / candidate.fraction)
            if not best or score > best_score:
                best, best_score = children, score
        return best

    return rule
