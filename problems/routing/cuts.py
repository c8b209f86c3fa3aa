"""Rounded capacity cuts: a set of customers is entered as often as its demand needs vehicles."""

import numpy as np

from bnp import Relaxation, Row
from pricers.jit import Ints
from problems.paths import ArcSum, arc_flows

_CUTS = 30  # a round
_LEAST_VIOLATION = 0.05


def capacity_cuts(
    tail: Ints, head: Ints, demand: Ints, capacity: int, relaxation: Relaxation
) -> list[Row]:
    """Grow a set from each customer, always by the customer with the most flow to and from it."""
    stops, seeds = len(demand), np.arange(len(demand) - 1)
    between = np.zeros((stops, stops))
    between[tail, head] = arc_flows(relaxation, len(tail))
    between = (between + between.T)[1:, 1:]
    inside, pull = np.eye(stops - 1, dtype=bool), between.copy()
    load, entries = demand[1:].copy(), np.ones(stops - 1)
    best, best_set = np.zeros(stops - 1), inside.copy()
    for _ in range(stops - 2):
        joins = np.where(inside, -1.0, pull).argmax(axis=1)
        entries += 1 - pull[seeds, joins]
        inside[seeds, joins] = True
        load += demand[1:][joins]
        pull += between[joins]
        violation = -(-load // capacity) - entries
        is_better = violation > best + _LEAST_VIOLATION / 10
        best[is_better], best_set[is_better] = violation[is_better], inside[is_better]
    cuts: dict[Row, None] = {}
    for seed in np.argsort(-best, kind="stable").tolist():
        if best[seed] > _LEAST_VIOLATION and len(cuts) < _CUTS:
            holds = np.append(False, best_set[seed])
            vehicles = -(-int(demand[holds].sum()) // capacity)
            cuts[ArcSum(np.flatnonzero(~holds[tail] & holds[head]), lower=vehicles)] = None
    return list(cuts)
