"""Prices the graphs of a decomposition, fixes their arcs and lists their paths."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

import bnp
from bnp import Column, Decision, Duals, InputError, Node, Priced
from pricers.jit import Flags, Ints
from pricers.paths.labelling import EXACT, QUICK, QUICKEST, GaveUp, Labelling, Question
from pricers.paths.network import Cuts
from problems.paths.decisions import ArcSum, AvoidArcs, Fixing, Memory, SubsetRow, flags, unpack
from problems.paths.graph import Graph, arrays_of

_PATHS, _QUICK_PATHS = 150, 50  # a round, over all blocks
_NEAR_ARCS = {QUICKEST: 10, QUICK: 25}  # to and from a vertex: this halves a quick pass's time
_NEIGHBOURS = 8  # that a row remembers at first
_MOST_RELAXED = 2_000  # rows: with more, a table of memories is too large
_FIX_AGAIN, _TRY_AGAIN = 0.9, 0.8  # of the gap at which fixing was last done, or something failed
_EFFORT, _LEAST_EFFORT = 8, 0.15  # of fixing or listing: times a round's work, and nominal seconds
_MOST_LISTED = 15_000
_MARGIN = 1e-9  # of the cutoff, for rounding


class PathPricer:
    def __init__(
        self, graphs: Sequence[Graph], rows: Sequence[tuple[float, float]], may_relax: bool
    ) -> None:
        self.graphs = list(graphs)
        self.run: bnp.Run | None = None
        self.master: bnp.Decomposition
        self.single = _covered_at_most_once(graphs, rows) & may_relax
        """The rows that keep a solution's paths from repeating them, so the pricer need not."""
        self.round_work = 0.0
        """The nominal seconds of the latest exact round, or infinity if that gave up."""
        self._first_memory = _nearest(graphs, self.single)
        self._labellings = [self._labelling(graph) for graph in graphs]
        self._nearness = [_nearness(graph) for graph in graphs]
        self._failed_fixing = self._failed_listing = math.inf

    def __call__(self, duals: Duals, node: Node) -> Priced:
        earlier = self._take_work()
        columns, bounds = self._price(duals, node, EXACT, _PATHS)
        work, gave_up = self._take_work(), -math.inf in bounds
        self.round_work = math.inf if gave_up else work
        return Priced(columns, bounds=bounds, gave_up=gave_up, work=earlier + work)

    def quickly(self, effort: int, duals: Duals, node: Node) -> list[Column]:
        return self._price(duals, node, effort, _QUICK_PATHS)[0]

    def memory(self, node: Node) -> Flags:
        """Return which rows each row remembers at a node."""
        grown = node.of(Memory)
        return grown[-1].table(node.row_count) if grown else self._first_memory

    def fix(self, duals: Duals, node: Node, cutoff: float) -> list[Decision]:
        """Rule out the arcs that are on no path within the gap, if that has shrunk enough."""
        last = min((fixing.gap for fixing in node.of(Fixing)), default=math.inf)
        gap = self._rough_gap(duals, node, cutoff)
        if not gap < min(_FIX_AGAIN * last, _TRY_AGAIN * self._failed_fixing):
            return []
        avoided = []
        try:
            with self._within_effort():
                for block, question in self._within_gap(duals, node, cutoff):
                    labelling = self._labellings[block]
                    is_alive = labelling.network.is_usable & (question.cost < math.inf)
                    is_useless = is_alive & ~labelling.useful_arcs(question)[0]
                    avoided.append(AvoidArcs(np.flatnonzero(is_useless), block=block))
        except GaveUp:
            self._failed_fixing = gap
            return []
        return [Fixing(tuple(each for each in avoided if each.packed), gap)]

    def list_paths(self, duals: Duals, node: Node, cutoff: float, most: int) -> list[Column] | None:
        """List the paths within a cutoff, unless that has failed at about the same gap."""
        gap, columns = self._rough_gap(duals, node, cutoff), list[Column]()
        if not gap < _TRY_AGAIN * self._failed_listing:
            return None
        try:
            with self._within_effort():
                for block, question in self._within_gap(duals, node, cutoff):
                    graph, room = self.graphs[block], min(most, _MOST_LISTED) - len(columns)
                    found = self._labellings[block].all_paths(question, arrays_of(graph).cost, room)
                    columns += [graph._column(arcs, block) for arcs in found.arcs]
        except GaveUp:
            self._failed_listing = gap
            return None
        return columns

    def _price(
        self, duals: Duals, node: Node, effort: int, count: int
    ) -> tuple[list[Column], list[float]]:
        columns, bounds = [], [math.inf] * len(self.graphs)
        for block, question in self._questions(duals, node):
            if effort != EXACT:
                is_near = self._nearness[block] < _NEAR_ARCS[effort]
                question = replace(question, cost=np.where(is_near, question.cost, math.inf))
            each = max(1, count // len(self.graphs))
            found = self._labellings[block].best_paths(question, each, effort)
            columns += [self.graphs[block]._column(arcs, block) for arcs in found.arcs]
            bounds[block] = found.bound - question.threshold
        return columns, bounds

    def _rough_gap(self, duals: Duals, node: Node, cutoff: float) -> float:
        """The engine's duals are such that the least reduced costs are about 0."""
        least = np.zeros(len(self.graphs))
        return float(self.master.reduced_cost_limits(duals, node, least, cutoff).max())

    def _within_gap(self, duals: Duals, node: Node, cutoff: float) -> list[tuple[int, Question]]:
        least = self._price(duals, node, EXACT, 1)[1]
        limits = self.master.reduced_cost_limits(duals, node, least, cutoff)
        if limits.max() == math.inf:
            raise GaveUp
        limits += _MARGIN * (abs(cutoff) + 1)
        return [
            (block, replace(question, threshold=question.threshold + limits[block]))
            for block, question in self._questions(duals, node)
        ]

    @contextmanager
    def _within_effort(self) -> Iterator[None]:
        effort = max(_LEAST_EFFORT, _EFFORT * self.round_work)
        for labelling in self._labellings:
            labelling.most_work = labelling.work + (effort if effort < math.inf else 0.0)
        try:
            yield
        finally:
            for labelling in self._labellings:
                labelling.most_work = math.inf

    def _questions(self, duals: Duals, node: Node) -> Iterator[tuple[int, Question]]:
        """Move each dual onto the arcs, except those of blocks and of subset-row cuts."""
        costs = {}
        for block in np.flatnonzero(~node.closed).tolist():
            network, _, cost, row, matrix = arrays_of(self.graphs[block])
            earned = np.append(np.where(node.forbidden[block], -math.inf, duals.rows), 0.0)
            costs[block] = duals.cost_weight * cost - earned[row][network.head]
            if matrix is not None:
                costs[block] -= duals.rows[: matrix.shape[0]] @ matrix
        cuts = []
        for extra, dual in duals.extra.items():
            if isinstance(extra, SubsetRow):
                cuts.append(extra)
            elif not isinstance(extra, ArcSum | Memory):
                raise InputError(f"paths: the pricer knows only ArcSum rows, not {extra!r:.80}")
            elif isinstance(extra, ArcSum) and extra.block in costs:
                marked = unpack(extra.packed)[: len(costs[extra.block])]
                costs[extra.block][: len(marked)] -= dual * marked
        for each in (*node.of(AvoidArcs), *(a for f in node.of(Fixing) for a in f.avoided)):
            if each.block in costs:
                costs[each.block][flags(each.packed, len(costs[each.block]))] = math.inf
        by_row = _cuts_by_row(cuts, duals, node.row_count)
        for block, cost in costs.items():
            row = arrays_of(self.graphs[block]).row
            own = Cuts(by_row.holds[:, row], by_row.remembers[:, row], by_row.penalty)
            memory = self._memory_by_vertex(block, node)
            yield block, Question(cost=cost, threshold=duals.blocks[block], cuts=own, memory=memory)

    def _memory_by_vertex(self, block: int, node: Node) -> Flags | None:
        """A vertex that covers no row remembers all."""
        network, _, _, row, _ = arrays_of(self.graphs[block])
        if not len(relaxed := np.flatnonzero(np.append(self.single, False)[row])):
            return None
        memory = np.zeros((len(row), network.item_count), dtype=bool)
        table = self.memory(node)[:, row[relaxed]]
        memory[:, network.item[relaxed]] = table[row] | (row < 0)[:, None]
        return memory

    def _labelling(self, graph: Graph) -> Labelling:
        network, _, _, row, _ = arrays_of(graph)
        may_repeat = np.zeros(network.item_count, dtype=bool)
        may_repeat[network.item] = np.append(self.single, False)[row]
        return Labelling(network, may_repeat=may_repeat, stopped=self._is_stopped)

    def _is_stopped(self) -> bool:
        return self.run is not None and self.run.stopped

    def _take_work(self) -> float:
        work = sum(labelling.work for labelling in self._labellings)
        for labelling in self._labellings:
            labelling.work = 0.0
        return work


def _cuts_by_row(cuts: list[SubsetRow], duals: Duals, row_count: int) -> Cuts:
    """The last column is for the vertices that cover no row."""
    holds, remembers = np.zeros((2, len(cuts), row_count + 1), dtype=bool)
    for position, cut in enumerate(cuts):
        holds[position, list(cut.items)] = True
        remembers[position] = flags(cut.packed, row_count + 1)
    remembers[:, -1] = True
    return Cuts(holds, remembers, np.array([max(0.0, -duals.extra[cut]) for cut in cuts]))


def _covered_at_most_once(graphs: Sequence[Graph], rows: Sequence[tuple[float, float]]) -> Flags:
    covered = np.zeros(len(rows) + 1, dtype=bool)
    for graph in graphs:
        covered[arrays_of(graph).row] = True
    for graph in graphs:
        if (matrix := arrays_of(graph).matrix) is not None:
            covered[matrix.indices] = False
    is_single = np.array([1 <= upper < 2 for _, upper in rows], dtype=bool)
    return covered[:-1] & is_single & (len(rows) <= _MOST_RELAXED)


def _nearest(graphs: Sequence[Graph], single: Flags) -> Flags:
    """Let each row remember those to and from which its arcs are cheapest."""
    count = len(single) * bool(single.any())
    distance = np.full((count + 1, count + 1), math.inf)
    for graph in graphs if count else ():
        network, _, cost, row, _ = arrays_of(graph)
        usable = network.is_usable
        np.minimum.at(
            distance, (row[network.tail[usable]], row[network.head[usable]]), cost[usable]
        )
    distance = np.maximum(distance, distance.T)[:count, :count]  # a cycle needs both ways
    memory = np.zeros((count, count), dtype=bool)
    nearest = np.argsort(distance, axis=1, kind="stable")[:, :_NEIGHBOURS]
    np.put_along_axis(memory, nearest, True, axis=1)
    return memory & (distance < math.inf) & single[:count]


def _nearness(graph: Graph) -> Ints:
    """Return how many cheaper arcs leave each arc's tail, or enter its head if those are fewer."""
    network, _, cost, _, _ = arrays_of(graph)
    places = np.empty((2, len(cost)), np.int64)
    for place, end in zip(places, (network.tail, network.head), strict=True):
        order = np.lexsort((cost, end))
        place[order] = np.arange(len(cost)) - np.searchsorted(end[order], end[order])
    is_outer = (network.tail == network.source) | (network.head == network.sink)
    return np.where(is_outer, 0, places.min(axis=0))
