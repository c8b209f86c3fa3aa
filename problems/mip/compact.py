"""The model as it stands, in SCIP."""

import math
from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from bnp import CompactModel, Run, Solution, Step
from bnp.scip.linear import LinearModel
from problems.mip.arrays import Floats, checked, cleaned, named
from problems.mip.block_mip import best_points, scip_work
from problems.mip.relaxation import rounded_points

_SLICE_WORK = 0.2
_LARGE = 30_000  # coefficients; beyond this, the root node alone may take seconds
_WAIT = 3e-5  # nominal seconds for each of them, by which the tree starts earlier
_BUILDING = 1e-5  # seconds for each of them, to hand the model to SCIP
# The engine lets the share of a search fade to 1/25 when it finds nothing. This one also proves,
# so it reports less than its work: it leads at first, and ends with about a third of the time.
_DISCOUNT = 10


def compact_model(model: LinearModel) -> CompactModel:
    scip, variables = replace(model, cost=model.sign * model.cost).to_model()
    scip.addObjoffset(model.sign * model.offset)
    if model.sign < 0:
        scip.setMaximize()

    def decode(value: Callable[[Any], float]) -> Solution:
        values = np.clip([value(variable) for variable in variables], model.lower, model.upper)
        return named(model, cleaned(values, model.integer))

    return CompactModel(scip, decode)


def search_compact(model: LinearModel, run: Run) -> Generator[Step, None, None]:
    """Take turns with the tree. On a model that decomposes badly, this finishes first."""
    if is_large := model.matrix.nnz > _LARGE:
        _offer(run, model, rounded_points(run, model))
        yield Step(work=0.0)  # the caller takes the first step before the tree starts
        yield Step(work=_WAIT * model.matrix.nnz)
    # Building the model cannot be interrupted, and with little time left it would find nothing.
    if is_large and run.seconds_left < _BUILDING * model.matrix.nnz:
        return
    scip, variables, scale = model.to_conditioned_model()
    scip.hideOutput()
    if is_large:
        scip.setPresolve(SCIP_PARAMSETTING.FAST)
        scip.setSeparating(SCIP_PARAMSETTING.FAST)
    scip.setParam("misc/catchctrlc", False)
    scip.setParam("randomization/randomseedshift", int(run.rng.integers(2**20)))
    nodes, stride, work = 0, 1, 0.0
    try:
        while not run.stopped:
            scip.setParam("limits/totalnodes", nodes + int(min(stride, run.nodes_left)))
            scip.setParam("limits/time", min(scip.getSolvingTime() + run.seconds_left, 1e20))
            scip.optimizeNogil()
            _offer(run, model, best_points(scip, variables, model, 1))
            status, bound = scip.getStatus(), scip.getDualbound()
            is_met = status == "optimal" and scale.is_optimum(run, bound)
            if is_met or (status == "infeasible" and run.solution is None):
                run.prove(math.inf)
            elif abs(bound) < scip.infinity():
                run.prove(scale.safe_bound(bound))
            run.count(nodes=scip.getNTotalNodes() - nodes)
            if status != "totalnodelimit":
                return
            spent = scip_work(scip, model.matrix.nnz) - work
            nodes, work = scip.getNTotalNodes(), work + spent
            stride = max(1, min(4 * stride, int(stride * _SLICE_WORK / max(spent, 1e-3))))
            yield Step(work=spent / _DISCOUNT)
    finally:
        scip.free()


def _offer(run: Run, model: LinearModel, points: Iterable[Floats]) -> None:
    for values in points:
        if (solution := checked(run, model, values)) is not None:
            run.offer(solution)
