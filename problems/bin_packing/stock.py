"""An instance as the solvers see it: whole weights, and one size for all items of equal weight."""

from collections import Counter, deque
from collections.abc import Iterator
from itertools import pairwise, repeat

import numpy as np

from bnp import Solution
from pricers.cutting.patterns import Pattern, Plan
from problems.bin_packing.instance import BinPacking, Ints


class Stock:
    """Sizes come heaviest first. Weightless items have none: they join the first bin."""

    def __init__(self, problem: BinPacking) -> None:
        weight, self.capacity = problem._whole_sizes
        self._problem, pieces = problem, problem._pieces
        self._weightless = np.flatnonzero((weight == 0) & (pieces > 0)).tolist()
        items = np.flatnonzero((weight > 0) & (pieces > 0))
        items = items[np.argsort(-weight[items], kind="stable")]
        starts = np.flatnonzero(np.diff(weight[items], prepend=0))
        self.weight: Ints = weight[items[starts]]
        self.demand: Ints = np.add.reduceat(pieces[items], starts)
        self._items, self._starts = items.tolist(), [*starts.tolist(), len(items)]
        self._weights: list[int] = self.weight.tolist()
        self.load = self.load_of(tuple(enumerate(self.demand.tolist())))
        self.has_pieces = bool(pieces.any())

    def misfit(self) -> str | None:
        """Say which item fits in no bin, if there is one."""
        if not self._items or self._weights[0] <= self.capacity:
            return None
        item, problem = self._items[0], self._problem
        return (
            f"item {problem.label('item', item)} weighs {problem.weight[item]:.15g}, "
            f"more than the capacity of {problem.capacity:.15g}"
        )

    def load_of(self, pattern: Pattern) -> int:
        return sum(self._weights[size] * copies for size, copies in pattern)

    def solution(self, plan: Plan) -> Solution:
        """Name the items in a plan that covers the demands, and leave out any surplus."""
        if self._problem.demand is None:
            return {"bins": self._bins(plan)}
        runs = list(self._deal(plan))
        if self._weightless:
            content, times = runs[0] if runs else ({}, 1)
            extra = {item: int(self._problem._pieces[item]) for item in self._weightless}
            runs[:1] = [(content | extra, 1), (content, times - 1)]
        merged: Counter[Pattern] = Counter()
        for content, times in runs:
            merged[tuple(sorted(content.items()))] += times
        return {
            "patterns": [
                {"items": [i for i, _ in entries], "copies": [n for _, n in entries], "bins": times}
                for entries, times in (+merged).items()
            ]
        }

    def plan(self, solution: Solution) -> Plan:
        """Undo `solution`."""
        weight = self._problem._whole_sizes[0]
        size_of = np.searchsorted(-self.weight, -weight).tolist()
        if "patterns" in solution:
            runs = [(p["items"], p["copies"], p["bins"]) for p in solution["patterns"]]
        else:
            runs = [(items, repeat(1), 1) for items in solution["bins"]]
        plan: Counter[Pattern] = Counter()
        for items, counts, times in runs:
            content: dict[int, int] = {}
            for item, copies in zip(items, counts, strict=False):
                if copies and times and (size := size_of[item]) < len(self.weight):
                    content[size] = content.get(size, 0) + int(copies)
            plan[tuple(sorted(content.items()))] += int(times)
        return [(pattern, times) for pattern, times in plan.items() if pattern]

    def _bins(self, plan: Plan) -> list[list[int]]:
        queues = [iter(self._items[start:end]) for start, end in pairwise(self._starts)]
        bins = []
        for pattern, times in plan:
            sources = [queues[size] for size, copies in pattern for _ in range(copies)]
            bins += [
                [item for item in map(next, sources, repeat(-1)) if item >= 0] for _ in range(times)
            ]
        bins[:1] = [self._weightless + (bins[0] if bins else [])]
        return [sorted(content) for content in bins if content]

    def _deal(self, plan: Plan) -> Iterator[tuple[dict[int, int], int]]:
        """Yield the copies of each item in a bin, and how many bins in a row are like it."""
        left = self._problem._pieces.tolist()
        queues = [deque(self._items[start:end]) for start, end in pairwise(self._starts)]
        for pattern, bins in plan:
            while bins:
                content, times = {}, bins
                for size, copies in pattern:
                    queue = queues[size]
                    while copies and queue:
                        item = queue[0]
                        content[item] = taken = min(copies, left[item])
                        times = min(times, left[item] // taken)
                        copies -= taken
                        if taken == left[item]:
                            queue.popleft()
                if not content:
                    break
                for item, taken in content.items():
                    left[item] -= times * taken
                for size, _ in pattern:
                    if queues[size] and not left[queues[size][0]]:
                        queues[size].popleft()
                bins -= times
                yield content, times
