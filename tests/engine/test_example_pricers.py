"""The colouring and routing examples, against brute force."""

import itertools
import math
import runpy
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnp


@cache
def example(name):
    path = Path(__file__).resolve().parents[2] / "examples" / f"{name}.py"
    return SimpleNamespace(**runpy.run_path(str(path)))


def cheapest_partition(costs, items, most):
    """Split the items into at most `most` of the sets that have a cost."""

    @cache
    def best(rest, most):
        if not rest or not most:
            return math.inf if rest else 0
        parts = (part for part in costs if min(rest) in part and part <= rest)
        return min((costs[p] + best(rest - p, most - 1) for p in parts), default=math.inf)

    return best(frozenset(items), most)


@settings(max_examples=40)
@given(st.integers(0, 9), st.integers(0, 999), st.booleans(), st.booleans())
def test_colouring(size, seed, check, is_whole):
    rng = np.random.default_rng(seed)
    edges = {edge for edge in itertools.combinations(range(size), 2) if rng.random() < 0.5}
    subsets = (s for n in range(size) for s in itertools.combinations(range(size), n + 1))
    free = {frozenset(s): 1 for s in subsets if edges.isdisjoint(itertools.combinations(s, 2))}
    master = example("graph_colouring").colouring(size, edges)
    result = bnp.solve(replace(master, check=check, cost_step=int(is_whole)))
    assert result.status == "optimal"
    assert result.objective == cheapest_partition(free, range(size), size)
    assert all(frozenset(column.rows) in free for column, _ in result.solution["columns"])


def test_the_groetzsch_graph_needs_branching_to_prove_four_colours():
    edges = [(k, (k + 1) % 5) for k in range(5)] + [(k + 5, 10) for k in range(5)]
    edges += [(k + 5, (k + step) % 5) for k in range(5) for step in (1, 4)]
    master = replace(example("graph_colouring").colouring(11, edges), check=True)
    assert bnp.solve_root(master).objective == pytest.approx(2.9)
    result = bnp.solve(master)
    assert (result.status, result.objective) == ("optimal", 4)
    assert result.nodes > 1


def tenths(stops, order, capacity):
    """Return the length of a route, or infinity if it is late or overloaded."""
    time = length = 0
    for tail, head in itertools.pairwise([0, *order, 0]):
        drive = math.isqrt(100 * sum((stops[tail][k] - stops[head][k]) ** 2 for k in (0, 1)))
        time, length = max(time + 10 * stops[tail][5] + drive, 10 * stops[head][3]), length + drive
        if time > 10 * stops[head][4]:
            return math.inf
    return length if sum(stops[k][2] for k in order) <= capacity else math.inf


@settings(max_examples=50)
@given(st.integers(0, 6), st.integers(0, 9999), st.booleans())
def test_routing(size, seed, check):
    rng = np.random.default_rng(seed)
    vehicles, capacity, service = rng.integers([1, 3, 0], [6, 8, 2]).tolist()
    stops = [[5, 5, 0, 0, 45, 0]]
    for x, y, demand, ready, wait in rng.integers(0, [11, 11, 4, 20, 30], (size, 5)).tolist():
        stops.append([x, y, demand, ready, ready + wait + 3, service])
    customers = range(1, size + 1)
    costs = {
        frozenset(part): min(
            tenths(stops, order, capacity) for order in itertools.permutations(part)
        )
        for n in customers
        for part in itertools.combinations(customers, n)
    }
    optimum, routing = cheapest_partition(costs, customers, vehicles), example("vehicle_routing")
    master = routing.routing(routing.instance(vehicles, capacity, stops))
    result = bnp.solve(replace(master, check=check))
    assert result.status == ("infeasible" if optimum == math.inf else "optimal")
    if result.solution:
        routes = [column.payload[1:-1] for column, _ in result.solution["columns"]]
        assert sum(tenths(stops, order, capacity) for order in routes) == optimum
        assert result.objective == optimum / 10


@pytest.mark.parametrize(("name", "optimum"), [("C101", 191.3), ("R102", 547.1), ("RC105", 411.3)])
def test_solomons_instances(public_instances, name, optimum):
    routing = example("vehicle_routing")
    data = routing.read_solomon(public_instances / "routing" / f"{name}.txt")
    result = bnp.solve(replace(routing.routing(data), check=True))
    assert (result.status, result.objective) == ("optimal", optimum)
