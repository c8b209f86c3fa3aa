"""The pipeline: ascent, then the tree, with closers and heuristics taking turns beside it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from bnp.base import tolerances
from bnp.base.errors import InputError
from bnp.colgen.ascent import ascend_node, ascend_root
from bnp.colgen.bound import slacks
from bnp.colgen.boxstep import boxstep
from bnp.colgen.checks.claims import Claims
from bnp.colgen.checks.pricers import trusted
from bnp.colgen.checks.rules import guarded
from bnp.colgen.columns import Columns, Floats
from bnp.colgen.context import Context
from bnp.colgen.decisions import Node
from bnp.colgen.decomposition import Ascent, Closer, Duals, Reformulation
from bnp.colgen.diving import dives
from bnp.colgen.item_search import assigns_items, item_dives, search_items
from bnp.colgen.layout import Layout
from bnp.colgen.mirror import Mirror
from bnp.colgen.pool import Pool
from bnp.colgen.rule_diving import rule_dives
from bnp.colgen.translation import Translation
from bnp.colgen.variables import VariablesAsColumns
from bnp.colgen.view import MasterView, start_improver
from bnp.data.problem import Method
from bnp.data.run import Run
from bnp.scip.column_mip import restricted_masters, solve_over
from bnp.scip.enumeration import close_by_enumeration
from bnp.scip.tree import Tree
from bnp.search.driver import explore
from bnp.search.node import OpenNode
from bnp.search.schedule import Step, Task, take_turns
from bnp.search.session import Memo

# Nominal seconds before each kind of task starts. Most solves are over before the later ones.
_IMPROVER_DELAY = 0.1
_CLOSER_DELAY = 0.15  # between one closer and the next
_TREE_DELAY = 2.0  # when there are closers

# The shares of those that prove, while another leads. Beside a closer, the tree rarely wins.
_CLOSER_SHARE, _TREE_SHARE = 0.2, 0.05

# Which of the search over items and the tree suits a user's problem is not known beforehand.
_ITEMS_HEAD_START, _BESIDE_ITEMS = 2.0, 0.15
_MANY_PAIRS = 500  # of a block and an item: with fewer, the tree's LPs are cheap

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

    def reduced_cost_limits(
        self, duals: Duals, node: Node, least: ArrayLike, cutoff: float
    ) -> Floats:
        """Return each block's greatest reduced cost of a column in a solution within the cutoff.

        It is for a fixer or an enumerator. `least` is as the `bounds` of `Priced`.
        """
        layout = Layout(self, node.decisions)
        vector = layout.vector(duals)
        own = vector[layout.blocks].copy()
        noise = tolerances.PRICED_LP * abs(vector).max()
        slack = slacks(layout, layout.signed(vector), np.asarray(least) + own, cutoff, noise)
        return np.asarray(slack - own)


def branch_and_price(
    run: Run,
    decomposition: Decomposition,
    *,
    closers: bool = True,
    smoothing: bool = True,
    pool: bool = True,
    ascent: bool = True,
    strong_branching: bool = True,
) -> None:
    """Solve a decomposition. Call it from a `Method`.

    Args:
        run: The run that the method was given.
        decomposition: The problem's master and pricer.
        closers: Whether closers, enumeration and improvers may run. If not, SCIP's tree is alone.
        smoothing: Whether duals are smoothed and boxed.
        pool: Whether columns are kept for later nodes and dives.
        ascent: Whether the engine may run an ascent of its own, if the decomposition has none.
        strong_branching: Whether it tries a rule's `Candidates`, or else takes the first.
    """
    context, layout = _begin(run, decomposition, smoothing, pool)
    context.tries_splits = strong_branching
    claims = Claims(run, context.decomposition)
    if decomposition.check:
        context.decomposition = claims.doubted()
    _try_first_columns(context, layout)
    known = run.lower
    found = None if run.stopped else _ascend(context, layout, may_use_own=ascent)
    if not run.stopped:
        in_use = _closers(context, claims if decomposition.check else None) if closers else {}
        tasks = _tasks(context, layout, decomposition, found, known, in_use, closers)
        take_turns(run, tasks)
        _last_heuristics(context)
        if run.lower == math.inf and isinstance(run.problem, Decomposition) and not run.message:
            run.infeasible("no columns meet the limits, if the pricer missed none: see check=True")
    claims.settle()


def _closers(context: Context, claims: Claims | None) -> dict[str, Closer]:
    master = context.decomposition
    named = [(name, f"closers[{name!r}]", closer) for name, closer in master.closers.items()]
    if master.enumerator:
        named.append(("enumeration", "enumerator", partial(close_by_enumeration, context)))
    return {name: claims.closer(field, each) if claims else each for name, field, each in named}


def _tasks(
    context: Context,
    layout: Layout,
    users: Decomposition,
    found: Ascent | None,
    known: float,
    closers: Mapping[str, Closer],
    may_help: bool,
) -> list[Task]:
    """Return the tree, and what takes turns with it. `known` is the bound before the ascent."""
    run, has_ascended = context.run, bool(found and found.bound > -math.inf)
    bound, duals = (max(known, found.bound), found.duals) if found else (known, None)

    def tree() -> Iterator[Step]:
        context.pool.add(found.columns if found else ())
        name = f"tree of {layout.node.row_count} rows and {layout.node.block_count} blocks"
        start = duals or (memo := Memo(run, "boxstep")).load()
        if start is None and (start := (yield from boxstep(context, layout))):
            memo.store(start)
        root = OpenNode((), bound=bound, multipliers=start)
        yield from explore(run, lambda run: Tree(context, closers, has_ascended), root, name=name)

    tasks = [
        Task(name, closer(run, layout.node, duals, bound), _CLOSER_SHARE, due=k * _CLOSER_DELAY)
        for k, (name, closer) in enumerate(closers.items())
        if duals
    ]
    delay, share = _TREE_DELAY if tasks else 0.0, _TREE_SHARE
    later: list[Task] = []
    if may_help and duals and context.has_own_ascent and assigns_items(users):
        # Other rules hint at decisions that matter more than the items, so then the tree leads.
        head_start = _ITEMS_HEAD_START * min(1.0, layout.node.forbidden.size / _MANY_PAIRS) ** 2
        delay, share = head_start if len(users.branching) == 1 else 0.0, _BESIDE_ITEMS
        tasks.append(Task("search", search_items(context, run, layout.node, duals, bound), share))
        tasks.append(Task("item dives", item_dives(context, duals), due=_IMPROVER_DELAY))
    else:
        later.append(Task("rule dives", rule_dives(context), due=delay + _IMPROVER_DELAY))
    tasks.append(Task("master", tree(), share, due=delay))
    view = MasterView(context, users, duals)
    for name, improver in users.improvers.items() if may_help else ():
        tasks.append(Task(name, start_improver(name, improver, view, run), due=_IMPROVER_DELAY))
    return [
        *tasks,
        Task("diving", dives(context), due=delay),
        *later,
        Task("pool MIP", restricted_masters(context), due=delay),
    ]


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
    else:
        decomposition = trusted(run, decomposition)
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
        elif found := ascend_root(context, layout, (memo := Memo(run, "ascent")).load()):
            context.decomposition = replace(master, ascent=partial(ascend_node, context))
            context.has_own_ascent = True
            if not run.stopped:
                memo.store(found.duals)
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
