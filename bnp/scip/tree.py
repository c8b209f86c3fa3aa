"""The branch-and-price tree: which node is next, and what is tried on it before its LP."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bnp.colgen.context import ROUND_WORK, Context
from bnp.colgen.decisions import Decision, Node
from bnp.colgen.decomposition import Closer, Duals
from bnp.colgen.layout import Layout
from bnp.scip.ledger import Ledger, OpenNode
from bnp.scip.subtree import Subtree
from bnp.search.schedule import Schedule, end_task

_MODEL_WORK = 0.015
_VISITS = 3  # models in which SCIP may lose a node, to numerical trouble, before it is abandoned
_FIRST_BUDGET, _GREATEST_BUDGET = 0.05, 2.0


@dataclass
class _Budget:
    """A closer that fails is tried ever more rarely; one that succeeds gets more work."""

    work: float = _FIRST_BUDGET
    wait: int = 0
    next_wait: int = 1

    def record(self, closed: bool) -> None:
        if closed:
            self.work, self.next_wait = min(1.5 * self.work, _GREATEST_BUDGET), 1
        else:
            self.wait, self.next_wait = self.next_wait, 2 * self.next_wait


class Tree:
    """Hands the open node of least bound to a `Subtree`, until none is left."""

    def __init__(self, context: Context, schedule: Schedule, closers: Mapping[str, Closer]) -> None:
        self.context, self.ledger = context, Ledger()
        self._run, self._schedule, self._closers = context.run, schedule, closers
        self._budgets = {name: _Budget() for name in closers}
        self._current: OpenNode | None = None

    def solve(self, root: OpenNode) -> None:
        run = self._run
        self.ledger.add(root)
        while not run.stopped and (node := self.ledger.best()) is not None:
            if node.visits == _VISITS:
                self.finish(node, 0.0)
            elif (layout := self.prepare(node, is_root=node is root)) is not None:
                with run.part("master"):
                    Subtree(self, node, layout).solve()
                self._schedule.pause(_MODEL_WORK, self.ledger.bound)
        self._count_current()

    def prepare(self, node: OpenNode, is_root: bool = False) -> Layout | None:
        """Try to close a node without an LP. Return its layout, unless that succeeds."""
        run, decomposition = self._run, self.context.decomposition
        if node is not self._current:
            self._count_current()
        if run.stopped:
            return None
        node.visits += 1
        layout = Layout(decomposition, node.decisions)
        self.raise_bound(node, math.inf if layout.is_contradictory() else run.lower, ROUND_WORK)
        if node.is_open and decomposition.ascent and not is_root:
            with run.part("ascent"):
                ascent = decomposition.ascent(run, layout.node, node.duals)
            node.duals, node.has_ascended = ascent.duals, ascent.bound > -math.inf
            self.raise_bound(node, ascent.bound, ascent.work)
            self.context.pool.add(ascent.columns if node.is_open else ())
        if node.is_open and (fixed := self.fixings(node.duals, layout.node)):
            node.decisions += tuple(fixed)
            layout = Layout(decomposition, node.decisions)
            self.raise_bound(node, math.inf if layout.is_contradictory() else node.bound, 0.0)
        for name in () if is_root else self._closers:
            self._try_closer(name, node, layout.node)
        if not node.is_open or run.stopped:
            return None
        self._current = node
        return layout

    def _count_current(self) -> None:
        """A node counts once the tree has left it, so that a node limit of 1 solves the root."""
        if self._current is not None and self._run.nodes_left:
            with self._run.part("master"):
                self._run.count(nodes=1)
        self._current = None

    def fixings(self, duals: Duals | None, node: Node) -> Sequence[Decision]:
        """Return the decisions that every solution of a node within the cutoff meets."""
        fixer, run = self.context.decomposition.fixer, self._run
        if fixer is None or duals is None:
            return ()
        with run.part("fixing"):
            return fixer(duals, node, run.cutoff)

    def raise_bound(self, node: OpenNode, bound: float, work: float) -> None:
        """Record a valid bound on a node, and give the other tasks their turn."""
        node.bound = max(node.bound, bound)
        if self._run.closes(node.bound):
            self.ledger.close(node)
        self._schedule.pause(work, self.ledger.bound)

    def finish(self, node: OpenNode, tolerance: float) -> None:
        """Close a node that cannot be split, if its bound allows; otherwise abandon it."""
        if self._run.closes(node.bound + tolerance):
            self.ledger.close(node)
        else:
            why = node.obstacle or "its LP was too inexact, or the pricer's bounds too loose"
            self._run.message = f"a node could be neither closed nor split: {why}"
            self.ledger.abandon(node)
        self._schedule.pause(0.0, self.ledger.bound)

    def _try_closer(self, name: str, node: OpenNode, view: Node) -> None:
        run, budget = self._run, self._budgets[name]
        budget.wait -= 1
        if budget.wait >= 0 or not node.is_open or node.duals is None:
            return
        bound, work = node.bound, 0.0
        with run.part(name):
            for step in (steps := self._closers[name](run, view, node.duals, node.bound)):
                bound, work = max(bound, step.bound), work + step.work
                if run.closes(bound) or work >= budget.work or run.stopped:
                    break
            end_task(steps)
        budget.record(run.closes(bound))
        self.raise_bound(node, bound, work)
