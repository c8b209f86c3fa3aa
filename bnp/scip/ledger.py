"""The open nodes. The tree's bound is read from here, never from SCIP."""

import heapq
import itertools
import math
from dataclasses import dataclass, replace

from bnp.colgen.decisions import Decision
from bnp.colgen.decomposition import Duals
from bnp.search.node import OpenNode


@dataclass(eq=False)
class TreeNode:
    """An open node while the tree has it."""

    decisions: tuple[Decision, ...]
    bound: float
    duals: Duals | None
    """Multipliers to start from."""
    cut_rounds: int = 0
    cuts: frozenset[Decision] = frozenset()
    """Those of its decisions that every solution meets, so that they may be dropped."""
    wants_new_model: bool = False
    visits: int = 0
    """How many times the node was prepared for an LP."""
    is_open: bool = True
    is_root: bool = False
    has_ascended: bool = False
    """Whether an ascent bounded this node, so that its multipliers are nearly optimal."""
    obstacle: str = ""
    """What kept the latest round at this node from closing or splitting it, if known."""

    def as_data(self) -> OpenNode:
        return OpenNode(self.decisions, bound=self.bound, multipliers=self.duals)


class Ledger:
    """A node leaves only by `close`: when a valid bound prunes it, or children replace it."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, TreeNode]] = []
        self._order = itertools.count(0, -1)  # the newest first, among equal bounds
        self._abandoned: list[OpenNode] = []
        self._abandoned_bound = math.inf

    def add(self, node: TreeNode) -> None:
        heapq.heappush(self._heap, (node.bound, next(self._order), node))

    def close(self, node: TreeNode) -> None:
        node.is_open, node.duals, node.decisions = False, None, ()

    def abandon(self, node: TreeNode) -> None:
        """Give up on a node. The tree's bound can then never pass the node's."""
        self._abandoned.append(replace(node.as_data(), given_up=True))
        self._abandoned_bound = min(self._abandoned_bound, node.bound)
        self.close(node)

    def nodes(self) -> list[TreeNode]:
        """Return the open nodes, the best first."""
        return [entry[2] for entry in sorted(self._heap) if entry[2].is_open]

    def as_data(self) -> list[OpenNode]:
        return [node.as_data() for node in self.nodes()] + self._abandoned

    def best(self) -> TreeNode | None:
        """Return the open node of least bound. Bounds rise in place, so entries may be stale."""
        while self._heap:
            bound, _, node = self._heap[0]
            if node.is_open and bound == node.bound:
                return node
            heapq.heappop(self._heap)
            if node.is_open:
                self.add(node)
        return None

    @property
    def bound(self) -> float:
        """Every solution worth finding lies in an open or an abandoned node."""
        best = self.best()
        return min(self._abandoned_bound, math.inf if best is None else best.bound)
