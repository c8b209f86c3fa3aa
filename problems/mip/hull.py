"""A block's LP with the cuts that SCIP has found for it, which come ever closer to its convex hull.

Cuts do not depend on the costs. After some rounds, a branch and bound on this LP mostly ends
within a few nodes, which take a small part of the time of a new solve in SCIP.
"""

import math
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_LPPARAM, Eventhdlr, Model

from bnp import Run
from bnp.colgen.simplex import limits, optimize
from bnp.scip.linear import Linear
from pricers.jit import Floats
from problems.mip.arrays import cleaned
from problems.mip.oracles import Answer

_WHOLE = 1e-9  # how far an integer variable may be from a whole number; also the LP's tolerance
_NODES = 60  # a longer search shows that the LP lacks cuts, which SCIP then finds
_CUTS_PER_VARIABLE = 6  # more make the LP as slow as SCIP


class Hull(Eventhdlr):
    def __init__(self, linear: Linear, model: Model, variables: list[Any]) -> None:
        """`model` is the block in SCIP, without presolving."""
        self._linear, self._lp = linear, linear.to_lp()
        self._lp.setRealParam(SCIP_LPPARAM.FEASTOL, _WHOLE)
        self._variables, self._room = variables, _CUTS_PER_VARIABLE * len(variables)
        self._lower, self._upper, self._is_unrestricted = linear.lower, linear.upper, False
        self._size = linear.matrix.nnz
        # With these, SCIP's cuts would hold only for the solutions that are best at one cost.
        model.setParams({"misc/allowweakdualreds": False, "misc/allowstrongdualreds": False})
        model.includeEventhdlr(self, "hull", "keeps the cuts of the root")

    def solve(self, run: Run, cost: Floats, lower: Floats, upper: Floats) -> Answer:
        """Give points only with a proof of the optimum. Call this before each solve in SCIP."""
        lp, linear = self._lp, self._linear
        self._is_unrestricted = bool(((lower <= linear.lower) & (upper >= linear.upper)).all())
        for variable, value in enumerate(cost.tolist()):
            lp.chgObj(variable, value)
        points, best, waiting, work = list[Floats](), math.inf, [(lower, upper, -math.inf)], 0.0
        for node in range(_NODES):
            lower, upper, _ = waiting.pop()
            self._move_bounds(lower, upper)
            is_solved = optimize(run, lp, dual=node > 0)
            work += 1e-4 + 1e-6 * len(cost) + lp.getNIterations() * (5e-6 + 1e-8 * self._size)
            if not is_solved and (not node or lp.getDualRay() is None):
                break
            if is_solved and (bound := lp.getObjVal()) < best:
                values = np.clip(lp.getPrimal(), lower, upper)
                point = cleaned(values, linear.integer)
                if (distance := abs(point - values)).max() > _WHOLE:
                    waiting += _children(lower, upper, bound, int(distance.argmax()), values)
                elif linear.broken_rows(point).any():
                    break
                else:
                    points, best = [point, *points], min(bound, float(cost @ point))
            if not (waiting := [each for each in waiting if each[2] < best]):
                return Answer(points, best, work)
        return Answer([], -math.inf, work)

    def _move_bounds(self, lower: Floats, upper: Floats) -> None:
        infinity = self._lp.infinity()
        for k in np.flatnonzero((lower != self._lower) | (upper != self._upper)).tolist():
            self._lp.chgBound(k, max(lower[k], -infinity), min(upper[k], infinity))
        self._lower, self._upper = lower, upper

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.NODESOLVED, self)

    def eventexec(self, event: Any) -> None:
        model, lp = self.model, self._lp
        if not self._is_unrestricted or self._room <= 0 or model.getDepth() > 0:
            return
        place = {model.getTransformedVar(x).ptr(): k for k, x in enumerate(self._variables)}
        for row in model.getLPRowsData():
            if row.isRemovable() and not row.isLocal() and row.getDualsol():
                columns = [place[column.getVar().ptr()] for column in row.getCols()]
                sides = np.array([row.getLhs(), row.getRhs()])
                sides = np.where(
                    abs(sides) < model.infinity(),
                    sides - row.getConstant(),
                    np.copysign(math.inf, sides),
                )
                lp.addRow(list(zip(columns, row.getVals(), strict=True)), *limits(lp, sides))
                self._room, self._size = self._room - 1, self._size + len(columns)


def _children(
    lower: Floats, upper: Floats, bound: float, variable: int, values: Floats
) -> list[tuple[Floats, Floats, float]]:
    """The nearer side comes last, and so is searched first."""
    raised, lowered = lower.copy(), upper.copy()
    raised[variable], lowered[variable] = math.ceil(values[variable]), math.floor(values[variable])
    children = [(lower, lowered, bound), (raised, upper, bound)]
    return children if values[variable] % 1 >= 0.5 else children[::-1]
