"""What happens at each node of one SCIP model: entering, pricing, branching."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bnp.base import tolerances
from bnp.colgen.columns import Column, Columns
from bnp.colgen.context import COLUMN_WORK, ROUND_WORK, Snapshot, SolvedLP
from bnp.colgen.decisions import Decision
from bnp.colgen.decomposition import Relaxation
from bnp.colgen.diving import dives
from bnp.colgen.generation import Generation
from bnp.colgen.layout import Layout
from bnp.colgen.unbounded import refuse_unbounded
from bnp.scip.ledger import OpenNode
from bnp.scip.master import Inheritance, Master
from bnp.scip.plugins import include_plugins

if TYPE_CHECKING:
    from bnp.scip.tree import Tree

# SCIP never forgets a column. Past these, the open nodes go on in fresh models.
_MOST_COLUMNS = 40_000
_MOST_COEFFICIENTS = 1_500_000
_MOST_BOX_USE = 0.1  # a row; above this, an LP solution says too little about where to branch
_RESCALE = 100  # a model is built anew when its unit of cost is off by this factor
_ARTIFICIAL = 1e6  # times the root LP's objective
_SEED_COLUMNS_PER_ROW = 3
_CUT_ROUNDS = 10  # at one place in the tree, before branching


class Subtree:
    """Runs SCIP on the subtree under one prepared node, until it is done or the model is full."""

    def __init__(self, tree: "Tree", root: OpenNode, layout: Layout) -> None:
        self._tree, self._context, self._run = tree, tree.context, tree.context.run
        self._root, self._node = root, root
        boxed = self._context.smoothing and root.duals is not None
        center = layout.vector(root.duals) if boxed and root.duals else None
        self._master = Master(layout, self._context.cost_unit(), center)
        self._generation = self._start_generation(layout)
        self._waiting: dict[int, tuple[OpenNode, Inheritance]] = {}
        self._children: Sequence[Sequence[Decision]] = ()
        self._is_cutting = self._has_begun = self._is_rescaling = False
        self._seeds: list[Column] | None = None
        self._usage = np.zeros(layout.node.block_count)

    def solve(self) -> None:
        model = self._master.model
        try:
            include_plugins(model, self).optimize(self._run)
            if self._node.is_open and model.getStatus() in ("unbounded", "inforunbd", "infeasible"):
                refuse_unbounded(self._generation.layout, self._master.columns)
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
        self._node, self._children, self._seeds = entry[0], (), None
        sizes = len(master.columns), len(master.columns.entries[0])
        if self._run.stopped or sizes[0] > _MOST_COLUMNS or sizes[1] > _MOST_COEFFICIENTS:
            master.model.interruptSolve()
            return False
        if (layout := self._tree.prepare(self._node)) is None:
            return False
        master.limit_objective(self._run.upper)
        master.enter(layout, entry[1])
        self._generation = self._start_generation(layout)
        return True

    def price(self) -> tuple[float, bool]:
        """Add columns to a feasible LP. Return SCIP's bound, and whether pricing is over."""
        master, generation = self._master, self._generation
        if self._node is self._root and self._is_pricing():
            self._check_scale()
        if self._is_pricing() and not self._add_seeds():
            columns = generation.improving_columns(
                master.duals(), master.value(), self._usage, master
            )
            self._book(master.add(columns))
            if self._is_pricing() and not columns:
                self._settle()
        return self._answer()

    def price_for_feasibility(self) -> tuple[float, bool]:
        """Add columns to an infeasible LP. With none, SCIP drops the node."""
        master = self._master
        if self._is_pricing() and not self._add_seeds():
            self._book(
                master.add(self._generation.feasibility_columns(master.farkas_ray(), master))
            )
        return self._answer()

    def branch(self) -> bool:
        """Create the children that pricing settled on. Return whether there are any."""
        node, master = self._node, self._master
        children, self._children = self._children, ()
        if not children or not node.is_open:
            return False
        duals, inheritance = self._generation.best_duals(), master.inheritance()
        cut_rounds = node.cut_rounds + 1 if self._is_cutting else 0
        for rank, decisions in enumerate(children):
            child = OpenNode((*node.decisions, *decisions), node.bound, duals, cut_rounds)
            created = master.model.createChild(-rank, master.scaled_bound(node.bound))
            self._waiting[created.getNumber()] = child, inheritance
            self._tree.ledger.add(child)
        self._tree.ledger.close(node)
        return True

    def _start_generation(self, layout: Layout) -> Generation:
        node = self._node
        return Generation(self._context, layout, node.bound, node.duals, self._master.unit)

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

    def _add_seeds(self) -> bool:
        """Once a node, add the columns that look best at its starting multipliers."""
        if self._seeds is not None:
            return False
        generation, layout = self._generation, self._generation.layout
        self._seeds = generation.first_columns()
        if self._node is self._root:
            given = Columns(layout.node.row_count, self._context.decomposition.columns)
            # An artificial column that stays in the basis would make the duals huge and inexact.
            is_seed = layout.allows(given) & (given.cost <= _ARTIFICIAL * self._context.root_size)
            self._seeds += itertools.compress(given, is_seed)
            if (center := generation.tracker.center) is not None:
                count = _SEED_COLUMNS_PER_ROW * len(layout)
                self._seeds += self._context.pool.best(layout, center, count)
        self._book(added := self._master.add(self._seeds))
        return added > 0 or not self._is_pricing()

    def _book(self, columns: int) -> None:
        """Record a round of pricing, which may close the node, and let other tasks run."""
        iterations, work = self._master.new_iterations()
        self._run.count(columns=columns, iterations=iterations)
        work += self._generation.work + ROUND_WORK + COLUMN_WORK * columns
        self._generation.work, self._node.obstacle = 0.0, self._generation.obstacle
        self._tree.raise_bound(self._node, self._generation.tracker.bound, work)

    def _settle(self) -> None:
        """No column helps any more: close the node, choose its children, or widen the box.

        After an ascent the bound is nearly final, and widening would take many rounds to add
        little. Branching is valid on any LP solution, so it comes first.
        """
        master = self._master
        if not (use := master.box_use()):
            relaxation = master.relaxation()
            if self._node is self._root and not self._node.decisions:
                self._context.note_root(float(abs(relaxation.columns.cost) @ relaxation.values))
                self._check_scale()
            if not self._is_rescaling:
                self._conclude(relaxation)
            return
        if use <= _MOST_BOX_USE and self._node.has_ascended:
            relaxation = master.relaxation()
            if not relaxation.is_whole and not self._try_to_end(relaxation):
                return
        master.widen_box()

    def _try_to_end(self, relaxation: Relaxation) -> bool:
        """Run the heuristics, and choose children. Return whether the node is still to be done."""
        context, node, generation = self._context, self._node, self._generation
        self._usage = relaxation.usage
        context.pool.add(relaxation.columns)
        if (duals := generation.best_duals()) is not None:
            context.latest = Snapshot(generation.layout, duals, relaxation)
            context.root = context.root or context.latest
        is_whole = context.harvest(relaxation)
        is_first = context.root is not None and context.root.relaxation is relaxation
        if is_first and self._run.solution is None and not context.wants_root_lp:
            context.spend("diving", dives(context, 1))  # a limit may come before their turn does
        self._tree.raise_bound(node, node.bound, 2 * ROUND_WORK)
        if self._is_pricing() and not is_whole and (children := self._split(relaxation)):
            fixed = self._tree.fixings(duals, relaxation.node)
            self._children = [(*fixed, *decisions) for decisions in children]
        return self._is_pricing()

    def _conclude(self, relaxation: Relaxation) -> None:
        """The LP is solved without the box: split the node, or else close or abandon it."""
        if self._try_to_end(relaxation):
            self._context.offer(relaxation)
            # Nothing is left to branch on, so only the LP's tolerance may keep the node open.
            size = float(abs(relaxation.columns.cost) @ relaxation.values)
            size = max(size, self._context.typical_cost)
            if self._context.wants_root_lp:
                layout, master = self._generation.layout, self._master
                duals = layout.duals(layout.signed(master.duals()))
                slack = tolerances.PRICED_LP * size
                self._context.root_lp = SolvedLP(relaxation, duals, master.value(), slack)
            elif not (relaxation.is_whole or self._node.obstacle):
                self._node.obstacle = "no branching rule could split its fractional LP solution"
            self._tree.finish(self._node, self._context.closing_tolerance(size))

    def _split(self, relaxation: Relaxation) -> Sequence[Sequence[Decision]]:
        """Return one child with cuts, or else those of the first rule that can branch."""
        decomposition = self._context.decomposition
        with self._run.part("branching"):
            self._is_cutting = self._node.cut_rounds < _CUT_ROUNDS
            for separate in decomposition.separators if self._is_cutting else ():
                if cuts := separate(relaxation):
                    self._run.count(cuts=len(cuts))
                    return [cuts]
            self._is_cutting = False
            for rule in decomposition.branching:
                if children := rule(relaxation):
                    return children
        return ()
