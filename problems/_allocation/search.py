"""The compiled search as a closer."""

from collections.abc import Generator

import numpy as np

from bnp import RisingCutoff, Run, Step
from bnp.search import OpenNode, explore
from pricers.allocation.data import State, new_space
from problems._allocation.lagrangean import Lagrangean, offer_found
from problems._allocation.searcher import Searcher, compacted, kept_options
from problems._shared.depth_first import DepthFirst, StackSearch

_SETUP, _OPTION_SETUP = 2e5, 30  # nanoseconds to begin a node: in all, and for each option


def close_by_search(
    run: Run, root: Lagrangean, bound: float, name: str = "search"
) -> Generator[Step, None, None]:
    """Search under one cutoff after another. A low cutoff fixes most options, so it is cheap."""
    return explore(
        run,
        lambda own: _Solver(own, root, is_assistant=own is not run),
        OpenNode(None, bound=root.evaluate()),
        name=None if root.node.decisions else name,
        cutoffs=RisingCutoff(run, bound, ceiling=root.allocation.ceiling),
    )


class _Solver(DepthFirst):
    """A node's decisions list the root's options that are alive, and give each block's status."""

    def __init__(self, run: Run, root: Lagrangean, is_assistant: bool) -> None:
        super().__init__(run, root.view.pseudo_costs)
        self._root, self._space = root, new_space(root.model) if is_assistant else root.space

    def begin(self, node: OpenNode) -> StackSearch:
        root, options = self._root, len(self._root.model.options)
        self._space.work[0] += _SETUP + _OPTION_SETUP * options
        if node.decisions is not None:
            state = State(np.zeros(options, dtype=bool), node.decisions[1], node.multipliers)
            state.alive[node.decisions[0]] = True
        elif (fixed := root.fixed_state(node.cutoff)) is not None:
            state = fixed
        else:
            return Searcher(root.allocation, root.model, self._space)
        self._options = np.flatnonzero(kept_options(root.model, state)).astype(np.int32)
        model, state = compacted(root.model, state)
        (searcher := Searcher(root.allocation, model, self._space)).push(state, node.bound)
        return searcher

    def offer(self, search: StackSearch) -> None:
        offer_found(self._root.allocation, search.model, search.view, self._run)

    def decisions(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._options[first], second.copy()
