"""The bound of a sub-MIP, against brute force."""

import itertools
import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

import bnp
from problems._shared.sub_mip import solve_sub_mip
from problems.knapsack import Knapsack

POINTS = np.array(list(itertools.product([0, 1], repeat=8)))


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.booleans())
def test_the_bound_holds_however_early_the_solve_stops(seed, stops_early):
    rng = np.random.default_rng(seed)
    cost, weight, total = rng.integers(-40, 40, 8) / 4, rng.integers(0, 30, 8), rng.integers(150)
    model = Model()
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    taken = [model.addVar(vtype="B", obj=each) for each in cost]
    model.addCons(quicksum(int(w) * x for w, x in zip(weight, taken, strict=True)) == total)
    bound = solve_sub_mip(bnp.Run(Knapsack([], [], 0)), model, lambda: stops_early, nodes=1)
    optimum = min(POINTS[POINTS @ weight == total] @ cost, default=math.inf)
    assert bound <= optimum
    assert stops_early or bound >= optimum - 1e-4
