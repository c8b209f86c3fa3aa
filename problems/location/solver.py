"""The methods for location."""

import numpy as np

import bnp
from problems._allocation.methods import on_allocation, shared_methods
from problems._allocation.structure import Allocation, Layout
from problems.location.benders import solve_by_sites
from problems.location.infeasibility import plain_reason
from problems.location.instance import Location


def allocation_of(run: bnp.Run) -> Allocation | None:
    """Return the run's problem as an allocation, or settle the run if that is easy."""
    problem = run.problem
    assert isinstance(problem, Location)
    if reason := plain_reason(problem):
        run.infeasible(reason)
        return None
    if problem.cost.size == 0:
        bnp.solve_compact(run)
        return None
    sites, customers = problem.cost.shape
    demand, capacity = problem._whole_sizes()

    def decode(solution: bnp.Solution) -> Layout:
        opened, site = problem._choices(solution)
        return Layout(site, np.zeros(customers, dtype=np.int64), np.isin(np.arange(sites), opened))

    return Allocation(
        cost=problem.cost[..., None],
        weight=np.broadcast_to(demand[:, None], (sites, customers, 1)),
        capacity=capacity,
        fixed=problem.fixed_cost,
        counts=list(dict.fromkeys(problem._counts().values())),
        anchored=problem.concentrator,
        encode=lambda layout: {
            "open": np.flatnonzero(layout.is_open).tolist(),
            "assignment": layout.block.tolist(),
        },
        decode=decode,
    )


METHODS: dict[str, bnp.Method] = {
    **shared_methods(allocation_of),
    "benders": on_allocation(allocation_of, solve_by_sites),
}
