"""A model and a function: the answers, and the search that finds them."""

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
from tests.problems.mip import models, priced

FEWER = settings(max_examples=max(1, settings().max_examples // 5))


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
    run, _ = priced.searched(problem)
    assert run.lower == run.upper == pytest.approx(models.optimum(model))


def test_a_model_with_pricers_goes_to_the_compiled_search_and_to_no_family():
    model, problem = priced.assignment(3, 12)
    assert "3 priced by your pricers, 12 linking rows" in problem.describe()
    result = bnp.solve(problem)
    models.assert_agrees(model, result)
    assert "block search" in result.work and "master" not in result.work


def test_a_stop_in_the_middle_of_a_node_loses_nothing(tmp_path, monkeypatch):
    model, problem = priced.assignment(6, 45, seed=3)
    runs, calls, expected = [], [], priced.searched(problem)[0].upper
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
        bounds.append(priced.searched(problem, steps=0)[0].lower)
    assert bounds[0] < bounds[1] <= models.optimum(model)


def test_the_search_is_compiled_once_for_all_functions():
    from pricers.blocks.search import search

    for function in (priced.best_tasks, priced.compiled_tasks, None):
        priced.searched(priced.assignment(3, 10, 1, function)[1])
    assert len(getattr(search, "signatures", [None])) == 1


def test_neighbourhoods_give_solutions_before_the_proof():
    problem = priced.assignment(4, 24)[1]
    run, search = priced.searched(problem, steps=2)
    for _, _ in zip(range(40), search._heuristic, strict=False):
        pass
    assert run.upper <= 1.02 * priced.searched(problem)[0].upper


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
    assert (result.status, result.objective) == ("optimal", priced.searched(problem)[0].upper)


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


def test_a_function_may_write_in_its_arguments():
    def careless(data, cost, lower, upper, point):
        value = priced.compiled_tasks(data, cost, lower, upper, point)
        cost[:] = lower[:] = upper[:] = 7
        return value

    model, problem = priced.assignment(3, 10, 1, careless)
    models.assert_agrees(model, bnp.solve(problem))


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

    run, search = priced.searched(
        priced.assignment(2, 4, function=refusing, unstated_rules=True)[1]
    )
    assert run.lower == math.inf and not search._searcher.takes_gil


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_free_slack_without_bounds_keeps_the_ceiling_valid():
    model, problem = priced.assignment(3, 8)
    x, short, over = model.getVars()[:10], model.addVar(obj=30), model.addVar()
    model.addCons(quicksum(x) + short - over == 4)
    run, search = priced.searched(MIP(model, pricers=problem._pricers))
    assert run.lower == run.upper == pytest.approx(models.optimum(model))
    assert search._root.ceiling > run.upper
