"""The branch-and-price tree in SCIP, as a node solver."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from bnp.colgen.context import Context
from bnp.colgen.decisions import Row
from bnp.colgen.decomposition import Closer
from bnp.colgen.layout import Layout
from bnp.colgen.memory import Memory
from bnp.scip.ledger import Ledger, TreeNode
from bnp.scip.nodes import Nodes
from bnp.scip.subtree import Subtree
from bnp.search.coroutine import in_steps
from bnp.search.node import NodeSolver, OpenNode
from bnp.search.schedule import Step

_MODEL_WORK = 0.015  # nominal seconds to make and free a model
_VISITS = 3  # models in which SCIP may lose a node, to numerical trouble, before it is abandoned


class Tree(NodeSolver):
    """Hands the open nodes to a `Subtree`, and to another whenever its model is full."""

    best_first = True

    def __init__(self, context: Context, closers: Mapping[str, Closer], has_ascended: bool) -> None:
        """`has_ascended` says whether an ascent has bounded the root."""
        self._context, self._has_ascended = context, has_ascended
        self._nodes = Nodes(context, closers)

    def solve(self, nodes: Sequence[OpenNode]) -> Iterator[Step]:
        self._nodes.ledger = ledger = Ledger()
        for given in reversed(nodes):
            node = TreeNode(given.decisions, given.bound, given.multipliers)
            node.is_root = not given.decisions
            node.has_ascended = node.is_root and self._has_ascended
            ledger.add(node)
        return in_steps(self._search)

    def open_nodes(self) -> list[OpenNode]:
        return self._nodes.ledger.as_data()

    def memory(self) -> Memory:
        return Memory.of(self._context)

    def recall(self, memory: Memory) -> None:
        memory.restore(self._context)

    def _search(self, yield_turn: Callable[[Step], None]) -> None:
        nodes, ledger = self._nodes, self._nodes.ledger
        nodes.yield_turn, may_join = yield_turn, True
        while not self._context.run.stopped and (node := ledger.best()) is not None:
            fresh = [n for n in ledger.nodes() if not n.visits] if may_join else []
            if node.visits == _VISITS:
                nodes.finish(node, 0.0)
            elif not node.visits and len(fresh) > 1:
                ancestor = _common_ancestor(fresh)
                layout = Layout(self._context.decomposition, ancestor.decisions)
                Subtree(nodes, ancestor, layout, fresh).solve()
                may_join = any(node.visits for node in fresh)  # or else SCIP would not branch
                nodes.pause(_MODEL_WORK)
            elif (prepared := nodes.prepare(node)) is not None:
                Subtree(nodes, node, prepared).solve()
                nodes.pause(_MODEL_WORK)
        nodes.end()


def _common_ancestor(nodes: Sequence[TreeNode]) -> TreeNode:
    """Return a node that holds all of these, so that they can share one model and its columns."""
    best, shared = nodes[0], []
    for first, *others in zip(*(node.decisions for node in nodes), strict=False):
        # A user's restriction may hold arrays, which do not compare.
        if not all(
            other is first or (isinstance(first, Row) and other == first) for other in others
        ):
            break
        shared.append(first)
    return TreeNode(tuple(shared), min(node.bound for node in nodes), best.duals)
