"""Finds the columns that make a master unbounded."""

import math

import numpy as np
from scipy import sparse

from bnp.base import tolerances
from bnp.base.errors import InputError
from bnp.colgen.columns import Columns
from bnp.colgen.layout import Layout
from bnp.colgen.variables import Move
from bnp.data.run import Run


def refuse_unbounded(run: Run, layout: Layout, columns: Columns) -> None:
    """Raise InputError if some mix of the columns pays, and can be added without end."""
    if not (layout.uses()[1][columns.block] == math.inf).any():
        return
    from scipy.optimize import linprog  # slow to import, and rarely needed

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
        format="csr",
    )
    limited = sparse.vstack([matrix[layout.upper < math.inf], -matrix[layout.lower > -math.inf]])
    costs = columns.cost / (abs(columns.cost).max() or 1.0)
    options = {"time_limit": run.seconds_left}
    ray = linprog(costs, limited, np.zeros(limited.shape[0]), bounds=(0, 1), options=options)
    if ray.success and ray.fun < -tolerances.INTEGRALITY:
        column = columns[int((costs * ray.x).argmin())]
        if isinstance(column.payload, Move):
            raise InputError(
                f"variables[{column.payload.variable}]: the master is unbounded, as it gains "
                "without end from this variable. Give it a bound"
            )
        raise InputError(
            f"blocks[{column.block}]: the master is unbounded, as it gains without end from the "
            f"column with the rows {list(column.rows)!s:.200}. Limit the block or those rows"
        )
