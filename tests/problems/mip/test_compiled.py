"""The pricers for blocks of several rows, against brute force."""

import copy
import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings

import bnp
from bnp.scip.linear import LinearModel
from problems.mip import MIP, beam, compiled, diagrams, packings
from problems.mip.oracles import Answer
from problems.mip.roles import Mismatch
from tests.problems.mip import models


def solutions(linear):
    """Continuous variables go in halves, which is where their extreme values lie in these tests."""
    ends = zip(linear.lower, np.minimum(linear.upper, 45), linear.integer, strict=True)
    ranges = [np.arange(low, high + 0.1, 1 if whole else 0.5) for low, high, whole in ends]
    points = np.array(list(itertools.product(*ranges)))
    loads = (linear.matrix @ points.T).T.round(9)
    return points[((linear.least <= loads) & (loads <= linear.most)).all(axis=1)]


def assert_prices_like_brute_force(rng, linear, build):
    points = solutions(linear)
    try:
        oracle = build(compiled.in_whole_numbers(linear))
    except Mismatch:
        assert not len(points)
        return
    for _ in range(6):
        cost = rng.integers(-9, 5, len(linear.cost)) / 3
        cost = np.where(np.isinf(linear.upper), abs(cost), cost)
        low = linear.lower + (rng.random(len(cost)) < 0.08)
        up = linear.upper - (rng.random(len(cost)) < 0.08)
        allowed = points[((low <= points) & (points <= up)).all(axis=1)]
        answer, costs = oracle.solve(cost, low, up), allowed @ cost
        assert answer.bound == pytest.approx(costs.min(initial=math.inf))
        assert all((abs(allowed - point) < 1e-9).all(axis=1).any() for point in answer.points)
        if not len(allowed):
            continue
        best = answer.points[0]
        assert cost @ best == pytest.approx(answer.bound)
        if oracle.losses:
            down, rise = np.zeros((2, len(cost)))
            oracle.losses(copy.deepcopy(oracle.data), cost, low, up, best, down, rise)
            for losses, differs in ((down, allowed < best - 1e-9), (rise, allowed > best + 1e-9)):
                true = np.where(differs, costs[:, None], math.inf).min(axis=0) - answer.bound
                is_slack = ~linear.integer | np.isinf(linear.upper)
                assert (losses <= true + 1e-9)[linear.integer].all()
                assert losses[~is_slack] == pytest.approx(true[~is_slack], abs=1e-9)


@given(models.SEEDS)
def test_packings(seed):
    rng, model = np.random.default_rng(seed), models.new_model()
    x = [model.addVar(vtype="B") for _ in range(7)]
    x += [model.addVar(vtype="I", lb=int(rng.integers(2)), ub=3) for _ in range(rng.integers(2))]
    switch = model.addVar(vtype="B") if rng.integers(2) else 1
    for _ in range(rng.integers(4)):
        weight = rng.integers(0, 9, len(x)) / rng.choice([1, 10])
        load, room = models.dot(weight, x), round(weight.sum() * rng.uniform(0.1, 0.8), 2)
        on = switch if rng.integers(3) else 1
        model.addCons(load <= room * on if rng.integers(2) else -load >= -room * on)
    for _ in range(rng.choice([0, 3, 9])):
        clique = [x[k] for k in rng.choice(7, rng.integers(2, 4), replace=False)]
        model.addCons(sum(clique) <= (switch if rng.integers(2) else 1))
    assert_prices_like_brute_force(rng, LinearModel.of(model), packings.packing_oracle)


@given(models.SEEDS)
def test_diagrams(seed):
    rng, model = np.random.default_rng(seed), models.new_model()
    lower = rng.choice([0, 0, 0, -1], 5)
    upper = lower + rng.choice([0, 1, 1, 1, 2], 5)
    x = [model.addVar(vtype="I", lb=a, ub=b) for a, b in zip(lower, upper, strict=True)]
    point, unit = rng.integers(lower, upper + 1), rng.choice([1, 10])
    for number in range(rng.integers(1, 5)):
        weight = rng.integers(-3, 5, 5) * (rng.random(5) < 0.6)
        total = models.dot(weight / unit, x)
        if number == 0 and rng.integers(3):
            slack = model.addVar(vtype="IC"[rng.integers(2)], ub=[None, 2][rng.integers(2)])
            total += rng.choice([-2, -1, 1]) / unit * slack
        model.addCons(models.limited(rng, total, weight @ point / unit))
    places = rng.permutation(model.getNVars())

    def build(whole):
        shuffled = whole.part(np.flatnonzero(np.diff(whole.matrix.indptr)), places)
        if whole.broken_rows(0 * whole.cost)[np.diff(whole.matrix.indptr) == 0].any():
            raise Mismatch
        return diagrams.diagram_oracle(diagrams.Diagrams().build(shuffled), places)

    assert_prices_like_brute_force(rng, LinearModel.of(model), build)


