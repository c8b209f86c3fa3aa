"""Ryan and Foster's (1981) branching, for SCIP's MIP over a fixed set of columns.

SCIP itself branches on one column, and forbidding one of thousands hardly moves the bound.
"""

import numpy as np
from pyscipopt import SCIP_RESULT, Branchrule, Model, Variable
from scipy import sparse

from bnp.colgen.columns import Columns, unit_rows
from bnp.colgen.layout import Layout
from bnp.scip.callbacks import Guard

_FRACTIONAL = 1e-3  # with no pair this far from whole, SCIP's own rule goes on
_PRIORITY = 1_000_000


class PairRule(Branchrule):
    """Of two rows that are each covered exactly once, either one column holds both, or none does.

    In the first case no other column holds either, so the two children keep every solution.
    """

    def __init__(
        self, guard: Guard, layout: Layout, columns: Columns, variables: list[Variable]
    ) -> None:
        self._guard, self._columns, self._variables = guard, columns, variables
        self._positions: dict[int, int] = {}
        owner, row, value = columns.entries
        is_single = (layout.lower[layout.rows] == 1) & (layout.upper[layout.rows] == 1)
        is_single &= unit_rows(columns)
        kept, shape = is_single[row], (len(columns), len(is_single))
        self._holds = sparse.csr_array((value[kept], (owner[kept], row[kept])), shape=shape)

    def include(self, model: Model) -> None:
        model.includeBranchrule(self, "pairs", "two rows together or apart", _PRIORITY, -1, 1.0)

    def branchinitsol(self) -> None:
        self._moved = [self.model.getTransformedVar(variable) for variable in self._variables]
        self._positions = {variable.getIndex(): k for k, variable in enumerate(self._moved)}

    def branchexeclp(self, allow_constraints: bool) -> dict[str, int]:
        has_branched = self._guard.call(self._branch, otherwise=False)
        return {"result": SCIP_RESULT.BRANCHED if has_branched else SCIP_RESULT.DIDNOTRUN}

    def branchexecps(self, allow_constraints: bool) -> dict[str, int]:
        return {"result": SCIP_RESULT.DIDNOTRUN}

    def _branch(self) -> bool:
        model = self.model
        fractional, values, *_ = model.getLPBranchCands()
        holds = self._holds[[self._positions[variable.getIndex()] for variable in fractional]]
        together = sparse.triu(holds.T @ holds.multiply(np.array(values)[:, None]), 1)
        doubt = np.minimum(together.data, 1 - together.data)
        if doubt.max(initial=0) < _FRACTIONAL:
            return False
        pair = [int(rows[doubt.argmax()]) for rows in together.coords]
        first, second = map(self._columns.contain, pair)
        for removed in (first & second, first ^ second):
            child = model.createChild(0, model.getLocalEstimate())
            for position in np.flatnonzero(removed).tolist():
                variable = self._moved[position]
                if variable.getLbLocal() < 0.5 < variable.getUbLocal():
                    model.chgVarUbNode(child, variable, 0)
        return True
