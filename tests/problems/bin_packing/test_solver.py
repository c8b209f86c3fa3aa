import itertools
import math
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
import branching
from pricers.cutting.filling import Filling
from pricers.cutting.repacking import Repacking
from problems.bin_packing import BinPacking, generate, generate_triplets, opening
from problems.bin_packing.bounds import dual_feasible_bound, volume_bound
from problems.bin_packing.master import Master
from problems.bin_packing.packer import Packer
from problems.bin_packing.path import Path
from problems.bin_packing.search import Search
from problems.bin_packing.sizes import Sizes
from tests.problems.bin_packing.brute import GAP, dot, fewest_bins, instances, patterns

METHODS = ["auto", "branch-and-price", "compact"]


def started(problem):
    """Return a run whose only solution has a bin for each piece."""
    run, sizes = bnp.Run(problem), Sizes(problem)
    plan = [(((size, 1),), pieces) for size, pieces in enumerate(sizes.demand.tolist())]
    run.offer(sizes.solution(plan))
    run.prove(0)
    return run, sizes, plan


def by_search(problem):
    run, sizes, plan = started(problem)
    search = Search(run, sizes, plan)
    list(search.solve_root())
    for step in itertools.chain(search.plunge(), search.solve([search.root()])):
        run.prove(step.bound)
    assert run.lower == run.upper
    return run.upper


def by_tree(problem, **changes):
    run, sizes, plan = started(problem)
    master = Master(run, sizes).decomposition([pattern for pattern, _ in plan], {})
    bnp.branch_and_price(run, replace(master, heuristics=(), **changes))
    assert run.lower == run.upper
    return run.upper


@st.composite
def near_gap(draw):
    """Instances whose LP bound is often too low, so that a tree has to prove the optimum."""
    noise = [draw(st.integers(-3, 3)) for _ in GAP.weight]
    noise[8] = noise[7]
    return BinPacking(10 * GAP.weight + noise, 810 + draw(st.integers(0, 12)))


@pytest.mark.parametrize("method", METHODS)
@given(instances())
def test_optimum(method, problem):
    result = bnp.solve(problem, method=method)
    best = fewest_bins(problem)
    assert (result.status, result.objective) == ("optimal", best)
    assert problem.evaluate({"bins": result.solution["bins"]}) == best


@pytest.mark.parametrize("method", METHODS)
def test_bins_that_one_unit_in_a_billion_would_overfill(method):
    weight = [416666664, 166666668, 83333333, 583333333, 416666667, 166666665]
    result = bnp.solve(BinPacking(weight, 999999996), method=method)
    assert (result.status, result.objective) == ("optimal", 2)


@settings(max_examples=60)
@given(instances(least=1) | near_gap())
def test_each_exact_part_alone(problem):
    best, sizes = fewest_bins(problem), Sizes(problem)
    assert max(volume_bound(sizes), dual_feasible_bound(sizes)) <= best
    assert by_search(problem) == best
    assert by_tree(problem) == best
    assert by_tree(problem, branching=[branching.thresholds]) == best


@pytest.mark.parametrize("method", METHODS)
def test_optimum_above_the_rounded_lp(method):
    result = bnp.solve(GAP, method=method)
    assert (result.status, result.objective, fewest_bins(GAP)) == ("optimal", 4, 4)


@pytest.mark.parametrize("seed", range(8))
def test_nogoods_never_cut_off_a_perfect_packing(seed):
    assert by_search(generate_triplets(25, seed=seed)) == 25


@pytest.mark.parametrize("seed", range(4))
def test_the_search_reaches_an_optimum_whichever_patterns_it_tries(seed):
    """Rounding is off, so any node that waste, nogoods or the LP close wrongly can be fatal."""
    rng = np.random.default_rng(seed)
    for _ in range(40):
        problem = BinPacking(rng.integers(3, 14, 9), int(rng.integers(17, 26)))
        run, sizes, plan = started(problem)
        packer, path = Packer(run, sizes, plan), Path(sizes, [fewest_bins(problem)])
        packer.lp.drop_exchanges()

        def take_any(path, *_, sizes=sizes):
            every = np.array(patterns(sizes.weight.tolist(), path.left.tolist(), sizes.capacity))
            is_beaten = (every.cumsum(axis=1)[:, None] <= path.nogoods).all(axis=2).any(axis=1)
            path.take(tuple((s, n) for s, n in enumerate(rng.choice(every[~is_beaten])) if n), 1)

        with patch.object(packer, "round"):
            list(packer._explore(path, 0, lambda: True, take_any))
        assert (path.load, path.bars[0]) == (0, 0)


def test_a_nogood_ends_with_the_choice_under_which_it_failed():
    path = Path(Sizes(BinPacking([6, 5, 4], 10, [2, 2, 2])), [4])
    path.take(((0, 1),), 2)
    path.take(((1, 1), (2, 1)), 1)
    path.refute()
    assert path.nogoods.tolist() == [[0, 1, 2]]
    path.refute()
    assert (path.nogoods.tolist(), path.left.tolist()) == ([[1, 1, 1]], [1, 2, 2])


