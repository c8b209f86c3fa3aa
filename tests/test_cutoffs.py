import math

import pytest

import bnp
from bnp.outputs.log import summary
from problems.assignment import Assignment
from problems.bin_packing import BinPacking
from problems.knapsack import Knapsack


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


def test_a_hundred_billion_bins_are_counted_exactly():
    """First fit decreasing needs three bins for the small items, which fill two."""
    problem = BinPacking([100, 45, 35, 30, 25], 100, demand=[10**11, 1, 2, 2, 1])
    result = bnp.solve(problem)
    assert (result.status, result.objective, result.bound) == ("optimal", 10**11 + 2, 10**11 + 2)


def test_small_profits_count_beside_a_huge_one():
    result = bnp.solve(Knapsack([10**11, 7, 5, 5], [1, 6, 5, 5], 11))
    assert (result.status, result.objective) == ("optimal", 10**11 + 10)


@pytest.mark.parametrize(("maximize", "shown"), [(False, "1.999999999"), (True, "-1.999999999")])
def test_a_printed_bound_is_rounded_away_from_the_optimum(maximize, shown):
    run = bnp.Run(Assignment([[0.3], [math.pi]], [[1], [1]], 1, maximize=maximize))
    run.prove(1.99999999999)
    assert f"Bound      {shown}\n" in summary(run.problem, run._result())


def test_after_a_long_round_the_cutoff_rises_by_a_small_share():
    """Effort that only doubles would otherwise double the increment, far past the optimum."""
    cutoffs = bnp.RisingCutoff(run_with_incumbent(1000.5, 0.25), 0.0)
    for _ in range(10):
        cutoffs.next()
        bound = cutoffs.exhausted(effort=0.5)
    assert cutoffs.next() > 1.9 * bound
    bound = cutoffs.exhausted(effort=1.0)
    assert bound < cutoffs.next() <= 1.31 * bound
