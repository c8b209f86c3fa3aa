"""SCIP on the whole model, in its turns beside the tree."""

import threading
from itertools import islice

import numpy as np
import pytest

import bnp
from problems.mip import MIP, compact, sub_mips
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
def test_a_solution_from_the_tree_prunes_only_what_is_no_better(monkeypatch, seed, excess):
    monkeypatch.setattr(compact, "_TURN_WORK", 0.0)
    model, blocks = split_items(seed)
    model.addVar("waste", "B", obj=1)
    problem = MIP(model, blocks)
    best, run = bnp.solve(problem, method="compact"), bnp.Run(problem)
    steps = compact._steps(run, problem._scaled, lambda search: 1.0)
    next(steps)
    run.offer(best.solution | {"waste": excess})
    for _ in steps:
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
    threads = set(threading.enumerate())
    compact.find_solution(run, problem._scaled)
    assert {thread.name for thread in set(threading.enumerate()) - threads} <= {"bnp-watch"}
    assert run.lower == 0 < run.upper


def test_scip_waits_for_a_quick_tree_and_then_trails_on_merged_blocks(monkeypatch):
    monkeypatch.setattr(compact, "_TURN_WORK", 0.0)
    sizes, model = np.random.default_rng(0).integers(20, 60, (2, 14)), models.new_model()
    for held in (holds := model.addMatrixVar((9, 14), vtype="B")):
        used = model.addVar(vtype="B", obj=1)
        model.addConss([models.dot(row, held) <= 100 * used for row in sizes])
    model.addMatrixCons(holds.sum(axis=0) == 1)
    run = bnp.Run(problem := MIP(model))
    first, waiting, *later = islice(compact.search_compact(run, problem._structure), 4)
    assert (waiting.work, waiting.wait > 0) == (0, True)
    assert {step.share for step in (first, *later)} == {compact._TRAILING}


@pytest.mark.parametrize("has_blocks", [False, True])
def test_sub_mips_improve_a_poor_solution_and_prove_nothing(has_blocks):
    rng, model = np.random.default_rng(0), models.new_model()
    x = model.addMatrixVar((6, 8), vtype="B", obj=1e-7 * rng.integers(1, 30, (6, 8)))
    blocks = [[model.addCons(models.dot(rng.integers(1, 9, 8), own) <= 9)] for own in x]
    model.addMatrixCons(x.sum(axis=0) <= 1)
    model.setMaximize()
    run = bnp.Run(problem := MIP(model, blocks))
    run.offer({})
    structure = problem._structure if has_blocks else None
    for _ in islice(
        sub_mips.solve_sub_mips(run, problem._scaled, structure, sub_mips.Pace(1.0)), 12
    ):
        assert run.lower == -np.inf
    assert -run.upper >= 0.9 * bnp.solve(problem).objective
