"""The pipeline: ascent, then the tree, with closers and heuristics taking turns beside it."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from bnp.columns import Column
from bnp.decomposition import Decomposition
from bnp.engine.column_mip import restricted_masters
from bnp.engine.context import Context
from bnp.engine.diving import dives
from bnp.engine.enumeration import close_by_enumeration
from bnp.engine.layout import Layout
from bnp.engine.ledger import OpenNode
from bnp.engine.pool import Pool
from bnp.engine.schedule import Schedule
from bnp.engine.tree import Tree
from bnp.run import Run

# Nominal seconds before each kind of task starts. Most solves are over before the later ones.
_IMPROVER_DELAY = 0.02
_CLOSER_DELAY = 0.15  # between one closer and the next
_TREE_DELAY = 2.0  # when there are closers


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
    layout = Layout(decomposition, ())
    if layout.is_contradictory():
        run.prove(math.inf)
    if run.stopped:
        return
    context = Context(run, decomposition, Pool(len(decomposition.rows), pool), smoothing)
    context.pool.add(decomposition.columns)
    context.note_costs(np.array([column.cost for column in decomposition.columns]))
    root = OpenNode((), run.lower, None)
    columns: Iterable[Column] = ()
    if decomposition.ascent:
        with run.part("ascent"):
            ascent = decomposition.ascent(run, layout.node, None)
            run.prove(ascent.bound)
        columns = ascent.columns
        root.bound, root.duals = max(root.bound, ascent.bound), ascent.duals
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
    schedule.pause(0.0, root.bound)
    if not run.stopped:
        context.pool.add(columns)
        Tree(context, schedule, in_use).solve(root)
    schedule.finish()
