"""Kerf, trim, stock, materials and limits on pieces, against a model over every pattern."""

import itertools
import math
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from pricers.cutting import purchases
from problems.bin_packing import BinPacking, Stock, generate, opening, search
from problems.bin_packing.packer import Packer
from problems.bin_packing.path import Path
from problems.bin_packing.sharing import Sharing
from problems.bin_packing.shortage import shortage
from problems.bin_packing.sizes import Sizes
from tests.problems.bin_packing.brute import GAP, least_cost, orders, tight_order, ways_to_cut


def check(problem, **settings):
    result, best = bnp.solve(problem, **settings), least_cost(problem)
    if best is None:
        assert result.status == "infeasible" and result.message
        return result
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    bins, ways = result.solution["bins"], set(ways_to_cut(problem))
    for items, entry in zip(bins, result.solution.get("stock", [0] * len(bins)), strict=True):
        assert (entry, tuple(np.bincount(items, minlength=len(problem.weight)))) in ways
    assert problem.report(result.solution) and problem.headline(result.solution)
    return result


@pytest.mark.parametrize("method", ["auto", "branch-and-price", "compact"])
@settings(max_examples=60)
@given(orders())
def test_any_mix_of_options(method, problem):
    result = check(problem, method=method)
    if result.solution:
        assert bnp.solve(problem, start=result.solution).objective == result.objective


@pytest.mark.parametrize("seed", range(30))
def test_tight_orders(seed):
    check(tight_order(seed))


@pytest.mark.parametrize("seed", range(6))
def test_tight_orders_on_scips_tree(seed):
    check(tight_order(seed), method="branch-and-price")


def no_plunge(*_):
    return False
    yield


@pytest.mark.parametrize("seed", range(30, 45))
def test_open_nodes_hold_all_that_is_left(seed):
    """Every few steps a fresh solver takes over. No plunge helps, so paths do the packing."""
    problem = tight_order(seed)
    if shortage(problem):
        assert least_cost(problem) is None
        return
    run, sizes = bnp.Run(problem), Sizes(problem)
    nodes = [search.new_search(run, sizes, []).root()]
    with patch.object(Packer, "plunge", no_plunge):
        for steps in itertools.count(5):
            solver = search.new_search(run, sizes, [])
            bound = max(step.bound for step in itertools.islice(solver.solve(nodes), 3 * steps))
            run.prove(bound)
            if run.stopped:
                break
            nodes = solver.open_nodes()
    assert run.upper == pytest.approx(least_cost(problem) or math.inf)


@given(st.data())
def test_purchases_lists_every_point_within_the_cuts(data):
    kinds = data.draw(st.integers(1, 4))

    def vector(most):
        return np.array([data.draw(st.integers(0, most)) for _ in range(kinds)])

    worth = np.array([vector(6) for _ in range(data.draw(st.integers(1, 4)))], dtype=float) / 7
    total = np.array([data.draw(st.integers(0, 30)) for _ in worth]) / 7 - 1e-12
    cost, least = 2.0 * vector(5), vector(2)
    most, cutoff = least + vector(4), data.draw(st.integers(0, 50)) + 0.5
    cuts = purchases.Cuts(worth, total, cost, data.draw(st.booleans()))
    stack = purchases.Stack(*np.zeros((2, 99, kinds), int), np.zeros(99), np.zeros(4, int))
    stack.least[0], stack.most[0], stack.counts[:2] = least, most, (1, len(worth))
    vertex, found = purchases.new_vertex(kinds), []
    while (status := purchases.next_point(cuts, stack, vertex, cutoff, 3)) != purchases.DONE:
        if status == purchases.POINT:
            stack.counts[purchases.BOXES] -= 1
            found.append(tuple(stack.least[stack.counts[purchases.BOXES]]))
    box = itertools.product(*map(range, least, most + 1))
    assert sorted(found) == [x for x in box if (worth @ x >= total).all() and cost @ x <= cutoff]


@pytest.mark.parametrize(
    ("fields", "objective"),
    [
        ({"capacity": 2409, "kerf": 3}, 1),
        ({"capacity": 2408, "kerf": 3}, 2),
        ({"capacity": 2420, "trim": 10}, 1),
        ({"capacity": 2419, "trim": 10}, 2),
        ({"capacity": 9000, "max_pieces": 3}, 2),
        ({"stock": [Stock(1200, count=1), Stock(1200)]}, 2),
        ({"stock": [Stock(1900), Stock(650)]}, 2550),
        ({"stock": [Stock(700, 0, 3), Stock(2400, 9.5), Stock(600, 2.25)]}, 2.25),
    ],
)
def test_what_a_bar_holds_and_costs(fields, objective):
    assert bnp.solve(BinPacking([600], demand=[4], **fields)).objective == objective


