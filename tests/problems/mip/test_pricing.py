"""The pricer's bounds under branching, against brute force."""

import itertools
import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings

import bnp
from bnp.scip.linear import LinearModel
from problems.mip import MIP, block_mip, hull
from problems.mip.decisions import Partition, Region
from problems.mip.master import Master
from problems.mip.pricing import Pricing
from tests.problems.mip import models


@given(models.SEEDS)
@settings(max_examples=settings().max_examples // 2)
def test_a_merged_block_s_bound_is_its_least_reduced_cost(seed):
    rng, model = np.random.default_rng(seed), models.new_model()
    weights = rng.integers(1, 6, (rng.integers(1, 3), 4))
    x = model.addMatrixVar((2, 4), vtype="I", ub=2)
    blocks = [[model.addCons(models.dot(row, copy) <= 9) for row in weights] for copy in x]
    model.addMatrixCons(x.sum(axis=0) == 1)
    run = bnp.Run(problem := MIP(model, blocks))
    master = Master(problem._structure, run)
    regions, path = [], ()
    for variable in rng.permutation(4)[:3].tolist():
        split = variable, float(rng.integers(2))
        regions.append(Region(0, (*path, (split, True)), upper=rng.integers(2)))
        path += ((split, False),)
    duals = bnp.Duals(
        rows=rng.uniform(-0.3, 1, 4),
        blocks=np.ones(1),
        extra={region: rng.uniform(-1, 1) for region in regions},
    )
    pricing = Pricing(run, master)
    priced = pricing(duals, bnp.Node(tuple(regions), block_count=1, row_count=4))
    pricing.free()
    linear = master.structure.blocks[0].linear
    points = np.array(list(itertools.product(range(3), repeat=4)), dtype=float)
    every = bnp.Columns(4, [master.column(0, p) for p in points if not linear.broken_rows(p).any()])
    banned = sum(region.coefficients(every) * (region.upper == 0) for region in regions)
    least = duals.reduced_costs(every)[banned == 0].min(initial=math.inf)
    assert priced.bounds[0] == pytest.approx(least)
    assert duals.reduced_costs(bnp.Columns(4, priced.columns)).min() == pytest.approx(least)


def test_a_block_s_bound_does_not_rest_on_a_rounded_point(monkeypatch):
    """If SCIP's best point breaks a row once rounded, the next one says nothing of the optimum."""
    model = models.new_model()
    x, y = model.addVar(vtype="B"), model.addVar(vtype="B")
    model.addCons(x + y == 1)
    linear = LinearModel.of(model)
    monkeypatch.setattr(block_mip, "best_points", lambda *_: [np.ones(2), np.array([0.0, 1.0])])
    mip = block_mip.BlockMIP(bnp.Run(MIP(model)), linear)
    answer = mip.solve(np.array([1e8, 1e8 + 1]), linear.lower, linear.upper)
    mip.free()
    assert (len(answer.points), answer.bound) == (1, 1e8)


@given(models.SEEDS)
@settings(max_examples=settings().max_examples // 20)
def test_the_cuts_of_earlier_rounds_keep_every_optimum(seed):
    """The search on the LP is kept short, so that SCIP often steps in and adds cuts."""
    rng, model, stock = np.random.default_rng(seed), models.new_model(), 0
    for demand in rng.integers(0, 9, 6).tolist():
        make, before, stock = model.addVar(), stock, model.addVar(ub=20)
        model.addCons(before + make == demand + stock)
        model.addCons(make <= 13.5 * model.addVar(vtype="B"))
    linear = LinearModel.of(model)
    warm, cold = (block_mip.BlockMIP(run, linear) for run in (bnp.Run(MIP(model)), None))
    for _ in range(12):
        cost = np.where(linear.integer, 40, 5) * rng.uniform(-0.2, 1, 18)
        upper = np.where(linear.integer & (rng.random(18) < 0.1), 0.0, linear.upper)
        with mock.patch.object(hull, "_NODES", int(rng.choice([1, 5, 60]))):
            answer = warm.solve(cost, linear.lower, upper)
        assert answer.bound == pytest.approx(cold.solve(cost, linear.lower, upper).bound, abs=1e-5)
        assert answer.bound == math.inf or cost @ answer.points[0] == pytest.approx(answer.bound)
    warm.free()
    cold.free()


@pytest.mark.parametrize(("least", "most"), [(3, 4), (0, 0), (1, 2)])
def test_the_leaves_of_a_partition_keep_the_nodes_bounds(least, most):
    node = bnp.Node((Region(0, (((0, 1.0), True),), lower=1),), block_count=1, row_count=0)
    leaves = Partition(node, 0).leaves(np.array([least + 0.0]), np.array([most + 0.0]))
    values = [k for _, lower, upper in leaves for k in range(int(lower[0]), int(upper[0]) + 1)]
    assert sorted(values) == list(range(least, most + 1))
