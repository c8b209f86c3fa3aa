"""The methods. Under Benders the master opens arcs, and the subproblem routes the flows."""

import math

from bnp import Run, solve_compact, until_stopped
from bnp.benders import solve_benders
from problems.network_design.compact import build
from problems.network_design.instance import NetworkDesign
from problems.network_design.shortage import shortage


def by_benders(run: Run, *, extra_cuts: bool = True) -> None:
    assert isinstance(run.problem, NetworkDesign)
    with until_stopped(run):
        compact, opened = build(run.problem)
        try:
            solve_benders(run, compact, opened, extra_cuts=extra_cuts)
        finally:
            compact.model.free()
    _explain(run)


def by_compact_model(run: Run) -> None:
    solve_compact(run)
    _explain(run)


def by_either(run: Run) -> None:
    """Benders solves its flows to a finer tolerance, and so ends what SCIP cannot prove."""
    by_compact_model(run)
    if not run.stopped:
        by_benders(run)


def _explain(run: Run) -> None:
    if run.lower == math.inf:
        assert isinstance(run.problem, NetworkDesign)
        run.infeasible(shortage(run.problem))
