"""The model's own LP, and the first solutions of a large model."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import bnp
from bnp.scip.linear import LinearModel
from problems.mip import MIP, compact
from problems.mip.relaxation import rounded_points, solve_lp
from tests.problems.mip import models


@given(models.SEEDS)
@settings(max_examples=settings().max_examples // 4)
def test_the_duals_prove_the_lp_s_value_and_rounded_points_are_solutions(seed):
    model = LinearModel.of(models.block_angular(seed)[0])
    run = bnp.Run(MIP(model))
    for point in rounded_points(run, model):
        model.objective(point)
    if (lp := solve_lp(run, model)) is None:
        return
    reduced = model.cost - lp.duals @ model.matrix
    terms = [(lp.duals, model.least, model.most), (reduced, model.lower, model.upper)]
    value = sum(
        price[used] @ np.where(price > 0, low, high)[used]
        for price, low, high in terms
        if (used := abs(price) > 1e-7).any()
    )
    assert value == pytest.approx(model.cost @ lp.values, abs=1e-5)


def test_a_large_model_has_a_solution_before_any_search(monkeypatch):
    monkeypatch.setattr(compact, "_LARGE", 0)
    rng, model = np.random.default_rng(0), models.new_model()
    x = model.addMatrixVar((4, 40), vtype="B", obj=rng.integers(1, 30, (4, 40)) * 1.0)
    model.addMatrixCons(x.sum(axis=0) == 1)
    model.addMatrixCons((x * rng.integers(3, 12, (4, 40))).sum(axis=1) <= 62)
    linear = replace(LinearModel.of(model), offset=3.0)
    run = bnp.Run(problem := MIP(linear))
    next(compact.search_compact(run, problem._structure))
    assert run.nodes == 0
    assert models.optimum(model) + 3 <= run.upper < np.inf
