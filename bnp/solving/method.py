"""The pipeline: ascent, then the tree, with closers and heuristics taking turns beside it."""

import math
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from bnp.base.errors import InputError
from bnp.colgen.checks.rules import guarded
from bnp.colgen.columns import Column, Columns
from bnp.colgen.context import Context
from bnp.colgen.decomposition import Decomposition
from bnp.colgen.diving import dives
from bnp.colgen.layout import Layout
from bnp.colgen.mirror import minimising
from bnp.colgen.pool import Pool
from bnp.data.run import Run
from bnp.scip.column_mip import restricted_masters, solve_over
from bnp.scip.enumeration import close_by_enumeration
from bnp.scip.ledger import OpenNode
from bnp.scip.tree import Tree
from bnp.search.schedule import Schedule

# Nominal seconds before each kind of task starts. Most solves are over before the later ones.
_IMPROVER_DELAY = 0.1
_CLOSER_DELAY = 0.15  # between one closer and the next
_TREE_DELAY = 2.0  # when there are closers

# What the heuristics get when the tree has ended without a proof.
_LAST_DIVES, _LAST_COLUMNS = 6, 2_000


def branch_and_price(
    run: Run,
    decomposition: Decomposition,
    *,
    closers: bool = True,
    smoothing: bool = True,
    pool: bool = True,
) -> None:
    """Solve a decomposition. Call it from a `Method`.

    Args:
        run: The run that the method was given.
        decomposition: The problem's master and pricer.
        closers: Whether closers, enumeration and improvers may run. If not, SCIP's tree is alone.
        smoothing: Whether duals are smoothed and boxed.
        pool: Whether columns are kept for later nodes and dives.
    """
    context, layout = _begin(run, decomposition, smoothing, pool)
    decomposition = context.decomposition
    if run.stopped:
        return
    root = OpenNode((), run.lower, None)
    columns: Iterable[Column] = ()
    if decomposition.ascent:
        with run.part("ascent"):
            ascent = decomposition.ascent(run, layout.node, None)
            run.prove(ascent.bound)
        columns = ascent.columns
        root.bound, root.duals = max(root.bound, ascent.bound), ascent.duals
        root.has_ascended = ascent.bound > -math.inf
    if run.stopped:
        return
    in_use = dict(decomposition.closers) if closers else {}
    if closers and decomposition.enumerator:
        in_use["enumeration"] = partial(close_by_enumeration, context)
    tree_delay = _TREE_DELAY if in_use and root.duals else 0.0
    schedule = Schedule(run, tree_delay)
    for position, (name, closer) in enumerate(in_use.items()):
        if root.duals:
            steps = closer(run, layout.node, root.duals, root.bound)
            schedule.add(name, steps, proves=True, delay=position * _CLOSER_DELAY)
    for name, improver in decomposition.improvers.items() if closers else ():
        schedule.add(name, improver(run), proves=False, delay=_IMPROVER_DELAY)
    schedule.add("diving", dives(context), proves=False, delay=tree_delay)
    schedule.add("pool MIP", restricted_masters(context), proves=False, delay=tree_delay)
    with closing(schedule):
        schedule.pause(0.0, root.bound)
        if not run.stopped:
            context.pool.add(columns)
            Tree(context, schedule, in_use).solve(root)
        schedule.finish()
    _last_heuristics(context)
    if run.lower == math.inf and isinstance(run.problem, Decomposition) and not run.message:
        run.infeasible("no columns meet the limits, if the pricer missed none: see check=True")


def price_root(run: Run, decomposition: Decomposition, share: Callable[[Context], None]) -> None:
    """Solve the root's LP alone. The context, which is shared at once, will hold the outcome."""
    context, _ = _begin(run, decomposition, smoothing=True, pool=True)
    context.decomposition = replace(context.decomposition, solution=lambda relaxation: None)
    context.wants_root_lp = True
    share(context)
    Tree(context, Schedule(run, 0.0), {}).solve(OpenNode((), run.lower, None))


def _begin(
    run: Run, decomposition: Decomposition, smoothing: bool, pool: bool
) -> tuple[Context, Layout]:
    if decomposition.maximize and not run.problem.maximize:
        raise InputError("maximize: the decomposition maximises, but its problem does not")
    if decomposition is run.problem or decomposition.check:
        decomposition = guarded(run, decomposition)
    if decomposition.maximize:
        decomposition = minimising(decomposition)
    layout = Layout(decomposition, ())
    if layout.is_contradictory():
        run.infeasible("the limits of the rows and blocks contradict each other")
    context = Context(run, decomposition, Pool(len(decomposition.rows), pool), smoothing)
    context.pool.add(decomposition.columns)
    context.note_costs(np.array([column.cost for column in decomposition.columns], float))
    return context, layout


def _last_heuristics(context: Context) -> None:
    """A tree that cannot branch ends at once, before the heuristics have had a turn."""
    run, root = context.run, context.root
    if run.stopped or root is None:
        return
    context.spend("diving", dives(context, _LAST_DIVES))
    if not run.stopped:
        best = context.pool.best(root.layout, root.layout.vector(root.duals), _LAST_COLUMNS)
        columns = Columns(root.layout.node.row_count, best)
        context.spend("pool MIP", solve_over(context, root.layout, columns, math.inf))
