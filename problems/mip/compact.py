"""The model as it stands, in SCIP: alone, or taking turns with the tree."""

import math
from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from bnp import CompactModel, Run, Solution, Step, optimize_model, until_stopped
from bnp.scip.linear import LinearModel
from pricers.jit import Floats
from problems.mip.arrays import checked, cleaned, named
from problems.mip.blocks import Structure
from problems.mip.relaxation import rounded_points
from problems.mip.scip import best_points, scip_work

_LARGE = 30_000  # coefficients; beyond this, the root node alone may take seconds
_BUILDING = 1e-5  # seconds for each coefficient, to hand the model to SCIP
_SLICE_WORK = 0.1
_GLANCE_NODES = 5
_LONG_COLUMN = 12  # linking rows for each block; with more, the master converges slowly
_FULL_EFFORT = 2.5  # the work of SCIP with its cuts and heuristics, over that of its LPs

# SCIP's root node cannot be paused. A quick tree first gets about as long as that takes,
# and SCIP then makes up its share of that time before the turns begin.
_HEAD_START, _LONGEST_HEAD_START = 3e-4, 3.0  # nominal seconds for each coefficient, and in all
_LARGE_HEAD_START = 3e-5  # for each coefficient of a large model, however the tree looks

# Shares of the time, over the tree's. Its dives and pool MIP add about a third to that.
_LEADING, _LEVEL, _TRAILING = 5.0, 1.3, 0.16


def compact_model(model: LinearModel) -> CompactModel:
    scip, variables = replace(model, cost=model.sign * model.cost).to_model()
    scip.addObjoffset(model.sign * model.offset)
    if model.sign < 0:
        scip.setMaximize()

    def decode(value: Callable[[Any], float]) -> Solution:
        values = np.clip([value(variable) for variable in variables], model.lower, model.upper)
        return named(model, cleaned(values, model.integer))

    return CompactModel(scip, decode)


def find_solution(run: Run, model: LinearModel) -> None:
    """Offer the best that SCIP finds in a few nodes."""
    with until_stopped(run), _Search(run, model) as search:
        search.glance()


def search_compact(run: Run, structure: Structure) -> Generator[Step, None, None]:
    """Take turns with the tree, and ask for most of the time while raising the bound.

    The caller takes the first step before the tree starts, for a first solution.
    """
    model, size = structure.model, structure.model.matrix.nnz
    tree_is_quick = _suits_the_tree(structure)
    if size > _LARGE:
        _offer(run, model, rounded_points(run, model))
    elif tree_is_quick:
        find_solution(run, model)
    is_nearly_solved = run.upper - run.lower < 1.5 * run.cost_step
    head_start = 0.0
    if tree_is_quick and not is_nearly_solved:
        head_start = min(_HEAD_START * size, _LONGEST_HEAD_START)
    if size > _LARGE:
        head_start = max(head_start, _LARGE_HEAD_START * size)
    if head_start:
        yield Step(work=0.0)
        yield Step(work=head_start, share=1.0)
    if run.stopped or (size > _LARGE and run.seconds_left < _BUILDING * size):
        return  # building the model cannot be interrupted
    # SCIP has to search the mirror images of merged blocks, so it seldom catches up there.
    is_merged = 2 * len(structure.blocks) < structure.block_count
    usual = _TRAILING if tree_is_quick and is_merged else _LEVEL
    with _Search(run, model) as search:
        raised_to, raised_at, stride = -math.inf, 0.0, 1
        while not run.stopped:
            lower, before = run.lower, search.work
            if not search.advance(stride):
                return
            # A quick tree soon passes the bound of SCIP's root, so that is no reason to lead.
            if run.lower > lower and (before or not tree_is_quick):
                raised_to, raised_at = run.lower, search.work
            is_leading = run.lower == raised_to and search.work < 2 * raised_at
            spent = search.work - before
            stride = max(1, min(4 * stride, int(stride * _SLICE_WORK / max(spent, 1e-3))))
            unpaid = min(spent, max(0.0, search.work - usual * head_start))
            yield Step(work=unpaid, share=_LEADING if is_leading else usual)


def _suits_the_tree(structure: Structure) -> bool:
    """Whether columns are short, and most blocks are knapsacks or are merged with others."""
    by_scip, count = sum(not block.knapsack for block in structure.blocks), structure.block_count
    return 2 * by_scip < count and len(structure.linking_rows) <= _LONG_COLUMN * count


class _Search:
    """SCIP on the whole model, for some nodes at a time."""

    def __init__(self, run: Run, model: LinearModel) -> None:
        self._run, self._model = run, model
        self._scip, self._variables, self._scale = scip, _, _ = model.to_conditioned_model()
        self._nodes, self._limit = 0, math.inf
        self.work = 0.0
        scip.setParam("randomization/randomseedshift", int(run.rng.integers(2**20)))
        if model.matrix.nnz > _LARGE:
            scip.setPresolve(SCIP_PARAMSETTING.FAST)
            scip.setSeparating(SCIP_PARAMSETTING.FAST)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._scip.free()

    def glance(self) -> None:
        """Search a few nodes with few cuts and no strong branching: enough for an easy model."""
        scip = self._scip
        scip.setSeparating(SCIP_PARAMSETTING.FAST)
        scip.setHeuristics(SCIP_PARAMSETTING.FAST)
        scip.setParams({"separating/maxroundsroot": 3, "separating/maxrounds": 0})
        scip.setParams({"branching/pscost/priority": 1_000_000, "presolving/maxrestarts": 0})
        self.advance(_GLANCE_NODES)

    def advance(self, nodes: int) -> bool:
        """Offer SCIP's best solution and prove its bound. Return whether it can go on."""
        run, scip, scale = self._run, self._scip, self._scale
        self._pass_on_incumbent()
        scip.setParam("limits/totalnodes", self._nodes + int(min(nodes, run.nodes_left)))
        status = optimize_model(run, scip)
        _offer(run, self._model, best_points(scip, self._variables, self._model, 1))
        # SCIP has not looked above its limit, so it calls a model with nothing below infeasible.
        bound = min(math.inf if status == "infeasible" else scip.getDualbound(), self._limit)
        if bound == math.inf:
            if run.solution is None:
                run.prove(math.inf)
        elif status in ("optimal", "infeasible") and scale.is_optimum(run, bound):
            run.prove(math.inf)
        elif abs(bound) < scip.infinity():
            run.prove(scale.safe_bound(bound))
        run.count(nodes=scip.getNTotalNodes() - self._nodes)
        self._nodes = scip.getNTotalNodes()
        self.work = _FULL_EFFORT * scip_work(scip, self._model.matrix.nnz)
        return status == "totalnodelimit"

    def _pass_on_incumbent(self) -> None:
        """Let SCIP prune by the tree's solutions, once its root's heuristics have run."""
        scip, scale = self._scip, self._scale
        value = (self._run.upper - scale.offset) / scale.unit
        if self._nodes and value < min(self._limit, scip.getPrimalbound()):
            scip.setObjlimit(value)
            self._limit = value


def _offer(run: Run, model: LinearModel, points: Iterable[Floats]) -> None:
    for values in points:
        if (solution := checked(run, model, values)) is not None:
            run.offer(solution)
