"""The compiled search as a node solver."""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from bnp import RisingCutoff, Run, Step
from bnp.search import NodeSolver, OpenNode, explore
from pricers.allocation.data import State, new_space
from pricers.records import Records
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.searcher import Searcher, compacted, kept_options

# In nominal seconds.
_SLICE = 0.01  # between looks at the run
_TURN_WORK, _NODE_WORK = 5e-5, 2e-4  # of Python, around each slice and for each node that is given
_OPTION_WORK = 3e-8  # to set such a node up


def close_by_search(run: Run, root: Lagrangean, bound: float) -> Generator[Step, None, None]:
    """Search under one cutoff after another. A low cutoff fixes most options, so it is cheap."""
    return explore(
        run,
        lambda own: _DepthFirst(own, root, is_assistant=own is not run),
        OpenNode(None, bound=root.evaluate()),
        name=None if root.node.decisions else "search",
        cutoffs=RisingCutoff(run, bound, ceiling=root.allocation.ceiling),
    )


class _DepthFirst(NodeSolver):
    """A node's decisions are the root's options that are alive, and each block's status."""

    allows_threads = True

    def __init__(self, run: Run, root: Lagrangean, is_assistant: bool) -> None:
        self._run, self._root = run, root
        self._space = new_space(root.model) if is_assistant else root.space

    def solve(self, nodes: Sequence[OpenNode]) -> Iterator[Step]:
        (node,), run, root = nodes, self._run, self._root
        if (state := self._state(node)) is None:
            yield Step(work=root.take_work() + _NODE_WORK, bound=math.inf)
            return
        self._node, self._options = node, np.flatnonzero(kept_options(root.model, state))
        model, state = compacted(root.model, state)
        self._searcher = searcher = Searcher(root.allocation, model, self._space)
        # Threads write these without a lock: a lost update only changes a branching.
        searcher.view = searcher.view._replace(pseudo_costs=root.view.pseudo_costs)
        searcher.push(state, node.bound)
        setup, visited = _NODE_WORK + _OPTION_WORK * len(root.model.options), 0
        while searcher.make_room():
            searcher.limit(min(node.cutoff, run.cutoff), visited + run.nodes_left)
            work = searcher.advance(run, _SLICE) + _TURN_WORK + setup
            searcher.offer(run)
            run.count(nodes=searcher.visited - visited)
            setup, visited = 0.0, searcher.visited
            yield Step(work=work, bound=math.inf if not searcher.size else -math.inf)

    def open_nodes(self) -> list[OpenNode]:
        stack = self._searcher.stack
        return [
            replace(
                self._node,
                decisions=(
                    self._options[stack.alive[at]].astype(np.int32),
                    stack.status[at].copy(),
                ),
                bound=float(stack.bound[at]),
                multipliers=stack.multipliers[at].copy(),
            )
            for at in reversed(range(self._searcher.size))
        ]

    def memory(self) -> dict[str, np.ndarray]:
        costs: Records = self._root.view.pseudo_costs
        return {name: costs[name].copy() for name in costs.dtype.names or ()}

    def recall(self, memory: dict[str, np.ndarray]) -> None:
        for name, values in memory.items():
            self._root.view.pseudo_costs[name] = values

    def _state(self, node: OpenNode) -> State | None:
        if node.decisions is None:
            return self._root.fixed_state(node.cutoff)
        alive = np.zeros(len(self._root.model.options), dtype=bool)
        alive[node.decisions[0]] = True
        return State(alive, node.decisions[1], node.multipliers)
