"""Finds the columns that make a master unbounded."""

import math
from itertools import pairwise

import numpy as np
from pyscipopt import LP
from scipy import sparse

from bnp.base import tolerances
from bnp.base.errors import InputError
from bnp.colgen.columns import Columns
from bnp.colgen.layout import Layout
from bnp.colgen.simplex import limits, optimize
from bnp.colgen.variables import Move
from bnp.data.run import Run


def refuse_unbounded(run: Run, layout: Layout, columns: Columns) -> None:
    """Raise InputError if some mix of the columns pays, and can be added without end."""
    if run.stopped or not (layout.uses()[1][columns.block] == math.inf).any():
        return
    owner, row, value = columns.entries
    count, node = len(columns), layout.node
    matrix = sparse.vstack(
        [
            sparse.csr_array((value, (row, owner)), (node.row_count, count)),
            sparse.csr_array(
                (np.ones(count), (columns.block, range(count))), (node.block_count, count)
            ),
            sparse.csr_array(layout.added_coefficients(columns)),
        ],
        format="csc",
    )
    costs, lp = columns.cost / (abs(columns.cost).max() or 1.0), LP()
    lower = np.where(layout.lower > -math.inf, 0.0, -math.inf)
    upper = np.where(layout.upper < math.inf, 0.0, math.inf)
    lp.addRows([[] for _ in lower], limits(lp, lower), limits(lp, upper))
    pairs = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    entries = [pairs[start:end] for start, end in pairwise(matrix.indptr.tolist())]
    lp.addCols(entries, costs.tolist(), ubs=[1.0] * count)
    if not optimize(run, lp, dual=False):
        return
    if (gains := costs * np.array(lp.getPrimal())).sum() < -tolerances.INTEGRALITY:
        column = columns[int(gains.argmin())]
        if isinstance(column.payload, Move):
            raise InputError(
                f"variables[{column.payload.variable}]: the master is unbounded, as it gains "
                "without end from this variable. Give it a bound"
            )
        raise InputError(
            f"blocks[{column.block}]: the master is unbounded, as it gains without end from the "
            f"column with the rows {list(column.rows)!s:.200}. Limit the block or those rows"
        )
