"""The master: a row for each item, and a column for each way to fill a block."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

import bnp
from bnp import Ascent, Column, Decision, Duals, Node, Priced, Relaxation, Run, Solution, Step
from branching import block_counts, strong_branching
from pricers.allocation.data import CLOSED, OPEN, UNDECIDED, new_space
from pricers.jit import Ints
from pricers.search.subgradient import StepRule
from problems._allocation.clusters import nested_clusters
from problems._allocation.districts import search_districts
from problems._allocation.diving import dive
from problems._allocation.enumeration import columns_within
from problems._allocation.heuristics import Repair
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.neighbourhoods import improve
from problems._allocation.search import close_by_search
from problems._allocation.searcher import Searcher, compacted
from problems._allocation.structure import Allocation, Layout, Shares
from problems._allocation.warm_start import ascend_root, averages, nearby_columns

_NODE_STEPS = StepRule(steps=80, deflection=0.8, patience=4, shrink=0.7, growth=1.1)
_NODE_GAIN = 40  # times the usual: branching has just moved the best multipliers
_INFEASIBLE = bnp.Count((), lower=1)  # a use of no block
_MANY_ITEMS = 150  # with fewer, the search or enumeration ends before districts would help
_DIVE_EVERY = 4  # nodes
_SHORT_COLUMN = 4.5  # items
_QUICK, _YIELDING = 0.15, 0.08  # after this much work, the search asks for this share
_PROBE_GAIN = 20
_PROBE_NANOSECONDS = 3e5  # of Python, around the kernels


def decompose(run: Run, allocation: Allocation, rough_ascent: bool = True) -> bnp.Decomposition:
    """The tree branches on how many blocks open, then on which, then on what they hold.

    A rough ascent at the root does as well as a long one if the search will run.
    """
    parts = _Parts(run, allocation, rough_ascent)
    strong = cache(lambda: strong_branching(parts.probe, sets=_counted_sets(allocation)))
    closers: dict[str, Callable[..., Iterator[Step]]] = {"search": parts.search}
    if _has_equal_sites(allocation) and allocation.item_count >= _MANY_ITEMS:
        closers["districts"] = parts.districts
    return bnp.Decomposition(
        rows=[(1, 1)] * allocation.item_count,
        blocks=[(0, 1)] * allocation.block_count,
        side_rows=allocation.counts,
        pricer=parts.price,
        branching=[block_counts([range(allocation.block_count)]), lambda lp: strong()(lp)],
        solution=parts.solution,
        ascent=parts.ascend,
        fixer=parts.fix,
        heuristics=[parts.round],
        # Without sites to open, the search is the quicker closer.
        enumerator=None if allocation.fixed is None else parts.enumerate,
        ceiling=allocation.ceiling,
        closers=closers,
        improvers={"neighbourhoods": parts.improve},
    )


def _has_equal_sites(allocation: Allocation) -> bool:
    return allocation.fixed is not None and len(set(allocation.capacity.tolist())) == 1


def _counted_sets(allocation: Allocation) -> list[list[int]]:
    if _has_equal_sites(allocation):
        return nested_clusters(allocation.cost[..., 0])
    # With unequal sites, a count over several says little.
    return [] if allocation.fixed is None else [[block] for block in range(allocation.block_count)]


def _levels(column: Column) -> Ints:
    return np.array(column.payload or 0)


class _Parts:
    def __init__(self, run: Run, allocation: Allocation, is_rough: bool) -> None:
        self._run, self._allocation, self._is_rough = run, allocation, is_rough
        self._space = new_space(allocation.model)
        self._repair = Repair(allocation)
        self._recent: list[Lagrangean] = []
        self._visited: Node | None = None
        self._visits = itertools.count()
        self._probed: tuple[Relaxation, float, Duals] | None = None
        self._root: tuple[Node, Duals] | None = None

    def price(self, duals: Duals, node: Node) -> Priced:
        if duals.cost_weight:
            relaxation = self._at(node)
        else:
            relaxation = Lagrangean(self._costless, node, self._space)
        if not relaxation.is_feasible:
            return Priced([], bounds=math.inf, node_bound=math.inf)
        relaxation.load(duals)
        bound = relaxation.evaluate()
        reduced = relaxation.block_values() - duals.blocks
        columns = relaxation.best_columns(np.flatnonzero(reduced < 0))
        if not duals.cost_weight:
            return Priced([self._with_cost(column) for column in columns], bounds=reduced)
        is_hopeless = bound > self._allocation.ceiling
        node_bound = math.inf if is_hopeless else bound if node.remaining is None else -math.inf
        return Priced(columns, bounds=reduced, node_bound=node_bound, work=relaxation.take_work())

    def ascend(self, run: Run, node: Node, duals: Duals | None) -> Ascent:
        relaxation = self._at(node)
        if not relaxation.is_feasible:
            nothing = Duals(rows=np.zeros(node.row_count), blocks=np.zeros(node.block_count))
            return Ascent(duals=nothing, bound=math.inf)
        if duals is None:
            bound = ascend_root(run, relaxation, self._repair, is_rough=self._is_rough)
        else:
            relaxation.load(duals)
            relaxation.view.scalars["target_gain"] = _NODE_GAIN * relaxation.usual_gain(
                run, relaxation.evaluate()
            )
            bound = relaxation.ascend(run, _NODE_STEPS)
        duals = relaxation.duals()
        self._root = self._root or (node, duals)
        columns = () if node.decisions else nearby_columns(run, relaxation, duals)
        return Ascent(duals=duals, bound=bound, columns=columns, work=relaxation.take_work())

    def fix(self, duals: Duals, node: Node, cutoff: float) -> list[Decision]:
        relaxation = self._at(node)
        relaxation.load(duals)
        if (state := relaxation.fixed_state(cutoff)) is None:
            return [_INFEASIBLE]
        options = relaxation.model.options[state.alive]
        lost = ~node.forbidden & (state.status != CLOSED)[:, None]
        lost[options["block"], options["item"]] = False
        decisions: list[Decision] = [bnp.Forbid(*np.nonzero(lost)[::-1])] if lost.any() else []
        if len(closing := np.flatnonzero((state.status == CLOSED) & ~node.closed)):
            decisions.append(bnp.Close(tuple(closing.tolist())))
        opening = np.flatnonzero((state.status == OPEN) & (relaxation.state.status == UNDECIDED))
        return decisions + [bnp.Count((block,), lower=1) for block in opening.tolist()]

    def probe(self, relaxation: Relaxation, decisions: Sequence[Decision]) -> float:
        """Return how much an ascent in a child adds to the bound of its parent."""
        run, node = self._run, relaxation.node
        if self._probed is None or self._probed[0] is not relaxation:
            parent = self._at(node)
            if (bound := parent.evaluate()) == math.inf:
                return 0.0
            self._probed = relaxation, bound, parent.duals()
        if run.stopped:
            return 0.0
        _, before, duals = self._probed
        child = self._own(replace(node, decisions=(*node.decisions, *decisions)), duals)
        if child.is_feasible:
            child.view.scalars["target_gain"] = _PROBE_GAIN * child.usual_gain(
                run, child.evaluate()
            )
        after = child.ascend(run, _NODE_STEPS)
        self._space.work[0] += _PROBE_NANOSECONDS
        return min(after, run.upper, self._allocation.ceiling) - before

    def solution(self, relaxation: Relaxation) -> Solution | None:
        """With whole shares, the columns of a block differ only in their levels."""
        allocation = self._allocation
        block, level = np.zeros((2, allocation.item_count), dtype=np.int64)
        for column in sorted(relaxation.columns, key=lambda column: -column.cost):
            if relaxation.shares[column.block, list(column.rows)].min(initial=1) > 0.5:
                block[list(column.rows)] = column.block
                level[list(column.rows)] = _levels(column)
        is_open = (
            relaxation.usage > 0.5
            if allocation.fixed is not None
            else np.ones(allocation.block_count, dtype=bool)
        )
        solution = allocation.encode(Layout(block, level, is_open))
        try:
            self._run.problem.evaluate(solution)
        except bnp.InvalidSolution:  # a dive may round its way past a count
            return None
        return solution

    def round(self, relaxation: Relaxation) -> list[Solution]:
        self._repair.offer(self._run, Shares.of(relaxation.shares), relaxation.usage)
        priced = [recent for recent in self._recent if recent.node is relaxation.node]
        if priced and relaxation.node is not self._visited:
            self._visited = relaxation.node
            if next(self._visits) % _DIVE_EVERY == 0:
                with self._run.part("rounding"):
                    self._dive(priced[0])
        return []

    def _dive(self, relaxation: Lagrangean) -> None:
        """Dive from a node's latest multipliers, and repair the last relaxed solution."""
        run = self._run
        if (state := relaxation.fixed_state(run.cutoff)) is None:
            return
        gain = relaxation.usual_gain(run, relaxation.evaluate())
        model, state = compacted(relaxation.model, state)
        searcher, last = Searcher(self._allocation, model, self._space), None
        for _ in dive(run, searcher, state, gain, leave=0):
            if run.stopped:
                return
            if last is None or searcher.size > last[0]:
                last = searcher.size, averages(model, searcher.view)
        if last and last[0]:
            self._repair.offer(run, *last[1])

    def enumerate(self, duals: Duals, node: Node, cutoff: float, most: int) -> list[Column] | None:
        return columns_within(self._own(node, duals), cutoff, most)

    def search(self, run: Run, node: Node, duals: Duals, bound: float) -> Iterator[Step]:
        """With many small, equal sites, enumeration wins all but the quickest proofs."""
        root, work, allocation = self._own(node, duals), 0.0, self._allocation
        is_short = _has_equal_sites(allocation) and root.evaluate() < math.inf
        is_short = is_short and allocation.item_count < _SHORT_COLUMN * sum(
            root.view.blocks["used"]
        )
        with closing(close_by_search(run, root, bound)) as steps:
            for step in steps:
                work += step.work
                yield replace(step, share=_YIELDING) if is_short and work > _QUICK else step

    def districts(self, run: Run, node: Node, duals: Duals, bound: float) -> Iterator[Step]:
        if not node.decisions:
            yield from search_districts(
                run, self._own(node, duals), np.full(node.row_count, np.inf)
            )

    def improve(self, run: Run) -> Iterator[Step]:
        assert self._root is not None
        yield from improve(run, self._own(*self._root))

    def _own(self, node: Node, duals: Duals) -> Lagrangean:
        relaxation = Lagrangean(self._allocation, node, self._space)
        relaxation.load(duals)
        return relaxation

    def _at(self, node: Node) -> Lagrangean:
        """Return the relaxation of a node. The tree and a dive each work on one for a while."""
        for relaxation in self._recent:
            if relaxation.node is node:
                return relaxation
        self._recent = [Lagrangean(self._allocation, node, self._space), *self._recent[:2]]
        return self._recent[0]

    @cached_property
    def _costless(self) -> Allocation:
        """For Farkas pricing. Its dominance keeps the lightest level, which is all that matters."""
        allocation = self._allocation
        fixed = None if allocation.fixed is None else np.zeros(allocation.block_count)
        return replace(allocation, cost=np.where(allocation.usable, 0.0, math.inf), fixed=fixed)

    def _with_cost(self, column: Column) -> Column:
        allocation = self._allocation
        cost = allocation.cost[column.block, list(column.rows), _levels(column)].sum()
        return replace(column, cost=float(cost + allocation.model.blocks["fixed"][column.block]))
