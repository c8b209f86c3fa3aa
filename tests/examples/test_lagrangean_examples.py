"""The examples on the Lagrangean driver, against compact models."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscipopt import quicksum

import bnp
from tests.examples.loading import example


def optimum(model):
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else math.inf


def tree_model(problem, kind):
    """With every subtour row, its LP has the Lagrangean bound."""
    model, nodes = bnp.new_model(), range(problem.nodes)
    taken = [model.addVar(vtype=kind, ub=1, obj=cost) for cost in problem.cost]
    model.addCons(quicksum(taken) == problem.nodes - 1)
    model.addCons(quicksum(problem.weight * taken) <= problem.limit)
    for part in (part for size in nodes for part in itertools.combinations(nodes, size + 1)):
        inside = np.isin(problem.edges, part).all(axis=1)
        model.addCons(quicksum(itertools.compress(taken, inside)) <= len(part) - 1)
    return model


@settings(max_examples=40)
@given(st.integers(1, 6), st.integers(0, 9999), st.sampled_from([3, 30]))
def test_spanning_trees(nodes, seed, spread):
    rng = np.random.default_rng(seed)
    edges = np.column_stack(np.triu_indices(nodes, 1))
    edges = edges[rng.random(len(edges)) < 0.85]
    cost, weight = rng.integers(-2, spread, len(edges)), rng.integers(0, spread, len(edges))
    limit = spread * (nodes - 1) // 3
    problem = example("spanning_tree").LightTree(nodes, edges, cost, weight, limit)
    result, best = bnp.solve(problem), optimum(tree_model(problem, "B"))
    if best == math.inf:
        assert result.status == "infeasible"
    else:
        assert result.bound == math.ceil(optimum(tree_model(problem, "C")) - 1e-6)
        assert result.bound <= round(best) <= result.objective


def test_exchanges_reach_a_tree_that_no_multiplier_gives():
    edges = np.array([(0, 1), (0, 2), (1, 2)])
    problem = example("spanning_tree").LightTree(
        3, edges, np.array([0, 6, 10]), np.array([10, 6, 0]), limit=15
    )
    assert bnp.solve(problem).objective == 10


def counter_model(uses, trips, counters, installed, kind):
    model = bnp.new_model()
    counted = [model.addVar(vtype=kind, ub=1) for _ in uses.T]
    model.addCons(quicksum(counted) <= counters)
    for roads, count in zip(uses, trips, strict=True):
        missed = model.addVar(vtype=kind, ub=1, obj=count)
        model.addCons(quicksum(roads * counted) + roads[installed].sum() + missed >= 1)
    return model


@pytest.mark.parametrize("seed", range(12))
def test_traffic_counters(seed):
    rng = np.random.default_rng(seed)
    uses, trips = 1.0 * (rng.random((20, 9)) < 0.25), rng.integers(0, 30, 20)
    data = uses, trips, [0, 1, 2, 3, 4, 12][seed % 6], [0] * (seed // 6)
    result = bnp.solve(example("traffic_counters").Counters(*data))
    assert result.objective == round(optimum(counter_model(*data, "B")))
    assert 0.99 * optimum(counter_model(*data, "C")) <= result.bound <= result.objective


def deterministic_equivalent(problem, capacity, penalty):
    model = bnp.new_model()
    opened = model.addMatrixVar(problem.fixed.shape, vtype="B", obj=problem.fixed)
    for chance, demand in zip(problem.chance, problem.demand, strict=True):
        cost = chance * demand[:, None] * problem.cost
        serves = model.addMatrixVar(cost.shape, vtype="B", obj=cost)
        excess = model.addMatrixVar(opened.shape, obj=chance * penalty)
        model.addMatrixCons(serves.sum(axis=1) == 1)
        model.addMatrixCons(serves.sum(axis=0) <= len(demand) * opened)
        model.addMatrixCons((demand[:, None] * serves).sum(axis=0) <= capacity + excess)
    return model


@pytest.mark.parametrize(("clusters", "seed"), [(1, 0), (2, 1), (3, 2), (4, 0), (4, 3), (4, 5)])
def test_scenario_clusters(clusters, seed):
    script = example("scenario_clusters")
    problem = script.generate(3, 5, 4, clusters, seed)
    result = bnp.solve(problem)
    best = optimum(deterministic_equivalent(problem, script.CAPACITY, script.PENALTY))
    assert result.objective == pytest.approx(best)
    assert 0.99 * best <= result.bound <= best + 1e-6
