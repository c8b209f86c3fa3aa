"""The examples that price paths beside ordinary variables, against compact models."""

import math

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, quicksum

import bnp
from tests.examples.loading import example


def add_path(model, tail, head, source, sink):
    """Return binary variables for a unit of flow."""
    used = np.array([model.addVar(vtype="B") for _ in tail])
    for node in {source, sink, *tail, *head}:
        balance = quicksum(used[tail == node]) - quicksum(used[head == node])
        model.addCons(balance == int(node == source) - int(node == sink))
    return used


def cheapest_tree(cost, delay, terminals, limit):
    model, (tail, head) = bnp.new_model(), np.nonzero(delay < math.inf)
    model.setPresolve(SCIP_PARAMSETTING.OFF)  # with it, SCIP does not end on one of these models
    bought = [model.addVar(vtype="B", obj=each) for each in cost[tail, head]]
    for terminal in terminals:
        used = add_path(model, tail, head, 0, terminal)
        model.addCons(quicksum(delay[tail, head] * used) <= limit)
        for own, shared in zip(used, bought, strict=True):
            model.addCons(own <= shared)
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else None


@pytest.mark.parametrize("seed", range(12))
def test_steiner_trees(seed):
    script = example("steiner_tree")
    cost, delay = script.generate(7, "rce"[seed % 3], seed)
    if seed % 2:  # with ties
        cost, delay = np.ceil(cost / 25), np.ceil(delay / 20) * 20
    data = cost, delay, range(1 + seed % 4, 7), [40, 80, 120][seed // 4]
    best = cheapest_tree(*data)
    for alternative in (True, False):
        result = bnp.solve(script.SteinerTree(*data, alternative), time_limit=15)
        assert result.status == ("infeasible" if best is None else "optimal")
        assert result.objective == pytest.approx(best)


def test_a_steiner_tree_that_needs_branching():
    """Each of three hubs reaches two of three terminals, so the LP buys half of every hub."""
    cost = np.full((7, 7), math.inf)
    cost[0, 1:4] = 10
    cost[[1, 1, 2, 2, 3, 3], [4, 5, 5, 6, 6, 4]] = 1
    problem = example("steiner_tree").SteinerTree(cost, cost.copy(), [4, 5, 6], limit=11)
    assert bnp.solve_root(problem.master).objective == pytest.approx(18)
    result = bnp.solve(problem, time_limit=15)
    assert (result.status, result.objective) == ("optimal", pytest.approx(23))
    assert result.nodes > 1


def least_loads(links, capacity, demands, stages):
    """Stage k lets k links exceed a level, each within one of the earlier levels."""
    tail, head = np.vstack([links, links[:, ::-1]]).T
    levels = []
    for stage in range(stages):
        model = bnp.new_model()
        flow = sum(amount * add_path(model, tail, head, *ends) for *ends, amount in demands)
        level, rank = model.addVar(obj=1), model.addMatrixVar((len(links), stage + 1), vtype="B")
        for link, room in enumerate(capacity):
            allowed = level + quicksum(rank[link, k] * 9 for k in range(stage))
            load = (flow[link] + flow[link + len(links)]) / room
            model.addCons(load <= allowed)
            for k, earlier in enumerate(levels):
                model.addCons(load <= earlier + 9 * (1 - rank[link, k]))
        for k in range(stage):
            model.addCons(quicksum(rank[:, k]) <= 1)
        model.optimize()
        levels.append(round(model.getObjVal(), 4))
    return levels


@pytest.mark.parametrize("seed", range(3))
def test_load_balancing(seed):
    script = example("load_balancing")
    links, capacity, demands = network = script.generate(5, 2, 4, seed)
    paths, load, proved = script.balance(*network, stages=3)
    assert proved == 3
    assert [(path[0], path[-1]) for path in paths] == [demand[:2] for demand in demands]
    assert sorted(load)[:-4:-1] == pytest.approx(least_loads(links, capacity, demands, 3))


def test_a_demand_without_a_path_has_no_balance():
    links, capacity = np.array([(0, 1), (2, 3)]), np.array([5, 5])
    assert example("load_balancing").balance(links, capacity, [(0, 3, 1)], 2) == (None, None, 0)