def test_lengths_as_typed():
    order = BinPacking(["1' 11\"", "23½ in"], "8ft", [2, 2], kerf='1"')
    assert (order.weight.tolist(), order.capacity, order.unit_of("weight")) == (
        [23, 23.5],
        96,
        "in",
    )
    assert bnp.solve(order).objective == 1
    assert BinPacking(np.array(["3 ft", "1 yd"]), "72 in", material=[1, 2]).capacity == 6
    assert bnp.solve(BinPacking(order.weight, 96, [2, 2], kerf=1.001)).objective == 2
    assert bnp.solve(BinPacking(["2 ft"], "6 ft", [3], kerf="3 mm")).objective == 2
    assert bnp.solve(BinPacking([20 / 60, 2 / 3, 2.2 + 0.003 - 1.703], 1, [4, 1, 2])).objective == 3


def test_large_demands_of_several_lengths():
    stock = [Stock(100, 10), Stock(64, 6.5, 10**6), Stock(46, 0, 1000)]
    result = bnp.solve(BinPacking([45, 31, 14], demand=[10**8, 3 * 10**8, 10**7], stock=stock))
    assert result.status == "optimal" and list(result.solution) == ["patterns"]


def test_a_generated_list_is_proved_in_few_nodes():
    order = generate(50, capacity=6000, smallest=0.04, largest=0.4, mean_demand=20, stock=5, kerf=3)
    assert bnp.solve(order, node_limit=2000).status == "optimal"


def test_too_many_sizes_for_the_dense_lp():
    with patch.object(opening, "MOST_ITEMS", 0):
        check(
            BinPacking(
                [6, 5, 4], None, [2, 3, 1], material=["a", "b", "a"], stock=[Stock(9), Stock(11)]
            )
        )


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"capacity": 2000, "trim": 5},
            "Rail (2100 mm) is longer than any stock, which is at most 2000 mm "
            "less two trims of 5 mm",
        ),
        (
            {"stock": [Stock(3000, count=2)], "kerf": 3},
            "the pieces need 6909 mm with their kerfs, and the stock has 6000 mm: 909 mm short",
        ),
        (
            {"stock": [Stock(4000, count=1), Stock(1000)]},
            "the pieces of 2100 mm or more need 4200 mm, "
            "and the stock that is long enough has 4000 mm: 200 mm short",
        ),
        (
            {"stock": [Stock(9000, count=2)], "max_pieces": 2},
            "the pieces need 3 bars at 2 a bar, and the stock has 2",
        ),
        (
            {"stock": [Stock(9000, material="oak")], "material": ["oak", "ash"]},
            "there is no stock of ash for Sill (900 mm)",
        ),
        (
            {"stock": [Stock(3500, count=2)]},
            "the pieces need at least one more bar than the 2 × 3500 mm in stock, "
            "however they are cut",
        ),
    ],
)
def test_an_infeasible_order_says_what_is_short(fields, message):
    order = BinPacking([2100, 900], demand=[2, 3], **fields).with_names(item=["Rail", "Sill"])
    result = bnp.solve(order.with_units(weight="mm"))
    assert (result.status, result.message) == ("infeasible", message)


