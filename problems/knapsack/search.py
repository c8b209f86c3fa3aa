"""The `auto` method: runs a kernel's search in slices, and passes on its sets and bounds."""

import math

from bnp import Run
from pricers.choice.groups import GroupKnapsack
from pricers.core.knapsack import CoreKnapsack
from pricers.functions import Search
from pricers.leaders.knapsacks import open_end_search, penalized_search
from problems.knapsack.instance import (
    Knapsack,
    MultipleChoiceKnapsack,
    OpenEndKnapsack,
    PenalizedKnapsack,
)


def solve_by_search(run: Run) -> None:
    with run.part("search"):
        search, offered = _search(run), -math.inf
        if search.value == -math.inf:
            run.infeasible("the lightest items of the groups weigh more than the capacity")
            return
        while True:
            if search.value > offered:
                offered = search.value
                run.offer({"items": search.items().tolist()})
            run.prove(math.inf if search.done else -search.bound)
            if run.stopped:
                return
            try:
                search.advance()
            except MemoryError as error:
                run.message = str(error)
                return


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
