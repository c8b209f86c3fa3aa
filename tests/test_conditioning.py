import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscipopt import ExprCons, Model, quicksum

from bnp.scip.conditioning import CostScale, condition


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**6))
def test_a_row_of_large_numbers_holds_to_the_unit(seed):
    rng = np.random.default_rng(seed)
    factors = rng.integers(-4, 5, 5) * 10 ** int(rng.integers(7, 14)) + rng.integers(-2, 3, 5)
    points = np.array(list(itertools.product([-1, 0, 1], repeat=5)))
    cost, side = rng.integers(-9, 10, 5), rng.choice(points) @ factors + rng.integers(-1, 2)
    least, most = [(None, side), (side, None), (side, side)][seed % 3]
    model = Model()
    x = [model.addVar(vtype="I", lb=-1, ub=1, obj=c) for c in cost]
    total = quicksum(float(factor) * v for factor, v in zip(factors, x, strict=True))
    model.addCons(ExprCons(total, least, most))
    scale = condition(model)
    model.hideOutput()
    model.optimize()
    sums = points @ factors
    fits = ((sums >= side) | (least is None)) & ((sums <= side) | (most is None))
    found = scale.cost(model.getObjVal()) if model.getNSols() else math.inf
    assert found == pytest.approx(min(points[fits] @ cost, default=math.inf), abs=1e-5)


def test_what_scip_cannot_see_is_not_proved():
    plain, cancelling = (CostScale.of(np.array(c), 1.0, 0.0) for c in ([1, 1e12], [-1e12, 1e12]))
    assert plain.resolves(7, step=1)
    assert not cancelling.resolves(7, step=1)
    assert not cancelling.resolves(7, step=0)
    assert cancelling.resolves(1e12, step=1)
    assert cancelling.safe_bound(7) < 0
