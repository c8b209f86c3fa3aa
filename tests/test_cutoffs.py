import math

import pytest

import bnp
from problems.assignment import Assignment


def run_with_incumbent(*costs):
    """One task, which the incumbent gives to the first agent."""
    run = bnp.Run(Assignment([[cost] for cost in costs], [[1]] * len(costs), 1))
    run.offer({"assignment": [0]})
    return run


@pytest.mark.parametrize("costs", [(10, 9), (0, -1), (30, 25), (9e8, 9e8 - 1), (1.5, 1.49999999)])
def test_the_next_better_cost_is_within_the_cutoff(costs):
    run = run_with_incumbent(*costs)
    assert run.closes(costs[0])
    assert not run.closes(costs[1])
    run.prove(costs[1])
    assert run.lower == costs[1]


@pytest.mark.parametrize("other", [1, 0.5])
@pytest.mark.parametrize("bound", [-50, 3, 8, 9])
def test_a_round_proves_only_the_cutoff_that_it_searched(bound, other):
    run = run_with_incumbent(10, other)
    cutoffs = bnp.RisingCutoff(run, bound)
    while not cutoffs.is_finished:
        cutoff = cutoffs.next()
        proved = cutoffs.exhausted(effort=1.0)
        if cutoff < run.cutoff:
            assert proved <= (math.floor(cutoff) + 1 if run.cost_step else cutoff)
