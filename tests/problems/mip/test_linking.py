"""Linking variables and unbounded blocks, against SCIP on the whole model."""

import itertools
import math
import threading
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given, settings
from pyscipopt import quicksum

import bnp
from bnp.scip.linear import LinearModel
from problems.mip import MIP, BlockPricer, rays, solver
from problems.mip.arrays import with_implied_bounds
from tests.problems.mip import models

FEW = settings(max_examples=settings().max_examples // 8)


def shared_or_unbounded(seed, shared, is_open):
    """Open variables cost something, so the model is bounded although its blocks are not."""
    rng, model = np.random.default_rng(seed), models.new_model()

    def add(count):
        for _ in range(count):
            kind, lower, cost = (
                "IIC"[rng.integers(3)],
                int(rng.integers(-2, 2)),
                rng.integers(-6, 9),
            )
            upper, value = lower + int(rng.choice([1, 1, 3])), lower + int(rng.integers(2))
            if is_open and rng.random() < 0.5:
                upper, cost = None, abs(cost) + (kind == "I")
                if rng.random() < 0.3:
                    lower, upper, cost, value = None, -lower, -cost, -value
            yield model.addVar(vtype=kind, lb=lower, ub=upper, obj=float(cost)), value

    def row(terms):
        weights, (variables, point) = rng.integers(-4, 6, len(terms)), zip(*terms, strict=True)
        return model.addCons(models.limited(rng, models.dot(weights, variables), weights @ point))

    linking = list(add(shared))
    blocks, everything = [], [*linking]
    for _ in range(rng.integers(2, 4)):
        everything += (own := list(add(rng.integers(2, 4))))
        blocks.append([row(own + linking) for _ in range(rng.integers(1, 3))])
    for _ in range(rng.integers(not shared, 3)):
        row(everything)
    if rng.integers(2):
        model.setObjective(3 - model.getObjective(), "maximize")
    return model, blocks


@pytest.mark.parametrize(("shared", "is_open"), [(1, False), (3, False), (0, True), (1, True)])
@given(seed=models.SEEDS)
@example(seed=710)  # its start implies bounds so wide that the tree could not split a node
@FEW
def test_stated_blocks_agree_with_scip(shared, is_open, seed):
    model, blocks = shared_or_unbounded(seed, shared, is_open)
    method = "branch-and-price" if seed % 4 else "auto"
    problem, start = MIP(model, blocks), None
    if is_open and seed % 3:  # any solution, in place of SCIP's first, which would be the best
        start = bnp.solve(MIP(replace(problem._model, cost=0 * problem._model.cost))).solution
    with mock.patch.object(solver, "find_solution"):
        result = bnp.solve(problem, method=method, node_limit=20_000, start=start)
    models.assert_agrees(model, result)


def two_stages(scenarios=4):
    rng, model = np.random.default_rng(1), models.new_model()
    size = [model.addVar(f"size_{k}", "I", ub=30, obj=1.2 * scenarios) for k in range(2)]
    for s in range(scenarios):
        takes = [
            model.addVar(f"takes_{s}_{j}", "B", obj=-int(rng.integers(9, 25))) for j in range(5)
        ]
        for k in range(2):
            model.addCons(models.dot(rng.integers(1, 9, 5), takes) <= size[k], f"room_{s}_{k}")
    model.addCons(size[0] + 2 * size[1] <= 50, "site")
    return model


def test_linking_variables_are_detected():
    problem = MIP(model := two_stages())
    assert "4 blocks detected" in problem.describe()
    assert problem.describe().endswith("1 linking row, 2 linking variables")
    assert problem.decomposition == [[f"room_{s}_0", f"room_{s}_1"] for s in range(4)]
    best = bnp.solve(problem, method="branch-and-price")
    models.assert_agrees(model, best)
    assert bnp.solve(problem, start=best.solution).objective == pytest.approx(best.objective)


def test_an_incomplete_dec_file_may_list_linking_variables(tmp_path):
    (path := tmp_path / "stages.dec").write_text(
        "INCOMPLETE 1 NBLOCKS 2 BLOCK 1 room_0_0 BLOCK 2 room_1_0 LINKINGVARS size_0 size_1"
    )
    problem = MIP(model := two_stages(2), path)
    assert problem.decomposition == [["room_0_0", "room_0_1"], ["room_1_0", "room_1_1"]]
    models.assert_agrees(model, bnp.solve(problem, method="branch-and-price"))


def batches(cost):
    model = models.new_model()
    made = [model.addVar(f"made_{k}", obj=cost) for k in range(2)]
    runs = [model.addVar(f"runs_{k}", "I", obj=cost * (2 + 3 * k)) for k in range(2)]
    blocks = [[model.addCons(made[k] <= (3 + 5 * k) * runs[k])] for k in range(2)]
    model.addCons(quicksum(made) + model.addVar("bought", obj=9) >= 17)
    return model, blocks


@pytest.mark.parametrize(("cost", "blocks_left"), [(1, 2), (0, 0)])
def test_a_block_stays_one_if_the_cost_of_a_solution_bounds_it(cost, blocks_left):
    model, blocks = batches(cost)
    run, structure = bnp.Run(problem := MIP(model, blocks)), problem._structure
    run.offer({"bought": 17})
    bounded = rays.without_rays(run, structure, rays.endless_blocks(run, structure))
    assert (bounded.block_count, rays.endless_blocks(run, bounded)) == (blocks_left, [])
    models.assert_agrees(model, bnp.solve(problem, method="branch-and-price"))


@pytest.mark.parametrize("cost", [1, 0])
def test_a_pricer_is_never_asked_about_an_unbounded_block(cost):
    def best_batch(size, cost, lower, upper, point):
        options = [
            (made, runs)
            for runs in range(int(lower[1]), int(upper[1]) + 1)
            for made in (lower[0], min(upper[0], size * runs))
            if lower[0] <= made <= size * runs
        ]
        point[:] = min(options, key=lambda option: cost @ option, default=0)
        return cost @ point if options else math.inf

    model, _ = batches(cost)
    pricer = BlockPricer(["made_0", "runs_0"], best_batch, data=3)
    models.assert_agrees(model, bnp.solve(MIP(model, pricers=[pricer]), method="branch-and-price"))
    pricer = BlockPricer(["made_0", "runs_0"], best_batch, data=3, unstated_rules=True)
    with pytest.raises(bnp.InputError, match="nothing limits the variable 'made_0'"):
        bnp.solve(MIP(model, pricers=[pricer]))


@given(models.SEEDS)
def test_implied_bounds_keep_every_solution(seed):
    rng, model = np.random.default_rng(seed), models.new_model()
    ends = [(0, None), (None, 2), (None, None), (-1, 3)]
    x = [model.addVar("", "I", *ends[k]) for k in rng.integers(4, size=3)]
    for weights in rng.integers(-3, 4, (3, 3)) / rng.choice([1, 10]):
        model.addCons(models.limited(rng, models.dot(weights, x), 1))
    linear = LinearModel.of(model)
    points = np.array(list(itertools.product(range(-12, 13), repeat=3)))
    loads = (points @ linear.matrix.T).round(9)
    points = points[((linear.least <= loads) & (loads <= linear.most)).all(axis=1)]
    points = points[((linear.lower <= points) & (points <= linear.upper)).all(axis=1)]
    implied = with_implied_bounds(linear)
    assert ((implied.lower <= points) & (points <= implied.upper)).all()


def test_a_stop_ends_the_search_for_rays_and_the_pricing_of_a_block(monkeypatch):
    """The blocks are market split problems, which would keep SCIP busy for hours."""
    rng, model = np.random.default_rng(0), models.new_model()
    x, blocks = model.addMatrixVar((2, 50), vtype="B", obj=1.0), []
    for own in x:
        rows = rng.integers(1, 100, (6, 50))
        blocks.append([model.addCons(models.dot(w, own) == w.sum() // 2) for w in rows])
    model.addCons(x[0, 0] + x[1, 0] + model.addVar(lb=None, obj=1) >= 1)
    run = bnp.Run(problem := MIP(model, blocks))
    (timer := threading.Timer(0.5, run._stop, ["interrupted"])).start()
    problem.methods()["branch-and-price"](run)
    timer.join()
    assert run.solution is None and run.lower < math.inf
    monkeypatch.setattr(rays, "optimize", lambda *_: pytest.fail("an LP after the stop"))
    assert rays.endless_variable(run, problem._scaled, [problem._scaled.cost]) is None
