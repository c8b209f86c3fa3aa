"""From a solver of allocations to a family's method."""

import math
from collections.abc import Callable
from functools import partial

import bnp
from bnp import Method, Run
from problems._allocation.decomposition import decompose
from problems._allocation.metaheuristic import solve_by_multipliers
from problems._allocation.structure import Allocation


def on_allocation(
    allocation_of: Callable[[Run], Allocation | None], solve: Callable[[Run, Allocation], None]
) -> Method:
    def method(run: Run) -> None:
        if allocation := allocation_of(run):
            solve(run, allocation)
            if run.lower == math.inf:
                run.infeasible("no assignment keeps within the capacities and limits")

    return method


def shared_methods(allocation_of: Callable[[Run], Allocation | None]) -> dict[str, Method]:
    """Return the methods that assignment and location both have."""
    return {
        "auto": on_allocation(allocation_of, partial(_branch_and_price, closers=True)),
        "branch-and-price": on_allocation(allocation_of, partial(_branch_and_price, closers=False)),
        "compact": partial(_compact, allocation_of=allocation_of),
        "lagrangean": on_allocation(allocation_of, solve_by_multipliers),
    }


def _compact(run: Run, allocation_of: Callable[[Run], Allocation | None]) -> None:
    if allocation_of(run):  # or else it has named the reason for an infeasible instance
        bnp.solve_compact(run)


def _branch_and_price(run: Run, allocation: Allocation, closers: bool) -> None:
    bnp.branch_and_price(run, decompose(run, allocation, closers), closers=closers)
