"""The bound, fixing and enumeration at arbitrary multipliers, against every solution."""

import itertools
import math

import numpy as np
from hypothesis import given, settings

import bnp
from pricers.allocation.data import CLOSED, OPEN, new_space
from problems._allocation.enumeration import columns_within
from problems._allocation.heuristics import Repair
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.structure import Layout
from problems._allocation.warm_start import ascend_root
from problems.assignment import solver as assignment_solver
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
def test_nothing_within_the_cutoff_is_lost(seed):
    rng = np.random.default_rng(seed)
    is_location = rng.random() < 0.6
    problem = cases.location(seed, 5) if is_location else cases.assignment(seed, 4)
    run = bnp.Run(problem)
    allocation = (location_solver if is_location else assignment_solver).allocation_of(run)
    if allocation is None:
        return
    blocks, items = allocation.block_count, allocation.item_count
    node = bnp.Node((bnp.Forbid(*np.nonzero(rng.random((items, blocks)) < 0.1)),), blocks, items)
    found = sorted(solutions(problem, allocation, node), key=lambda pair: pair[0])
    if not found:
        return
    relaxation = Lagrangean(allocation, node, new_space(allocation.model))
    assert relaxation.is_feasible
    # Good multipliers make the bounds tight, and noise makes them arbitrary.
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
