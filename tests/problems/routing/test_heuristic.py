"""The heuristics find the optimum of a small instance, and give only routes that keep the rules."""

import math
import sys
from itertools import islice

import pytest
from hypothesis import given, settings

import bnp
from problems.routing import generate, heuristic
from problems.routing.found import Sieve
from problems.routing.reach import shortage
from tests.problems.cases import SEEDS
from tests.problems.routing import brute


def routes_of(search, slices):
    return [route for found in islice(search, slices) for route in found.routes]


@given(SEEDS)
@settings(max_examples=60)
def test_every_route_keeps_the_rules(seed):
    run = bnp.Run(problem := brute.instance(seed))
    if shortage(problem):
        return
    routes = heuristic.first_solution(run) + routes_of(heuristic.search_routes(run), 1)
    if problem.stops > 1:
        routes += routes_of(heuristic._by_pyvrp(run, Sieve(run)), 2)
    assert all(brute.route_length(problem, route) < math.inf for route in routes)
    if problem.vehicles is None and all(not problem._fault([k]) for k in range(1, problem.stops)):
        assert run.solution is not None


@pytest.mark.parametrize("window", [None, 100])
@pytest.mark.parametrize("by_pyvrp", [False, True])
def test_each_search_finds_a_small_optimum(window, by_pyvrp):
    if by_pyvrp:
        pytest.importorskip("pyvrp")
    run = bnp.Run(problem := generate(7, capacity=50, window=window, seed=2))
    search = heuristic._by_pyvrp(run, Sieve(run)) if by_pyvrp else heuristic.search_routes(run)
    routes = routes_of(search, 4)
    assert run.upper == brute.optimum(problem)
    assert len(set(routes)) == len(routes) >= len(run.solution["routes"])


@pytest.mark.parametrize("has_pyvrp", [False, True])
def test_a_seed_repeats_the_search(has_pyvrp, monkeypatch):
    monkeypatch.setattr(heuristic, "_PYVRP_DELAY", 0)
    if not has_pyvrp:
        monkeypatch.setitem(sys.modules, "problems.routing.local_search", None)
    problem = generate(30, window=100)
    first, again, other = (
        routes_of(heuristic.search_routes(bnp.Run(problem, seed=seed)), 6) for seed in (1, 1, 2)
    )
    assert first == again != other
