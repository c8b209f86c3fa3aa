"""Split demand: branch-and-bound on the sites, with Lagrangean bounds.

Once the sites are chosen, the rest is a transport problem. So a node's decisions are only the
status of each site.
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from bnp import Run, Step
from bnp.search import NodeSolver, OpenNode, explore
from pricers.allocation.data import CLOSED, OPEN, UNDECIDED
from problems.location.bounds import SiteBounds
from problems.location.heuristics import improve

_HEURISTIC_SHARE, _LEAST_SHARE = 0.5, 0.03  # of the tree's work: after a success, and long after
_HEAD_START = 0.1  # nominal seconds for the tree alone, in which most proofs are over
_MOST_NUMBERS = 5e7  # in the multipliers of the open nodes; beyond it the search goes depth first


def solve_split(run: Run) -> None:
    with run.part("ascent"):
        bounds = SiteBounds(run)
        bound, status, multipliers = bounds.root()
        run.prove(bound)
    if run.stopped:
        return
    bounds.take_work()  # so that the root's is not put down to the heuristics
    root = OpenNode(status, bound=bound, multipliers=multipliers)
    heuristic, credit = improve(run, bounds, root), -_HEAD_START * _HEURISTIC_SHARE
    work = useful_work = _HEAD_START  # of the heuristics: in all, and up to their last success
    with run.part("search"), closing(explore(run, _SiteSearch, root, name="sites")) as steps:
        for step in steps:
            run.prove(step.bound)
            credit += step.work * max(_LEAST_SHARE, _HEURISTIC_SHARE * useful_work / work)
            while credit > 0 and not run.stopped:
                with run.part("heuristics"):
                    before = run.upper
                    next(heuristic)
                credit, work = credit - (spent := bounds.take_work()), work + spent
                useful_work = work if run.upper < before else useful_work
            if run.stopped:
                return


class _SiteSearch(NodeSolver):
    best_first = True
    allows_threads = True

    def __init__(self, run: Run) -> None:
        self._run, self._bounds = run, SiteBounds(run)
        self._heap: list[tuple[float, int, OpenNode]] = []
        self._stack: list[OpenNode] = []
        """Nodes that go before those of the heap."""
        self._newest_first = itertools.count(0, -1)

    def solve(self, nodes: Sequence[OpenNode]) -> Iterator[Step]:
        self._heap, self._stack = [], list(nodes)
        self._unstack()
        while self._heap or self._stack:
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)[2]
            if not self._run.closes(node.bound):
                self._stack += self._children(node)
            has_room = len(self._heap) * len(node.multipliers) < _MOST_NUMBERS
            if has_room and self._run.cutoff < math.inf:
                self._unstack()
            bounds = [each.bound for each in self._stack] + [entry[0] for entry in self._heap[:1]]
            yield Step(work=self._bounds.take_work(), bound=min(bounds, default=math.inf))

    def open_nodes(self) -> Sequence[OpenNode]:
        return [*reversed(self._stack), *(entry[2] for entry in sorted(self._heap))]

    def _unstack(self) -> None:
        for node in self._stack:
            heapq.heappush(self._heap, (node.bound, next(self._newest_first), node))
        self._stack.clear()

    def _children(self, node: OpenNode) -> list[OpenNode]:
        """Return the children of a node, the likelier last."""
        self._run.count(nodes=1)
        status, multipliers = node.decisions.copy(), node.multipliers.copy()
        if (bound := self._bounds.tighten(node.bound, status, multipliers)) == math.inf:
            return []
        # Branch where the most capacity is in doubt. By doubt alone, trees are much larger.
        usage, capacity = self._bounds.usage, self._bounds.network.blocks["capacity"]
        doubt = (np.minimum(usage, 1 - usage) + 1e-9) * (capacity + 1)
        site, children = np.argmax(np.where(status == UNDECIDED, doubt, -math.inf)), []
        for choice in (CLOSED, OPEN) if usage[site] >= 0.5 else (OPEN, CLOSED):
            status[site] = choice
            children.append(
                replace(node, decisions=status.copy(), bound=bound, multipliers=multipliers)
            )
        return children
