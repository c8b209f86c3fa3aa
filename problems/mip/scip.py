"""What SCIP has spent and found, on a model or on a part of it."""

from typing import Any

import numpy as np
from pyscipopt import Model

from bnp.scip.linear import Linear
from pricers.jit import Floats
from problems.mip.arrays import cleaned


def scip_work(model: Model, size: int) -> float:
    """Return the nominal seconds of a solve so far, given the number of coefficients."""
    if not (nodes := model.getNTotalNodes()):
        return 5e-4 + 5e-6 * size
    iterations = model.getNLPIterations() + model.getNStrongbranchLPIterations()
    return float(2e-3 + 1e-5 * size + 1e-4 * nodes + iterations * (2e-5 + 1e-8 * size))


def best_points(model: Model, variables: list[Any], linear: Linear, count: int) -> list[Floats]:
    """Return SCIP's best solutions. Rounding may have broken a row of any."""
    found = ([model.getSolVal(each, x) for x in variables] for each in model.getSols()[:count])
    return [cleaned(np.clip(x, linear.lower, linear.upper), linear.integer) for x in found]
