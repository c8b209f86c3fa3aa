"""A closer for up to several hundred items: a whole branch-and-price on the compiled simplex."""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from bnp import Run, Step
from bnp.search import NodeSolver, OpenNode, explore
from pricers.jit import Floats, Ints
from pricers.leaders.leader_lp import LeaderLP, NumericalTrouble
from problems._leaders.heuristics import FRACTIONAL, fill_levels, repair_bins, whole_counts
from problems._leaders.packing import Packing
from problems._leaders.splitting import LEAST, SearchNode, Splitter

_NODE_WORK = 5e-4  # nominal seconds, beside the LP
_PLUNGE = 0.1  # a child is solved next if its bound is within this share of the gap
_HEAP_BYTES = 2e8  # beyond this the search goes depth first
_REMEMBERED_COUNTS = 50_000
# Steps for counts that cost more than the LP, and for those that would close its node.
_FILLING_STEPS, _MOST_FILLING_STEPS = (100_000, 2_000_000), 30_000_000
_REPAIR_STEPS = (100, 500)
_REPAIR_EVERY = 8  # decisions on single items, which change the LP's solution little


class Search(NodeSolver):
    """Starts from the run's solution. If an LP fails it gives up, and its bounds still hold."""

    best_first = True

    def __init__(self, run: Run, packing: Packing) -> None:
        self._run, self._packing = run, packing
        self.lp = LeaderLP(packing.weight, packing.room, packing.cost, packing.ends, run.rng)
        assert run.solution is not None
        self.lp.add(packing.leaders(run.solution))
        self._splitter = Splitter(packing)
        self._heap: list[tuple[float, int, int, SearchNode]] = []
        self._stack: list[SearchNode] = []
        """Solved before the heap. Its bounds rise, as each node descends from those before."""
        self._serial = itertools.count()
        self._has_backtracked = False
        self._visits: Counter[tuple[bytes, bool]] = Counter()
        self._too_few: set[bytes] = set()

    def steps(self) -> Generator[Step, None, None]:
        """Solve one node a step, the root first."""
        packing = self._packing
        root = SearchNode(
            packing.cost_of_counts(packing.least), packing.root_limits().astype(np.int16)
        )
        return explore(self._run, lambda run: self, root.as_data(), name="search")

    def open_nodes(self) -> list[OpenNode]:
        return [node.as_data() for node in [*self._stack, *(entry[-1] for entry in self._heap)]]

    def solve(self, nodes: Sequence[OpenNode]) -> Iterator[Step]:
        run, lp = self._run, self.lp
        heap, stack = self._heap, self._stack
        heap.clear()
        stack.clear()
        for node in map(SearchNode.of, nodes):
            heapq.heappush(heap, (run.round_up(node.bound), node.depth, next(self._serial), node))
        while stack or heap:
            node = stack.pop() if stack else heapq.heappop(heap)[-1]
            rounds, pivots, work = lp.rounds, lp.pivots, lp.work
            if is_open := not run.closes(node.bound):
                try:
                    bound, children = self._expand(node)
                except NumericalTrouble:
                    run.count(failures=1)
                    stack.append(node)
                    return
                if run.stopped and not children:  # it may have been cut short
                    stack.append(node._replace(bound=max(node.bound, bound)))
                else:
                    self._queue(children)
            waiting = [node.bound for node in stack[:1]] + [entry[0] for entry in heap[:1]]
            run.count(nodes=is_open, rounds=lp.rounds - rounds, iterations=lp.pivots - pivots)
            yield Step(
                work=is_open * _NODE_WORK + lp.work - work, bound=min(waiting, default=math.inf)
            )

    def _queue(self, children: list[SearchNode]) -> None:
        """Plunge into the first child, whose LP is the cheapest, unless its bound is poor."""
        if not children:
            self._has_backtracked = True
            return
        run, start, first = self._run, self.lp.snapshot(), children[0]
        bound = run.round_up(first.bound)
        if len(self._heap) * (1000 + 40 * len(self._packing) + start.rows.nbytes) > _HEAP_BYTES:
            self._stack += children[::-1]
            return
        is_poor = bound > run.lower + _PLUNGE * (run.upper - run.lower)
        if first.placed or not (is_poor and self._has_backtracked):
            self._stack.append(children.pop(0))
        for child in children:
            entry = bound, child.depth, next(self._serial), child._replace(start=start)
            heapq.heappush(self._heap, entry)

    def _expand(self, node: SearchNode) -> tuple[float, list[SearchNode]]:
        """Bound a node and look for solutions in it. Return its children too, the best first."""
        run, packing, lp = self._run, self._packing, self.lp
        if node.start:
            lp.restore(node.start)
        bound = lp.solve(node.limits, node.banned, node.bound, run.cutoff, lambda: run.stopped)
        self._splitter.record(node, min(bound, run.upper) - node.bound, run.closes(bound))
        if run.closes(bound) or run.stopped:
            return bound, []
        # Costs never rise along the order, so more leaders than the least cost no less.
        node = node._replace(bound=max(bound, packing.cost_of_counts(node.limits[LEAST])))
        shares = lp.shares()
        counts = whole_counts(shares.diagonal())
        are_too_few = self._round(node, shares, counts)
        if run.closes(node.bound):
            return node.bound, []
        if children := self._splitter.by_count(node, shares.diagonal()):
            return node.bound, children
        if run.closes(packing.cost_of_counts(counts)):
            return node.bound, self._splitter.below(node, counts)
        if are_too_few:
            return node.bound, self._splitter.above(node, counts)
        return node.bound, self._splitter.by_item(node, shares)

    def _round(self, node: SearchNode, shares: Floats, counts: Ints) -> bool:
        """Look for a solution within the LP's counts. Return whether it is proved that none is."""
        run, packing, leaders = self._run, self._packing, shares.argmax(axis=1)
        if shares.max(axis=1).min() >= 1 - FRACTIONAL and not packing.overfull(leaders).any():
            run.offer(packing.solution(leaders))
        key, cost = counts[packing.ends].astype(np.int16).tobytes(), packing.cost_of_counts(counts)
        if run.closes(cost) or key in self._too_few:
            return key in self._too_few
        if len(self._visits) == _REMEMBERED_COUNTS:
            self._visits.clear()
            self._too_few.clear()
        is_settled = bool(cost <= run.round_up(node.bound) + FRACTIONAL * packing.cost[0])
        self._visits[key, is_settled] += 1
        # The effort doubles whenever the number of nodes with these counts has doubled.
        if (visits := self._visits[key, is_settled]).bit_count() == 1:
            steps = min(visits * _FILLING_STEPS[is_settled], _MOST_FILLING_STEPS)
            if fill_levels(run, packing, counts, steps):
                self._too_few.add(key)
                return True
        if node.placed % _REPAIR_EVERY == 0:
            repair_bins(run, packing, counts, counts[leaders], _REPAIR_STEPS[is_settled])
        return False
