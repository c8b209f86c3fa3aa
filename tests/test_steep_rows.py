"""Rows that mix small and huge coefficients may cost the proof, but never lead to a false claim."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscipopt import Model, quicksum

import bnp
from bnp.benders import BendersProblem
from bnp.scip.compact import SHORT_OF_PROOF
from problems.mip import MIP
from tests import big_m


def solve(kind, big, seed, method):
    """Return the result, once it is checked against the exact optimum."""
    linear, blocks, optimum = big_m.draw(kind, big, seed)
    if method.startswith("benders"):
        model, variables = linear.to_model()
        problem = BendersProblem(model, [x for x in variables if x.vtype() != "CONTINUOUS"])
    else:
        problem = MIP(linear, blocks)
    result = bnp.solve(problem, method=method)
    if optimum < math.inf:
        slack = 1e-5 * max(1, abs(optimum))
        assert result.status != "infeasible"
        assert result.bound is None or result.bound <= optimum + slack
        assert result.objective is None or result.objective >= optimum - slack
    assert result.status in ("optimal", "infeasible") or result.message == SHORT_OF_PROOF
    return result


@pytest.mark.parametrize("kind", big_m.KINDS)
@settings(max_examples=settings().max_examples // 10)
@given(st.integers(7, 14), st.integers(0, 10**6))
def test_no_claim_is_false(kind, digits, seed):
    solve(kind, 10**digits, seed, "compact")


@pytest.mark.parametrize("kind", [big_m.fixed_charge, big_m.either_or])
@pytest.mark.parametrize("digits", [5, 8, 11, 14])
@pytest.mark.parametrize("seed", [7, 44])
def test_a_big_m_on_a_binary_variable_keeps_the_proof(kind, digits, seed):
    assert solve(kind, 10**digits, seed, "auto").status == "optimal"


@pytest.mark.parametrize(
    ("kind", "digits", "seed", "method"),
    [
        (big_m.penalty, 8, 38, "compact"),
        (big_m.penalty, 14, 3, "compact"),
        (big_m.steep, 11, 2, "compact"),
        (big_m.steep, 11, 5, "compact"),
        (big_m.anything, 14, 8, "branch-and-price"),
        (big_m.anything, 14, 14, "branch-and-price"),
        (big_m.anything, 11, 12, "benders"),
        (big_m.steep, 11, 2, "benders"),
        (big_m.steep, 14, 5, "benders"),
        (big_m.steep, 11, 2, "benders-heuristic"),
    ],
)
def test_models_on_which_scip_is_wrong(kind, digits, seed, method):
    assert solve(kind, 10**digits, seed, method).status != "infeasible"


def test_a_big_m_does_not_excuse_an_overlap():
    model = Model()
    start, is_first = model.addVar("start", obj=1), model.addVar("is_first", "B")
    model.addCons(start >= 5 - 10**8 * (1 - is_first))
    assert MIP(model).evaluate({"start": 5, "is_first": 1}) == 5
    with pytest.raises(bnp.InvalidSolution, match="broken"):
        MIP(model).evaluate({"start": 4.99, "is_first": 1})


@pytest.mark.parametrize("seed", [24, 29])
def test_a_big_m_that_leaks_is_solved_again(seed):
    assert solve(big_m.either_or, 10**6, seed, "compact").status == "optimal"


def test_the_search_for_solutions_goes_on_after_the_bound(monkeypatch):
    monkeypatch.setattr("bnp.scip.compact._STALLED", 0)
    weights = np.random.default_rng(0).integers(1, 100, (2, 12))
    model = Model()
    x, y = model.addVar("x", ub=1, obj=1), model.addVar("y", ub=1, obj=1e9)
    model.addCons(x + 1e7 * y >= 0.5)  # the relaxation lets x be 0
    takes = [model.addVar(vtype="B", obj=-total) for total in weights.sum(axis=0)]
    for row in weights.tolist():
        model.addCons(quicksum(w * take for w, take in zip(row, takes, strict=True)) <= 300)
    loads = np.array(list(itertools.product([0, 1], repeat=12))) @ weights.T
    best = 0.5 - loads[(loads <= 300).all(axis=1)].sum(axis=1).max()
    result = bnp.solve(MIP(model), method="compact")
    assert (result.status, result.objective) == ("feasible", pytest.approx(best))
