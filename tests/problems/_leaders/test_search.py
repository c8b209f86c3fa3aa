"""Both trees on their own: heuristics would solve nearly every small instance before them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from pricers.leaders import leader_lp
from problems import level_packing, open_end_packing
from problems._leaders import heuristics, methods, search
from problems._leaders import master as engine_master
from problems.level_packing import LevelPacking, ordering
from problems.open_end_packing import OpenEndPacking
from problems.open_end_packing import ordering as open_end_ordering
from tests.problems._leaders.brute_force import (
    assert_solves,
    fewest_bins,
    least_height,
    least_height_up_to,
)


@pytest.fixture
def bare(monkeypatch):
    for module in (methods, search, engine_master):
        monkeypatch.setattr(module, "repair_bins", lambda *_: 0.0)
    for module in (methods, search):
        monkeypatch.setattr(module, "fill_levels", lambda *_: False)
    monkeypatch.setattr(methods, "suits_trading", lambda _: False)
    monkeypatch.setattr(methods, "best_fit", lambda packing, _: np.arange(len(packing)))
    monkeypatch.setattr(methods, "random_best_fits", lambda *_: ())


@pytest.mark.parametrize(("method", "examples"), [("auto", 120), ("branch-and-price", 15)])
def test_trees_match_brute_force(bare, method, examples):
    @settings(max_examples=examples)
    @given(st.integers(0, 10**6), st.sampled_from([1, 3, 50]), st.sampled_from([1, 1 / 3, 1e9]))
    def check(seed, heights, unit):
        rng = np.random.default_rng(seed)
        width, height = rng.integers(0, 14, 9), rng.integers(1, heights + 1, 9) * unit
        levels, bins = LevelPacking(width, height, 20), OpenEndPacking(width, 11, height)
        assert_solves(levels, method, least_height(levels))
        assert_solves(bins, method, fewest_bins(bins))

    check()


@pytest.mark.parametrize(("rooms", "steps"), [(1, 0), (3, 0), (8, 0), (3, 12), (3, 10**6)])
def test_the_search_is_exact_on_a_table_of_rounded_weights(bare, monkeypatch, rooms, steps):
    monkeypatch.setattr(leader_lp, "_MOST_STEPS", steps)
    monkeypatch.setattr(leader_lp, "_MOST_ROOMS", rooms)
    for seed in range(12):
        rng = np.random.default_rng(seed)
        width, height = rng.integers(0, 14, 7), rng.integers(1, 9, 7)
        levels, bins = LevelPacking(width, height, 21), OpenEndPacking(width, 12, height)
        for problem, best in (levels, least_height(levels)), (bins, fewest_bins(bins)):
            assert "master" not in assert_solves(problem, "auto", best).work


@pytest.mark.parametrize("strip", [60_000, 12 * 10**9])
def test_widths_that_miss_the_strip_by_a_hair_need_few_nodes(strip):
    def instance(strip):
        rng = np.random.default_rng(2)
        width = strip // rng.choice([2, 3, 4, 6], 31) + rng.integers(-3, 4, 31)
        return LevelPacking(width, rng.choice([100, 2000], 31) + rng.integers(0, 10, 31), strip)

    # The same sets fit on a strip so narrow that no width is rounded.
    assert assert_solves(instance(strip), "auto", bnp.solve(instance(600)).objective).nodes < 200


def test_heights_of_very_different_sizes(bare):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        problem = LevelPacking(rng.integers(1, 14, 9), 10.0 ** rng.uniform(-3, 6, 9), 20)
        assert_solves(problem, "auto", least_height(problem))


@pytest.mark.parametrize("family", [level_packing, open_end_packing])
@pytest.mark.parametrize("kind", range(1, 11))
def test_the_bare_search_and_the_engine_agree_with_auto(family, kind, request):
    problem = family.generate(24, kind=kind, seed=kind)
    optimum = bnp.solve(problem).objective
    assert_solves(problem, "branch-and-price", optimum)
    request.getfixturevalue("bare")
    result = assert_solves(problem, "auto", optimum)
    assert "master" not in result.work


def test_counts_that_the_lp_allows_but_no_solution_has(monkeypatch):
    problem = level_packing.generate(100, kind=2, seed=264)
    verdicts = []

    def fill_levels(*arguments):
        verdicts.append(heuristics.fill_levels(*arguments))
        return verdicts[-1]

    monkeypatch.setattr(search, "fill_levels", fill_levels)
    result = bnp.solve(problem)
    assert result.status == "optimal"
    assert least_height_up_to(problem, result.objective - 1) == np.inf
    assert any(verdicts)


def test_a_full_heap_turns_the_search_depth_first(bare, monkeypatch):
    problem = level_packing.generate(30, kind=8, seed=2)
    optimum = bnp.solve(problem).objective
    monkeypatch.setattr(search, "_HEAP_BYTES", 0)
    assert assert_solves(problem, "auto", optimum).nodes > 5


def test_the_engine_takes_over_from_a_failed_lp(bare, monkeypatch):
    problem = level_packing.generate(9, kind=5)
    monkeypatch.setattr(leader_lp, "optimise", lambda *_: (leader_lp.FAILED, 0))
    result = assert_solves(problem, "auto", least_height(problem))
    assert result.work["search"].counts["failures"] == 1


def test_the_search_goes_on_as_a_closer(monkeypatch):
    problem = level_packing.generate(50, kind=8, seed=1)
    optimum = bnp.solve(problem).objective
    monkeypatch.setattr(methods, "_HEAD_START", 0.0)
    assert assert_solves(problem, "auto", optimum).work["search"].counts["nodes"] > 2


def test_local_search_ends_when_no_lp_can_follow(monkeypatch):
    monkeypatch.setattr(methods, "_MOST_ITEMS", 100)
    result = bnp.solve(level_packing.generate(200, kind=8))
    assert (result.status, result.reason) == ("feasible", "exhausted")
    assert "stalled" in result.message


def test_every_node_limit_leaves_a_valid_bound():
    problem = level_packing.generate(50, kind=8, seed=1)
    whole = bnp.solve(problem)
    assert whole.nodes > 5
    for limit in range(1, min(whole.nodes, 12)):
        result = bnp.solve(problem, node_limit=limit)
        assert result.bound <= whole.objective <= result.objective
        assert result.nodes == limit


def test_a_seed_repeats_a_run():
    problem = level_packing.generate(50, kind=10)
    first, second = (bnp.solve(problem, seed=5) for _ in range(2))
    assert (first.solution, first.nodes) == (second.solution, second.nodes)


@pytest.mark.parametrize(
    ("family", "order"), [(level_packing, ordering), (open_end_packing, open_end_ordering)]
)
def test_descent_improves_on_best_fit(family, order):
    problem = family.generate(150, kind=6)
    packing, run = order.in_leader_order(problem), bnp.Run(problem)
    run.offer(packing.solution(heuristics.best_fit(packing)))
    start = run.upper
    list(heuristics.descend(run, packing, 20))
    assert run.upper < start
