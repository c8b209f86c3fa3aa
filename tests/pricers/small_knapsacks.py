"""Strategies for small knapsacks, and their subsets for brute force."""

import numpy as np
from hypothesis import strategies as st


@st.composite
def knapsacks(draw, most_items=9):
    """Draw profits, weights and a capacity, with ties, zeros, both signs and huge weights."""
    count = draw(st.integers(0, most_items))
    largest = draw(st.sampled_from([3, 30, 10**12]))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    weight = rng.integers(0, largest + 1, count) * (rng.random(count) < 0.9)
    profit = [
        rng.integers(-2, 8, count),
        rng.uniform(-1, 5, count),
        weight,
        weight + largest // 3,
        weight - largest // 5,
        weight / largest + 0.1,
    ][draw(st.integers(0, 5))]
    share = draw(st.sampled_from([0.5, 0.3, 0.7, 0.1, 0, 1.1]))
    return profit.astype(float), weight, int(share * weight.sum())


def subsets(count):
    """Return a row of flags for each subset."""
    return (np.arange(2**count)[:, None] >> np.arange(count)) & 1 == 1
