"""The compiled search for blocks: its node solver, and its start ahead of the tree."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from bnp import Decomposition, Duals, RisingCutoff, Run, Step
from bnp.search import OpenNode, explore
from pricers.blocks.data import State
from problems._shared.depth_first import DepthFirst, StackSearch
from problems._shared.root_search import with_root_search
from problems.mip.blocks import Structure
from problems.mip.flat import Flat
from problems.mip.near_solutions import Neighbourhoods
from problems.mip.oracles import FastOracle
from problems.mip.roles import Mismatch, require
from problems.mip.search_root import Root
from problems.mip.searcher import Searcher

# The search starts alone, for so many nominal seconds. SCIP's root node cannot be paused.
_LEAD, _SHORTEST_LEAD, _USUAL_LEAD, _LONGEST_LEAD = 1e-3, 0.05, 1.0, 4.0  # the first by coefficient
_USERS_LEAD = 3.0  # times as long, with pricers of the user's
_LEAD_AFTER_ROUND = 4.0  # times its work when it last raised the bound: about one more round
_HEURISTIC_DELAY, _HEURISTIC_SHARE = 0.3, 0.25  # of the usual lead, and of the work after that
_RIVAL_SHARE = 0.15  # of SCIP on the compact model, while the search holds the bound


@contextmanager
def leading_search(run: Run, structure: Structure) -> Iterator["BlockSearch | None"]:
    """Give the search after its lead, or None if the model is one for the tree alone.

    That has blocks which only SCIP can price, or mostly identical ones, whose mirror images the
    search would visit, or continuous variables in its linking rows.
    """
    blocks, search = structure.blocks, None
    is_priced = all(isinstance(block.oracle, FastOracle) for block in blocks)
    if is_priced and 2 * len(blocks) > structure.block_count:
        with run.part("block search"), suppress(Mismatch):
            search = BlockSearch(run, structure)
    if search is None:
        yield None
        return
    with closing(search):
        search.lead()
        yield search


class BlockSearch:
    def __init__(self, run: Run, structure: Structure) -> None:
        self._run, self._structure, self._flat = run, structure, Flat(structure)
        self._searcher = Searcher(run, self._flat)
        self._root = root = Root(self._searcher)
        require(root.bound == math.inf or self._flat.is_bounded(root.state))
        self._has_users = any(block.user for block in structure.blocks)
        self._raised_to = -math.inf
        self._steps, self._heuristic = self._search(), Neighbourhoods(self._searcher, root).steps()

    def lead(self) -> None:
        """Search alone for a while, which settles most of the models that suit the search."""
        run, size = self._run, self._structure.model.matrix.nnz
        factor, start = _USERS_LEAD if self._has_users else 1.0, run.seconds_left
        usual = factor * min(max(_LEAD * size, _SHORTEST_LEAD), _USUAL_LEAD)
        lead, work, heuristic_due = usual, 0.0, min(_HEURISTIC_DELAY * usual, start / 30)
        while work < lead and not run.stopped and run.seconds_left >= 2 * start / 3:
            with run.part("block search"):
                lower, step = run.lower, next(self._steps, None)
                if step is None:
                    return
                run.prove(step.bound)
            work += step.work
            if run.lower > lower:
                lead = max(lead, min(_LEAD_AFTER_ROUND * work, _LONGEST_LEAD * usual))
            with run.part("search near solutions"):
                while work > heuristic_due and not run.stopped:
                    if (step := next(self._heuristic, None)) is None:
                        break
                    heuristic_due += step.work / (_HEURISTIC_SHARE if run.solution else 1.0)

    def joined(self, decomposition: Decomposition) -> Decomposition:
        """Return the decomposition with the search as a closer, and its multipliers as a start."""
        scale = self._flat.scale[: self._flat.model.links] / self._structure.linking_scale
        rows = self._root.state.multipliers * scale
        duals = Duals(rows=rows, blocks=np.zeros(len(decomposition.blocks)))
        improvers: dict[str, Callable[[Run], Iterator[Step]]] = {
            name: partial(self._held_back, each) for name, each in decomposition.improvers.items()
        }
        improvers["search near solutions"] = lambda run: self._heuristic
        decomposition = replace(decomposition, improvers=improvers)
        return with_root_search(decomposition, "block search", duals, self._steps)

    def close(self) -> None:
        self._steps.close()

    def _held_back(self, improver: Callable[..., Iterator[Step]], run: Run) -> Iterator[Step]:
        for step in improver(run):
            is_behind = (step.share or 0.0) > _RIVAL_SHARE and run.lower <= self._raised_to
            yield replace(step, share=_RIVAL_SHARE) if is_behind else step

    def _search(self) -> Generator[Step, None, None]:
        run, root = self._run, self._root
        yield from root.ascend()
        if not math.isfinite(root.bound):
            return
        limit = root.highest_cutoff
        steps = explore(
            run,
            self._new_solver,
            OpenNode(None, bound=root.bound, multipliers=root.state.multipliers),
            name="block search",
            cutoffs=RisingCutoff(run, root.bound, ceiling=limit),
        )
        with closing(steps):
            for step in steps:
                if limit < min(root.ceiling, run.cutoff):
                    step = replace(step, bound=min(step.bound, limit))
                if run.round_up(step.bound) > run.lower:
                    self._raised_to = run.round_up(step.bound)
                yield step

    def _new_solver(self, run: Run) -> "_Solver":
        first = self._searcher
        searcher = first if run is self._run else Searcher(run, self._flat, is_assistant=True)
        return (_Solver if first.takes_gil else _ThreadedSolver)(searcher, first, self._root.state)


class _Solver(DepthFirst):
    """A node's decisions list the variables that are not fixed at 0, and their bounds."""

    allows_threads = False

    def __init__(self, searcher: Searcher, first: Searcher, root: State) -> None:
        super().__init__(searcher.run, first.view.pseudo_costs)
        self._searcher, self._root = searcher, root

    def begin(self, node: OpenNode) -> StackSearch:
        bounds = np.array(self._root[:2])
        if node.decisions is not None:
            bounds[:] = 0.0
            bounds[:, node.decisions[0]] = node.decisions[1]
        self._searcher.clear()
        self._searcher.push(State(bounds[0], bounds[1], node.multipliers), node.bound)
        return self._searcher

    def offer(self, search: StackSearch) -> None:
        self._searcher.offer()

    def solve(self, nodes: Sequence[OpenNode]) -> Iterator[Step]:
        """After a solution that the checker refuses, the kernel has pruned by a false cutoff."""
        for step in super().solve(nodes):
            if not self._searcher.is_sound:
                return
            yield step

    def open_nodes(self) -> list[OpenNode]:
        return super().open_nodes() if self._searcher.is_sound else [self._node]

    def decisions(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        listed = np.flatnonzero((first != 0) | (second != 0)).astype(np.int32)
        return listed, np.array([first[listed], second[listed]])


class _ThreadedSolver(_Solver):
    allows_threads = True
