import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import bnp
from pricers.leaders.interior import InteriorLP
from pricers.leaders.trading import Trading
from problems._leaders import central, methods, trader
from problems._leaders.heuristics import best_fit
from problems.open_end_packing import OpenEndPacking
from problems.open_end_packing.ordering import in_leader_order
from tests.problems._leaders.brute_force import assert_solves, fewest_bins


def small(seed, unit=1):
    rng = np.random.default_rng(seed)
    weight = rng.integers(rng.integers(6), 16, rng.integers(1, 10))
    return OpenEndPacking(unit * weight, unit * int(rng.integers(1, 15)))


def uniform(items, seed):
    return OpenEndPacking(np.random.default_rng(seed).integers(30, 121, items), 150)


def lp_value(columns, rows):
    holds = np.array([[row in column for column in columns] for row in range(rows)], float)
    return linprog(np.ones(len(columns)), A_eq=holds, b_eq=np.ones(rows)).fun


@given(st.integers(0, 10**6))
def test_trading_reaches_the_optimum_from_a_bin_for_each_item(seed):
    problem = small(seed)
    packing, best = in_leader_order(problem), fewest_bins(problem)
    alone, rng = np.arange(len(packing)), np.random.default_rng(seed)
    found, _ = Trading(packing.weight, packing.room, packing.duals, alone, rng).advance(0.1, best)
    assert problem.evaluate(packing.solution(alone if found is None else found)) == best


def test_trading_meets_the_bound_where_best_fit_is_far_from_it():
    packing = in_leader_order(problem := uniform(300, seed=3))
    assert len(set(best_fit(packing, packing.favourites))) > packing.least[-1] + 2
    result = assert_solves(problem, "auto", packing.least[-1])
    assert "search" not in result.work


@pytest.mark.parametrize("rows", [1, 4, 7, 13])
def test_the_interior_point_method_ends_at_the_lps_value(rows):
    rng = np.random.default_rng(rows)
    drawn = [tuple(np.flatnonzero(rng.random(rows) < 0.3).tolist()) for _ in range(30)]
    columns, lp = [(row,) for row in range(rows)], InteriorLP(np.zeros(rows))
    for batch in (columns.copy(), drawn[:15], drawn, []):
        columns += filter(None, batch)
        lp.add(list(filter(None, batch)))
        for _ in range(4 if batch else 30):
            lp.step(0.0)
    assert [lp.value, lp.duals.sum()] == pytest.approx([lp_value(columns, rows)] * 2, abs=1e-4)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([1, 10**9]))
def test_central_duals_prove_nearly_the_lp_over_all_bins(seed, unit):
    packing, proved = in_leader_order(problem := small(seed, unit)), []
    size, run = len(packing), bnp.Run(problem)
    run.offer(packing.solution(np.arange(size)))
    run.prove = proved.append
    central.central_duals(run, packing, packing.duals)
    sets = (s for count in range(size) for s in itertools.combinations(range(size), count + 1))
    bins = [s for s in sets if packing.weight[list(s[1:])].sum() <= packing.room[s[0]]]
    assert -1e-9 <= lp_value(bins, size) - max(proved, default=0.0) <= 0.05


def test_the_root_lp_is_kept_in_a_checkpoint(monkeypatch, tmp_path):
    monkeypatch.setattr(trader, "_FEW_ITEMS", 0)
    monkeypatch.setattr(trader.Trader, "steps", lambda *_: iter(()))
    monkeypatch.setattr(methods, "best_fit", lambda packing, _: np.arange(len(packing)))
    problem, settings = uniform(40, seed=1), {"checkpoint": tmp_path / "search", "node_limit": 1}
    first, again = bnp.solve(problem, **settings), bnp.solve(problem, **settings)
    assert "root LP" in first.work
    assert "root LP" not in again.work
    assert again.bound >= first.bound


def test_a_public_instance_whose_first_bound_is_too_low(public_instances):
    problem = OpenEndPacking.read(public_instances / "open-end/BPP_500_750_0.2_0.8_5.json")
    assert "search" not in assert_solves(problem, "auto", 146).work
