"""The master over a fixed set of columns, solved as an ordinary MIP."""

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Expr, ExprCons, Model

from bnp.base import tolerances
from bnp.colgen.columns import Columns
from bnp.colgen.context import ROUND_WORK, Context, simplex_work
from bnp.colgen.decomposition import Relaxation
from bnp.colgen.layout import Layout
from bnp.scip.callbacks import Observer
from bnp.scip.conditioning import CostScale
from bnp.scip.models import new_model
from bnp.scip.pair_rule import PairRule
from bnp.search.schedule import Step

_SLICE_WORK = 0.1
_FIRST_COLUMNS, _RESIZE = 700, 1.3  # the pool's best: more after a MIP that ended, or else fewer
_FEWEST_COLUMNS, _MOST_COLUMNS = 300, 2_000
_HEURISTIC_WORK = 0.5  # for one MIP
_FIRST_WAIT, _SHARE = 0.8, 0.06  # the tree and the dives need time to find new columns


def restricted_masters(context: Context) -> Iterator[Step]:
    """Look for solutions among the pool's most promising columns, again and again."""
    while context.root is None or context.latest is None:
        yield Step(work=0.0, wait=ROUND_WORK)
    yield Step(work=0.0, wait=_FIRST_WAIT)
    count = float(_FIRST_COLUMNS)
    for turn in itertools.count():
        start = context.root if turn % 4 == 3 else context.latest
        best = context.pool.best(start.layout, start.layout.vector(start.duals), int(count))
        columns = Columns(
            start.layout.node.row_count, dict.fromkeys([*start.relaxation.columns, *best])
        )
        work = 0.0
        decisions = (*context.root.layout.node.decisions, *context.lazy_rows)
        layout = Layout(context.decomposition, decisions)
        for step in solve_over(context, layout, columns, math.inf):
            yield Step(work=0.0)  # its bound holds for these columns alone
            if (work := work + step.work) >= _HEURISTIC_WORK:
                break
        count *= _RESIZE if work < _HEURISTIC_WORK else 1 / _RESIZE
        count = min(max(count, _FEWEST_COLUMNS), _MOST_COLUMNS)
        yield Step(work=work, share=_SHARE)


def solve_over(
    context: Context,
    layout: Layout,
    columns: Columns,
    cutoff: float,
    *,
    by_pairs: bool = False,
    counts_nodes: bool = True,
) -> Generator[Step, None, bool]:
    """Offer the best solution within the cutoff. Return whether no better one exists.

    Branching `by_pairs` makes the balanced tree that a proof needs, but finds solutions later.
    Otherwise SCIP presolves and cuts, which settles a few hundred columns many times sooner.
    """
    run, unit = context.run, context.cost_unit()
    model, variables = _build(layout, columns, unit)
    scale = CostScale.of(columns.cost, unit, 0.0)
    guard = Observer(model, run, lambda: None).guard
    if by_pairs:
        PairRule(guard, layout, columns, variables).include(model)
    else:
        model.setPresolve(SCIP_PARAMSETTING.DEFAULT)
        model.setSeparating(SCIP_PARAMSETTING.FAST)
    size = len(layout), len(columns.entries[0])
    work, nodes, iterations, found, stride = 0.03 + 1e-4 * len(columns), 0, 0, 0, 1
    try:
        while True:
            # SCIP keeps only solutions strictly below its limit.
            limit = (min(cutoff, run.cutoff) + run.cost_step / 2) / unit + tolerances.INTEGRALITY
            if limit < model.getObjlimit():
                model.setObjlimit(limit)
            model.setParam("limits/totalnodes", nodes + int(min(stride, max(1, run.nodes_left))))
            guard.optimize(run)
            if model.getStatus() in ("timelimit", "userinterrupt"):
                return False
            if model.getNSols() and model.getNBestSolsFound() > found:
                found, best = model.getNBestSolsFound(), model.getBestSol()
                values = np.array([model.getSolVal(best, variable) for variable in variables])
                values = np.where(np.isin(columns.block, layout.node.mixed), values, values.round())
                used = np.flatnonzero(values > tolerances.LP_DUAL)
                taken = columns.take(used.tolist())
                context.harvest(Relaxation(node=layout.node, columns=taken, values=values[used]))
            new_nodes, nodes = model.getNTotalNodes() - nodes, model.getNTotalNodes()
            total = model.getNLPIterations() + (
                model.getNStrongbranchLPIterations() if model.getNTotalNodes() else 0
            )
            work += simplex_work(total - iterations, *size) + 3e-4 * new_nodes
            iterations = total
            run.count(nodes=new_nodes * counts_nodes)
            if (status := model.getStatus()) != "totalnodelimit":
                is_best = status == "optimal" and run.closes(model.getObjVal() * unit)
                yield Step(work=work)
                is_sharp = scale.resolves(min(cutoff, run.upper), run.cost_step)
                return is_sharp and (status == "infeasible" or is_best)
            # A solution of other columns costs more than the cutoff.
            yield Step(work=work, bound=min(scale.safe_bound(model.getDualbound()), cutoff))
            stride = max(1, min(4 * stride, int(stride * _SLICE_WORK / max(work, ROUND_WORK))))
            work = 0.0
    finally:
        model.free()


def _build(layout: Layout, columns: Columns, unit: float) -> tuple[Model, list]:
    model = new_model()
    model.hideOutput()
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParams({"misc/usevartable": False, "conflict/enable": False})
    model.setParam("branching/pscost/priority", 100_000)  # strong branching gains nothing here
    limits = zip(layout.lower.tolist(), layout.upper.tolist(), strict=True)
    rows = [model.addCons(ExprCons(Expr(), max(low, -1e20), min(up, 1e20))) for low, up in limits]
    most = layout.upper[layout.blocks].tolist()
    variables, mixed = [], set(layout.node.mixed)
    for column in columns:
        kind, upper = ("B" if most[column.block] == 1 else "I"), min(most[column.block], 1e20)
        kind = "C" if column.block in mixed else kind
        variables.append(model.addVar("c", kind, ub=upper, obj=column.cost / unit))
        for row, coefficient in [*column.entries(), (layout.blocks.start + column.block, 1.0)]:
            model.addConsCoeff(rows[row], variables[-1], coefficient)
    table = layout.added_coefficients(columns)
    for row, position in np.argwhere(table).tolist():
        coefficient = table[row, position]
        model.addConsCoeff(rows[layout.first_added + row], variables[position], coefficient)
    return model, variables
