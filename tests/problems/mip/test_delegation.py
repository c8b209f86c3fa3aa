"""What a family's bounds prove about the model that it stands for."""

import math

import numpy as np
from pyscipopt import quicksum

import bnp
from problems.mip import MIP
from problems.mip.delegation import _Delegate
from tests.problems.mip import models


def runs(model):
    outer = bnp.Run(problem := MIP(model))
    return outer, _Delegate(outer, problem._model, problem._family)


def test_only_a_need_for_more_bins_than_there_are_is_infeasible():
    model = models.new_model()
    x, y = model.addMatrixVar((2, 3), vtype="B"), model.addMatrixVar(2, vtype="B", obj=3.0)
    model.addMatrixCons(x.sum(axis=0) == 1)
    model.addMatrixCons(x @ np.array([6, 7, 8]) <= 13 * y)
    outer, inner = runs(model)
    inner.prove(2)
    assert outer.lower == 6
    inner.prove(3)
    assert outer.lower == math.inf


def test_a_constant_that_cancels_the_family_s_cost_narrows_its_margin():
    model = models.new_model()
    x = model.addMatrixVar((2, 3), vtype="B", obj=np.array([[1.0, 2, 3], [2, 4, 6]]))
    model.addMatrixCons(x.sum(axis=0) == 1)
    model.addMatrixCons(x @ np.array([6, 7, 8]) <= 15)
    model.setObjective(model.getObjective() + 1e11 * (quicksum(x[:, 0]) - 1))
    outer, inner = runs(model)
    inner.offer({"assignment": [0, 1, 0], "levels": [0, 0, 0]})
    inner.prove(1e11 + 7)
    assert (outer.lower, outer.upper) == (7, 8)
