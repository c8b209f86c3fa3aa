from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricers.core import knapsack as core_knapsack
from pricers.core.knapsack import CoreKnapsack
from tests.pricers.small_knapsacks import knapsacks, subsets


def finish(search, profit, weight, capacity, optimum):
    """Run a search to its end, and check its set and bound after every slice."""
    while True:
        items = search.items()
        assert weight[items].sum() <= capacity
        assert profit[items].sum() == pytest.approx(search.value, rel=1e-13)
        assert search.bound >= optimum - 1e-11 * optimum
        if search.done:
            return
        search.advance()


@settings(max_examples=4 * settings().max_examples)
@given(knapsacks(13), st.sampled_from([2, 8, 32, 1024]), st.sampled_from([0, 0.9, 1.01]))
def test_any_memory_slice_and_cutoff_agree_with_brute_force(knapsack, states, share):
    profit, weight, capacity = knapsack
    sets = subsets(len(profit))
    optimum = (sets @ profit)[sets @ weight <= capacity].max()
    with patch.multiple(core_knapsack, MOST_STATES=states, SLICE=200, FIRST_SLICE=0.004):
        search = CoreKnapsack(profit, weight, capacity, cutoff=share * optimum)
        finish(search, profit, weight, capacity, optimum)
    if share < 1:
        assert search.value == search.bound == pytest.approx(optimum, rel=1e-11)
    else:
        assert search.bound <= share * optimum


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("shape", ["strong", "inverse", "square", "root", "even"])
def test_correlated_profits_agree_with_a_table(shape, seed):
    weight = np.random.default_rng(seed).integers(1, 1000, 150)
    profit, weight = {
        "strong": (weight + 100.0, weight),
        "inverse": (weight + 0.0, weight + 100),
        "square": (weight**2.0, weight),
        "root": (weight**0.9, weight),
        "even": (weight * 2.0, weight * 2),
    }[shape]
    capacity = int(weight.sum() // (seed + 2)) | 1
    best = np.zeros(capacity + 1)
    for gain, size in zip(profit, weight, strict=True):
        best[size:] = np.maximum(best[size:], best[:-size] + gain)
    search = CoreKnapsack(profit, weight, capacity)
    finish(search, profit, weight, capacity, best[-1])
    assert search.value == pytest.approx(best[-1], rel=1e-11)


def test_the_depth_first_search_follows_a_bound_that_is_just_enough():
    rng, sets = np.random.default_rng(0), subsets(9)
    for _ in range(200):
        weight = rng.integers(20, 100, 9)
        capacity, profit = (
            int(weight[::2].sum()),
            weight + rng.integers(2, size=9) * rng.integers(2),
        )
        optimum = (sets @ profit)[sets @ weight <= capacity].max()
        with patch.object(core_knapsack, "MOST_STATES", 2):
            search = CoreKnapsack(profit.astype(float), weight, capacity, cutoff=optimum - 1)
            finish(search, profit, weight, capacity, optimum)
        assert search.value == optimum


def test_a_planted_subset_sum_is_found_to_the_unit_after_memory_is_full():
    weight = np.random.default_rng(0).integers(10**13, 10**14, 28)
    capacity = int(weight[::2].sum())
    with patch.object(core_knapsack, "MOST_STATES", 2**14):
        search = CoreKnapsack(weight.astype(float), weight, capacity)
        finish(search, weight.astype(float), weight, capacity, capacity)
    assert search.value == search.bound == capacity
