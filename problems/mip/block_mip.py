"""Pricing any block, as a MIP in SCIP."""

import math

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, quicksum

from bnp import Run, optimize_model
from bnp.scip.linear import Linear
from pricers.jit import Floats
from problems._shared.sub_mip import TOLERANCE
from problems.mip.hull import Hull
from problems.mip.oracles import Answer
from problems.mip.scip import best_points, scip_work

_LARGEST_COST = 2.0**13  # SCIP's tolerances on costs are absolute, so costs are scaled to this
_POINTS = 5  # of one solve


class BlockMIP:
    def __init__(self, run: Run | None, linear: Linear) -> None:
        self._run, self._linear = run, linear
        self._model, self._variables = model, _ = linear.to_model()
        self._lower, self._upper = linear.lower, linear.upper
        # These solves are many and mostly small, so anything with a fixed cost is left out.
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        has_flows = not linear.integer.all()  # their big-M rows need cuts
        model.setSeparating(SCIP_PARAMSETTING.FAST if has_flows else SCIP_PARAMSETTING.OFF)
        model.hideOutput()
        model.setParams(
            {
                "misc/catchctrlc": False,
                "branching/pscost/priority": 1_000_000,
                "conflict/enable": False,
                "limits/maxorigsol": 0,
                "numerics/feastol": TOLERANCE / 10,
                "separating/maxrounds": 0,
                "separating/maxroundsroot": 20,
            }
        )
        self._hull = Hull(linear, model, self._variables) if run and has_flows else None

    def free(self) -> None:
        self._model.free()

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Answer:
        if (lower > upper).any():
            return Answer([], math.inf, 0.0)
        scale = _LARGEST_COST / 2.0 ** math.frexp(abs(cost).max())[1]
        if not (self._hull and self._run):
            return self._search(cost, scale, lower, upper)
        if (quick := self._hull.solve(self._run, scale * cost, lower, upper)).points:
            return quick._replace(bound=quick.bound / scale)
        answer = self._search(cost, scale, lower, upper)
        return answer._replace(work=quick.work + answer.work)

    def _search(self, cost: Floats, scale: float, lower: Floats, upper: Floats) -> Answer:
        model, linear = self._model, self._linear
        self._move_bounds(lower, upper)
        terms = zip((scale * cost).tolist(), self._variables, strict=True)
        model.setObjective(quicksum(value * variable for value, variable in terms if value))
        if self._run:
            optimize_model(self._run, model)
        else:
            model.optimizeNogil()
        status, bound = model.getStatus(), model.getDualbound()
        found = best_points(model, self._variables, linear, _POINTS)
        points = [point for point in found if not linear.broken_rows(point).any()]
        work = scip_work(model, linear.matrix.nnz)
        model.freeTransform()
        if status == "infeasible":
            return Answer([], math.inf, work)
        if abs(bound) >= model.infinity():
            return Answer(points, -math.inf, work)
        # The bound is SCIP's, as a point that rounding has made dearer may not be the best one.
        slack = TOLERANCE * max(1.0, abs(bound)) * (status != "optimal")
        found_cost = min((float(cost @ point) for point in points), default=math.inf)
        return Answer(points, min(found_cost, (bound - slack) / scale), work)

    def _move_bounds(self, lower: Floats, upper: Floats) -> None:
        model, infinity = self._model, self._model.infinity()
        for k in np.flatnonzero((lower != self._lower) | (upper != self._upper)).tolist():
            variable = self._variables[k]
            model.chgVarLb(variable, max(self._linear.lower[k], -infinity))  # so that none cross
            model.chgVarUb(variable, min(upper[k], infinity))
            model.chgVarLb(variable, max(lower[k], -infinity))
        self._lower, self._upper = lower, upper
