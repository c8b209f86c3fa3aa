import subprocess
import sys
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pricers
from pricers.choice import groups as group_knapsack
from pricers.leaders import pricer
from tests.pricers.small_knapsacks import knapsacks, subsets

seeds = st.integers(0, 2**32)
cells = st.sampled_from([0, pricer.MOST_CELLS])
twice_the_examples = settings(max_examples=2 * settings().max_examples)


def assert_best(selection, count, worth):
    """`worth` gives the value of a list of items, or minus infinity if they are not allowed."""
    best = max(worth(members.nonzero()[0]) for members in subsets(count))
    assert selection.value == pytest.approx(best, rel=1e-11, abs=1e-11)
    assert best == -np.inf or worth(selection.items) == pytest.approx(best, rel=1e-11, abs=1e-11)
    assert selection.items.tolist() == sorted(set(selection.items))


def like(profit, seed):
    """Return other values of the same size as the profits, with ties and both signs."""
    return np.random.default_rng(seed).integers(-2, 5, len(profit)) * profit.max(initial=1) / 4


@given(knapsacks(7))
def test_knapsack(knapsack):
    profit, weight, capacity = knapsack

    def worth(items):
        return profit[items].sum() if weight[items].sum() <= capacity else -np.inf

    assert_best(pricers.knapsack(profit.tolist(), weight.tolist(), capacity), len(profit), worth)


@twice_the_examples
@given(knapsacks(7), seeds, cells)
def test_penalized_knapsack(knapsack, seed, cells):
    profit, weight, capacity = knapsack
    penalty = like(profit, seed)

    def worth(items):
        value = profit[items].sum() - max(penalty[items], default=0)
        return value if weight[items].sum() <= capacity else -np.inf

    with patch.object(pricer, "MOST_CELLS", cells):
        assert_best(pricers.penalized_knapsack(*knapsack, penalty), len(profit), worth)


@twice_the_examples
@given(knapsacks(7), st.none() | seeds, cells)
def test_open_end_knapsack(knapsack, seed, cells):
    profit, weight, capacity = knapsack
    given_last = None if seed is None else like(profit, seed)
    last = profit if seed is None else given_last

    def worth(items):
        value = profit[items[:-1]].sum() + last[items[-1:]].sum()
        return value if not len(items) or weight[items[:-1]].sum() < capacity else -np.inf

    with patch.object(pricer, "MOST_CELLS", cells):
        found = pricers.open_end_knapsack(*knapsack, last_profit=given_last)
    assert_best(found, len(profit), worth)


@twice_the_examples
@given(knapsacks(8), seeds, st.booleans())
def test_multiple_choice_knapsack(knapsack, seed, optional):
    profit, weight, capacity = knapsack
    group = 7 * np.random.default_rng(seed).integers(0, 4, len(profit))

    def worth(items):
        taken = set(group[items])
        is_choice = len(taken) == len(items) and (optional or taken == set(group))
        return profit[items].sum() if is_choice and weight[items].sum() <= capacity else -np.inf

    with patch.object(group_knapsack, "_FIRST_GROUPS", 1):
        found = pricers.multiple_choice_knapsack(*knapsack, group, optional=optional)
    assert_best(found, len(profit), worth)


def test_an_option_that_loses_nearly_the_whole_gap_can_be_best():
    rng, group = np.random.default_rng(0), np.arange(9) // 3
    for _ in range(400):
        weight = rng.integers(1, 20, (3, 3))
        profit, capacity = weight + rng.uniform(0, 8, (3, 3)), int(weight.sum() // 3) + 1
        best = sum(np.ix_(*profit))[sum(np.ix_(*weight)) <= capacity].max()
        found = pricers.multiple_choice_knapsack(profit.ravel(), weight.ravel(), capacity, group)
        assert found.value == pytest.approx(best)


@pytest.mark.parametrize("seed", range(30))
def test_many_groups_agree_with_a_table(seed):
    rng = np.random.default_rng(seed)
    weight = rng.integers(1, 200, (30, 3))
    profit = weight + rng.uniform(0, 4 ** (seed % 5), weight.shape).round(seed % 2 * 9)
    capacity = int(weight.sum() // 3) - 10 * seed
    best = np.zeros(capacity + 1)
    for gains, sizes in zip(profit, weight, strict=True):
        shifted = [np.append(np.full(size, -np.inf), best[:-size]) for size in sizes]
        best = (shifted + gains[:, None]).max(axis=0)
    group = np.arange(weight.size) // 3
    found = pricers.multiple_choice_knapsack(profit.ravel(), weight.ravel(), capacity, group)
    assert found.value == pytest.approx(best[-1], rel=1e-11)


@pytest.mark.parametrize("seed", range(20))
def test_groups_that_overflow_one_list_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    weight = rng.integers(1, 10**12, (8, 4))
    profit = weight + rng.integers(10 ** (seed % 4 * 3), size=weight.shape)
    capacity, group = int(weight.sum() // 4), np.arange(weight.size) // 4
    best = sum(np.ix_(*profit))[sum(np.ix_(*weight)) <= capacity].max()
    with patch.multiple(group_knapsack, _FIRST_STATES=16, MOST_STATES=1024):
        found = pricers.multiple_choice_knapsack(profit.ravel(), weight.ravel(), capacity, group)
    assert found.value == best
    assert weight.ravel()[found.items].sum() <= capacity


def test_many_groups_of_large_tied_weights_are_filled_exactly():
    weight = np.random.default_rng(0).integers(1, 10**8, 1000)
    capacity, group = int(weight.sum() // 10), np.arange(1000) // 10
    assert pricers.multiple_choice_knapsack(weight, weight, capacity, group).value == capacity


def test_a_vast_loss_before_the_last_place_leaves_the_last_profit_exact():
    found = pricers.open_end_knapsack([-1e18, -1e18], [1, 1], 5, last_profit=[0.5, 0.25])
    assert (found.value, found.items.tolist()) == (0.5, [0])


def test_weights_beyond_floats_are_exact_and_the_capacity_has_no_limit():
    weight = [2**59 + 1, 2**59, 2**59 - 1]
    assert pricers.knapsack([5, 4, 2], weight, 2**60).items.tolist() == [0, 2]
    assert pricers.knapsack([5, 4, 2], weight, 10**40).value == 11


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"profit": [1, np.nan]}, r"profit\[1\]"),
        ({"profit": [[1], [2, 3]]}, "profit: expected a flat list"),
        ({"profit": ["1", "2"]}, "profit: expected a flat list"),
        ({"weight": [1]}, "weight: expected 2 entries"),
        ({"weight": [1, 0.5]}, r"weight\[1\]"),
        ({"weight": [-1, 1]}, r"weight\[0\]"),
        ({"weight": [2**61, 2**61]}, r"weight: .* 2\^61"),
        ({"capacity": -1}, "capacity"),
        ({"capacity": 1.5}, "capacity"),
        ({"capacity": None}, "capacity"),
        ({"penalty": [np.inf, 0]}, r"penalty\[0\]"),
    ],
)
def test_bad_input_names_the_argument(change, message):
    valid = {"profit": [1, 2], "weight": [1, 1], "capacity": 1, "penalty": [0, 0]}
    with pytest.raises(ValueError, match=message):
        pricers.penalized_knapsack(**valid | change)


def test_importing_the_package_loads_no_kernels():
    code = "import pricers, sys; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
