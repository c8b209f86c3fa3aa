"""The methods for assignment."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

import bnp
from problems._allocation.methods import on_allocation, shared_methods
from problems._allocation.structure import Allocation, Layout
from problems.assignment import covers, plans
from problems.assignment.compact import agent_of
from problems.assignment.infeasibility import closest_miss, plain_reason
from problems.assignment.instance import Assignment


def methods_for(problem: Assignment) -> Mapping[str, bnp.Method]:
    methods = _SEVERAL_RESOURCES if problem.resources else _ONE_RESOURCE
    return {name: partial(_explained, method) for name, method in methods.items()}


def allocation_of(run: bnp.Run) -> Allocation | None:
    """Return the run's problem as an allocation, or settle the run if that is easy."""
    return None if _is_settled(run) else _allocation(run)


def _allocation(run: bnp.Run) -> Allocation:
    """The tasks that are left out go to one more block, in which they weigh nothing."""
    problem = run.problem
    assert isinstance(problem, Assignment)
    cost, (weight, capacity) = problem._allowed_cost, problem._whole_sizes[0]
    agents, tasks, levels = cost.shape
    if np.isfinite(problem._cost_of_leaving).any():
        nobody = np.full((1, tasks, levels), math.inf)
        nobody[0, :, 0] = problem._cost_of_leaving
        cost, capacity = np.concatenate([cost, nobody]), np.append(capacity, 0)
        weight = np.concatenate([weight, np.zeros(nobody.shape, dtype=np.int64)])

    def encode(layout: Layout) -> bnp.Solution:
        solution = {"assignment": layout.block.tolist(), "levels": layout.level.tolist()}
        for task in np.flatnonzero(layout.block == agents):
            solution["assignment"][task] = solution["levels"][task] = None
        return solution

    def decode(solution: bnp.Solution) -> Layout:
        plan, block, level = (
            plans.read(problem, solution),
            np.full(tasks, agents),
            np.full(tasks, 0),
        )
        block[plan.task], level[plan.task] = plan.agent, plan.level
        return Layout(block, level, np.ones(len(cost), dtype=bool))

    cost = np.where(np.isfinite(cost), -cost, cost) if problem.maximize else cost
    return Allocation(cost=cost, weight=weight, capacity=capacity, encode=encode, decode=decode)


def _explained(method: bnp.Method, run: bnp.Run) -> None:
    """Run a method, and say what is short if there turns out to be no plan."""
    assert isinstance(run.problem, Assignment)
    if _is_settled(run):
        return
    method(run)
    if run.lower == math.inf:
        run.message = "no assignment keeps within the capacities"
        run.message = closest_miss(run.problem) or run.message


def _is_settled(run: bnp.Run) -> bool:
    problem = run.problem
    assert isinstance(problem, Assignment)
    if reason := plain_reason(problem):
        run.infeasible(reason)
    elif problem.cost.size == 0:
        tasks = problem.cost.shape[1]
        run.offer({"assignment": [None] * tasks, "levels": [None] * tasks})
        run.prove(math.inf)
    return bool(reason) or problem.cost.size == 0


def _by_general_path(run: bnp.Run, method: str) -> None:
    from problems._shared.general import solve_as_mip

    solve_as_mip(run, method, agent_of)


def _auto(run: bnp.Run) -> None:
    assert isinstance(run.problem, Assignment)
    if np.all(run.problem.optional):
        from problems.assignment.surrogate import try_as_one_knapsack

        try_as_one_knapsack(run, _allocation(run))
    if not run.stopped:
        _SHARED["auto"](run)


_SHARED = shared_methods(_allocation)
_ONE_RESOURCE: dict[str, bnp.Method] = {
    **_SHARED,
    "auto": _auto,
    "covers-accumulating": on_allocation(_allocation, covers.accumulating),
    "covers-restarting": on_allocation(_allocation, covers.restarting),
    "covers-feasible": on_allocation(_allocation, covers.feasible),
}
_SEVERAL_RESOURCES: dict[str, bnp.Method] = {
    "auto": partial(_by_general_path, method="auto"),
    "branch-and-price": partial(_by_general_path, method="branch-and-price"),
    "compact": bnp.solve_compact,
}
