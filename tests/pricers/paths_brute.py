"""Small graphs, and all their paths."""

import math
from typing import NamedTuple

import numpy as np

from pricers import Resource


class Case(NamedTuple):
    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    source: int
    sink: int
    resources: list


def random_graph(rng, most=8):
    """With negative cycles, ties, loops, parallel arcs, and resources that some arcs do not use."""
    size = int(rng.integers(2, most + 1))
    tail, head = np.nonzero(rng.random((size, size)) < rng.choice([0.4, 0.8, 1.0]))
    twice = rng.random(len(tail)) < 0.1
    tail, head = np.append(tail, tail[twice]), np.append(head, head[twice])
    cost = rng.integers(-6, 9, len(tail)) / rng.choice([1, 4, 10])
    resources = []
    for _ in range(rng.integers(4)):
        lower = rng.integers(0, 8, size) * rng.integers(2)
        upper = [lower + rng.integers(-1, 16, size), np.full(size, 12), np.full(size, math.inf)]
        use, unit = rng.integers(0, rng.choice([1, 2, 6]), len(tail)), rng.choice([1, 10])
        resources.append(
            Resource(use / unit, lower=lower / unit, upper=upper[rng.integers(3)] / unit)
        )
    return Case(tail, head, cost, 0, int(rng.choice([0, size - 1])), resources)


def all_paths(case):
    """Return the arcs of each path that repeats no vertex, with amounts in whole tenths."""

    def tenths(values, index):
        return np.round(10 * (values[index] if np.ndim(values) else values))

    def onwards(vertices, arcs, used):
        if any(
            q > tenths(r.upper, vertices[-1]) for q, r in zip(used, case.resources, strict=True)
        ):
            return
        if arcs and vertices[-1] == case.sink:
            yield tuple(arcs)
            return
        for arc in np.flatnonzero(case.tail == vertices[-1]).tolist():
            if (head := case.head[arc]) not in vertices or head == case.sink:
                after = [
                    max(q + tenths(r.use, arc), tenths(r.lower, head))
                    for q, r in zip(used, case.resources, strict=True)
                ]
                yield from onwards([*vertices, head], [*arcs, arc], after)

    return list(onwards([case.source], [], [tenths(r.lower, case.source) for r in case.resources]))
