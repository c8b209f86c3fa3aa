from functools import cache

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pricers.leaders.level_filling import FAILS, FITS, UNKNOWN, fill
from pricers.leaders.repair import new_repair, repair


def can_fit(weight, capacity, first):
    @cache
    def place(item, rooms):
        if item == len(weight):
            return True
        rooms += (capacity,) * first.count(item)
        return any(
            place(item + 1, tuple(sorted((*rooms[:k], room - weight[item], *rooms[k + 1 :]))))
            for k, room in enumerate(rooms)
            if room >= weight[item]
        )

    return place(0, ())


def tight_case(seed, unit=1):
    """Return items, with about as few levels as their total width allows."""
    rng = np.random.default_rng(seed)
    capacity, size = int(rng.integers(8, 30)), int(rng.integers(1, 15))
    weight = rng.integers(rng.integers(capacity // 4), capacity * 2 // 3, size)
    counts = np.maximum(-(-weight.cumsum() // capacity), 1)
    opening = np.searchsorted(counts, np.arange(counts[-1]), side="right")
    first = np.sort(np.maximum(opening - rng.integers(4, size=len(opening)), 0))
    return weight * unit, capacity * unit, first


def assert_fits(weight, capacity, first, level_of):
    assert (first[level_of] <= np.arange(len(weight))).all()
    assert max(weight[level_of == level].sum() for level in range(len(first))) <= capacity


@settings(max_examples=600)
@given(st.integers(0, 10**6), st.sampled_from([1, 10**12]), st.sampled_from([30, 100, 300, 10**7]))
def test_filling_matches_brute_force(seed, unit, steps):
    weight, capacity, first = tight_case(seed, unit)
    outcome, level_of = fill(weight, capacity, first, steps)
    if outcome != UNKNOWN or steps == 10**7:
        assert outcome == (FITS if can_fit(weight.tolist(), capacity, first.tolist()) else FAILS)
    if outcome == FITS:
        assert_fits(weight, capacity, first, level_of)


def test_repair_finds_nearly_all_small_packings_and_claims_no_others():
    missed = 0
    for seed in range(400):
        weight, capacity, first = tight_case(seed)
        level_of = np.zeros(len(weight), np.int64)
        if repair(new_repair(weight, capacity - weight, level_of, first, seed), 2000):
            assert_fits(weight, capacity, first, level_of)
        else:
            missed += can_fit(weight.tolist(), capacity, first.tolist())
    assert missed <= 8
