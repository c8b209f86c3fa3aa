import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

from pricers.leaders.counts import FOLLOWS, FREE
from pricers.leaders.leader_lp import LeaderLP

SIZE = 8


def full_lp(weight, room, cost, limits, banned):
    """Solve the lp over every bin that a node allows."""
    least, most, owner = limits
    bins = [
        (leader, *rest)
        for count in range(SIZE)
        for leader, *rest in itertools.combinations(range(SIZE), count + 1)
        if owner[leader] in (FREE, leader)
        and weight[rest].sum() <= room[leader]
        and all((owner[i] < 0 or owner[i] == leader) and (i, leader) not in banned for i in rest)
        and set(np.flatnonzero(owner == leader)) <= {leader, *rest}
    ]
    holds = np.array([[item in items for items in bins] for item in range(SIZE)], dtype=float)
    leaders = np.array([items[0] for items in bins])
    counted = (leaders <= np.arange(SIZE)[:, None]).astype(float)
    rows = [LinearConstraint(holds, 1, 1), LinearConstraint(counted, least, most)]
    result = milp(cost[leaders], constraints=rows)
    return result.fun if result.success else math.inf


def random_node(rng):
    limits = np.array([np.zeros(SIZE, int), np.arange(1, SIZE + 1), np.full(SIZE, FREE)])
    raised, lowered = rng.integers(SIZE, size=2)
    limits[0, raised] = rng.integers(raised // 2 + 2)
    limits[1, lowered] = rng.integers(lowered // 2 + 1, lowered + 2)
    leader, follower, other = rng.permutation(np.arange(1, SIZE))[:3]
    if leader < follower:
        limits[2, [leader, follower]] = leader
    limits[2, other] = rng.choice([FREE, FOLLOWS, other])
    pairs = [tuple(sorted(rng.choice(SIZE, 2, replace=False).tolist())[::-1]) for _ in range(4)]
    return limits, [pair for pair in pairs[: rng.integers(5)] if limits[2, pair[0]] != pair[1]]


@settings(max_examples=100)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1, 10**9]))
def test_a_run_of_nodes_matches_the_full_lp(seed, open_end, unit):
    rng = np.random.default_rng(seed)
    weight, cost = rng.integers(0, 12, SIZE), np.sort(rng.integers(1, 30, SIZE) / 3)[::-1].copy()
    weight = unit * weight + rng.integers(2, size=SIZE) * (unit > 1)  # too little for the table
    room = np.full(SIZE, 9 * unit + 1) if open_end else 16 * unit + 1 - weight
    lp, snapshot = LeaderLP(weight, room, cost, np.arange(SIZE), rng), None
    for _ in range(4):
        limits, banned = random_node(rng)
        expected = full_lp(weight, room, cost, limits, banned)
        if snapshot and rng.random() < 0.5:
            lp.restore(snapshot)
        bound = lp.solve(limits, banned, 0.0, 100.0, lambda: False)
        assert bound <= expected + 1e-9
        assert min(bound, 100) == pytest.approx(min(expected, 100), abs=1e-3)
        if bound <= 100:
            shares, snapshot = lp.shares(), snapshot or lp.snapshot()
            assert shares.sum(axis=1) == pytest.approx(1)
            assert shares.diagonal() @ cost == pytest.approx(expected, abs=1e-3)
