"""Models that are one of the built-in families, and models that only just are not."""

import numpy as np
import pytest
from hypothesis import given, settings
from pyscipopt import quicksum

import bnp
from problems.mip import MIP
from tests.problems.mip import models

FAMILIES = {
    "gap": models.assignment,
    "facility-location": models.location,
    "bin-packing": models.cutting,
}


def built(name, seed):
    FAMILIES[name](rng := np.random.default_rng(seed), model := models.new_model())
    return rng, model


@pytest.mark.parametrize("name", FAMILIES)
@given(seed=models.SEEDS)
@settings(max_examples=settings().max_examples // 5)
def test_a_family_is_recognised_and_solved(name, seed):
    rng, model = built(name, seed)
    if rng.integers(2):
        model.setObjective(7 - 2.5 * model.getObjective(), "maximize")
    problem = MIP(model)
    assert f"recognised as {name}" in problem.describe()
    models.assert_agrees(model, bnp.solve(problem, method=["auto", "branch-and-price"][seed % 2]))


@pytest.mark.parametrize("name", FAMILIES)
@given(seed=models.SEEDS)
def test_a_near_miss_is_not_recognised_or_has_the_same_optimum(name, seed):
    rng, model = built(name, seed)
    for _ in range(rng.integers(1, 3)):
        models.alter(rng, model)
    if "recognised" in (problem := MIP(model)).describe():
        models.assert_agrees(model, bnp.solve(problem))


def test_an_assignment_with_one_more_row_goes_to_the_knapsacks():
    rng, model = np.random.default_rng(0), models.new_model()
    x = model.addMatrixVar((4, 12), vtype="B", obj=rng.integers(1, 30, (4, 12)) * 1.0)
    model.addMatrixCons(x.sum(axis=0) == 1)
    model.addMatrixCons((x * rng.integers(3, 12, (4, 12))).sum(axis=1) <= 24)
    plain = bnp.solve(MIP(model))
    used = [variable for variable in x.flat if plain.solution[variable.name]]
    model.addCons(models.dot(range(1, 13), used) <= 40)
    problem = MIP(model)
    assert "4 blocks detected, 4 priced as knapsacks, 13 linking rows" in problem.describe()
    models.assert_agrees(model, result := bnp.solve(problem, method="branch-and-price"))
    assert result.objective > plain.objective


def test_too_few_bins_are_infeasible():
    model = models.new_model()
    x, y = model.addMatrixVar((2, 3), vtype="B"), model.addMatrixVar(2, vtype="B", obj=1.0)
    model.addMatrixCons(x.sum(axis=0) == 1)
    model.addMatrixCons(x @ np.array([6, 7, 8]) <= 12 * y)
    result = bnp.solve(MIP(model))
    assert (result.status, result.message) == (
        "infeasible",
        "the items need more than the 2 bins that may be used",
    )


@pytest.mark.parametrize(
    ("weights", "capacity", "taken"),
    [([0.1, 0.7, 0.5], 0.1 + 0.7, 2), ([10**10 + 1], 10**10, 0), ([10**9, 10**9 + 2], 2e9 + 1, 1)],
)
def test_a_capacity_is_exact_but_for_the_noise_of_floats(weights, capacity, taken):
    model = models.new_model()
    x = [model.addVar(vtype="B") for _ in weights]
    for variable in x:
        model.addCons(variable + model.addVar(vtype="B", obj=1) == 1)
    model.addCons(models.dot(weights, x) <= capacity)
    model.addCons(quicksum([]) <= 0)
    result = bnp.solve(MIP(model))
    assert (result.status, result.objective) == ("optimal", len(weights) - taken)


@pytest.mark.parametrize("name", FAMILIES)
@given(seed=models.SEEDS)
@settings(max_examples=settings().max_examples // 10)
def test_a_start_reaches_the_family(name, seed):
    problem = MIP(built(name, seed)[1])
    if (best := bnp.solve(problem)).solution is None:
        return
    family, sign = problem._family, problem._model.sign
    cost = family.problem.evaluate(family.solution(problem._model.values(best.solution)))
    assert sign * (family.scale * cost + family.shift) == pytest.approx(best.objective)
    again = bnp.solve(problem, start=best.solution)
    assert (again.status, again.objective) == ("optimal", best.objective)