@given(instances(least=1), st.data())
def test_pricer_honours_decisions(problem, data):
    run, sizes, _ = started(problem)
    count, draw = len(sizes.weight), data.draw
    single = np.flatnonzero(sizes.demand == 1).tolist()
    pairs = [(a, b) for a in single for b in single if a < b]
    chosen = draw(st.lists(st.sampled_from(pairs), max_size=4)) if pairs else []
    node = bnp.Node(
        tuple(draw(st.sampled_from([bnp.Together, bnp.Apart]))(*pair) for pair in chosen),
        block_count=1,
        row_count=count,
    )
    least = draw(
        st.dictionaries(st.integers(0, count - 1), st.integers(1, 2), min_size=1, max_size=2)
    )
    duals = bnp.Duals(
        rows=np.array([draw(st.integers(0, 8)) / 8 for _ in range(count)]),
        blocks=np.array([draw(st.sampled_from([0.0, -0.25]))]),
        extra={branching.Holding(tuple(least.items())): draw(st.sampled_from([-1.0, 0.5]))},
        cost_weight=draw(st.sampled_from([0.0, 1.0])),
    )
    column = Master(run, sizes).column
    every = patterns(sizes.weight.tolist(), sizes.demand.tolist(), sizes.capacity)
    columns = bnp.Columns(count, [column([(s, n) for s, n in enumerate(p) if n]) for p in every])
    best = duals.reduced_costs(columns)[node.allows(columns)].min(initial=math.inf)
    priced = Master(run, sizes).price(duals, node)
    found = bnp.Columns(count, priced.columns)
    assert priced.bounds[0] <= best
    assert set(found) <= set(columns) and node.allows(found).all()
    assert (duals.reduced_costs(found) < 0).any() == (best < 0)


def test_dual_feasible_bound_counts_pieces():
    assert dual_feasible_bound(Sizes(BinPacking([34], 100, [9]))) == 5
    assert dual_feasible_bound(Sizes(BinPacking([60, 45], 100, [4, 4]))) == 6


@pytest.mark.parametrize("method", METHODS[:2])
def test_large_demands(method):
    weight, demand = [45, 36, 31, 14], [97 * 10**8, 610 * 10**8, 395 * 10**8, 211 * 10**8]
    problem = BinPacking(weight, 100, [pieces // 100 for pieces in demand])
    result = bnp.solve(problem, method=method)
    assert (result.status, result.objective) == ("optimal", 452_250_000)
    assert list(result.solution) == ["patterns"]
    assert all(
        dot(problem.weight[p["items"]], p["copies"]) <= 100 for p in result.solution["patterns"]
    )


def test_equal_bins_share_a_list():
    problem = BinPacking([5, 5, 3, 0], 13, [300_000, 100_001, 200_000, 2])
    solution = bnp.solve(problem).solution
    assert problem.evaluate(solution) == len(solution["bins"]) == 200_001
    assert len(set(map(id, solution["bins"]))) == len(solution["patterns"]) < 6


def test_decimals_are_exact():
    assert bnp.solve(BinPacking([0.1, 0.2], 0.3)).objective == 1
    assert bnp.solve(BinPacking([0.1, 0.200000000001], 0.3)).objective == 2


@pytest.mark.parametrize("method", METHODS)
def test_item_that_fits_no_bin(method):
    result = bnp.solve(BinPacking([3, 12.5, 4], 10), method=method)
    assert result.status == "infeasible"
    assert result.message == "item 1 weighs 12.5, more than the capacity of 10"
    assert bnp.solve(BinPacking([3, 12.5], 10, [2, 0]), method=method).objective == 1


def test_too_many_sizes_for_the_dense_lp():
    with patch.object(opening, "MOST_ITEMS", 0):
        assert bnp.solve(GAP).bound == 4
        assert bnp.solve(generate_triplets(12, seed=1)).objective == 12


@pytest.mark.parametrize("mean_demand", [1, 3])
def test_start_is_carried_on(mean_demand):
    problem = generate(40, smallest=0.2, largest=0.5, mean_demand=mean_demand, seed=1)
    sizes, first = Sizes(problem), bnp.solve(problem)
    plan = sizes.plan(first.solution)
    assert problem.evaluate(sizes.solution(plan)) == first.objective
    assert first.objective < Filling(sizes.weight, sizes.demand, sizes.bars).cost
    assert bnp.solve(problem, start=first.solution).bound == first.objective


def test_repacking_does_not_hold_up_an_lp_that_has_the_proof():
    problem = generate(1200, capacity=10**6, smallest=0.25, largest=0.8, seed=2)
    with (
        patch.object(Repacking, "advance", return_value=None) as advance,
        patch.object(Search, "solve_root", autospec=True, side_effect=Search.solve_root) as root,
    ):
        result = bnp.solve(problem)
    assert 0 < sum(call.args[0] for call in advance.call_args_list) < 0.3  # nominal work
    # Any prices bound the bins by their total over the dearest bin's, and no four pieces fit.
    weight, demand = np.unique(problem.weight, return_counts=True)
    price = root.call_args.args[0].packer.lp.multipliers[::-1]
    assert 4 * weight[0] > problem.capacity
    weight, price = np.append(0, weight), np.append(0, price)
    third = np.searchsorted(weight, problem.capacity - weight - weight[:, None], side="right") - 1
    dearest = (price + price[:, None] + np.maximum.accumulate(price)[third])[third >= 0].max()
    assert result.status == "optimal"
    assert result.objective == math.ceil(price[1:] @ demand / dearest - 1e-9)


def test_a_plunge_does_not_wait_for_its_lps_to_converge():
    problem = generate(100, capacity=10**7, mean_demand=1000, smallest=0.05, largest=0.3, seed=6)
    result = bnp.solve(problem)
    assert result.objective == volume_bound(Sizes(problem))
    assert result.work["search"].counts["rounds"] < 150


def test_seed_repeats_a_run():
    first, second = (bnp.solve(generate_triplets(40), seed=3) for _ in range(2))
    assert (first.solution, first.nodes) == (second.solution, second.nodes)


@pytest.mark.parametrize(("name", "best"), [("Hard28_BPP119", 77), ("Hard28_BPP645", 58)])
def test_public_instances(public_instances, name, best):
    result = bnp.solve(BinPacking.read(public_instances / f"bin-packing/Hard28/{name}.txt"))
    assert (result.status, result.objective) == ("optimal", best)
