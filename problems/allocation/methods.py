"""From a solver of allocations to a family's method."""

import math
from collections.abc import Callable

from bnp import Method, Run
from problems.allocation.structure import Allocation


def on_allocation(
    allocation_of: Callable[[Run], Allocation | None], solve: Callable[[Run, Allocation], None]
) -> Method:
    def method(run: Run) -> None:
        if allocation := allocation_of(run):
            solve(run, allocation)
            if run.lower == math.inf:
                run.infeasible("no assignment keeps within the capacities and limits")

    return method
