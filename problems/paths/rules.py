"""Branching on the flow over arcs."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from bnp import Candidates, Decision, Relaxation
from pricers.jit import Floats
from problems.paths.decisions import ArcSum, AvoidArcs, Path

_FRACTIONAL = 5e-7  # below the LP's own tolerance, so that what it finds fractional can be split
_CANDIDATES = 12

Children = list[list[Decision]]


def arc_flows(relaxation: Relaxation, arc_count: int, *, block: int = 0) -> Floats:
    """Return how much the paths of a block use each arc."""
    flows = np.zeros(arc_count)
    for column, value in relaxation:
        if column.block == block and isinstance(column.payload, Path):
            np.add.at(flows, list(column.payload.arcs), value)
    return flows


def on_arcs(
    weights: Sequence[ArrayLike], *, groups: Sequence[ArrayLike] | None = None
) -> Callable[[Relaxation], Sequence[Sequence[Decision]]]:
    """Return a rule that branches on an arc with a fractional flow, for payloads that are a `Path`.

    Its decisions are `AvoidArcs` and `ArcSum`.

    Args:
        weights: For each block, how much each arc matters, such as its length.
        groups: For each block, a number for each arc. The flows of arcs with one number are added
            up, as suits the two directions of an edge.
    """
    sizes = [abs(np.asarray(each, dtype=float)) for each in weights]
    sizes = [each + (each.mean() if each.any() else 1.0) for each in sizes]
    labels = [np.asarray(each) for each in groups or [np.arange(len(each)) for each in sizes]]

    def rule(relaxation: Relaxation) -> Sequence[Sequence[Decision]]:
        found = []
        for block, label in enumerate(labels):
            if block in relaxation.node.mixed:
                continue
            flows = arc_flows(relaxation, len(label), block=block)
            totals, sized = np.bincount(label, flows), np.bincount(label, flows * sizes[block])
            doubt = abs(totals - totals.round())
            for group in np.flatnonzero(doubt > _FRACTIONAL).tolist():
                score = doubt[group] * sized[group] / totals[group]
                found.append((score, block, group, totals[group]))
        splits = [
            _split(np.flatnonzero(labels[block] == group), block, flow)
            for _, block, group, flow in sorted(found, reverse=True)[:_CANDIDATES]
        ]
        return Candidates(splits)

    return rule


def _split(arcs: ArrayLike, block: int, flow: float) -> Children:
    less = math.floor(flow)
    down = ArcSum(arcs, block=block, upper=less) if less else AvoidArcs(arcs, block=block)
    return [[ArcSum(arcs, block=block, lower=less + 1)], [down]]