def test_conflicts_beyond_one_word_of_bits():
    """The best independent set of a path is known from a recurrence."""
    rng, model = np.random.default_rng(0), models.new_model()
    x, path = model.addMatrixVar(70, vtype="B"), rng.permutation(70)
    for first, second in itertools.pairwise(path):
        model.addCons(x[first] + x[second] <= 1)
    linear, profit, best = LinearModel.of(model), rng.integers(-9, 20, 70), (0, 0)
    for item in path:
        best = best[1], max(best[1], best[0] + profit[item])
    answer = packings.packing_oracle(linear).solve(-1.0 * profit, linear.lower, linear.upper)
    assert answer.bound == -best[1]


def test_a_search_that_gives_up_still_bounds_the_block():
    rng, model = np.random.default_rng(0), models.new_model()
    x, weights = model.addMatrixVar(90, vtype="B"), 2 * rng.integers(100, 999, (3, 90))
    planted = rng.integers(2, size=90)
    for row in weights:
        model.addCons(models.dot(row, x) <= row @ planted + 1)
    linear, cost = LinearModel.of(model), -1.0 * weights.sum(axis=0)
    answer = packings.packing_oracle(linear).solve(cost, linear.lower, linear.upper)
    assert answer.bound < cost @ planted <= cost @ answer.points[0]
    assert not linear.broken_rows(answer.points[0]).any()


@given(models.SEEDS)
@settings(max_examples=settings().max_examples // 20)
def test_scip_steps_in_for_a_search_that_gives_up(seed):
    def gives_up(self, cost, lower, upper):
        answer = exact(self, cost, lower, upper)
        return Answer(answer.points[-1:], answer.bound - 1.0, 0.0)

    rng, model = np.random.default_rng(seed), models.new_model()
    x = model.addMatrixVar((2, 6), vtype="B", obj=-1.0 * rng.integers(1, 20, (2, 6)))
    blocks = [
        [model.addCons(models.dot(rng.integers(1, 9, 6), own) <= 12) for _ in "ab"] for own in x
    ]
    model.addMatrixCons(x.sum(axis=0) <= 1)
    exact, problem = packings.PackingOracle.solve, MIP(model, blocks)
    assert "2 priced as knapsacks of several rows" in problem.describe()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packings.PackingOracle, "solve", gives_up)
        models.assert_agrees(model, bnp.solve(problem, method="branch-and-price"))


@given(models.SEEDS)
@settings(max_examples=settings().max_examples // 10)
def test_a_beam_that_keeps_every_state_finds_the_optimum(seed):
    rng, model = np.random.default_rng(seed), models.new_model()
    costs = rng.integers(-9, 4, 24).tolist()
    x = [model.addVar(vtype="I", ub=int(rng.integers(1, 3)), obj=cost) for cost in costs]
    x = [x[k] for k in rng.permutation(24)]
    for start in range(22):
        load = models.dot(rng.integers(1, 6, 3) / 10, x[start : start + 3])
        model.addCons(load <= 0.7 + (model.addVar(obj=25) if start % 5 == 0 else 0))
    run = bnp.Run(problem := MIP(model))
    list(beam.search_beams(run, problem._scaled, 1.0))
    assert (run.upper, run.lower) == (pytest.approx(models.optimum(model)), -math.inf)


def test_a_problem_with_compiled_pricers_can_be_pickled_and_solved_twice_at_once():
    rng, model = np.random.default_rng(0), models.new_model()
    x = model.addMatrixVar((4, 12), vtype="B", obj=-1.0 * rng.integers(1, 20, (4, 12)))
    blocks = []
    for k, own in enumerate(x):
        rows = [models.dot(rng.integers(1, 9, 12), own) <= 14 for _ in "ab"]
        blocks.append(model.addConss(rows + [sum(own) >= 3] * (k % 2)))
    model.addMatrixCons(x.sum(axis=0) <= 1)
    problem = MIP(model, blocks)
    assert "2 priced as knapsacks of several rows, 2 priced by decision" in problem.describe()
    problems = [problem, problem, pickle.loads(pickle.dumps(problem))]
    with ThreadPoolExecutor(3) as threads:
        results = list(threads.map(lambda p: bnp.solve(p, method="branch-and-price"), problems))
    for result in results:
        models.assert_agrees(model, result)


def test_variables_that_a_file_lists_last_go_back_to_their_rows():
    model = models.new_model()
    late = [7, 20, 21]
    x = {k: model.addVar(vtype="B") for k in [*(k for k in range(40) if k not in late), *late]}
    for k in range(37):
        model.addCons(x[k] - x[k + 1] + x[k + 2] + x[k + 3] <= 2)
    linear = LinearModel.of(model)
    mended = diagrams.orders(linear, diagrams.slacks(linear))[0]
    assert diagrams.width(linear, mended) < 4 < 5 < diagrams.width(linear, np.arange(40))
