"""The methods for location."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

import bnp
from problems._allocation.methods import on_allocation, shared_methods
from problems._allocation.near import NearAllocation
from problems._allocation.near_search import solve_on_near_options
from problems._allocation.structure import Allocation, Layout
from problems.location import plans
from problems.location.benders import solve_by_sites, solve_split_by_benders
from problems.location.infeasibility import closest_miss, plain_reason
from problems.location.instance import Location

# With more pairs, the master's LPs are too slow to help, and most pairs are never worth a look.
_MOST_PAIRS, _FEW_SITES = 400_000, 50
_MOST_CELLS = 2_000_000  # of sites × customers, allowed or not: the master keeps such tables


def methods_for(problem: Location) -> Mapping[str, bnp.Method]:
    methods: dict[str, bnp.Method]
    if problem.minimax:
        methods = {"auto": _minimax, "compact": bnp.solve_compact}
    elif problem.split:
        methods = {"auto": _split, "compact": bnp.solve_compact, "benders": solve_split_by_benders}
    else:
        methods = _SINGLE_SOURCE
    return {name: partial(_explained, method) for name, method in methods.items()}


def allocation_of(run: bnp.Run) -> Allocation | None:
    """Return the run's problem as an allocation, or settle the run if that is easy."""
    return None if _is_settled(run) else _allocation(run)


def _allocation(run: bnp.Run) -> Allocation:
    assert isinstance(run.problem, Location)
    return Allocation(cost=run.problem._allowed_cost[..., None], **_other_fields(run))


def _other_fields(run: bnp.Run) -> dict[str, Any]:
    problem = run.problem
    assert isinstance(problem, Location)
    sites, customers = problem.cost.shape
    demand, capacity = problem._whole_sizes()

    def decode(solution: bnp.Solution) -> Layout:
        opened, site, *_ = plans.read(problem, solution)
        return Layout(site, np.zeros(customers, dtype=np.int64), np.isin(np.arange(sites), opened))

    return {
        "weight": np.broadcast_to(demand[:, None], (sites, customers, 1)),
        "capacity": capacity,
        "fixed": problem.fixed_cost,
        "counts": list(dict.fromkeys(problem._counts().values())),
        "anchored": problem.concentrator,
        "encode": lambda layout: {
            "open": np.flatnonzero(layout.is_open).tolist(),
            "assignment": layout.block.tolist(),
        },
        "decode": decode,
    }


def _auto(run: bnp.Run) -> None:
    assert isinstance(run.problem, Location)
    costs = run.problem._allowed
    is_large = costs.size > _MOST_CELLS or costs._pair_count() > _MOST_PAIRS
    if is_large and len(costs) > _FEW_SITES:
        solve_on_near_options(run, NearAllocation(cost=costs, **_other_fields(run)))
    else:
        _SHARED["auto"](run)


_SHARED = shared_methods(_allocation)
_SINGLE_SOURCE = {**_SHARED, "auto": _auto, "benders": on_allocation(_allocation, solve_by_sites)}


def _explained(method: bnp.Method, run: bnp.Run) -> None:
    """Run a method, and say what is short if there turns out to be no plan."""
    problem = run.problem
    assert isinstance(problem, Location)
    if _is_settled(run):
        return
    method(run)
    if run.lower == math.inf:
        run.message = "no plan keeps within the capacities and limits"
        run.message = closest_miss(problem) or run.message


def _is_settled(run: bnp.Run) -> bool:
    problem = run.problem
    assert isinstance(problem, Location)
    if reason := plain_reason(run, problem):
        run.infeasible(reason)
    elif problem.cost.size == 0:
        bnp.solve_compact(run)
    return bool(reason) or problem.cost.size == 0


def _split(run: bnp.Run) -> None:
    from problems.location.split import solve_split

    assert isinstance(run.problem, Location)
    if run.problem.concentrator:  # the kernel's bound knows nothing of a site's own customer
        bnp.solve_compact(run)
    else:
        solve_split(run)


def _minimax(run: bnp.Run) -> None:
    from problems.location.minimax import solve_minimax

    def solve_cheapest(trial: bnp.Run) -> None:
        assert isinstance(trial.problem, Location)
        if not _is_settled(trial):
            (_split if trial.problem.split else _SINGLE_SOURCE["auto"])(trial)

    solve_minimax(run, solve_cheapest)
