"""The generic path: merged blocks, both kinds of pricing, and complete branching."""

import itertools
import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given, settings
from pyscipopt import quicksum

import bnp
from bnp.colgen import ascent
from bnp.scip.linear import LinearModel
from problems.mip import MIP, instance
from problems.mip.knapsacks import knapsack_oracle
from tests.problems.mip import models


@pytest.fixture(autouse=True)
def without_the_families(monkeypatch):
    monkeypatch.setattr(instance, "recognise", lambda model: None)


@given(models.SEEDS)
@settings(max_examples=settings().max_examples // 3)
def test_a_block_angular_model_agrees_with_scip(seed):
    model, blocks = models.block_angular(seed)
    result = bnp.solve(MIP(model, blocks), method="branch-and-price", node_limit=20_000)
    models.assert_agrees(model, result)


@given(models.SEEDS)
@settings(max_examples=settings().max_examples // 10)
def test_merged_bins_agree_with_scip(seed):
    model, blocks = models.conflict_packing(seed)
    problem = MIP(model, blocks)
    assert "merged into 1," in problem.describe()
    models.assert_agrees(model, bnp.solve(problem, method="branch-and-price"))


@pytest.mark.parametrize("method", ["auto", "compact"])
@given(seed=models.SEEDS)
@settings(max_examples=settings().max_examples // 10)
def test_the_other_methods_agree_with_scip(method, seed):
    model, _ = models.block_angular(seed)
    models.assert_agrees(model, bnp.solve(MIP(model), method=method))


@given(models.SEEDS)
@settings(max_examples=settings().max_examples // 10)
def test_the_ascent_keeps_the_optimum(seed):
    rng, model = np.random.default_rng(seed), models.new_model()
    [models.assignment, models.location, models.cutting][seed % 3](rng, model)
    models.alter(rng, model)
    blocks = [[row] for row in model.getConss() if len(set(model.getConsVals(row))) > 2]
    taken = [x.name for (row,) in blocks for x in model.getConsVars(row)]
    problem = MIP(model, blocks if len(set(taken)) == len(taken) else blocks[:1])
    with mock.patch.multiple(ascent, _FEWEST_ROWS=1, _FEWEST_GENERAL_ROWS=1):
        models.assert_agrees(model, bnp.solve(problem, method="branch-and-price"))


def test_a_start_gives_the_first_columns():
    model, blocks = models.conflict_packing(3)
    problem = MIP(model, blocks)
    best = bnp.solve(problem, method="compact")
    result = bnp.solve(problem, method="branch-and-price", start=best.solution)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best.objective))


def test_merged_blocks_are_split_where_every_sum_is_whole():
    """Two triangles need four pairs or singles. The LP needs three, and every sum is then whole."""
    model = models.new_model()
    x, y = model.addMatrixVar((5, 6), vtype="B"), model.addMatrixVar(5, vtype="B", obj=1.0)
    blocks = []
    for b in range(5):
        rows = [x[b, i] + x[b, j] <= y[b] for i in range(3) for j in range(3, 6)]
        blocks.append([model.addCons(row) for row in [*rows, quicksum(x[b]) <= 2]])
    model.addMatrixCons(x.sum(axis=0) == 1)
    result = bnp.solve(MIP(model, blocks), method="branch-and-price")
    assert (result.status, result.objective) == ("optimal", 4)
    assert result.nodes > 1


def test_blocks_merge_whatever_their_order_but_only_if_all_numbers_agree():
    model, links = models.new_model(), [0, 0, 0]
    blocks = []
    for order, last_weight in (([0, 1, 2], 5), ([2, 0, 1], 5), ([0, 1, 2], 5.000001)):
        x = {k: model.addVar(vtype="B", obj=-1) for k in order}
        rows = [3 * x[0] + 4 * x[1] + last_weight * x[2] <= 8, x[0] <= x[1]]
        blocks.append([model.addCons(row) for row in rows[:: 1 if order[0] else -1]])
        links = [link + x[k] for k, link in enumerate(links)]
    for link in links:
        model.addCons(link <= 2)
    assert "3 blocks given, merged into 2" in MIP(model, blocks).describe()


@given(models.SEEDS)
@example(4954089)  # the capacity row has two equal weights, within a group
@settings(max_examples=settings().max_examples // 2)
def test_the_knapsacks_price_like_brute_force(seed):
    rng, model = np.random.default_rng(seed), models.new_model()
    is_grouped, is_switched = rng.integers(2, size=2)
    lower = np.append([0] * 4, rng.integers(-2, 2, 2))
    upper = lower + np.append([1] * 4, rng.integers(0, 6, 2))
    x = [model.addVar(vtype="I", lb=a, ub=b) for a, b in zip(lower, upper, strict=True)]
    weight = np.append(rng.integers(0, 9, 4), rng.integers(-8, 9, 2)) / rng.choice([1, 10])
    load, room = models.dot(weight, x), round(weight.sum() * rng.uniform(-0.2, 1), 1)
    switch = model.addVar(vtype="B") if is_switched else 1
    model.addCons(load <= room * switch if rng.integers(2) else -load >= -room * switch)
    for first in (0, 2) if is_grouped else ():
        total = x[first] + x[first + 1]
        model.addCons([total <= switch, total == switch][rng.integers(2)])
    for k in range(3) if is_switched else ():
        model.addCons(x[k] <= switch)
    linear = LinearModel.of(model)
    oracle = knapsack_oracle(linear)
    ranges = [range(int(a), int(b) + 1) for a, b in zip(linear.lower, linear.upper, strict=True)]
    points = np.array(list(itertools.product(*ranges)), dtype=float)
    loads = (linear.matrix @ points.T).T.round(9)
    points = points[((linear.least <= loads) & (loads <= linear.most)).all(axis=1)]
    for _ in range(5):
        cost = rng.integers(-9, 5, len(ranges)) / 3
        low = linear.lower + (rng.random(len(cost)) < 0.1)
        up = linear.upper - (rng.random(len(cost)) < 0.1)
        allowed = points[((low <= points) & (points <= up)).all(axis=1)]
        answer = oracle.solve(cost, low, up)
        assert answer.bound == pytest.approx((allowed @ cost).min(initial=math.inf))
        assert all((allowed == point).all(axis=1).any() for point in answer.points)
        assert not len(allowed) or cost @ answer.points[0] == pytest.approx(answer.bound)


def lot_sizing(model, products=3, periods=3):
    """Stock has no upper bound, and making is limited only by its set-up."""
    made, blocks = [], []
    for product in range(products):
        make = [model.addVar(f"make_{product}_{t}") for t in range(periods)]
        rows, stock = [], 0
        for t in range(periods):
            before, stock = stock, model.addVar(f"stock_{product}_{t}", obj=1 + product / 3)
            rows.append(model.addCons(before + make[t] == 2.5 + product + t + stock))
            rows.append(model.addCons(make[t] <= 20 * model.addVar(vtype="B", obj=9)))
        made.append(make)
        blocks.append(rows)
    for t in range(periods):
        model.addCons(quicksum((1 + k / 2) * make[t] for k, make in enumerate(made)) <= 26)
    return blocks


def test_lot_sizing_is_detected_and_solved():
    blocks = lot_sizing(model := models.new_model(), products=3, periods=4)
    model.addCons(quicksum(k * v for k, v in enumerate(model.getVars()) if "make" in v.name) <= 1e4)
    problem = MIP(model)
    assert problem.decomposition == [[row.name for row in block] for block in blocks]
    assert "3 blocks detected, 3 priced by SCIP, 5 linking rows" in problem.describe()
    models.assert_agrees(model, bnp.solve(problem, method="branch-and-price"))


def test_a_node_limit_leaves_a_valid_bound():
    model, blocks = models.conflict_packing(3)
    result = bnp.solve(MIP(model, blocks), method="branch-and-price", node_limit=2)
    assert result.bound <= models.optimum(model) + 1e-9
