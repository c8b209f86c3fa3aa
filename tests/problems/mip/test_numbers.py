"""Awkward numbers may cost the proof, but never lead to a false claim."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from pyscipopt import Conshdlr, Pricer

import bnp
from bnp.scip.linear import LinearModel
from problems.mip import MIP
from problems.mip.arrays import tidy
from tests.problems.mip import models
from tests.problems.mip.disguises import DISGUISES

METHODS = ["auto", "branch-and-price"]


@pytest.mark.parametrize("disguise", DISGUISES)
@given(seed=models.SEEDS)
@settings(max_examples=settings().max_examples // 25)
def test_a_model_in_disguise_keeps_its_optimum(disguise, seed):
    model, blocks = (models.block_angular, models.conflict_packing)[seed % 2](seed)
    linear, factor = disguise(np.random.default_rng(seed), LinearModel.of(model))
    problem, optimum = MIP(linear, [[r.name for r in b] for b in blocks]), models.optimum(model)
    for method in METHODS:
        result = bnp.solve(problem, method=method, node_limit=30)
        if optimum is None:
            assert result.solution is None
            continue
        assert result.status != "infeasible"
        slack = 1e-6 * max(1, abs(optimum))
        assert result.bound is None or linear.sign * (result.bound / factor - optimum) <= slack
        assert not result.solution or linear.sign * (result.objective / factor - optimum) >= -slack


def knapsacks(weights, capacity, profits, load=0.0, count=2):
    """Return some equal knapsacks, as a document: pyscipopt would drop tiny coefficients."""
    variables, rows = [], []
    for b in range(count):
        terms = {f"x{b}_{k}": weight for k, weight in enumerate(weights)}
        pairs = zip(terms, profits, strict=True)
        variables += [{"name": n, "cost": p, "upper": 1, "integer": True} for n, p in pairs]
        variables += [{"name": f"load{b}", "lower": 1, "upper": 1, "integer": True}]
        rows += [{"name": f"room{b}", "terms": terms | {f"load{b}": load}, "upper": capacity}]
    document = {"maximize": True, "variables": variables, "constraints": rows}
    return MIP(document, [[k] for k in range(count)])


@pytest.mark.parametrize("method", [*METHODS, "compact"])
@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (knapsacks([0.1, 0.2, 0.15], 1000.3, [1, 5, 2], load=1000.1), 10),
        (knapsacks([3e-10, 4e-10, 5e-10], 7e-10, [4, 5, 8]), 18),
        (knapsacks([3, 4, 5], 7, [4e-11, 5e-11, 8e-11]), 18e-11),
    ],
)
def test_small_numbers_count(problem, optimum, method):
    result = bnp.solve(problem, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=0))


def test_only_noise_is_tidied_away():
    limits = [0.1 + 0.7, 0.3 - (0.1 + 0.2), 99999999999999.5, 0.9999999999999, math.inf]
    tidied = tidy(np.array(limits), np.array([0, 0.3, 0, 0, 0]))
    assert tidied.tolist() == [0.8, 0, *limits[2:]]


def test_a_tiny_coefficient_still_limits_a_variable():
    model = models.new_model()
    x, y = model.addVar(obj=-1), model.addVar()
    model.addCons(1e-8 * x + y <= 1)
    assert bnp.solve(MIP(model)).objective == pytest.approx(-1e8)


def test_a_cost_too_large_for_floats_is_refused():
    (model := models.new_model()).addVar("x", "B", obj=1e19)
    with pytest.raises(bnp.InputError, match="the cost of 'x' is beyond"):
        MIP(model)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda m, x: m.addConsSOS1(x, name="one"), "one is SOS1"),
        (lambda m, x: m.addConsSOS2(x, name="two"), "two is SOS2"),
        (lambda m, x: m.addConsIndicator(x[0] <= 0, x[1], name="if"), "if is indicator"),
        (lambda m, x: m.addConsAnd(x[:2], x[2], name="both"), "both is and"),
        (lambda m, x: m.addConsCardinality(x, 1, name="few"), "few is cardinality"),
        (
            lambda m, x: m.includeConshdlr(Conshdlr(), "subtours", "", needscons=False),
            "constraint handler 'subtours'",
        ),
        (lambda m, x: m.includePricer(Pricer(), "routes", ""), "pricer 'routes'"),
    ],
)
def test_what_is_not_a_linear_row_is_refused_by_name(add, message):
    model = models.new_model()
    add(model, [model.addVar(vtype="B") for _ in range(3)])
    with pytest.raises(bnp.InputError, match=message):
        MIP(model)


def test_a_semi_continuous_variable_is_refused_by_name(tmp_path):
    text = "Minimize\n obj: x\nSubject To\n c: x >= 1\nBounds\n 2 <= x <= 5\n"
    (path := tmp_path / "semi.lp").write_text(text + "Semi-continuous\n x\nEnd\n")
    with pytest.raises(bnp.InputError, match=r"line 8: .*Semi-continuous.*'x'"):
        MIP.read(path)