def test_a_supply_that_only_the_lp_allows():
    stock = [Stock(GAP.capacity, 7, 3)]
    assert bnp.solve(BinPacking(GAP.weight, stock=stock)).status == "infeasible"
    assert bnp.solve(BinPacking(GAP.weight, stock=[*stock, Stock(80, 8)])).objective == 29


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "'capacity' is missing"),
        ({"capacity": 5, "stock": [Stock(5)]}, "stock is listed already"),
        ({"stock": [[5]]}, r"stock\[0\]: expected a length"),
        ({"stock": [{"length": 5, "price": 1}]}, "unknown field 'price'"),
        ({"stock": [Stock(5, 1), Stock(6)]}, r"stock\[1\].cost: is missing"),
        ({"stock": [Stock(5, -1)]}, r"stock\[0\].cost: must be at least 0"),
        ({"stock": [Stock(5, count=0.5)]}, r"stock\[0\].count: must be a whole"),
        ({"stock": [Stock(5, material="a"), Stock(5, material="b")]}, "could be of a or b"),
        ({"capacity": 5, "material": "oak"}, "material: expected a list of 1"),
        ({"capacity": 5, "max_pieces": 0}, "max_pieces: must be at least 1"),
        ({"capacity": "5 m", "kerf": "3 kg"}, "m and kg cannot be compared"),
    ],
)
def test_bad_fields(fields, message):
    with pytest.raises(bnp.InputError, match=message):
        BinPacking([1], **fields)


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ({"bins": [[0, 1], [2], [3]]}, "no 'stock'"),
        ({"bins": [[0, 1], [2], [3]], "stock": [0, 1, 1]}, "load 9 of 8 with its kerfs"),
        ({"bins": [[0, 1, 2], [3]], "stock": [1, 1]}, "has 3 pieces, more than 2"),
        ({"bins": [[0, 1], [2, 3]], "stock": [1, 1]}, "mixes the materials ash and oak"),
        ({"bins": [[0, 1], [2], [3]], "stock": [1, 1, 0]}, "pieces of ash from stock of oak"),
        ({"bins": [[0], [1], [2], [3]], "stock": [0, 0, 1, 1]}, "used 2 times, but there are 1"),
        ({"patterns": [{"items": [0], "copies": [1], "bins": 1}]}, "bins and stock"),
    ],
)
def test_bad_solutions(solution, message):
    stock, material = [Stock(8, count=1, material="oak"), Stock(20)], ["oak"] * 3 + ["ash"]
    problem = BinPacking([4, 4, 1, 1], kerf=1, max_pieces=2, material=material, stock=stock)
    with pytest.raises(bnp.InvalidSolution, match=message):
        problem.evaluate(solution)


def test_a_nogood_covers_only_its_own_kind_and_material():
    stock = [Stock(10, count=1), Stock(12)]
    sizes = Sizes(BinPacking([6, 5, 4], material=["oak", "ash", "oak"], stock=stock))
    path = Path(sizes, [1, 1], [(sizes.on_bar(((0, 1),), 1), 0)])
    assert path.nogoods.tolist() == [[1, 0, 1, -math.inf, math.inf]]


@pytest.mark.parametrize("seed", range(3))
def test_no_cut_excludes_a_purchase_that_has_a_packing(seed):
    """The LP serves plunges in between, whose prices hold only for what is left there."""
    pieces = generate(14, capacity=6000, smallest=0.1, largest=0.4, mean_demand=9, seed=seed)
    stock = [*map(Stock, (3511, 4730, 5897))]
    order = BinPacking(pieces.weight, None, pieces.demand, stock=stock)
    run, sizes = bnp.Run(order), Sizes(order)
    solver = search.new_search(run, sizes, [])
    list(solver.solve([solver.root()]))
    bought = [np.bincount(order.present(run.solution)["stock"], minlength=3)]
    for kind, entry in enumerate(stock):
        alone = BinPacking(pieces.weight, entry.length, pieces.demand)
        bought.append(np.eye(3)[kind] * bnp.solve(alone).objective)
    assert len(cuts := solver.memory()) > 3
    assert all(worth @ bars >= total for worth, total in cuts for bars in bought)


@pytest.mark.parametrize("seed", range(6))
def test_sharing_stock_out_gives_true_bounds(seed):
    order = tight_order(seed)
    order = replace(order, material=[item % (2 + seed % 2) for item in range(len(order.weight))])
    run, best = bnp.Run(order), least_cost(order)
    with patch.object(run, "prove") as prove:
        Sharing(run, order).keep_pace(0.16)
    assert prove.call_args.args[0] <= (best or math.inf) + 1e-9
    assert run.upper == pytest.approx(best or math.inf, rel=0.1)


def test_stock_that_is_long_enough_in_all_may_hold_too_few_pieces():
    result = bnp.solve(BinPacking([1000], demand=[6], stock=[Stock(1900, count=4)]))
    assert result.message == "the pieces number 6, and the stock holds at most 4 of them"


def test_a_bare_length_is_stock():
    assert BinPacking(["2 m"], stock=[6, "450 cm"]).stock == (Stock(6), Stock(4.5))
