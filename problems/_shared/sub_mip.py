"""Solving a small MIP inside a method, within the run's limits."""

import math
from collections.abc import Callable

from pyscipopt import Model

from bnp import Run, optimize_model

TOLERANCE = 1e-6  # SCIP's own, relative


def solve_sub_mip(run: Run, model: Model, enough: Callable[[], object], nodes: int) -> float:
    """Minimise for some nodes at a time, until the model is solved or there is `enough`.

    Return SCIP's dual bound, less its tolerance. That holds however early the solve stopped.
    """
    allowed = 0
    while True:
        model.setParam("limits/totalnodes", allowed := allowed + nodes)
        if optimize_model(run, model) != "totalnodelimit" or run.stopped or enough():
            break
    if model.getStatus() == "infeasible":
        return math.inf
    bound = float(model.getDualbound())
    return bound - TOLERANCE * max(1.0, abs(bound)) if abs(bound) < model.infinity() else -math.inf
