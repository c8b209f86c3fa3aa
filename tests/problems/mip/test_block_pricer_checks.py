"""How a block's function and its losses are checked, and what a faulty one is told."""

import math

import numba
import numpy as np
import pytest
from hypothesis import given
from pyscipopt import quicksum

import bnp
from bnp.scip.linear import LinearModel
from problems.mip import MIP, BlockPricer
from problems.mip.rivals import Rivals
from tests.problems.mip import models, priced


def exact_losses(data, cost, lower, upper, point, down, up):
    best = (cost * point).sum()
    for task in range(len(cost)):
        if lower[task] < upper[task]:
            low, high = lower.copy(), upper.copy()
            low[task] = high[task] = 1 - point[task]
            loss = priced.compiled_tasks(data, cost, low, high, np.zeros(len(cost))) - best
            down[task] = up[task] = loss


@pytest.mark.parametrize("losses", [exact_losses, numba.njit(exact_losses)])
def test_losses_may_come_all_at_once(losses):
    model, problem = priced.assignment(4, 16, 2, side_row=True, losses=losses)
    run, _ = priced.searched(problem)
    assert run.lower == run.upper == pytest.approx(models.optimum(model))


def test_the_checking_mode_finds_a_loss_that_is_too_large():
    def overstated(data, cost, lower, upper, point, down, up):
        down[:] = up[:] = 1e3

    model = models.new_model()  # the root leaves a gap, since half of a point would be best
    x = model.addMatrixVar((2, 2), vtype="B", obj=np.array([[1.0, 3], [2, 5]]))
    model.addCons(models.dot([2, 4, 3, 5], x.flat) >= 6)
    data, options = (np.ones(2, int), 1), {"losses": overstated, "check": True}
    for row in x:
        model.addCons(quicksum(row) <= 1)
    problem = MIP(
        model, pricers=[BlockPricer(row, priced.best_tasks, data, **options) for row in x]
    )
    with pytest.raises(bnp.InputError, match=r"its losses put (up|down)\[\d\] at 1000"):
        bnp.solve(problem)


def spoilt(fault):
    def function(data, cost, lower, upper, point):
        return fault(priced.compiled_tasks(data, cost, lower, upper, point), cost, point)

    return function


def _halved(value, cost, point):
    point /= 2
    return value / 2


def _blind(data, cost, lower, upper, point):
    return priced.compiled_tasks(data, cost, 0 * lower, 0 * upper + 1, point)


def _roomy(data, cost, lower, upper, point):
    return priced.compiled_tasks((data[0], 10 * data[1]), cost, lower, upper, point)


def _greedy(data, cost, lower, upper, point):
    point[:] = lower
    for task in np.argsort(cost):
        if (
            cost[task] < 0
            and upper[task] > point[task]
            and data[0] @ point + data[0][task] <= data[1]
        ):
            point[task] = 1
    return cost @ point if data[0] @ point <= data[1] else math.inf


@numba.njit
def _raises(data, cost, lower, upper, point):
    if cost.min() < 0:
        raise ValueError("too cheap")
    return 0.0


@numba.njit
def _untypable(data, cost, lower, upper, point):
    return data.missing


@pytest.mark.parametrize("method", ["auto", "branch-and-price"])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (spoilt(lambda *_: 1 / 0), "it raised ZeroDivisionError"),
        (spoilt(lambda *_: None), "it returned None"),
        (spoilt(lambda *_: math.nan), "it returned nan"),
        (spoilt(lambda *_: -math.inf), "finite bounds"),
        (spoilt(lambda value, *_: -value), "but its point costs"),
        (spoilt(_halved), r"\(x_\d_\d+\) to 0.5, but that variable is an integer"),
        (_blind, r"outside \[\d, \d\]"),
        (_roomy, "breaks the constraint 'room"),
        (lambda cost: 0.0, "it raised TypeError"),
        (_raises, "it raised ValueError: too cheap"),
        (_untypable, "it raised (TypingError|AttributeError)"),
    ],
)
def test_a_wrong_answer_is_explained(function, message, method):
    problem = priced.assignment(4, 16, 2, function, side_row=True)[1]
    with pytest.raises(
        bnp.InputError, match=rf"(?s)^pricers\[\d\]: .*{message}.*(cost|point) = \["
    ):
        bnp.solve(problem, method=method)


def _wasteful(data, *arrays):
    return priced.compiled_tasks((data[0], data[1] - 8), *arrays)


