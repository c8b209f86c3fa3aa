"""The pipeline: ascent, then the tree, with closers and heuristics taking turns beside it."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bnp.base.errors import InputError
from bnp.colgen.checks.rules import guarded
from bnp.colgen.columns import Column, Columns
from bnp.colgen.context import Context
from bnp.colgen.decomposition import Reformulation
from bnp.colgen.diving import dives
from bnp.colgen.layout import Layout
from bnp.colgen.mirror import Mirror
from bnp.colgen.pool import Pool
from bnp.colgen.translation import Translation
from bnp.colgen.variables import VariablesAsColumns
from bnp.data.problem import Method
from bnp.data.run import Run
from bnp.scip.column_mip import restricted_masters, solve_over
from bnp.scip.enumeration import close_by_enumeration
from bnp.scip.tree import Tree
from bnp.search.driver import explore
from bnp.search.node import OpenNode
from bnp.search.schedule import Step, Task, take_turns

# Nominal seconds before each kind of task starts. Most solves are over before the later ones.
_IMPROVER_DELAY = 0.1
_CLOSER_DELAY = 0.15  # between one closer and the next
_TREE_DELAY = 2.0  # when there are closers

# The shares of those that prove, while another leads. Beside a closer, the tree rarely wins.
_CLOSER_SHARE, _TREE_SHARE = 0.2, 0.05

# What the heuristics get when the tree has ended without a proof.
_LAST_DIVES, _LAST_COLUMNS = 6, 2_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Decomposition(Reformulation):
    """A master and its pricer. The fields `rows`, `blocks`, `pricer` and `branching` suffice.

    Pass it to `solve`, which checks what its functions return and gives the solution as
    `{"columns": [(column, times), ...]}`. A `Problem` with solutions of its own passes one to
    `branch_and_price` instead.
    """

    def methods(self) -> Mapping[str, Method]:
        return {"auto": partial(branch_and_price, decomposition=self)}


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
    reformulation = context.decomposition
    if run.stopped:
        return
    root, has_ascended = OpenNode((), bound=run.lower), False
    columns: Iterable[Column] = ()
    if reformulation.ascent:
        with run.part("ascent"):
            ascent = reformulation.ascent(run, layout.node, None)
            run.prove(ascent.bound)
        root = OpenNode((), bound=max(root.bound, ascent.bound), multipliers=ascent.duals)
        columns, has_ascended = ascent.columns, ascent.bound > -math.inf
    if run.stopped:
        return
    in_use = dict(reformulation.closers) if closers else {}
    if closers and reformulation.enumerator:
        in_use["enumeration"] = partial(close_by_enumeration, context)

    def tree() -> Iterator[Step]:
        context.pool.add(columns)
        name = f"tree of {layout.node.row_count} rows and {layout.node.block_count} blocks"
        yield from explore(run, lambda run: Tree(context, in_use, has_ascended), root, name=name)

    tasks = []
    for position, (name, closer) in enumerate(in_use.items() if root.multipliers else ()):
        steps = closer(run, layout.node, root.multipliers, root.bound)
        tasks.append(Task(name, steps, _CLOSER_SHARE, due=position * _CLOSER_DELAY))
    tree_delay = _TREE_DELAY if tasks else 0.0
    tasks.append(Task("master", tree(), _TREE_SHARE, due=tree_delay))
    for name, improver in reformulation.improvers.items() if closers else ():
        tasks.append(Task(name, improver(run), due=_IMPROVER_DELAY))
    tasks.append(Task("diving", dives(context), due=tree_delay))
    tasks.append(Task("pool MIP", restricted_masters(context), due=tree_delay))
    take_turns(run, tasks)
    _last_heuristics(context)
    if run.lower == math.inf and isinstance(run.problem, Decomposition) and not run.message:
        run.infeasible("no columns meet the limits, if the pricer missed none: see check=True")


def price_root(run: Run, decomposition: Decomposition, share: Callable[[Context], None]) -> None:
    """Solve the root's LP alone. The context, which is shared at once, will hold the outcome."""
    context, _ = _begin(run, decomposition, smoothing=True, pool=True)
    context.decomposition = replace(context.decomposition, solution=lambda lp: None, branching=())
    context.wants_root_lp = True
    share(context)
    steps = explore(run, lambda run: Tree(context, {}, False), OpenNode((), bound=run.lower))
    take_turns(run, [Task("master", steps, _TREE_SHARE)])


def _begin(
    run: Run, decomposition: Reformulation, smoothing: bool, pool: bool
) -> tuple[Context, Layout]:
    if decomposition.maximize and not run.problem.maximize:
        raise InputError("maximize: the decomposition maximises, but its problem does not")
    if decomposition is run.problem or decomposition.check:
        decomposition = guarded(run, decomposition)
    translations: list[Translation] = []
    for kind, is_needed in (
        (Mirror, decomposition.maximize),
        (VariablesAsColumns, decomposition.variables),
    ):
        if is_needed:
            translations.insert(0, kind(decomposition))
            decomposition = translations[0].translated()
    layout = Layout(decomposition, ())
    if layout.is_contradictory():
        run.infeasible("the limits of the rows and blocks contradict each other")
    context = Context(run, decomposition, Pool(len(decomposition.rows), pool), smoothing)
    context.translations = tuple(translations)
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
