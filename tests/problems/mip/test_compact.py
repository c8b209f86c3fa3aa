"""SCIP on the whole model, in its turns beside the tree."""

import numpy as np
import pytest

import bnp
from problems.mip import MIP, compact
from tests.problems.mip import models


def split_items(seed):
    """Profits follow the weights, so SCIP's root leaves a gap."""
    rng, model = np.random.default_rng(seed), models.new_model()
    weights = rng.integers(20, 99, (2, 3, 9))
    x = model.addMatrixVar((2, 9), vtype="B", obj=-1.0 * weights.sum(axis=1))
    blocks = [
        [model.addCons(models.dot(row, x[k]) <= row.sum() // 2) for row in weights[k]]
        for k in range(2)
    ]
    model.addMatrixCons(x.sum(axis=0) <= 1)
    model.addObjoffset(1000)
    return model, blocks


@pytest.mark.parametrize("excess", [0, 1])
@pytest.mark.parametrize("seed", range(3))
def test_a_solution_from_the_tree_prunes_only_what_is_no_better(seed, excess):
    model, blocks = split_items(seed)
    model.addVar("waste", "B", obj=1)
    problem = MIP(model, blocks)
    best, run = bnp.solve(problem, method="compact"), bnp.Run(problem)
    with compact._Search(run, problem._structure.model) as search:
        search._scip.setHeuristics(compact.SCIP_PARAMSETTING.OFF)
        search._scip.setSeparating(compact.SCIP_PARAMSETTING.OFF)
        assert search.advance(1)
        assert run.offer(best.solution | {"waste": excess})
        while search.advance(5):
            assert run.lower <= best.objective
    assert run.lower == run.upper == best.objective == models.optimum(model)


@pytest.mark.parametrize("large", [0, compact._LARGE])
def test_the_tree_goes_first_where_blocks_are_merged(monkeypatch, large):
    monkeypatch.setattr(compact, "_LARGE", large)
    model, blocks = models.conflict_packing(0)
    problem = MIP(model, blocks)
    assert compact._suits_the_tree(problem._structure)
    models.assert_agrees(model, bnp.solve(problem))


def test_an_unfinished_search_proves_no_more_than_the_optimum():
    """A planted solution costs nothing, as the LP does, but the root does not find it."""
    rng, model = np.random.default_rng(0), models.new_model()
    x, planted = model.addMatrixVar(24, vtype="B"), rng.integers(2, size=24)
    for row in rng.integers(1, 99, (3, 24)):
        model.addCons(models.dot(row, x) + model.addVar(vtype="I", obj=1) == row @ planted)
    run = bnp.Run(problem := MIP(model))
    with compact._Search(run, problem._scaled) as search:
        search.glance()
    assert run.lower == 0 < run.upper
