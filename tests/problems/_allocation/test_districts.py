"""The bounds of districts, at arbitrary multipliers, against the compact model."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings

import bnp
from pricers.allocation.data import new_space
from problems._allocation import districts, near_search
from problems._allocation.heuristics import Repair
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.near import NearAllocation
from problems._allocation.warm_start import ascend_root
from problems.location import Location, Region, cost_matrix, generate_p_median, solver
from tests.problems.cases import SEEDS


def villages(rng):
    """Three groups of places along a road, with few and small sites."""
    points = rng.integers(0, 9, (12, 2)) + np.outer(np.arange(12) // 4, [rng.integers(3, 12), 0])
    cost = cost_matrix(points, rounding=[None, "down"][rng.integers(2)]) - rng.choice([0, 6])
    cost[rng.random(cost.shape) < rng.choice([0, 0.3])] = math.inf
    return Location(
        cost,
        rng.integers(0, 7, 12),
        10,
        fixed_cost=rng.integers(-1, 9, 12) * rng.integers(2),
        min_open=rng.choice([0, 5]),
        max_open=rng.integers(5, 8),
        existing=rng.permutation(12)[: rng.integers(2)],
        regions=[Region(range(2, 7), min=1, max=2)] * rng.integers(2),
    )


def bounds_of_a_split(run, root, beyond, size):
    root.evaluate()
    steps = districts._Split(run, root, beyond, Repair(root.allocation)).steps(size)
    return [step.bound for step in itertools.islice(steps, 400)]


@settings(max_examples=settings().max_examples // 3)
@given(SEEDS)
def test_no_bound_exceeds_the_optimum(seed):
    rng = np.random.default_rng(seed)
    problem = villages(rng)
    optimum, run = bnp.solve(problem, method="compact").objective, bnp.Run(problem)
    if optimum is None:
        return
    run.offer = run.prove = lambda _: None  # so that nothing hides a bound that is too high
    whole = NearAllocation(
        cost=problem._allowed, widths=np.full(12, rng.choice([4, 12])), **solver._other_fields(run)
    )
    root = near_search._relaxation(run, whole, None)
    ascend_root(run, root, Repair(root.allocation))
    beyond, multipliers = root.allocation.beyond, root.state.multipliers
    multipliers += rng.choice([0, 1]) * rng.normal(size=len(multipliers))
    multipliers[:12] = np.minimum(multipliers[:12], beyond)
    assert max(bounds_of_a_split(run, root, beyond, rng.integers(1, 9))) <= optimum + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_districts_alone_prove_an_optimum_above_the_lagrangean_bound(seed, monkeypatch):
    monkeypatch.setattr(districts, "_FEW_CONFLICTS", 99)
    problem = generate_p_median(30, 10, seed=seed)
    run = bnp.Run(problem)
    allocation = solver.allocation_of(run)
    node = bnp.Node((), block_count=30, row_count=30)
    root = Lagrangean(allocation, node, new_space(allocation.model))
    plain = ascend_root(run, root, Repair(allocation))
    split = districts._Split(run, root, np.full(30, math.inf), Repair(allocation))
    for step in split.steps(12):
        run.prove(step.bound)
    assert plain + 1 < run.lower == run.upper == bnp.solve(problem).objective
