"""The bound, fixing and enumeration at arbitrary multipliers, against every solution."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import example, given, settings

import bnp
from pricers.allocation.data import CLOSED, OPEN, new_space
from pricers.search.subgradient import StepRule
from problems._allocation.enumeration import columns_within
from problems._allocation.heuristics import Repair
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.structure import Layout
from problems._allocation.warm_start import ascend_root
from problems.assignment import Assignment
from problems.assignment import solver as assignment_solver
from problems.location import Location
from problems.location import solver as location_solver
from tests.problems import cases


def solutions(problem, allocation, node):
    blocks, items, _ = allocation.cost.shape
    choices = [np.argwhere(allocation.usable[:, i] & ~node.forbidden[:, [i]]) for i in range(items)]
    openings = [[True] * blocks]
    if allocation.fixed is not None:
        openings = list(itertools.product([False, True], repeat=blocks))
    for choice, is_open in itertools.product(itertools.product(*choices), map(np.array, openings)):
        layout = Layout(*np.transpose(choice), is_open)
        if is_open[layout.block].all():
            try:
                problem.evaluate(allocation.encode(layout))
            except bnp.InvalidSolution:
                continue
            yield allocation.cost_of(layout), layout


@settings(max_examples=3 * settings().max_examples)
@given(cases.SEEDS)
@example(7950)
def test_nothing_within_the_cutoff_is_lost(seed):
    rng = np.random.default_rng(seed)
    is_location = rng.random() < 0.6
    problem = cases.location(seed, 5) if is_location else cases.assignment(seed, 4)
    run = bnp.Run(problem)
    allocation = (location_solver if is_location else assignment_solver).allocation_of(run)
    if allocation is None:
        return
    blocks, items = allocation.block_count, allocation.item_count
    node = bnp.Node(
        (bnp.Forbid(*np.nonzero(rng.random((items, blocks)) < 0.1)),),
        block_count=blocks,
        row_count=items,
    )
    found = sorted(solutions(problem, allocation, node), key=lambda pair: pair[0])
    if not found:
        return
    relaxation = Lagrangean(allocation, node, new_space(allocation.model))
    assert relaxation.is_feasible
    # Good multipliers make the bounds tight, and noise makes them arbitrary.
    run.prove = lambda bound: None  # the node's bound is not the problem's
    ascend_root(run, relaxation, Repair(allocation))
    multipliers = relaxation.state.multipliers
    multipliers += (
        rng.choice([0, 0.1]) * abs(multipliers).mean() * rng.normal(size=len(multipliers))
    )
    slack = 1e-9 * (1 + abs(found[0][0]))
    assert relaxation.evaluate() <= found[0][0] + slack

    cutoff = found[rng.integers(min(4, len(found)))][0] + slack
    state, options = relaxation.fixed_state(cutoff), relaxation.model.options
    alive = {tuple(o) for o in options[state.alive][["block", "item", "level"]].tolist()}
    columns = {
        (c.block, c.rows, c.payload): c.cost for c in columns_within(relaxation, cutoff, 10**4)
    }
    for cost, layout in itertools.takewhile(lambda pair: pair[0] <= cutoff, found):
        assert set(zip(layout.block, range(items), layout.level, strict=True)) <= alive
        assert not (state.status == np.where(layout.is_open, CLOSED, OPEN)).any()
        total = 0.0
        for block in np.flatnonzero(layout.is_open):
            rows = np.flatnonzero(layout.block == block)
            levels = tuple(layout.level[rows]) if allocation.cost.shape[2] > 1 else None
            total += columns[block, tuple(rows), levels]
        assert math.isclose(total, cost, rel_tol=1e-9, abs_tol=1e-9)


@given(cases.SEEDS)
def test_no_solution_costs_less_than_the_bound_plus_the_regret_of_an_option(seed):
    rng = np.random.default_rng(seed)
    problem = Location(rng.integers(0, 9, (3, 3)), [1, 1, 1], 2, fixed_cost=rng.integers(0, 6, 3))
    node = bnp.Node((bnp.Count((0,), lower=1),), block_count=3, row_count=3)
    allocation = location_solver.allocation_of(bnp.Run(problem))
    relaxation = Lagrangean(allocation, node, new_space(allocation.model))
    relaxation.state.multipliers[:3] = rng.integers(3, 9, 3)
    bound = relaxation.evaluate()
    relaxation.fixed_state(math.inf)
    live = relaxation.view.live[: relaxation.view.blocks["end"][-1]]
    options = relaxation.model.options[live["option"]]
    for cost, layout in solutions(problem, allocation, node):
        taken = layout.block[options["item"]] == options["block"]
        assert not layout.is_open[0] or bound + live["regret"][taken].max() <= cost + 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_rounding_never_lifts_the_bound(seed):
    rng = np.random.default_rng(seed)
    cost = rng.integers(0, 9, (2, 6))
    allocation = assignment_solver.allocation_of(bnp.Run(Assignment(cost, np.ones((2, 6)), 3)))
    relaxation = Lagrangean(
        allocation, bnp.Node((), block_count=2, row_count=6), new_space(allocation.model)
    )
    # Both agents are full in every solution, so a common part of the multipliers cancels.
    ranked = np.argsort(cost[0] - cost[1])
    optimum, tie = cost[0, ranked[:3]].sum() + cost[1, ranked[3:]].sum(), ranked[3]
    best = np.minimum(cost[0] - cost[0, tie], cost[1] - cost[1, tie])
    relaxation.state.multipliers[:6] = best + 1e11 * (1 + rng.random())
    assert optimum - 0.1 < relaxation.evaluate() <= optimum


def test_enumeration_keeps_a_set_of_large_weights_that_fits_exactly():
    weight = 10**11 + np.array([1, 2, 4, 8, 16])
    problem = Assignment([[0] * 5, [1] * 5], [weight] * 2, [weight[:4].sum(), weight.sum()])
    allocation = assignment_solver.allocation_of(bnp.Run(problem))
    relaxation = Lagrangean(
        allocation, bnp.Node((), block_count=2, row_count=5), new_space(allocation.model)
    )
    relaxation.state.multipliers[:5] = 1
    columns = columns_within(relaxation, 1.1, 100)
    assert (0, (0, 1, 2, 3)) in [(column.block, column.rows) for column in columns]


def test_a_level_is_dropped_only_if_another_is_no_heavier_and_no_dearer():
    problem = Assignment([[[1, 2, 2, 1]]], [[[3, 2, 3, 3]]], 9)
    usable = assignment_solver.allocation_of(bnp.Run(problem)).usable
    assert usable.ravel().tolist() == [True, True, False, False]


def test_a_solution_leaves_the_next_better_cost_within_the_cutoff():
    run = bnp.Run(Assignment([[3, 9], [8, 4]], np.ones((2, 2)), 2))
    allocation = assignment_solver.allocation_of(run)
    relaxation = Lagrangean(
        allocation, bnp.Node((), block_count=2, row_count=2), new_space(allocation.model)
    )
    relaxation.state.multipliers[:2] = 5
    relaxation.ascend(run, StepRule(steps=1, deflection=0.5, patience=1, shrink=0.5, growth=1.0))
    assert run.upper == 7
    assert 6 < relaxation.view.scalars[0]["cutoff"] < 7
