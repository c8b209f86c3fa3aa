"""Benders decomposition, with a master that opens sites."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyscipopt import quicksum

from bnp import CompactModel, Run, Solution, until_stopped
from bnp.benders import solve_benders, solve_benders_heuristic
from pricers.jit import Floats
from problems._allocation.heuristics import Repair
from problems._allocation.opening import close_unused
from problems._allocation.structure import Allocation
from problems.location.instance import Location

_EFFORT = 10
_PATIENCE = 10


def solve_by_sites(run: Run, allocation: Allocation) -> None:
    """The heuristic of Boschetti and Maniezzo (2009), section 5.1."""
    repair = Repair(allocation)

    def assign(values: Floats) -> Solution | None:
        if not (is_open := values > 0.5).any():
            return None
        layout = repair.complete(run, np.full(allocation.item_count, -1), is_open, _EFFORT)
        return None if layout is None else allocation.encode(close_unused(allocation, layout))

    with until_stopped(run), _decomposed(run) as (compact, sites):
        solve_benders_heuristic(run, compact, sites, complete=assign, patience=_PATIENCE)


def solve_split_by_benders(run: Run) -> None:
    """With split demand the subproblem is an LP, so the method is exact."""
    with until_stopped(run), _decomposed(run) as (compact, sites):
        solve_benders(run, compact, sites)


@contextmanager
def _decomposed(run: Run) -> Iterator[tuple[CompactModel, list[Any]]]:
    """Give the compact model and the master's variables."""
    problem = run.problem
    assert isinstance(problem, Location)
    compact, (demand, capacity) = problem.compact_model(), problem._whole_sizes()
    try:
        by_name = {variable.name: variable for variable in compact.model.getVars()}
        sites = [by_name[f"y_{site}"] for site in range(len(capacity))]
        if total := float(demand.sum()):  # spares the master many feasibility cuts
            shares = np.minimum(1.0, capacity / total).tolist()
            compact.model.addCons(quicksum(s * y for s, y in zip(shares, sites, strict=True)) >= 1)
        yield compact, sites
    finally:
        compact.model.free()
