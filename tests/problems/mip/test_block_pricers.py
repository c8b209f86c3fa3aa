"""A model and a function: the answers, and what a faulty function is told."""

import math
import pickle
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from pyscipopt import quicksum

import bnp
from bnp.scip.linear import LinearModel
from problems.mip import MIP, BlockPricer
from problems.mip.knapsacks import knapsack_oracle
from problems.mip.rivals import Rivals
from problems.mip.search import BlockSearch
from tests.problems.mip import models, priced

FEWER = settings(max_examples=max(1, settings().max_examples // 5))


def searched(problem, steps=math.inf):
    """Return the run of the compiled search alone, without the tree or heuristics."""
    run = bnp.Run(problem)
    search = BlockSearch(run, problem._structure)
    for number, step in enumerate(search._steps):
        run.prove(step.bound)
        if run.stopped or number >= steps:
            break
    return run, search


@given(models.SEEDS)
@FEWER
def test_priced_blocks_agree_with_the_compact_model(seed):
    model, pricers = priced.listed_model(seed, states_all=True)
    method = ["auto", "auto", "branch-and-price"][seed % 3]
    some = pricers[seed % 5 == 0 :]
    models.assert_agrees(model, bnp.solve(MIP(model, pricers=some or pricers), method=method))


@given(models.SEEDS)
@FEWER
def test_unstated_rules_count_as_if_they_were_stated(seed):
    model, pricers = priced.listed_model(seed, states_all=False, has_rules=True)
    result = bnp.solve(MIP(model, pricers=pricers), method=["auto", "branch-and-price"][seed % 2])
    expected = models.optimum(priced.listed_model(seed, states_all=True, has_rules=True)[0])
    assert result.status == ("infeasible" if expected is None else "optimal")
    assert expected is None or result.objective == pytest.approx(expected, rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("function", [priced.compiled_tasks, None])
@pytest.mark.parametrize("seed", range(4))
def test_the_search_alone_proves_an_assignment(function, seed):
    model, problem = priced.assignment(4, 16, seed, function, side_row=True)
    run, _ = searched(problem)
    assert run.lower == run.upper == pytest.approx(models.optimum(model))


def test_a_model_with_pricers_goes_to_the_compiled_search_and_to_no_family():
    model, problem = priced.assignment(3, 12)
    assert "3 priced by your pricers, 12 linking rows" in problem.describe()
    result = bnp.solve(problem)
    models.assert_agrees(model, result)
    assert "block search" in result.work and "master" not in result.work


def test_a_stop_in_the_middle_of_a_node_loses_nothing(tmp_path, monkeypatch):
    model, problem = priced.assignment(6, 45, seed=3)
    runs, calls, expected = [], [], searched(problem)[0].upper
    monkeypatch.setattr("problems.mip.searcher._POLL", 1e-9)

    def stopping(data, *arrays):
        calls.append(None)
        if len(calls) % 1500 == 0:
            signal.raise_signal(signal.SIGINT)
            time.sleep(0.3)  # the caller's thread looks for a signal only now and then
        return priced.compiled_tasks(data, *arrays)

    problem = MIP(model, pricers=[replace(each, function=stopping) for each in problem._pricers])
    while len(runs) < 50 and not (runs and runs[-1].status == "optimal"):
        runs.append(bnp.solve(problem, checkpoint=tmp_path / "search"))
    assert len(runs) > 1 and (runs[-1].status, runs[-1].objective) == ("optimal", expected)


def test_a_dear_function_starts_from_the_lp(monkeypatch):
    model, problem = priced.assignment(4, 16, 1)
    bounds = []
    for work in (math.inf, 0.0):
        monkeypatch.setattr("problems.mip.search_root._WORTH_AN_LP", work)
        bounds.append(searched(problem, steps=0)[0].lower)
    assert bounds[0] < bounds[1] <= models.optimum(model)


def test_the_search_is_compiled_once_for_all_functions():
    from pricers.blocks.search import search

    for function in (priced.best_tasks, priced.compiled_tasks, None):
        searched(priced.assignment(3, 10, 1, function)[1])
    assert len(getattr(search, "signatures", [None])) == 1


def test_neighbourhoods_give_solutions_before_the_proof():
    problem = priced.assignment(4, 24)[1]
    run, search = searched(problem, steps=2)
    for _, _ in zip(range(40), search._heuristic, strict=False):
        pass
    assert run.upper <= 1.02 * searched(problem)[0].upper


@pytest.mark.parametrize("way", ["threads", "executor", "checkpoint"])
def test_a_long_search_is_shared_and_resumed(way, tmp_path):
    problem = priced.assignment(6, 45, seed=3)[1]
    if way == "threads":
        result = bnp.solve(problem, threads=2)
    elif way == "executor":
        with ThreadPoolExecutor(2) as executor:
            result = bnp.solve(problem, executor=executor)
    else:
        runs = [bnp.solve(problem, node_limit=40, checkpoint=tmp_path / "search")]
        while runs[-1].status != "optimal" and len(runs) < 100:
            runs.append(bnp.solve(problem, node_limit=40, checkpoint=tmp_path / "search"))
        result = runs[-1]
        assert len(runs) > 1
    assert (result.status, result.objective) == ("optimal", searched(problem)[0].upper)


def test_a_checkpoint_is_refused_if_the_variables_are_listed_otherwise(tmp_path):
    model, problem = priced.assignment(6, 45, seed=3)
    bnp.solve(problem, node_limit=3, checkpoint=tmp_path / "search")
    pricers = [replace(each, variables=each.variables[::-1]) for each in problem._pricers]
    with pytest.raises(bnp.InputError, match="differs in 'pricers'"):
        bnp.solve(MIP(model, pricers=pricers), checkpoint=tmp_path / "search")


def test_identical_blocks_are_priced_once():
    model, called = models.new_model(), set()
    weight = np.array([4, 5, 6, 3])
    x = model.addMatrixVar((3, 4), vtype="B", obj=np.tile([-3.0, -4, -6, -2], (3, 1)))
    for row in x:
        model.addCons(models.dot(weight, row) <= 7)
    for item in range(4):
        model.addCons(quicksum(x[:, item]) <= 1)

    def counted(number, *arrays):
        called.add(number)
        return priced.best_tasks((weight, 7), *arrays)

    problem = MIP(model, pricers=[BlockPricer(row, counted, k) for k, row in enumerate(x)])
    models.assert_agrees(model, bnp.solve(problem, method="branch-and-price"))
    assert called == {0}


def test_blocks_with_different_unstated_rules_are_not_merged():
    model = models.new_model()
    x = model.addMatrixVar((2, 2), vtype="B", obj=np.full((2, 2), -1.0))
    model.addCons(quicksum(x.flat) <= 4)
    pricers = [
        BlockPricer(row, priced.best_tasks, (np.ones(2, int), room), unstated_rules=True)
        for row, room in zip(x, (2, 1), strict=True)
    ]
    problem = MIP(model, pricers=pricers)
    assert bnp.solve(problem).objective == -3
    with pytest.raises(bnp.InvalidSolution, match="rejects"):
        problem.evaluate({variable.name: 1 for variable in x.flat})
    for refused in (lambda: bnp.solve(problem, method="compact"), problem.to_dict):
        with pytest.raises(bnp.InputError, match="unstated rules"):
            refused()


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
    run, _ = searched(problem)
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


@pytest.mark.parametrize("method", ["auto", "branch-and-price"])
@pytest.mark.parametrize("size", [1, 2])
def test_a_linking_row_may_lie_within_one_block(size, method):
    model, problem = priced.assignment(3, 10, 1)
    best = bnp.solve(problem).solution
    unused = [x for x in model.getVars() if x.name.startswith("x_0") and not best[x.name]]
    model.addCons(quicksum(unused[:size]) == 1, "only")
    stated = None if size == 1 else [[f"room{agent}"] for agent in range(3)]
    result = bnp.solve(MIP(model, stated, pricers=problem._pricers), method=method)
    if stated:
        with pytest.raises(bnp.InputError, match=r"'only'.*`decomposition`"):
            bnp.solve(MIP(model, pricers=problem._pricers), method=method)
    models.assert_agrees(model, result)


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


def test_a_function_may_write_in_its_arguments():
    def careless(data, cost, lower, upper, point):
        value = priced.compiled_tasks(data, cost, lower, upper, point)
        cost[:] = lower[:] = upper[:] = 7
        return value

    model, problem = priced.assignment(3, 10, 1, careless)
    models.assert_agrees(model, bnp.solve(problem))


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


def test_a_problem_with_pricers_is_pickled_after_a_solve():
    problem = priced.assignment(3, 8, function=priced.best_tasks)[1]
    objective = bnp.solve(problem).objective
    assert bnp.solve(pickle.loads(pickle.dumps(problem))).objective == objective


@given(models.SEEDS)
@FEWER
def test_a_large_knapsack_is_priced_exactly(seed):
    """Weights so large and so like their profits that the kernel may give up with a bound."""
    rng, model = np.random.default_rng(seed), models.new_model()
    weight = rng.integers(10**8, 10**9, 16) * (rng.random(16) < 0.9)
    x = [model.addVar(vtype="B") for _ in weight]
    model.addCons(models.dot(weight, x) <= int(weight.sum() * rng.uniform(0.2, 0.6)))
    for first in range(0, 3 * rng.integers(3), 3):
        total = quicksum(x[first : first + 3])
        model.addCons([total <= 1, total == 1][rng.integers(2)])
    linear, cost = LinearModel.of(model), -(weight + rng.integers(2) * rng.random(16))
    points = (np.arange(2**16)[:, None] >> np.arange(16)) % 2
    loads = (linear.matrix @ points.T).T
    points = points[((linear.least <= loads) & (loads <= linear.most)).all(axis=1)]
    answer = knapsack_oracle(linear).solve(cost, linear.lower, linear.upper)
    assert answer.bound == pytest.approx((points @ cost).min(initial=math.inf), rel=1e-13)
    assert not any(linear.broken_rows(point).any() for point in answer.points)


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_a_function_with_a_signature_is_called_without_python():
    @numba.njit("f8(Tuple((i8[:], i8)), f8[:], f8[:], f8[:], f8[:])")
    def refusing(data, cost, lower, upper, point):
        return math.inf

    run, search = searched(priced.assignment(2, 4, function=refusing, unstated_rules=True)[1])
    assert run.lower == math.inf and not search._searcher.takes_gil


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_free_slack_without_bounds_keeps_the_ceiling_valid():
    model, problem = priced.assignment(3, 8)
    x, short, over = model.getVars()[:10], model.addVar(obj=30), model.addVar()
    model.addCons(quicksum(x) + short - over == 4)
    run, search = searched(MIP(model, pricers=problem._pricers))
    assert run.lower == run.upper == pytest.approx(models.optimum(model))
    assert search._root.ceiling > run.upper
