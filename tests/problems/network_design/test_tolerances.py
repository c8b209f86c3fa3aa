"""Capacities a unit from a demand of millions, and penalties, against whole-number arithmetic."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp
from problems.network_design import NetworkDesign
from problems.overlay import Overlay


def network(seed):
    rng = np.random.default_rng(seed)
    arcs = [(node, (node + 1) % 4) for node in range(4)]
    arcs += [tuple(rng.choice(4, 2, replace=False)) for _ in range(3)]
    demand = int(rng.choice([1, 10**5, 10**6, 2 * 10**6]) * rng.integers(1, 4))

    def costs(least, most, penalty):
        return np.where(rng.random(7) < 0.15, penalty, rng.integers(least, most, 7))

    tight = (demand // rng.integers(1, 3, 7) + rng.integers(-1, 3, 7)).clip(min=0)
    return NetworkDesign(
        nodes=4,
        arcs=arcs,
        unit_cost=costs(0, 9, rng.choice([10**6, 10**9])),
        capacity=np.where(rng.random(7) < 0.4, math.inf, tight),
        fixed_cost=costs(-3, 60, rng.choice([10**6, 10**12])),
        commodities=[rng.choice(4, 2, replace=False)],
        demand=[demand],
    )


def flow_cost(problem, design):
    """Send the one demand along successive shortest paths, in Python's integers."""
    (origin, destination), left, total = problem.commodities[0], int(problem.demand[0]), 0
    edges, room = [], []
    for arc in design:
        (tail, head), cost = problem.arcs[arc], int(problem.unit_cost[arc])
        edges += [(tail, head, cost), (head, tail, -cost)]
        room += [int(min(problem.capacity[arc], left)), 0]
    while left:
        paths = {origin: (0, [])}
        for _, (k, (tail, head, cost)) in itertools.product(range(3), enumerate(edges)):
            if room[k] and tail in paths and paths[tail][0] + cost < paths.get(head, [math.inf])[0]:
                paths[head] = paths[tail][0] + cost, [*paths[tail][1], k]
        if destination not in paths:
            return math.inf
        length, path = paths[destination]
        sent = min(left, *(room[k] for k in path))
        for k in path:
            room[k], room[k ^ 1] = room[k] - sent, room[k ^ 1] + sent
        left, total = left - sent, total + sent * length
    return total


def optimum(problem):
    designs = (np.flatnonzero(each) for each in itertools.product([0, 1], repeat=7))
    return min(flow_cost(problem, each) + int(problem.fixed_cost[each].sum()) for each in designs)


@pytest.mark.parametrize("method", ["auto", "benders"])
@settings(max_examples=settings().max_examples // 4)
@given(st.integers(0, 10**6).map(network))
def test_tight_networks_get_their_optimum(method, problem):
    best, result = optimum(problem), bnp.solve(problem, method=method)
    if best == math.inf:
        assert result.status == "infeasible"
    else:
        assert result.objective == pytest.approx(best, rel=2e-6)
        assert result.bound <= best + 2e-6 * abs(best)


@pytest.mark.parametrize("method", ["auto", "compact", "benders"])
@pytest.mark.parametrize(
    ("capacity", "unit_cost", "demand", "best"),
    [
        ([3_999_999, None], [1, 1], 4_000_000, 4_000_050),  # the cheap arc is one unit short
        ([None, 1], [2, 1e9], 1, 12),
    ],
)
def test_two_parallel_arcs(method, capacity, unit_cost, demand, best):
    arcs = {"arcs": [(0, 1)] * 2, "capacity": capacity, "unit_cost": unit_cost}
    problem = NetworkDesign(
        nodes=2, fixed_cost=[10, 50], commodities=[(0, 1)], demand=[demand], **arcs
    )
    result = bnp.solve(problem, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-3))


@pytest.mark.parametrize("method", ["auto", "compact"])
def test_an_overlay_whose_hub_is_one_unit_short(method):
    problem = Overlay([3_999_999, 9e6, 9e6], [1, 1, 1], [(0, 1), (0, 2)], max_rate=2_000_000)
    result = bnp.solve(problem, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(3_999_999, abs=0.1))
