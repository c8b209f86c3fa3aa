"""The bin packing problem and its checker."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import repeat
from operator import mul
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bnp import CompactModel, InputError, InvalidSolution, Method, Problem, Solution
from bnp.inputs import Option, array, exact_sum, indices, number, scale_exactly, solution_field
from problems.bin_packing.formats import read_bpplib, read_orlib
from problems.bins import check_demand, checked_bins, report_bins, report_runs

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
    options: ClassVar = (Option("capacity", float, "replaces the capacity in the file"),)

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
            return report_bins(solution["bins"], lambda items: self._measure(items, 1))
        runs = []
        for pattern in solution["patterns"]:
            items, copies = pattern["items"], pattern["copies"]
            words = [f"{i}" if n == 1 else f"{i}×{n}" for i, n in zip(items, copies, strict=True)]
            runs.append((self._measure(items, copies), words, pattern["bins"]))
        return report_runs(runs)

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
        for position, items, _ in checked_bins(solution, self._pieces):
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
            copies = indices(f"{name}.copies", pattern["copies"], _MOST_PIECES + 1, len(items))
            bins = int(indices(f"{name}.bins", [pattern["bins"]], _MOST_PIECES + 1)[0])
            if not copies.any():
                raise InvalidSolution(f"{name} is empty")
            if sum(map(mul, sizes[items].tolist(), copies.tolist())) > capacity:
                raise InvalidSolution(f"{name} is too full: {self._measure(items, copies)}")
            np.add.at(packed, items, copies * float(bins))
            count += bins
        check_demand(packed, self._pieces)
        return count

    def _measure(self, items: Any, copies: Any) -> str:
        entries = zip(self.weight[items], np.broadcast_to(copies, len(items)).tolist(), strict=True)
        load = sum(exact_sum(weight) * times for weight, times in entries)
        return f"load {float(load):.15g} of {self.capacity:.15g}"
