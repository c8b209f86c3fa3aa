"""What happens at each node of one SCIP model: entering, pricing, branching."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from bnp.base import tolerances
from bnp.colgen.candidates import Candidates
from bnp.colgen.columns import Column, Columns, Floats
from bnp.colgen.context import COLUMN_WORK, ROUND_WORK, Snapshot, SolvedLP
from bnp.colgen.decisions import Decision, Row
from bnp.colgen.decomposition import Relaxation, to_round
from bnp.colgen.diving import dives
from bnp.colgen.generation import Generation
from bnp.colgen.layout import Layout
from bnp.colgen.loop import generate_columns
from bnp.colgen.unbounded import refuse_unbounded
from bnp.scip.ledger import TreeNode
from bnp.scip.master import Inheritance, Master
from bnp.scip.nodes import Nodes
from bnp.scip.plugins import include_plugins

# SCIP never forgets a column. Past these, the open nodes go on in fresh models.
_MOST_COLUMNS = 40_000
_MOST_COEFFICIENTS = 1_500_000
_MOST_BOX_USE = 0.1  # a row; above this, an LP solution says too little about where to branch
_RESCALE = 100  # a model is built anew when its unit of cost is off by this factor
_ARTIFICIAL = 1e6  # times the root LP's objective: a column that costs more is no seed
_SEED_COLUMNS_PER_ROW = 3  # from the pool, for a model's first LP
_CUT_ROUNDS = 10  # at one place in the tree, before branching, not counting those that pay
_IDLE_CUTS = 100  # at the least, to be worth a new model, which must find its columns again
_SLACK = 0.02  # a cut with more room is idle
_PAYING_RISE = 2e-4  # of the bound


class Subtree:
    """Runs SCIP on the subtree under one prepared node, until it is done or the model is full.

    If the node's `descendants` are known, they become its children as soon as it has an LP.
    """

    def __init__(
        self, nodes: Nodes, root: TreeNode, layout: Layout, descendants: Sequence[TreeNode] = ()
    ) -> None:
        self._nodes, self._context, self._run = nodes, nodes.context, nodes.context.run
        self._root, self._node, self._descendants = root, root, descendants
        center = None if root.duals is None else layout.vector(root.duals)
        box_center = center if self._context.smoothing else None
        self._master = Master(layout, self._context.cost_unit(), box_center)
        self._waiting: dict[int, tuple[TreeNode, Inheritance]] = {}
        self._children: Sequence[TreeNode] = ()
        self._has_begun = self._has_seeds = self._is_rescaling = False
        self._booked_columns = 0
        self._begin_loop(layout, self._seeds(layout, center))

    def solve(self) -> None:
        model = self._master.model
        try:
            include_plugins(model, self).optimize(self._run)
            if self._node.is_open and model.getStatus() in ("unbounded", "inforunbd", "infeasible"):
                refuse_unbounded(self._run, self._generation.layout, self._master.columns)
                self._node.duals = None  # the box around them can make an LP unbounded too
        finally:
            model.free()

    def enter(self) -> bool:
        """Prepare SCIP's current node for its LP. Return whether it is still open."""
        master = self._master
        if not self._has_begun:
            self._has_begun = True
            master.enter(self._generation.layout, master.begin())
            return True
        entry = self._waiting.pop(master.model.getCurrentNode().getNumber(), None)
        if entry is None:  # SCIP propagates a node more than once
            return True
        self._node, self._children = entry[0], ()
        sizes = len(master.columns), len(master.columns.entries[0])
        is_full = sizes[0] > _MOST_COLUMNS or sizes[1] > _MOST_COEFFICIENTS
        if self._run.stopped or is_full or self._node.wants_new_model:
            master.model.interruptSolve()
            return False
        if (layout := self._nodes.prepare(self._node)) is None:
            return False
        master.limit_objective(self._run.upper)
        master.enter(layout, entry[1])
        self._begin_loop(layout)
        return True

    def price(self, is_feasible: bool) -> tuple[float, bool]:
        """SCIP has solved the LP, so the loop goes on. Return SCIP's bound, and whether it is over.

        SCIP drops a node whose LP stays infeasible.
        """
        master, is_at_root = self._master, self._node is self._root
        master.is_feasible = is_feasible
        if is_feasible and is_at_root and self._is_pricing():
            self._check_scale()
        if not self._has_seeds and self._is_pricing():
            self._has_seeds = True
            next(self._loop, None)
            if self._book():  # or else the LP that SCIP has just solved is the one to price
                return self._answer()
        if is_feasible and is_at_root and self._descendants:
            self._children = self._descendants
        elif self._is_pricing():
            has_ended = next(self._loop, self) is self
            self._book()
            if has_ended and is_feasible and self._is_pricing():
                self._conclude(master.relaxation())
        if self._children and self._node.is_open and master.is_empty:
            # SCIP asks for children only if it has a free variable. These get models of their own.
            self._replace_node()
        return self._answer()

    def branch(self) -> bool:
        """Create the children that pricing settled on. Return whether there are any."""
        master = self._master
        if not self._children or not self._node.is_open:
            self._children = ()
            return False
        inheritance = master.inheritance()
        master.plunge(self._run.solution is None)
        for rank, child in enumerate(self._children):
            created = master.model.createChild(-rank, master.scaled_bound(child.bound))
            self._waiting[created.getNumber()] = child, inheritance
        self._replace_node()
        return True

    def _replace_node(self) -> None:
        """Put the children in the node's place in the ledger."""
        children, self._children = self._children, ()
        for child in () if children is self._descendants else children:
            self._nodes.ledger.add(child)
        self._nodes.ledger.close(self._node)

    def _seeds(self, layout: Layout, center: Floats | None) -> list[Column]:
        """Return the given columns, and those of the pool that look best at some multipliers."""
        context = self._context
        given = Columns(layout.node.row_count, context.decomposition.columns)
        # An artificial column that stays in the basis would make the duals huge and inexact.
        is_seed = layout.allows(given) & (given.cost <= _ARTIFICIAL * context.root_size)
        count = _SEED_COLUMNS_PER_ROW * len(layout)
        pooled = [] if center is None else context.pool.best(layout, center, count)
        return [*itertools.compress(given, is_seed), *pooled]

    def _begin_loop(self, layout: Layout, seeds: Sequence[Column] = ()) -> None:
        node, master = self._node, self._master
        self._generation = Generation(
            self._context, layout, node.bound, node.duals, master.unit, seeds=seeds
        )
        self._loop = generate_columns(master, self._generation, self._ends_in_box)
        self._has_seeds, self._first_bound = False, node.bound

    def _check_scale(self) -> None:
        """Start again if the costs turn out too large or small for this model's tolerances."""
        self._context.note_costs(self._master.columns.cost)
        if not 1 / _RESCALE < self._context.cost_unit() / self._master.unit < _RESCALE:
            self._is_rescaling = True
            self._node.visits -= 1

    def _must_leave(self) -> bool:
        return self._is_rescaling or self._run.stopped

    def _is_pricing(self) -> bool:
        return self._node.is_open and not self._children and not self._must_leave()

    def _answer(self) -> tuple[float, bool]:
        """An infinite bound makes SCIP drop the node. If it is open, the ledger still has it."""
        if self._must_leave():
            self._master.model.interruptSolve()
        if self._must_leave() or not self._node.is_open:
            return self._master.scaled_bound(math.inf), True
        return self._master.scaled_bound(self._node.bound), bool(self._children)

    def _book(self) -> int:
        """Record a round, which may close the node, and let other tasks run. Count its columns."""
        columns = len(self._master.columns) - self._booked_columns
        self._booked_columns += columns
        iterations, work = self._master.new_iterations()
        self._run.count(columns=columns, iterations=iterations)
        work += self._generation.work + ROUND_WORK + COLUMN_WORK * columns
        self._generation.work, self._node.obstacle = 0.0, self._generation.obstacle
        self._nodes.raise_bound(self._node, self._generation.tracker.bound, work)
        return columns

    def _ends_in_box(self) -> bool:
        """Try to close or split the node, though its LP still uses artificial columns.

        After an ascent the bound is nearly final, and widening would take many rounds to add
        little. Branching is valid on any LP solution, so it comes first.
        """
        if self._node.has_ascended and self._master.box_use() <= _MOST_BOX_USE:
            self._book()
            if self._is_pricing() and not (relaxation := self._master.relaxation()).is_whole:
                self._harvest(relaxation)
                self._choose_children(relaxation)
        return not self._is_pricing()

    def _conclude(self, relaxation: Relaxation) -> None:
        """The LP is solved without the box: split the node, or else close or abandon it."""
        context, node = self._context, self._node
        size = float(abs(relaxation.columns.cost) @ relaxation.values)
        if node is self._root and not node.decisions:
            context.note_root(size)
            self._check_scale()
        if self._is_rescaling:
            return
        self._harvest(relaxation)
        self._choose_children(relaxation)
        if not self._is_pricing():
            return
        is_solution = context.offer(relaxation)
        # Nothing is left to branch on, so only the LP's tolerance may keep the node open.
        size = max(size, context.typical_cost)
        if context.wants_root_lp:
            layout, master = self._generation.layout, self._master
            duals = layout.duals(layout.signed(master.duals()))
            slack = tolerances.PRICED_LP * size
            context.root_lp = SolvedLP(relaxation, duals, master.value(), slack)
        elif to_round(relaxation).any() and not node.obstacle:
            node.obstacle = "no branching rule could split its fractional LP solution"
        elif not is_solution and not node.obstacle:
            node.obstacle = "its LP solution is whole, but `solution` or its check refused it"
        self._nodes.finish(node, context.closing_tolerance(size))

    def _harvest(self, relaxation: Relaxation) -> None:
        """Run the heuristics on an LP solution, and keep it for the dives."""
        context, generation = self._context, self._generation
        context.pool.add(relaxation.columns)
        if (duals := generation.best_duals()) is not None:
            context.latest = Snapshot(generation.layout, duals, relaxation)
            context.root = context.root or context.latest
        context.harvest(relaxation)
        is_first = context.root is not None and context.root.relaxation is relaxation
        if is_first and self._run.solution is None and not context.wants_root_lp:
            context.spend("diving", dives(context, 1))  # a limit may come before their turn does
        self._nodes.raise_bound(self._node, self._node.bound, 2 * ROUND_WORK)

    def _choose_children(self, relaxation: Relaxation) -> None:
        """Settle on one child with cuts, or else on those of the first rule that can branch."""
        if not self._is_pricing():
            return
        node, decomposition = self._node, self._context.decomposition
        may_cut = node.cut_rounds < _CUT_ROUNDS and not relaxation.is_whole
        separators = [self._context.broken_rows, *(decomposition.separators if may_cut else ())]
        rules = () if relaxation.is_whole else decomposition.branching
        with self._run.part("branching"):
            if cuts := next(filter(None, (separate(relaxation) for separate in separators)), ()):
                self._run.count(cuts=len(cuts))
            splits = (rule(relaxation) for rule in rules)
            children = [cuts] if cuts else next(filter(None, splits), ())
        duals = self._generation.best_duals()
        if isinstance(children, Candidates) and duals and self._context.tries_splits:
            place = Snapshot(self._generation.layout, duals, relaxation)
            children = self._nodes.choose_split(children, place)
        if children:
            cut_rounds = node.cut_rounds + (not self._has_risen()) if cuts else 0
            decisions = (*node.decisions, *self._nodes.fixings(duals, relaxation.node))
            self._children = [
                TreeNode((*decisions, *own), node.bound, duals, cut_rounds) for own in children
            ]
            if cuts and may_cut and len(self._nodes.ledger.nodes()) == 1:
                self._shed(self._children[0], node.cuts.union(cuts), relaxation)

    def _shed(self, child: TreeNode, cuts: frozenset[Decision], relaxation: Relaxation) -> None:
        """Between the root's rounds of cuts, leave a model that has many idle ones."""
        layout, child.cuts = self._generation.layout, cuts
        activity = layout.activity(relaxation.columns, relaxation.values)
        room = np.minimum(activity - layout.lower, layout.upper - activity)[layout.first_added :]
        slack = cuts.intersection(itertools.compress(layout.added, room > _SLACK))
        if len(slack) > max(_IDLE_CUTS, len(layout) / 3):
            kept = (d for d in child.decisions if not (isinstance(d, Row) and d in slack))
            child.decisions, child.cuts, child.wants_new_model = tuple(kept), cuts - slack, True

    def _has_risen(self) -> bool:
        bound = self._node.bound
        return bound - self._first_bound > _PAYING_RISE * abs(bound)
