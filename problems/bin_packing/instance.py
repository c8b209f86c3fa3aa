"""The bin packing problem and its checker."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import repeat
from operator import mul
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bnp import CompactModel, InputError, InvalidSolution, Method, Problem, Solution
from bnp.inputs import Option, array, exact_sum, indices, number, scale_exactly, solution_field
from problems._shared.bins import check_demand, checked_bins, report_bins, report_runs
from problems.bin_packing.formats import read_bpplib, read_orlib
from problems.bin_packing.tables import LAYOUT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_MOST_PIECES = 10**12
_MOST_LISTED = 50_000_000  # pieces; beyond this, `bins` would take gigabytes as JSON
_LARGEST_CAPACITY = 2**61  # `scale_exactly` lowers any other to this


@dataclass(frozen=True, eq=False)
class BinPacking(Problem):
    """Pack `demand[i]` pieces of each item i, or one of each, into the fewest bins.

    A solution has `bins`, which are lists of items. With demands it also has `patterns`, which say
    the same in short: `{"items": [0, 2], "copies": [1, 3], "bins": 500}`. Either form will do as
    a start.
    """

    weight: Floats
    capacity: float
    demand: Ints | None = None

    name: ClassVar = "bin-packing"
    formats: ClassVar = {"bpplib": read_bpplib, "orlib": read_orlib}
    options: ClassVar = (
        Option("capacity", float, "the size of a bin, or the length of the stock", like="weight"),
    )
    tables: ClassVar = LAYOUT

    def __post_init__(self) -> None:
        weight = array("weight", self.weight, (None,), least=0)
        self._set(weight=weight, capacity=number("capacity", self.capacity, least=0))
        if self.demand is not None:
            demand = array("demand", self.demand, weight.shape, least=0, whole=True)
            if demand.sum() > _MOST_PIECES:
                raise InputError(f"demand: adds up to more than the limit of {_MOST_PIECES:.0e}")
            self._set(demand=demand.astype(np.int64))
            self._pieces.flags.writeable = False
        sizes, room = self._whole_sizes
        if room == _LARGEST_CAPACITY and (sizes * self._pieces.astype(float)).sum() > room / 2:
            raise InputError("capacity: exceeds the limit of 2^61 units of weight; round weights")

    @property
    def cost_step(self) -> float:
        return 1.0

    def evaluate(self, solution: Solution) -> float:
        if not isinstance(solution, Mapping) or "patterns" not in solution:
            return self._count_bins(solution)
        count = self._count_patterns(solution)
        if "bins" in solution and self._count_bins(solution) != count:
            raise InvalidSolution("bins and patterns differ in their number of bins")
        return count

    def present(self, solution: Solution) -> Solution:
        if "bins" in solution or (self.demand is not None and self.demand.sum() > _MOST_LISTED):
            return solution
        bins: list[list[int]] = []
        for pattern in solution["patterns"]:
            # Equal bins share one list, so that each takes only a pointer.
            content = np.repeat(pattern["items"], pattern["copies"]).tolist()
            bins.extend(repeat(content, pattern["bins"]))
        return {"bins": bins, **solution}

    def methods(self) -> Mapping[str, Method]:
        from problems.bin_packing.solver import solve, solve_by_mip

        return {
            "auto": solve,
            "branch-and-price": partial(solve, closers=False),
            "compact": solve_by_mip,
        }

    def compact_model(self) -> CompactModel:
        from problems.bin_packing.compact import assignment_model

        return assignment_model(self)

    def describe(self) -> str:
        pieces = "" if self.demand is None else f" in {self.demand.sum()} pieces"
        return f"{self.name}: {len(self.weight)} items{pieces}, capacity {self.capacity:.15g}"

    def report(self, solution: Solution) -> str:
        if "patterns" not in solution:
            return report_bins(self, solution["bins"], lambda items: self._measure(items, 1))
        runs, times = [], " × " if self.names else "×"
        for pattern in solution["patterns"]:
            items, copies = pattern["items"], pattern["copies"]
            words = [
                self.label("item", item) + (f"{times}{count}" if count != 1 else "")
                for item, count in zip(items, copies, strict=True)
            ]
            runs.append((self._measure(items, copies), words, pattern["bins"]))
        return report_runs(self, runs)

    def tabulate(self, solution: Solution) -> Iterator[dict[str, Any]]:
        for place, (content, bins) in enumerate(self._patterns(solution)):
            where = {"bin": place} if self.demand is None else {"pattern": place, "bins": bins}
            for item, count in content.items():
                copies = {} if self.demand is None else {"copies": count}
                yield (
                    where | {"item": self.label("item", item), "weight": self.weight[item]} | copies
                )

    def draw(self, solution: Solution, ax: "Axes") -> float:
        from problems.bin_packing.plot import draw

        return draw(self, solution, ax)

    @classmethod
    def generator(cls) -> Callable[..., Problem]:
        from problems.bin_packing.generator import generate

        return generate

    def name_counts(self) -> Mapping[str, int]:
        return {"item": len(self.weight)}

    def _patterns(self, solution: Solution) -> list[tuple[dict[int, int], int]]:
        """Return each way of filling a bin, as copies by item, and how many bins are so filled."""
        if "patterns" not in solution:
            alike = Counter(tuple(sorted(items)) for items in solution["bins"])
            return [(Counter(items), bins) for items, bins in alike.items()]
        found: list[tuple[dict[int, int], int]] = []
        for pattern in filter(lambda pattern: pattern["bins"], solution["patterns"]):
            content: Counter[int] = Counter()
            for item, copies in zip(pattern["items"], pattern["copies"], strict=True):
                content[item] += copies
            found.append((+content, pattern["bins"]))
        return found

    @cached_property
    def _pieces(self) -> Ints:
        return np.ones(len(self.weight), np.int64) if self.demand is None else self.demand

    @cached_property
    def _whole_sizes(self) -> tuple[Ints, int]:
        weight, capacity = scale_exactly("weight", self.weight, self.capacity)
        return weight, int(capacity)

    def _count_bins(self, solution: Solution) -> int:
        sizes, capacity = self._whole_sizes
        weight_of = sizes.tolist().__getitem__
        for position, items, _ in checked_bins(self, solution, self._pieces):
            if sum(map(weight_of, items.tolist())) > capacity:
                raise InvalidSolution(f"bins[{position}] is too full: {self._measure(items, 1)}")
        return len(solution["bins"])

    def _count_patterns(self, solution: Solution) -> int:
        sizes, capacity = self._whole_sizes
        packed, count = np.zeros(len(self.weight)), 0  # floats cannot wrap around
        for position, pattern in enumerate(solution_field(solution, "patterns")):
            name = f"patterns[{position}]"
            if not isinstance(pattern, Mapping) or not {"items", "copies", "bins"} <= set(pattern):
                raise InvalidSolution(f"{name}: expected items, copies and bins")
            items = indices(f"{name}.items", pattern["items"], len(self.weight))
            copies = indices(
                f"{name}.copies", pattern["copies"], _MOST_PIECES + 1, length=len(items)
            )
            bins = int(indices(f"{name}.bins", [pattern["bins"]], _MOST_PIECES + 1)[0])
            if not copies.any():
                raise InvalidSolution(f"{name} is empty")
            if sum(map(mul, sizes[items].tolist(), copies.tolist())) > capacity:
                raise InvalidSolution(f"{name} is too full: {self._measure(items, copies)}")
            np.add.at(packed, items, copies * float(bins))
            count += bins
        check_demand(self, packed, self._pieces)
        return count

    def _measure(self, items: Any, copies: Any) -> str:
        entries = zip(self.weight[items], np.broadcast_to(copies, len(items)).tolist(), strict=True)
        load = sum(exact_sum(weight) * times for weight, times in entries)
        return f"load {float(load):.15g} of {self.capacity:.15g}"
