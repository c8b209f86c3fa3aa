import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricers.choice.knapsack import solve_choice, solve_losses
from pricers.choice.space import choice_space


@st.composite
def knapsacks(draw):
    largest = draw(st.sampled_from([3, 30, 10**12]))
    profits = st.sampled_from([st.integers(-2, 5), st.floats(-5, 20, width=16)])
    levels = draw(st.sampled_from([1, 3]))
    option = st.tuples(draw(profits), st.integers(0, largest))
    groups = draw(st.lists(st.lists(option, min_size=1, max_size=levels), max_size=6))
    return groups, draw(st.integers(0, 3 * largest))


def load(groups, **room):
    options = [(g, *option) for g, group in enumerate(groups) for option in group]
    space = choice_space(len(options), **room)
    for index, option in enumerate(options):
        space.group[index], space.profit[index], space.weight[index] = option
    return space, len(options)


def brute_force(groups, capacity):
    choices = itertools.product(*([(0, 0), *group] for group in groups))
    fitting = (c for c in choices if sum(weight for _, weight in c) <= capacity)
    return max((sum(profit for profit, _ in c) for c in fitting), default=-math.inf)


def assert_feasible(space, count, capacity, value):
    taken = np.flatnonzero(space.taken[:count])
    assert len(set(space.group[taken])) == len(taken)
    assert space.weight[taken].sum() <= capacity
    assert space.profit[taken].sum() == pytest.approx(value)


@given(knapsacks(), st.sampled_from([0, 10**4]))
def test_tables_and_states_find_the_optimum(knapsack, cells):
    groups, capacity = knapsack
    space, count = load(groups, cells=cells)
    value, bound = solve_choice(space, count, capacity)
    assert value == bound == pytest.approx(brute_force(groups, capacity))
    assert_feasible(space, count, capacity, value)


@given(knapsacks(), st.integers(1, 3))
def test_running_out_of_states_leaves_a_valid_bound(knapsack, states):
    groups, capacity = knapsack
    space, count = load(groups, cells=0, states=states)
    value, bound = solve_choice(space, count, capacity)
    assert bound >= brute_force(groups, capacity) - 1e-9
    assert_feasible(space, count, capacity, value)


@pytest.mark.parametrize("seed", range(30))
def test_wide_cores_agree_with_a_plain_table(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 100, (60, 1 + seed % 3))
    profits = weights + rng.uniform(0, 1 + seed, weights.shape)
    capacity = int(rng.integers(100, 3000))
    best = np.zeros(capacity + 1)
    for group in zip(profits, weights, strict=True):
        old = best.copy()
        for profit, weight in zip(*group, strict=True):
            best[weight:] = np.maximum(best[weight:], old[:-weight] + profit)
    groups = [list(zip(*group, strict=True)) for group in zip(profits, weights, strict=True)]
    for cells in (0, 10**6):
        space, count = load(groups, cells=cells)
        assert solve_choice(space, count, capacity) == pytest.approx((best[-1], best[-1]))
        assert_feasible(space, count, capacity, best[-1])


@given(knapsacks(), st.sampled_from([0, 10**4]))
def test_forcing_losses(knapsack, cells):
    groups, capacity = knapsack
    groups = [kept for group in groups if (kept := [o for o in group if o[1] <= capacity])]
    space, count = load(groups, cells=cells)
    best = brute_force(groups, capacity)
    solve_losses(space, count, capacity, float(best))
    for index in range(count):
        others = [group for g, group in enumerate(groups) if g != space.group[index]]
        inside = space.profit[index] + brute_force(others, capacity - space.weight[index])
        true = np.array([best - inside, best - brute_force(others, capacity)])
        found = np.array([space.loss_in[index], space.loss_out[index]])
        assert (found <= true + 1e-9).all()
        if cells and capacity < 100:
            assert found == pytest.approx(true)


def test_a_first_core_that_just_misses_the_optimum_is_widened():
    rng = np.random.default_rng(1)
    weights = rng.integers(50, 100, 60)
    options = list(zip((weights + rng.uniform(0, 3, 60)) / 100, weights, strict=True))
    best = np.zeros(2001)
    for profit, weight in options:
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    space, count = load([[option] for option in options])
    assert solve_choice(space, count, 2000) == pytest.approx((best[-1], best[-1]))
