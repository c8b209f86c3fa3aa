"""From a solver of allocations to a family's method."""

from collections.abc import Callable
from functools import partial

import bnp
from bnp import Method, Run
from problems._allocation.decomposition import decompose
from problems._allocation.metaheuristic import solve_by_multipliers
from problems._allocation.structure import Allocation

Builder = Callable[[Run], Allocation]


def on_allocation(build: Builder, solve: Callable[[Run, Allocation], None]) -> Method:
    return lambda run: solve(run, build(run))


def shared_methods(build: Builder) -> dict[str, Method]:
    """Return the methods that assignment and location both have."""
    return {
        "auto": on_allocation(build, partial(_branch_and_price, closers=True)),
        "branch-and-price": on_allocation(build, partial(_branch_and_price, closers=False)),
        "compact": bnp.solve_compact,
        "lagrangean": on_allocation(build, solve_by_multipliers),
    }


def _branch_and_price(run: Run, allocation: Allocation, closers: bool) -> None:
    bnp.branch_and_price(run, decompose(run, allocation, rough_ascent=closers), closers=closers)