@pytest.mark.parametrize("method", ["auto", "branch-and-price"])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (_greedy, "another of its answers fits and costs"),
        (_wasteful, "the block's constraints allow"),
        (spoilt(lambda *_: math.inf), "it returned inf, but"),
    ],
)
def test_a_missed_solution_is_noticed_without_the_checking_mode(function, message, method):
    with pytest.raises(bnp.InputError, match=message) as caught:
        bnp.solve(priced.assignment(4, 16, 2, function)[1], method=method)
    assert type(caught.value) is bnp.InputError


def test_an_overstated_loss_is_noticed_without_the_checking_mode():
    def overstated(data, cost, lower, upper, point, down, up):
        down[:] = up[:] = abs(cost) + 3

    with pytest.raises(bnp.InputError, match="its losses put"):
        bnp.solve(priced.assignment(4, 16, 2, losses=overstated)[1])


def test_a_solution_below_the_bound_is_blamed_on_the_pricers():
    model, problem = priced.assignment(3, 8)
    run = bnp.Run(problem)
    run.prove(models.optimum(model) + 20)
    with pytest.raises(bnp.InputError, match="pricers: a solution beats the bound"):
        problem.methods()["compact"](run)


@given(models.SEEDS)
def test_rivals_meet_the_rows_and_no_move_by_one_is_better(seed):
    rng, model = np.random.default_rng(seed), models.new_model()
    x = [model.addVar(vtype="I", lb=-1, ub=2) for _ in range(4)]
    point, cost = rng.integers(-1, 3, 4) + 0.0, rng.integers(-3, 4, 4) + 0.0
    for row in rng.integers(-3, 4, (2, 4)):
        middle = float(row @ point)
        model.addCons(middle - rng.integers(-1, 4) <= (models.dot(row, x) <= middle + 3))
    linear = LinearModel.of(model)
    found = list(Rivals(linear).nearby(cost, linear.lower, linear.upper, point))
    near = [p for p in point + np.vstack([np.eye(4), -np.eye(4)]) if -1 <= p.min() <= p.max() <= 2]
    near = [p for p in [point, *near] if not linear.broken_rows(p).any()]
    assert bool(found) != linear.broken_rows(point).any()
    assert not any(linear.broken_rows(p).any() for p in found)
    assert not found or cost @ found[-1] == min(cost @ p for p in near)


@pytest.mark.parametrize("function", [_greedy, spoilt(lambda *_: math.inf)])
def test_the_checking_mode_shows_where_scip_does_better(function):
    with pytest.raises(bnp.InputError, match=r"(?s)but SCIP finds .*cost = .*lower = .*upper = "):
        bnp.solve(priced.assignment(3, 10, 2, function, check=True)[1])


@pytest.mark.parametrize("has_rules", [False, True])
def test_the_checking_mode_passes_a_right_function(has_rules):
    model = models.new_model()
    x = model.addMatrixVar((2, 3), vtype="B", obj=-np.array([[4.0, 3, 2], [5, 1, 4]]))
    for column in x.T:
        model.addCons(quicksum(column) <= 1)
    for row in x:
        model.addCons(quicksum(row) <= 2)
    data, options = (np.ones(3, int), 2 - has_rules), {"unstated_rules": has_rules, "check": True}
    pricers = [BlockPricer(row, priced.best_tasks, data, **options) for row in x]
    assert bnp.solve(MIP(model, pricers=pricers)).objective == (-8 if has_rules else -12)


def test_bad_pricers_are_refused():
    model, problem = priced.assignment(2, 3)
    first, function = problem._pricers[0], priced.best_tasks
    for make, message in [
        (lambda: BlockPricer([], function), "at least one"),
        (lambda: BlockPricer({"x_0_0", "x_0_1"}, function), "a set has no order"),
        (lambda: BlockPricer([1], function), "expected a variable"),
        (lambda: BlockPricer(model.getVars()[0], function), "expected a list"),
        (lambda: BlockPricer(["x_0_0"], 3), "expected a function"),
        (lambda: MIP(model, pricers=first), "expected a list"),
        (lambda: MIP(model, pricers=[function]), "expected a BlockPricer"),
        (lambda: MIP(model, pricers=[first, first]), r"in pricers\[0\] too"),
        (lambda: MIP(model, pricers=[BlockPricer(["y"], function)]), "no variable 'y'"),
        (lambda: MIP(model, [[0]], pricers=[first]), "links the variables"),
    ]:
        with pytest.raises(bnp.InputError, match=message):
            make()
