from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricers.core import knapsack as core_knapsack
from pricers.leaders import pricer
from pricers.leaders.pricer import LeaderSearch
from tests.pricers.small_knapsacks import knapsacks, subsets


def legal_bins(weight, room, forbidden):
    for members in subsets(len(weight))[1:]:
        leader, *followers = items = members.nonzero()[0].tolist()
        is_forbidden = forbidden is not None and forbidden[followers, leader].any()
        if weight[followers].sum() <= room[leader] and not is_forbidden:
            yield tuple(items)


@settings(max_examples=5 * settings().max_examples)
@given(
    knapsacks(8),
    st.integers(0, 2**32),
    st.booleans(),
    st.sampled_from([1, 3, 8]),
    st.sampled_from([0, 400, pricer.MOST_CELLS]),
    st.sampled_from([10**9, 10**9, 0, 2]),
)
def test_prices_agree_with_brute_force(knapsack, seed, open_end, most, cells, slices):
    profit, weight, capacity = knapsack
    rng = np.random.default_rng(seed)
    penalty = np.round(rng.uniform(-0.3, 1, len(profit)) * profit.max(initial=1), seed % 2)
    room = np.full(len(weight), capacity - 1) if open_end else capacity - weight
    room[rng.random(len(room)) < rng.choice([0, 0.2])] = -1
    forbidden = rng.random((len(room), len(room))) < 0.2 if rng.random() < 0.5 else None
    worth = {
        items: profit[list(items)].sum() - penalty[items[0]]
        for items in legal_bins(weight, room, forbidden)
    }
    best = np.full(len(profit), -np.inf)
    for items, value in worth.items():
        best[items[0]] = max(best[items[0]], value)
    asked = iter(range(10**9))
    with (
        patch.object(pricer, "MOST_CELLS", cells),
        patch.multiple(core_knapsack, FIRST_SLICE=0.002, SLICE=3),
    ):
        search = LeaderSearch(profit, weight, room, profit - penalty, forbidden, most=most)
        prices = search.finish(lambda: next(asked) >= slices)
    error = 1e-11 * (1 + abs(profit).sum())
    assert (prices.bound >= best - error).all()
    assert ((prices.bound == -np.inf) == (best == -np.inf)).all()
    assert prices.values == pytest.approx([worth[tuple(s)] for s in prices.sets], abs=error)
    assert len({items[0] for items in prices.sets}) == len(prices.sets)
    assert prices.complete or slices < 10**9
    if prices.complete:
        wanted = sorted(best[best > error], reverse=True)[:most]
        clear = [value for value in prices.values if value > error]
        assert clear == pytest.approx(wanted, abs=error)
        floor = prices.values[-1] if len(prices.values) == most else 0
        assert (prices.bound <= np.maximum(best, floor) + error).all()
