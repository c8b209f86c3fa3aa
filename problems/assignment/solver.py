"""The methods for assignment."""

import math

import numpy as np

import bnp
from problems._allocation.methods import on_allocation, shared_methods
from problems._allocation.structure import Allocation, Layout
from problems.assignment import covers
from problems.assignment.instance import Assignment


def allocation_of(run: bnp.Run) -> Allocation | None:
    """Return the run's problem as an allocation, or settle the run if that is easy."""
    problem = run.problem
    assert isinstance(problem, Assignment)
    cost, weight = problem._by_level()
    if cost.shape[1] == 0:
        run.offer({"assignment": [], "levels": []})
        run.prove(math.inf)
        return None
    scaled, capacity = bnp.inputs.scale_exactly("weight", weight, problem.capacity)
    allocation = Allocation(
        cost=np.where(np.isfinite(cost), -cost, cost) if problem.maximize else cost,
        weight=scaled,
        capacity=capacity,
        encode=lambda layout: {
            "assignment": layout.block.tolist(),
            "levels": layout.level.tolist(),
        },
        decode=lambda solution: Layout(*problem._choices(solution), np.ones(len(cost), dtype=bool)),
    )
    if (task := allocation.homeless_item()) is not None:
        run.infeasible(f"task {problem.label('task', task)} fits no agent")
        return None
    return allocation


METHODS: dict[str, bnp.Method] = {
    **shared_methods(allocation_of),
    "covers-accumulating": on_allocation(allocation_of, covers.accumulating),
    "covers-restarting": on_allocation(allocation_of, covers.restarting),
    "covers-feasible": on_allocation(allocation_of, covers.feasible),
}
