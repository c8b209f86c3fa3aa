"""What happens to the tree's nodes outside SCIP: what is tried before an LP, and how one ends."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from bnp.colgen.candidates import Candidates, Split
from bnp.colgen.context import ROUND_WORK, Context, Snapshot
from bnp.colgen.decisions import Decision, Node
from bnp.colgen.decomposition import Closer, Duals
from bnp.colgen.layout import Layout
from bnp.colgen.strong_branching import StrongBranching
from bnp.scip.ledger import Ledger, TreeNode
from bnp.search.schedule import Step, end_task

_TURN_WORK = 0.01  # a shorter turn would not pay for the switch between threads
_FIRST_BUDGET, _GREATEST_BUDGET = 0.05, 2.0  # of a closer at an inner node
_SHRUNK, _AWAITED = 0.9, 4.0  # the gap at which enumeration is due again, and its share of work


@dataclass
class _Budget:
    """A closer that fails is tried ever more rarely; one that succeeds gets more work."""

    work: float = _FIRST_BUDGET
    wait: int = 0
    next_wait: int = 1
    gap: float = math.inf
    """Of the node at which it last failed."""

    def record(self, closed: bool) -> None:
        if closed:
            self.work, self.next_wait = min(1.5 * self.work, _GREATEST_BUDGET), 1
        else:
            self.wait, self.next_wait = self.next_wait, 2 * self.next_wait


class Nodes:
    """Keeps the ledger, and gives up the tree's turn as the work adds up."""

    def __init__(self, context: Context, closers: Mapping[str, Closer]) -> None:
        self.context, self.ledger = context, Ledger()
        self.yield_turn: Callable[[Step], None] = lambda step: None
        self._run, self._closers = context.run, closers
        self._budgets = {name: _Budget() for name in closers}
        self._current: TreeNode | None = None
        self._work, self._told = 0.0, -math.inf
        self._strong_branching, self._total_work = StrongBranching(context), 0.0

    def end(self) -> None:
        """Count the last node, and report the last work."""
        self._count_current()
        self.pause(0.0, ends_turn=True)

    def pause(self, work: float, ends_turn: bool = False) -> None:
        """Book some work. The turn ends when that adds up, or when the run has a better bound."""
        run, bound = self._run, self.ledger.bound
        self._work += work
        self._total_work += work
        if (
            ends_turn
            or self._work >= _TURN_WORK
            or run.round_up(bound) > max(run.lower, self._told)
        ):
            work, self._work, self._told = self._work, 0.0, run.round_up(bound)
            self.yield_turn(Step(work=work, bound=bound))

    def prepare(self, node: TreeNode) -> Layout | None:
        """Try to close a node without an LP. Return its layout, unless that succeeds."""
        run, decomposition = self._run, self.context.decomposition
        if node is not self._current:
            self._count_current()
        if run.stopped:
            return None
        node.visits += 1
        layout = Layout(decomposition, node.decisions)
        self.raise_bound(node, math.inf if layout.is_contradictory() else run.lower, ROUND_WORK)
        if node.is_open and decomposition.ascent and not node.is_root:
            with run.part("ascent"):
                ascent = decomposition.ascent(run, layout.node, node.duals)
            node.duals, node.has_ascended = ascent.duals, ascent.bound > -math.inf
            self.raise_bound(node, ascent.bound, ascent.work)
            self.context.pool.add(ascent.columns if node.is_open else ())
        has_rough_duals = node.is_root and not decomposition.ascent  # those of boxstep
        if (
            node.is_open
            and not has_rough_duals
            and (fixed := self.fixings(node.duals, layout.node))
        ):
            node.decisions += tuple(fixed)
            layout = Layout(decomposition, node.decisions)
            self.raise_bound(node, math.inf if layout.is_contradictory() else node.bound, 0.0)
        for name in () if node.is_root else self._closers:
            self._try_closer(name, node, layout.node)
        if not node.is_open or run.stopped:
            return None
        self._current = node
        return layout

    def _count_current(self) -> None:
        """A node counts once the tree has left it, so that a node limit of 1 solves the root."""
        if self._current is not None and self._run.nodes_left:
            self._run.count(nodes=1)
        self._current = None

    def fixings(self, duals: Duals | None, node: Node) -> Sequence[Decision]:
        """Return the decisions that every solution of a node within the cutoff meets."""
        fixer, run = self.context.decomposition.fixer, self._run
        if fixer is None or duals is None:
            return ()
        with run.part("fixing"):
            return fixer(duals, node, run.cutoff)

    def choose_split(self, candidates: Candidates, place: Snapshot) -> Split:
        with self._run.part("branching"):
            split, work = self._strong_branching.choose(candidates, place, self._total_work)
        self.pause(work)
        return split

    def raise_bound(self, node: TreeNode, bound: float, work: float) -> None:
        """Record a valid bound on a node, and give the other tasks their turn."""
        node.bound = max(node.bound, bound)
        if self._run.closes(node.bound):
            self.ledger.close(node)
        self.pause(work)

    def finish(self, node: TreeNode, tolerance: float) -> None:
        """Close a node that cannot be split, if its bound allows; otherwise abandon it."""
        if self._run.closes(node.bound + tolerance):
            self.ledger.close(node)
        else:
            why = node.obstacle or "its LP was too inexact, or the pricer's bounds too loose"
            self._run.message = f"a node could be neither closed nor split: {why}"
            self.ledger.abandon(node)
        self.pause(0.0)

    def _try_closer(self, name: str, node: TreeNode, view: Node) -> None:
        run, budget = self._run, self._budgets[name]
        budget.wait -= 1
        # With no ascent, enumeration has not had the root. Its chance comes as the gap shrinks.
        is_awaited = name == "enumeration" and not self.context.decomposition.ascent
        gap = run.upper - node.bound
        is_due = budget.wait < 0 or (is_awaited and gap < _SHRUNK * budget.gap)
        if not is_due or not node.is_open or node.duals is None:
            return
        bound, work = node.bound, 0.0
        allowed = _AWAITED * max(1.0, self._total_work) if is_awaited else budget.work
        with run.part(name):
            for step in (steps := self._closers[name](run, view, node.duals, node.bound)):
                bound, work = max(bound, step.bound), work + step.work
                if run.closes(bound) or work >= allowed or run.stopped:
                    break
            end_task(steps)
        budget.record(run.closes(bound))
        budget.gap = math.inf if run.closes(bound) else gap
        self.raise_bound(node, bound, work)
