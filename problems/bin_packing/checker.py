"""Checking a solution, in either of its forms, and reading it as batches of equal bars."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from operator import mul
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bnp import InvalidSolution, Solution
from bnp.inputs import exact_sum, indices, solution_field
from problems._shared.bins import check_demand, checked_bins

if TYPE_CHECKING:
    from problems.bin_packing.instance import BinPacking

MOST_PIECES = 10**12
_FINEST_STEP = Fraction(1, 10**9)  # of the dearest bar; a finer one is within the tolerance


class Batch(NamedTuple):
    """Bars that are all cut in the same way."""

    copies: Mapping[int, int]
    """Of each item in a bar."""
    bars: int
    stock: int


def batches(solution: Solution) -> list[Batch]:
    """Return each way of filling a bar that a valid solution has."""
    if "patterns" not in solution:
        stock = solution.get("stock", [0] * len(solution["bins"]))
        alike = Counter(zip(map(tuple, map(sorted, solution["bins"])), stock, strict=True))
        return [Batch(Counter(items), bars, entry) for (items, entry), bars in alike.items()]
    found = []
    for pattern in filter(lambda pattern: pattern["bins"], solution["patterns"]):
        content: Counter[int] = Counter()
        for item, copies in zip(pattern["items"], pattern["copies"], strict=True):
            content[item] += int(copies)
        found.append(Batch(+content, int(pattern["bins"]), pattern.get("stock", 0)))
    return found


def load_of(problem: "BinPacking", copies: Iterable[tuple[int, int]]) -> Fraction:
    """Return the length of some copies of some items, without kerfs."""
    return sum((exact_sum(problem.weight[item]) * count for item, count in copies), Fraction())


def cost_step(costs: Sequence[Fraction]) -> float:
    """Return the greatest number that divides all costs, or 0 if it is too small to be of use."""
    parts = math.lcm(*(cost.denominator for cost in costs))
    step = Fraction(math.gcd(*(int(cost * parts) for cost in costs)), parts) or Fraction(1)
    return float(step) if step >= _FINEST_STEP * max(costs, default=0) else 0.0


def cost_of(problem: "BinPacking", solution: Solution) -> float:
    has_patterns = isinstance(solution, Mapping) and "patterns" in solution
    used = _check_patterns(problem, solution) if has_patterns else _check_bins(problem, solution)
    if has_patterns and "bins" in solution and _check_bins(problem, solution) != used:
        raise InvalidSolution("bins and patterns differ in their number of bins")
    for entry, (stock, bars) in enumerate(zip(problem._stock, used, strict=True)):
        if stock.count is not None and bars > stock.count:
            name = problem.label("stock", entry)
            raise InvalidSolution(f"stock {name} is used {bars} times, but there are {stock.count}")
    cost = sum(map(mul, problem._costs, used), Fraction())
    return int(cost) if cost.denominator == 1 else float(cost)


def _check_bins(problem: "BinPacking", solution: Solution) -> list[int]:
    """Return the bars used of each entry of the stock."""
    sizes, rooms = problem._whole_sizes
    weight_of, runs = sizes.tolist().__getitem__, checked_bins(problem, solution, problem._pieces)
    count, stock = len(solution["bins"]), None
    if problem.stock is not None and (len(rooms) != 1 or "stock" in solution):
        stock = indices("stock", solution_field(solution, "stock"), len(rooms), length=count)
    has_rules = problem.material is not None or problem.max_pieces is not None
    for position, items, times in runs:
        load = sum(map(weight_of, items.tolist()))
        for entry in (0,) if stock is None else set(stock[position : position + times].tolist()):
            if has_rules or load > rooms[entry]:
                _check_bar(problem, f"bins[{position}]", Counter(items.tolist()), load, entry)
    return [count] if stock is None else np.bincount(stock, minlength=len(rooms)).tolist()


def _check_patterns(problem: "BinPacking", solution: Solution) -> list[int]:
    """Return the bars used of each entry of the stock."""
    sizes, rooms = problem._whole_sizes
    packed, used = np.zeros(len(sizes)), [0] * len(rooms)  # floats cannot wrap around
    keys = ["items", "copies", "bins"] + ["stock"] * (len(rooms) != 1)
    for position, pattern in enumerate(solution_field(solution, "patterns")):
        name = f"patterns[{position}]"
        if not isinstance(pattern, Mapping) or not set(keys) <= set(pattern):
            raise InvalidSolution(f"{name}: expected {', '.join(keys[:-1])} and {keys[-1]}")
        items = indices(f"{name}.items", pattern["items"], len(sizes))
        copies = indices(f"{name}.copies", pattern["copies"], MOST_PIECES + 1, length=len(items))
        bins = int(indices(f"{name}.bins", [pattern["bins"]], MOST_PIECES + 1)[0])
        entry = int(indices(f"{name}.stock", [pattern.get("stock", 0)], len(rooms))[0])
        content: Counter[int] = Counter()
        for item, count in zip(items.tolist(), copies.tolist(), strict=True):
            content[item] += count
        load = sum(map(mul, sizes[items].tolist(), copies.tolist()))
        _check_bar(problem, name, +content, load, entry)
        np.add.at(packed, items, copies * float(bins))
        used[entry] += bins
    check_demand(problem, packed, problem._pieces)
    return used


def _check_bar(
    problem: "BinPacking", name: str, copies: Counter[int], whole_load: int, entry: int
) -> None:
    if not (pieces := copies.total()):
        raise InvalidSolution(f"{name} is empty")
    if whole_load > problem._whole_sizes[1][entry]:
        lost = exact_sum(problem.kerf or 0) * (pieces - 1) + 2 * exact_sum(problem.trim or 0)
        load = problem.measure_of("weight", load_of(problem, copies.items()) + lost)
        length = problem.measure_of("weight", problem._stock[entry].length)
        cuts = " with its kerfs and trims" * bool(lost)
        raise InvalidSolution(f"{name} is too full: load {load} of {length}{cuts}")
    if pieces > (problem.max_pieces or pieces):
        raise InvalidSolution(f"{name} has {pieces} pieces, more than {problem.max_pieces}")
    if problem.material is None:
        return
    first, *others = sorted({problem.material[item] for item in copies}, key=str)
    if others:
        raise InvalidSolution(f"{name} mixes the materials {first} and {others[0]}")
    if not problem._serves(entry, first):
        stocked = problem._stock[entry].material
        raise InvalidSolution(f"{name} cuts pieces of {first} from stock of {stocked}")
