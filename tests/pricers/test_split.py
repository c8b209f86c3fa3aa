"""The kernels for split demand, against linear programs."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings

from pricers.allocation.data import CLOSED, OPEN, UNDECIDED
from pricers.choice.space import choice_space
from pricers.search.subgradient import StepRule
from pricers.split.data import new_relaxed
from pricers.split.nodes import bound_node
from pricers.split.transport import transport
from problems.location.flows import Flows
from tests.problems.cases import SEEDS
from tests.problems.location.test_variants import least_service, mixed

PLAIN = {"split": True, "minimax": False, "concentrator": False}


@given(SEEDS)
def test_transport_is_optimal_from_any_prices(seed):
    problem, rng = mixed(seed, sites=6, customers=12, **PLAIN), np.random.default_rng(seed)
    network, optimum = Flows(problem).network, least_service(problem, problem._allowed_cost)
    sites = np.arange(len(network.cost))
    prices = rng.integers(0, 4, len(sites)) * rng.choice([0.0, 0.1, 10])
    cost, flow, _ = transport(network, sites, prices.copy(), math.inf)
    assert cost == pytest.approx(optimum, 1e-7, 1e-5)
    if optimum < math.inf:
        shares = flow[:, :-1] / np.maximum(network.demand, 1)
        assert shares.sum(axis=0) == pytest.approx(1)
        assert (flow[:, :-1] @ (network.demand > 0) <= network.blocks["capacity"]).all()
        assert network.cost[shares > 0] @ shares[shares > 0] == pytest.approx(cost, abs=1e-6)
        assert transport(network, sites, prices.copy(), cost + 1e-3)[0] == cost
        assert transport(network, sites, prices.copy(), cost - 1e-3)[0] == math.inf


@settings(max_examples=2 * settings().max_examples)
@given(SEEDS)
def test_a_node_keeps_every_choice_of_sites_within_the_cutoff(seed):
    problem, rng = mixed(seed, sites=6, customers=12, **PLAIN), np.random.default_rng(seed)
    network, sites = Flows(problem).network, len(problem.cost)
    status = rng.choice([CLOSED, OPEN, *[UNDECIDED] * 6], sites).astype(np.int8)
    least, most = network.limits.T
    costs = {}
    for choice in itertools.product([CLOSED, OPEN], repeat=sites):
        opened = np.flatnonzero(np.equal(choice, OPEN))
        counts = network.members[:, opened].sum(axis=1)
        if (status * choice >= 0).all() and ((least <= counts) & (counts <= most)).all():
            service = transport(network, opened, np.zeros(len(opened)), math.inf)[0]
            costs[choice] = service + problem.fixed_cost[opened].sum()
    if not (finite := sorted(cost for cost in costs.values() if cost < math.inf)):
        return
    relaxed, cutoff = new_relaxed(network), rng.choice(finite[:3]) + 1e-7
    relaxed.scalars["cutoff"], relaxed.scalars["target_gain"] = cutoff, 1 + 0.2 * abs(cutoff)
    multipliers = np.append(network.cost.min(axis=0), np.zeros(len(least)))
    rule = StepRule(int(rng.choice([1, 10, 200])), 0.7, 3, 0.8, 1.1)
    bound = bound_node(network, status, multipliers, relaxed, choice_space(sites), rule)
    assert bound <= finite[0] + 1e-7
    assert all((status * choice >= 0).all() for choice, cost in costs.items() if cost <= cutoff)
