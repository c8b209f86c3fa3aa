"""An instance as the solvers see it: whole weights, and one size for all items that are alike."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import pairwise, repeat

import numpy as np

from bnp import InputError, Solution
from pricers.cutting.bars import ANY_NUMBER, Bars
from pricers.cutting.patterns import Pattern, Plan
from problems.bin_packing.checker import Batch, batches
from problems.bin_packing.instance import BinPacking, Ints

_LARGEST_CAPACITY = 2**61
_ROUNDING = 1e-14  # of a cost, relative to it


class Sizes:
    """Sizes come heaviest first, and their weights include the kerf. Kinds are the usable stock.

    Every wanted item must fit in some stock.
    """

    def __init__(self, problem: BinPacking) -> None:
        self._problem, pieces = problem, problem._pieces
        wanted = np.flatnonzero(pieces)
        names = problem.material or ()
        materials = problem._wanted_materials if names else [None]
        self.kinds = usable_stock(problem, materials or [None])
        """The entry of the stock that each kind is."""
        weight, capacity, most_pieces = self._whole_sizes(len(materials) > 1)
        number = {material: position for position, material in enumerate(materials)}
        material = np.array([number.get(name, 0) for name in names] or 0 * pieces, np.int64)
        self._weightless = wanted[weight[wanted] == 0].tolist()
        items = wanted[weight[wanted] > 0]
        items = items[np.lexsort((material[items], -weight[items]))]
        is_first = (np.diff(weight[items], prepend=0) != 0) | (
            np.diff(material[items], prepend=0) != 0
        )
        starts = np.flatnonzero(is_first)
        self.weight: Ints = weight[items[starts]]
        self.demand: Ints = np.add.reduceat(pieces[items], starts)
        self.has_pieces = bool(len(wanted))
        self._items, self._starts = items.tolist(), [*starts.tolist(), len(items)]
        serves = [[problem._serves(entry, name) for name in materials] for entry in self.kinds]
        self.bars = Bars(
            capacity=capacity,
            cost=np.array([float(problem._costs[entry]) for entry in self.kinds]),
            material=material[items[starts]],
            serves=np.array(serves, dtype=bool).reshape(len(self.kinds), len(materials)),
            most_pieces=most_pieces,
        )
        limits = [problem._stock[entry].count or ANY_NUMBER for entry in self.kinds]
        self.supply: Ints = np.minimum(np.array(limits, np.int64), pieces.sum())
        """The most bars of each kind. No packing has more bars than pieces."""
        self._weights: list[int] = self.weight.tolist()
        self.load = self.load_of(enumerate(self.demand.tolist()))

    @property
    def capacity(self) -> int:
        """That of the longest kind."""
        return int(self.bars.capacity.max())

    def cost_of_bins(self, bins: float) -> float:
        """Return the cost of at least so many plain bins. It is infinite if there are fewer."""
        return math.ceil(bins) * float(self.bars.cost[0]) if bins <= self.supply[0] else math.inf

    def bins_in(self, cost: float) -> int:
        """Return the most plain bins that can be had for a cost."""
        price, supply = float(self.bars.cost[0]), int(self.supply[0])
        if cost < 0 or cost >= price * supply:
            return supply if cost >= 0 else -1
        return math.floor(cost / price * (1 + _ROUNDING))

    def load_of(self, pattern: Iterable[tuple[int, int]]) -> int:
        return sum(self._weights[size] * copies for size, copies in pattern if copies > 0)

    def kind_of(self, pattern: Pattern) -> int:
        return pattern[-1][0] - len(self.weight) if self.bars.are_counted else 0

    def material_of(self, pattern: Pattern) -> str | None:
        return self._problem._material_of(self._items[self._starts[pattern[0][0]]])

    def on_bar(self, pieces: Pattern, kind: int) -> Pattern:
        """Return the pattern that cuts some pieces from a bar of a kind."""
        return (*pieces, (len(self.weight) + kind, -1)) if self.bars.are_counted else pieces

    def solution(self, plan: Plan) -> Solution:
        """Name the items in a plan that covers the demands, and leave out any surplus."""
        problem = self._problem
        if problem.demand is None and problem.stock is None:
            return {"bins": self._bins(plan)}
        dealt = list(self._deal(plan))
        if self._weightless:
            content, bars, stock = dealt[0] if dealt else Batch({}, 1, self.kinds[0])
            extra = {item: int(problem._pieces[item]) for item in self._weightless}
            dealt[:1] = [Batch({**content, **extra}, 1, stock), Batch(content, bars - 1, stock)]
        return solution_of(problem, dealt)

    def plan(self, solution: Solution) -> Plan:
        """Undo `solution`."""
        sizes = np.repeat(np.arange(len(self.weight)), np.diff(self._starts)).tolist()
        size_of = dict(zip(self._items, sizes, strict=True))
        plan: Counter[Pattern] = Counter()
        for copies, bars, stock in batches(solution):
            content: Counter[int] = Counter()
            for item in filter(size_of.__contains__, copies):
                content[size_of[item]] += copies[item]
            if content:
                plan[self.on_bar(tuple(sorted(content.items())), self.kinds.index(stock))] += bars
        return list(plan.items())

    def _whole_sizes(self, has_materials: bool) -> tuple[Ints, Ints, int]:
        """Return the weights, the capacities, and the most pieces in a bar if that can bind.

        In plain bins, weightless items have no size: they join the first. Elsewhere they need a
        place, so they get a weight too small to push out any other piece.
        """
        problem, pieces = self._problem, self._problem._pieces
        weight, rooms = problem._whole_sizes
        rooms = [rooms[entry] for entry in self.kinds]
        most_pieces = problem.max_pieces or ANY_NUMBER
        is_plain = len(rooms) <= 1 and not has_materials and problem.max_pieces is None
        if not is_plain and (weightless := min(int(pieces[weight == 0].sum()), most_pieces)):
            rooms = [room * (weightless + 1) + weightless for room in rooms]
            if max(rooms) > _LARGEST_CAPACITY:
                raise InputError("weight: so many weightless pieces exceed the limit of 2^61 units")
            weight = np.maximum(np.where(pieces > 0, weight, 0) * (weightless + 1), 1)
        lightest = int(weight[pieces > 0].min(initial=_LARGEST_CAPACITY))
        if lightest and most_pieces >= max(rooms, default=0) // lightest:
            most_pieces = ANY_NUMBER
        return weight, np.array(rooms, np.int64), most_pieces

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

    def _deal(self, plan: Plan) -> Iterator[Batch]:
        """Yield the copies of each item in a bar, and how many bars in a row are like it."""
        left = self._problem._pieces.tolist()
        queues = [deque(self._items[start:end]) for start, end in pairwise(self._starts)]
        for pattern, bins in plan:
            stock = self.kinds[self.kind_of(pattern)] if bins else 0
            pieces = [(size, copies) for size, copies in pattern if copies > 0]
            while bins:
                content, times = {}, bins
                for size, copies in pieces:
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
                for size, _ in pieces:
                    if queues[size] and not left[queues[size][0]]:
                        queues[size].popleft()
                bins -= times
                yield Batch(content, times, stock)


def usable_stock(problem: BinPacking, materials: Iterable[str | None]) -> list[int]:
    """Return the entries of the stock that have a bar for some of these materials."""
    materials, rooms = list(materials), problem._whole_sizes[1]
    return [
        entry
        for entry, stock in enumerate(problem._stock)
        if stock.count != 0
        and rooms[entry] >= 0
        and any(problem._serves(entry, material) for material in materials)
    ]


def solution_of(problem: BinPacking, dealt: Iterable[Batch]) -> Solution:
    """Undo `batches`."""
    merged: Counter[tuple[Pattern, int]] = Counter()
    for content, bars, stock in dealt:
        merged[tuple(sorted(content.items())), stock] += bars
    has_stock, merged = problem.stock is not None, +merged
    if problem.demand is None:
        bins = {"bins": [[item for item, _ in entries] for entries, _ in merged]}
        return bins | ({"stock": [stock for _, stock in merged]} if has_stock else {})
    patterns = [
        {"items": [i for i, _ in entries], "copies": [n for _, n in entries], "bins": bars}
        | ({"stock": stock} if has_stock else {})
        for (entries, stock), bars in merged.items()
    ]
    return {"patterns": patterns}
