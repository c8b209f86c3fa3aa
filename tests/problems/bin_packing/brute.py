"""Brute force for small cutting stock instances."""

import itertools
from functools import cache

from hypothesis import strategies as st

from problems.bin_packing import BinPacking

# Its LP needs 3 bins even with no pattern above the demands, but a packing needs 4.
GAP = BinPacking([62, 40, 37, 32, 29, 16, 9, 6, 6, 4], 81)


def patterns(weight, limit, capacity):
    """Return the copies of each item in every bin that is not empty."""
    ranges = [
        range(min(n, capacity // w if w else n) + 1) for w, n in zip(weight, limit, strict=True)
    ]
    return [p for p in itertools.product(*ranges) if any(p) and dot(p, weight) <= capacity]


def dot(first, second):
    return sum(a * b for a, b in zip(first, second, strict=True))


def fewest_bins(problem):
    weight = [int(w) for w in problem.weight]
    demand = (1,) * len(weight) if problem.demand is None else tuple(problem.demand.tolist())
    choices = patterns(weight, demand, int(problem.capacity))

    @cache
    def least(left):
        if not any(left):
            return 0
        first = next(item for item, pieces in enumerate(left) if pieces)
        rests = (tuple(n - a for n, a in zip(left, p, strict=True)) for p in choices if p[first])
        return 1 + min(least(rest) for rest in rests if min(rest) >= 0)

    return least(demand)


@st.composite
def instances(draw, least=0):
    capacity = draw(st.sampled_from([1, 7, 12, 30, 100, 10**12]))
    sizes = st.integers(least, capacity) | st.integers(capacity // 5 + least, capacity // 2 + least)
    if draw(st.booleans()):
        return BinPacking(draw(st.lists(sizes, min_size=least, max_size=9)), capacity)
    items = draw(st.lists(st.tuples(sizes, st.integers(least, 4)), min_size=least, max_size=4))
    return BinPacking([w for w, _ in items], capacity, [n for _, n in items])
