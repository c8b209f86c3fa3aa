"""Neighbourhoods are problems of their own, whose solutions must fit into the whole."""

import itertools

import pytest
from hypothesis import given, settings

import bnp
from pricers.allocation.data import new_space
from problems._allocation import neighbourhoods
from problems._allocation.heuristics import Repair
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.warm_start import ascend_root
from problems.assignment import solver as assignment_solver
from problems.location import generate
from problems.location import solver as location_solver
from tests.problems import cases


@settings(max_examples=settings().max_examples // 2)
@given(cases.SEEDS)
def test_every_layout_is_feasible_and_costs_what_its_parts_add_up_to(seed):
    problem = [
        lambda: cases.assignment(seed, 12),
        lambda: cases.location(seed, 12),
        lambda: generate(16, 5, concentrator=True, limit_open=seed % 2 == 0, seed=seed),
    ][seed % 3]()
    run = bnp.Run(problem)
    run.prove = lambda bound: None  # so that the search goes on past the optimum
    allocation = (location_solver if seed % 3 else assignment_solver).allocation_of(run)
    if allocation is None:
        return
    node = bnp.Node((), block_count=allocation.block_count, row_count=allocation.item_count)
    root = Lagrangean(allocation, node, new_space(allocation.model))
    if root.is_feasible:
        ascend_root(run, root, Repair(allocation), is_rough=True)
    if (state := root.fixed_state(float("inf"))) is None:
        return
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(neighbourhoods, "_STUCK", 2)
        patch.setattr(neighbourhoods, "_MANY_BLOCKS", 0)
        improver = neighbourhoods._Improver(run, root, state)
        for kind in improver._kinds:
            kind.size = 4
        for _ in itertools.islice(improver.steps(), 60):
            if improver._layout is not None:
                objective = problem.evaluate(allocation.encode(improver._layout))
                assert (-objective if problem.maximize else objective) == pytest.approx(
                    improver._cost
                )
