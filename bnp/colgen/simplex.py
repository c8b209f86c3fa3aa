"""Between numpy and SCIP's LP solver."""

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from bnp.colgen.columns import Floats
from bnp.data.run import Run

_SLICE = 500  # `LP.solve` holds the GIL, so it must return often


def entries(row: Floats) -> list[tuple[int, float]]:
    """Return the positions and values of the nonzeros."""
    where = np.flatnonzero(row)
    return list(zip(where.tolist(), row[where].tolist(), strict=True))


def limits(lp: LP, values: Floats) -> list[float]:
    """Return bounds or sides, with infinity as the solver writes it."""
    return list(np.clip(values, -lp.infinity(), lp.infinity()).tolist())


def optimize(run: Run, lp: LP, *, dual: bool = True) -> bool:
    """Return whether the LP was solved to optimality before the run stopped."""
    lp.setIntParam(SCIP_LPPARAM.LPITLIM, _SLICE)
    for _ in range(100 + lp.nrows() + lp.ncols()):
        try:
            lp.solve(dual=dual)
        except Exception:  # pyscipopt reports numerical failure with no class of its own
            return False
        if lp.isOptimal() or lp.getNIterations() < _SLICE or run.stopped:
            break
    return bool(lp.isOptimal())
