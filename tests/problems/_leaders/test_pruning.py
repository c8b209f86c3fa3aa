"""Splitting and fixing keep every solution that they must, which a whole solve rarely shows."""

import itertools

import numpy as np
import pytest

import bnp
from pricers.leaders.counts import FOLLOWS, FREE
from pricers.leaders.leader_lp import LeaderLP
from problems._leaders.master import decomposition, master_duals
from problems._leaders.splitting import SearchNode, Splitter
from problems.level_packing import LevelPacking
from problems.level_packing.ordering import in_leader_order


def levels(seed):
    rng = np.random.default_rng(seed)
    problem = LevelPacking(rng.integers(3, 14, 7), rng.integers(1, 9, 7), 20)
    return problem, in_leader_order(problem)


def solutions(packing, leaders=()):
    """Yield the leader of each item, in every solution."""
    if (item := len(leaders)) == len(packing):
        yield np.array(leaders)
        return
    for leader in {*leaders, item}:
        load = sum(w for w, other in zip(packing.weight, leaders, strict=False) if other == leader)
        if load + packing.weight[item] <= packing.capacity:
            yield from solutions(packing, (*leaders, leader))


def counts_of(leaders):
    return np.cumsum(leaders == np.arange(len(leaders)))


def holds(node, leaders):
    (least, most, owner), counts = node.limits, counts_of(leaders)
    follows = (owner == FOLLOWS) & (leaders != np.arange(len(leaders)))
    is_allowed = (owner == FREE) | (owner == leaders) | follows
    is_banned = any(leaders[item] == leader for item, leader in node.banned)
    return (is_allowed & (least <= counts) & (counts <= most)).all() and not is_banned


@pytest.mark.parametrize("seed", range(6))
def test_each_solution_goes_to_one_child(seed):
    packing, rng = levels(seed)[1], np.random.default_rng(seed)
    every, splitter = list(solutions(packing)), Splitter(packing)
    root = SearchNode(0.0, packing.root_limits())
    one, other = rng.choice(every, 2, replace=False)
    shares, counts = (np.eye(7)[one] + np.eye(7)[other]) / 2, counts_of(one)
    splits = splitter.by_count(root, shares.diagonal()), splitter.by_item(root, shares)
    for children, leaders in itertools.product([*splits, splitter.below(root, counts)], every):
        assert not children or sum(holds(child, leaders) for child in children) == 1
    for leaders in every:
        has_more = (counts_of(leaders) > counts)[packing.ends].any()
        assert sum(holds(child, leaders) for child in splitter.above(root, counts)) == has_more


def test_fixing_keeps_every_solution_within_the_cutoff():
    closed = 0
    for seed, margin in itertools.product(range(12), [0, 2]):
        problem, packing = levels(seed)
        costs = [(packing.cost_of_counts(counts_of(s)), s) for s in solutions(packing)]
        cutoff = min(cost for cost, _ in costs) + margin + 1e-3
        run, node = bnp.Run(problem), SearchNode(0.0, packing.root_limits())
        lp = LeaderLP(packing.weight, packing.room, packing.cost, packing.ends, run.rng)
        assert lp.solve(node.limits, (), 0.0, cutoff, lambda: False) <= cutoff
        master = decomposition(run, packing, [], {})
        fixed = master.fixer(
            master_duals(master, *lp.duals()), bnp.Node((), block_count=7, row_count=7), cutoff
        )
        is_closed = bnp.Node(tuple(fixed), block_count=7, row_count=7).closed
        closed += is_closed.sum()
        for leaders in (leaders for cost, leaders in costs if cost <= cutoff):
            assert holds(node, leaders)
            assert not is_closed[leaders].any()
    assert closed
