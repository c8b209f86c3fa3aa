"""The method `auto`."""

from bnp import Run, solve_compact
from problems.routing.instance import Routing
from problems.routing.reach import shortage


def solve(run: Run) -> None:
    assert isinstance(run.problem, Routing)
    if cause := shortage(run.problem):
        run.infeasible(cause)
    else:
        solve_compact(run)
