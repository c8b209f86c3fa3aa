import itertools
import math
from collections import Counter
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from pricers.cutting import pattern_lp, pricer, table
from pricers.cutting.bars import Bars
from pricers.cutting.filling import Filling
from pricers.cutting.pattern_lp import PatternLP
from pricers.cutting.patterns import pattern_at
from pricers.cutting.repacking import Repacking
from tests.problems.bin_packing.brute import dot, patterns


@st.composite
def stocks(draw, most_items=6):
    capacity = draw(st.sampled_from([6, 20, 5000, 10**12]))
    sizes = st.integers(1, capacity) | st.integers(capacity // 6, capacity // 2)
    weight = sorted(draw(st.sets(sizes, min_size=1, max_size=most_items)), reverse=True)
    demand = [draw(st.integers(0, 3)) for _ in weight]
    return np.array(weight), np.array(demand), capacity


def plain_bins(items, capacity):
    return Bars(np.array([capacity]), np.ones(1), np.zeros(items, int), np.ones((1, 1), bool))


def dense(pattern, items):
    return tuple(dict(pattern).get(item, 0) for item in range(items))


def found_by(search, items):
    slots = np.flatnonzero(search.patterns.length)
    return [dense(pattern_at(search.patterns, slot), items) for slot in slots]


def check_plan(plan, weight, demand, capacity):
    packed = np.zeros(len(weight), dtype=int)
    for pattern, times in plan:
        copies = dense(pattern, len(weight))
        assert 0 < dot(copies, weight.tolist()) <= capacity
        packed += times * np.array(copies)
    assert packed.tolist() == demand.tolist()


@given(stocks(), st.data())
def test_pricer_against_enumeration(stock, data):
    weight, limit, capacity = stock
    items, draw = len(weight), data.draw
    profit = [draw(st.integers(0, 8)) / 8 for _ in weight]
    waste = draw(st.sampled_from([capacity, capacity // 4, 0]))
    every = patterns(weight.tolist(), limit.tolist(), capacity)
    nogoods = draw(st.lists(st.sampled_from(every), max_size=2)) if every else []
    needs = st.dictionaries(st.integers(0, items - 1), st.integers(1, 2), min_size=1, max_size=3)
    terms = draw(
        st.dictionaries(
            needs.map(lambda need: tuple(sorted(need.items()))),
            st.sampled_from([-math.inf, -0.5, 0.25, 1.0]),
            max_size=3,
        )
    )
    threshold = draw(st.sampled_from([0.0, 0.5, 1.0]))
    most_pieces = draw(st.sampled_from([1, 2, 3, 10**6]))

    def is_allowed(pattern):
        pieces = np.repeat(weight, pattern)
        others = (np.repeat(weight, nogood) for nogood in nogoods)
        is_beaten = any(len(o) >= len(pieces) and all(pieces <= o[: len(pieces)]) for o in others)
        return capacity - pieces.sum() <= waste and not is_beaten and len(pieces) <= most_pieces

    def earns(pattern):
        met = (v for term, v in terms.items() if all(pattern[i] >= n for i, n in term))
        return dot(pattern, profit) + sum(met)

    search = pricer.PatternPricer(weight, capacity, lambda: False, most_pieces)
    search.restrict(limit, waste, np.array(nogoods, dtype=float).reshape(-1, items).cumsum(axis=1))
    search.set_terms(terms)
    bound, found = search.price(np.array(profit), threshold), found_by(search, items)
    best = max((earns(p) for p in every if is_allowed(p)), default=0)
    assert all(p in every and is_allowed(p) and earns(p) > threshold for p in found)
    assert bound >= best
    assert bool(found) == (best > threshold)
    assert found or bound == pytest.approx(threshold)


def test_pricer_bounds_the_patterns_that_its_short_cuts_miss():
    missed = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        capacity, limit = 3000 + 700 * seed, rng.integers(1, 4, 40)
        weight = np.sort(rng.choice(capacity // 3, 40, replace=False))[::-1] + capacity // 20
        profit, best = weight / capacity * rng.uniform(1, 1.02, 40), np.zeros(capacity + 1)
        for item in np.repeat(np.arange(40), limit):
            size = weight[item]
            best[size:] = np.maximum(best[size:], best[:-size] + profit[item])
        search = pricer.PatternPricer(weight, capacity, lambda: False)
        search.restrict(limit, capacity, np.zeros((0, 40)))
        assert search.price(profit, 1.0) >= best[-1]
        missed += max(dot(pattern, profit) for pattern in found_by(search, 40)) < best[-1] - 1e-9
        assert search.price(profit, best[-1] - 1e-9) >= best[-1]
    assert missed


@pytest.mark.parametrize("seed", range(4))
def test_a_coarse_table_bounds_every_room(seed):
    rng = np.random.default_rng(seed)
    for _ in range(50):
        weight = np.sort(rng.choice(np.arange(10, 40), 3, replace=False))[::-1].copy()
        limit, shift, rate = rng.integers(1, 5, 3), int(rng.integers(1, 4)), rng.choice([0, 1, 9.0])
        profit, unused = weight * rng.uniform(0.9, 1.1, 3), np.zeros(3, int)
        items = table.Items(unused, weight, limit, profit, np.zeros(3), unused > 0, unused)
        coarse = table.Table(np.zeros((5, (100 >> shift) + 1)), shift, float(rate), 1)
        table.fill(coarse, items, 100, 100)
        for at in range(3):
            for pattern in patterns(weight[at:].tolist(), limit[at:].tolist(), 100 - weight[at]):
                room = dot(pattern, weight[at:])
                assert table.most.py_func(coarse, at, room, 0) >= dot(pattern, profit[at:]) - 1e-9


def test_pricer_finds_the_copies_that_leave_no_waste():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        weight = np.sort(rng.choice(np.arange(2, 14), 4, replace=False))[::-1].copy()
        limit, profit = np.full(4, 3), rng.random(4)
        full = [p for p in patterns(weight.tolist(), [3] * 4, 31) if dot(p, weight) == 31]
        search = pricer.PatternPricer(weight, 31, lambda: False)
        search.restrict(limit, 0, np.zeros((0, 4)))
        best = max((dot(pattern, profit) for pattern in full), default=0.0)
        assert search.price(profit, 0.99 * best) >= best


def test_pricer_tries_fewer_copies_of_the_leader():
    search = pricer.PatternPricer(np.array([2900, 1300]), 10_000, lambda: False)
    search.restrict(np.array([3, 3]), 10_000, np.zeros((0, 2)))
    assert search.price(np.array([0.3, 0.16]), 1.0) == pytest.approx(1.08)
    assert found_by(search, 2) == [(2, 3)]


@pytest.mark.parametrize("waste", [10**12, 10**11], ids=["by core", "in slices"])
@pytest.mark.parametrize("margin", [-1e-6, 1e-6])
def test_pricer_with_a_useless_table(waste, margin):
    rng = np.random.default_rng(0)
    weight = np.sort(rng.integers(5 * 10**10, 3 * 10**11, 14))[::-1].copy()
    profit = weight / 10**12 + rng.random(14) / 1000
    choices = np.array(list(itertools.product([0, 1], repeat=14)))
    best = (choices @ profit)[choices @ weight <= 10**12].max()
    with patch.multiple(pricer, MOST_CELLS=16, SLICE=1):
        search = pricer.PatternPricer(weight, 10**12, lambda: False)
        search.restrict(np.ones(14, dtype=int), waste, np.zeros((0, 14)))
        assert search.price(profit, best + margin) >= best
    worth = [dot(pattern, profit) for pattern in found_by(search, 14)]
    assert worth == pytest.approx([best] if margin < 0 else [])


@given(stocks(), st.data())
def test_lp_follows_changing_demands(stock, data):
    weight, demand, capacity = stock
    lp = PatternLP(
        weight, plain_bins(len(weight), capacity), np.random.default_rng(0), lambda: False
    )
    lp.start_from(
        [
            pattern
            for pattern, _ in Filling(weight, demand, plain_bins(len(weight), capacity)).plan()
        ]
    )
    for _ in range(3):
        if every := patterns(weight.tolist(), demand.tolist(), capacity):
            lp.drop_exchanges()
            with patch.object(pattern_lp, "_PIVOTS_PER_INVERSE", data.draw(st.integers(0, 1))):
                list(lp.solve(demand, capacity, np.zeros((0, len(weight))), lambda *_: False))
            value = linprog(np.ones(len(every)), -np.array(every).T, -demand).fun
            assert value - 1e-5 <= lp.bound <= value
            assert lp.solution()[1].sum() == pytest.approx(value, abs=1e-3)
        demand = np.array([data.draw(st.integers(0, 3)) for _ in weight])


@pytest.mark.parametrize("scale", [10**7, 10**10])
def test_lp_converges_under_vast_demands(scale):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        weight = np.sort(rng.choice(np.arange(12, 60), 6, replace=False))[::-1].copy()
        demand = rng.integers(scale // 10, scale, 6)
        lp = PatternLP(weight, plain_bins(6, 100), rng, lambda: False)
        lp.start_from([((item, 1),) for item in range(6)])
        list(lp.solve(demand, 100, np.zeros((0, 6)), lambda *_: False))
        every = np.array(patterns(weight.tolist(), demand.tolist(), 100))
        value = scale * linprog(np.ones(len(every)), -every.T, -demand / scale).fun
        assert lp.bound == pytest.approx(value, rel=2e-11)


@given(stocks(most_items=30), st.sampled_from([0, 100]), st.sampled_from([1, 10**9]))
def test_filling_packs_everything(stock, effort, scale):
    weight, demand, capacity = stock
    filling = Filling(weight, demand * scale, plain_bins(len(weight), capacity), effort)
    check_plan(filling.plan(), weight, demand * scale, capacity)
    assert filling.cost == sum(times for _, times in filling.plan())


@given(stocks(most_items=30))
def test_filling_without_effort_is_first_fit_decreasing(stock):
    weight, demand, capacity = stock
    loads = [0] * demand.sum()
    for piece in np.repeat(weight, demand).tolist():
        loads[next(b for b, load in enumerate(loads) if load + piece <= capacity)] += piece
    assert Filling(weight, demand, plain_bins(len(weight), capacity)).cost == np.count_nonzero(
        loads
    )


@given(stocks(most_items=30))
def test_repacking_keeps_every_piece(stock):
    weight, demand, capacity = stock
    demand = demand + 2
    alone = [(((item, 1),), pieces) for item, pieces in enumerate(demand.tolist())]
    plan = Repacking(weight, capacity, alone, np.random.default_rng(0)).advance(1e-4, 1)
    assert (plan is not None) == (2 * weight[-1] <= capacity)
    check_plan(plan or alone, weight, demand, capacity)


def test_repacking_beats_first_fit():
    weight, demand = np.array([51, 27, 26, 23]), np.array([6, 6, 6, 12])
    start = Filling(weight, demand, plain_bins(len(weight), 100))
    plan = Repacking(weight, 100, start.plan(), np.random.default_rng(0)).advance(0.01, 9)
    assert start.cost == 11
    assert Counter(p for p, _ in plan) == {((0, 1), (2, 1), (3, 1)): 6, ((1, 2), (3, 2)): 3}
