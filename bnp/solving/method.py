"""The pipeline: ascent, then the tree, with closers and heuristics taking turns beside it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from bnp.base.errors import InputError
from bnp.colgen.ascent import ascend_node, ascend_root
from bnp.colgen.checks.rules import guarded
from bnp.colgen.columns import Columns
from bnp.colgen.context import Context
from bnp.colgen.decomposition import Ascent, Reformulation
from bnp.colgen.diving import dives
from bnp.colgen.item_search import assigns_items, item_dives, search_items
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
from bnp.search.session import session_of

# Nominal seconds before each kind of task starts. Most solves are over before the later ones.
_IMPROVER_DELAY = 0.1
_CLOSER_DELAY = 0.15  # between one closer and the next
_TREE_DELAY = 2.0  # when there are closers

# The shares of those that prove, while another leads. Beside a closer, the tree rarely wins.
_CLOSER_SHARE, _TREE_SHARE = 0.2, 0.05

# Which of the search over items and the tree suits a user's problem is not known beforehand.
_ITEMS_HEAD_START, _BESIDE_ITEMS = 2.0, 0.15

# What the heuristics get when the tree has ended without a proof.
_LAST_DIVES, _LAST_COLUMNS = 6, 2_000
_FIRST_SLICES = 3  # of the MIP over the first columns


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
    ascent: bool = True,
) -> None:
    """Solve a decomposition. Call it from a `Method`.

    Args:
        run: The run that the method was given.
        decomposition: The problem's master and pricer.
        closers: Whether closers, enumeration and improvers may run. If not, SCIP's tree is alone.
        smoothing: Whether duals are smoothed and boxed.
        pool: Whether columns are kept for later nodes and dives.
        ascent: Whether the engine may run an ascent of its own, if the decomposition has none.
    """
    context, layout = _begin(run, decomposition, smoothing, pool)
    _try_first_columns(context, layout)
    known = run.lower
    found = None if run.stopped else _ascend(context, layout, may_use_own=ascent)
    if run.stopped:
        return
    reformulation, has_ascended = context.decomposition, bool(found and found.bound > -math.inf)
    bound = max(known, found.bound) if found else known
    root = OpenNode((), bound=bound, multipliers=found and found.duals)
    columns = found.columns if found else ()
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
    tree_share = _TREE_SHARE
    if closers and found and not decomposition.ascent and assigns_items(decomposition):
        # Other rules hint at decisions that matter more than the items, so then the tree leads.
        is_alone = len(decomposition.branching) == 1
        tree_delay, tree_share = _ITEMS_HEAD_START if is_alone else 0.0, _BESIDE_ITEMS
        steps = search_items(context, run, layout.node, found.duals, bound)
        tasks.append(Task("search", steps, _BESIDE_ITEMS))
        tasks.append(Task("item dives", item_dives(context, found.duals), due=_IMPROVER_DELAY))
    tasks.append(Task("master", tree(), tree_share, due=tree_delay))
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


def _try_first_columns(context: Context, layout: Layout) -> None:
    """The columns that were given may hold a solution, long before the first LP is solved."""
    run, given = context.run, context.decomposition.columns
    if run.stopped or run.solution is not None or not given:
        return
    columns = Columns(layout.node.row_count, dict.fromkeys(given))
    usage = np.bincount(columns.block, minlength=layout.node.block_count)
    if (usage[layout.uses()[0] > 0] > 0).all() and len(columns) <= _LAST_COLUMNS:
        # They may be artificial ones, of which the user's `solution` can make nothing.
        with suppress(Exception):
            steps = solve_over(context, layout, columns, math.inf, counts_nodes=False)
            context.spend("first columns", islice(steps, _FIRST_SLICES))


def _ascend(context: Context, layout: Layout, may_use_own: bool) -> Ascent | None:
    """Run the decomposition's ascent at the root, or else the engine's, which then serves all."""
    run, master = context.run, context.decomposition
    if not (master.ascent or may_use_own):
        return None
    with run.part("ascent"):
        if master.ascent:
            found: Ascent | None = master.ascent(run, layout.node, None)
        elif found := ascend_root(context, layout, (slot := session_of(run).slot("ascent")).load()):
            context.decomposition = replace(master, ascent=partial(ascend_node, context))
            if slot.is_due(is_last=True) and not run.stopped:
                slot.store(found.duals)
        run.prove(found.bound if found else -math.inf)
    return found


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
