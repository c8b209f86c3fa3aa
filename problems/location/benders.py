"""The Benders heuristic of Boschetti and Maniezzo (2009), section 5.1: the master opens sites."""

import numpy as np
from pyscipopt import quicksum

from bnp import Run, Solution
from bnp.benders import solve_benders_heuristic
from pricers.jit import Floats
from problems._allocation.heuristics import Repair
from problems._allocation.opening import close_unused
from problems._allocation.structure import Allocation

_EFFORT = 10
_PATIENCE = 10


def solve_by_sites(run: Run, allocation: Allocation) -> None:
    compact, repair = run.problem.compact_model(), Repair(allocation)

    def assign(values: Floats) -> Solution | None:
        if not (is_open := values > 0.5).any():
            return None
        layout = repair.complete(run, np.full(allocation.item_count, -1), is_open, _EFFORT)
        return None if layout is None else allocation.encode(close_unused(allocation, layout))

    try:
        by_name = {variable.name: variable for variable in compact.model.getVars()}
        sites = [by_name[f"y_{site}"] for site in range(allocation.block_count)]
        if demand := float(allocation.weight[0].sum()):  # spares the master many feasibility cuts
            shares = np.minimum(1.0, allocation.capacity / demand).tolist()
            compact.model.addCons(quicksum(s * y for s, y in zip(shares, sites, strict=True)) >= 1)
        solve_benders_heuristic(run, compact, sites, complete=assign, patience=_PATIENCE)
    finally:
        compact.model.free()
