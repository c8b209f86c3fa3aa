"""The `auto` method: runs a kernel's search in slices, and passes on its sets and bounds."""

import math

import numpy as np

from bnp import Run, inputs, solve_compact
from pricers.choice.groups import GroupKnapsack
from pricers.core.knapsack import CoreKnapsack
from pricers.core.states import RESOLUTION
from pricers.functions import Search
from pricers.leaders.knapsacks import open_end_search, penalized_search
from problems.knapsack.instance import (
    Knapsack,
    MultipleChoiceKnapsack,
    OpenEndKnapsack,
    PenalizedKnapsack,
    _Items,
)

_LEAST_DOUBTED = 1e6  # so that everyday decimals which cancel to 0 are still optimal


def solve(run: Run) -> None:
    problem = run.problem
    assert isinstance(problem, _Items)
    if reason := _shortfall(problem):
        run.infeasible(reason)
    elif len(problem._all_resources) > 1:  # no kernel takes several, and there is only one block
        solve_compact(run)
    else:
        _solve_by_search(run)


def _shortfall(problem: _Items) -> str | None:
    """Say so if even the lightest item of each group is too much."""
    if not isinstance(problem, MultipleChoiceKnapsack) or problem.optional:
        return None
    groups, group = np.unique(problem.group, return_inverse=True)
    for resource in problem._all_resources:
        lightest = np.full(len(groups), math.inf)
        np.minimum.at(lightest, group, resource.weight)
        if not inputs.fits(lightest, resource.capacity):
            need = problem.measure_of(resource.name, inputs.exact_sum(lightest))
            return (
                f"the lightest items of the groups need a {resource.name} of {need}, "
                f"and the capacity is {problem.measure_of(resource.name, resource.capacity)}"
            )
    return None


def _solve_by_search(run: Run) -> None:
    with run.part("search"):
        search, offered, doubt = _search(run), -math.inf, _doubt(run)
        run.exact = not doubt
        if search.value == -math.inf:  # weights that had to be rounded up
            run.infeasible("the lightest items of the groups weigh more than the capacity")
            return
        while True:
            if search.value > offered:
                offered = search.value
                run.offer({"items": search.items().tolist()})
            run.prove(math.inf if search.done and not doubt else -search.bound - doubt)
            if run.stopped:
                return
            if search.done:
                run.message = "profits and losses cancel to more digits than the search compares"
                return
            try:
                search.advance()
            except MemoryError as error:
                run.message = str(error)
                return


def _doubt(run: Run) -> float:
    """Return by how much a search may miss the optimum where profits and losses cancel.

    It resolves a share of the profit, which is then far more than that share of the objective.
    """
    problem = run.problem
    assert isinstance(problem, _Items)
    gains = float(problem.profit.clip(min=0).sum())
    cancelling = min(gains, problem._greatest_loss())
    is_exact = run.cost_step and gains + cancelling < 2**53
    return 0.0 if is_exact or cancelling < _LEAST_DOUBTED else 2 * RESOLUTION * cancelling


def _search(run: Run) -> Search:
    problem = run.problem
    if isinstance(problem, PenalizedKnapsack):
        return penalized_search(problem.profit, *problem._whole_sizes(), problem.penalty)
    if isinstance(problem, OpenEndKnapsack):
        return open_end_search(problem.profit, *problem._whole_sizes(), problem._as_last)
    if isinstance(problem, MultipleChoiceKnapsack):
        sizes = problem._whole_sizes()
        return GroupKnapsack(problem.profit, *sizes, problem.group, problem.optional)
    assert isinstance(problem, Knapsack)
    return CoreKnapsack(problem.profit, *problem._whole_sizes())
