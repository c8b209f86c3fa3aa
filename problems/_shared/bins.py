"""What the packing families share: checking and wording a solution's `bins`."""

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import accumulate, chain, groupby, pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnp import InvalidSolution, Problem, Solution
from bnp.inputs import indices, solution_field
from pricers.jit import Ints


def checked_bins(
    problem: Problem, solution: Solution, demand: ArrayLike
) -> list[tuple[int, Ints, int]]:
    """Check that no bin is empty and that item i is packed `demand[i]` times.

    Returns:
        The position, items and length of each run of identical bins. Where every demand is 1,
        each bin is a run of its own.
    """
    wanted = np.asarray(demand, dtype=np.int64)
    bins = solution_field(solution, "bins")
    if set(map(type, bins)) != {list}:
        bins = _as_indices(enumerate(bins), len(wanted))
    times = [len(list(run)) for _, run in groupby(bins)]
    positions = [0, *accumulate(times)][:-1]
    contents = [bins[position] for position in positions]
    flat = list(chain.from_iterable(contents))
    if set(map(type, flat)) != {int} or min(flat) < 0 or max(flat) >= len(wanted):
        _as_indices(zip(positions, contents, strict=True), len(wanted))  # names the entry at fault
    if 0 in (lengths := list(map(len, contents))):
        raise InvalidSolution(f"bins[{positions[lengths.index(0)]}] is empty")
    items = np.array(flat, dtype=np.int64)
    check_demand(problem, np.bincount(items, np.repeat(times, lengths), len(wanted)), wanted)
    pieces = [items[start:end] for start, end in pairwise([0, *accumulate(lengths)])]
    return list(zip(positions, pieces, times, strict=True))


def _as_indices(bins: Iterable[tuple[int, object]], below: int) -> list[list[int]]:
    return [indices(f"bins[{position}]", items, below).tolist() for position, items in bins]


def check_demand(problem: Problem, packed: NDArray, demand: NDArray) -> None:
    """Raise InvalidSolution unless each item is packed as often as it is wanted."""
    if len(wrong := np.flatnonzero(packed != demand)):
        item, name = wrong[0], problem.label("item", wrong[0])
        raise InvalidSolution(
            f"item {name} is packed {packed[item]:.0f} times, not {demand[item]:.0f}"
        )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def piece_words(problem: Problem, item: int, size: str, copies: int = 1) -> str:
    """Return words such as "2 × Sill (1450 mm)". An item with no name is known by its size."""
    words = f"{problem.label('item', item)} ({size})" if "item" in problem.names else size
    return words if copies == 1 else f"{copies} × {words}"


def content_words(problem: Problem, items: Iterable[int], size: Callable[[int], str]) -> str:
    """List some items in their order. Neighbours that read the same are counted together."""
    runs = groupby(items, lambda item: piece_words(problem, item, size(item)))
    alike = [list(run) for _, run in runs]
    return ", ".join(piece_words(problem, run[0], size(run[0]), len(run)) for run in alike)


def report_alike(bins: Iterable[str], noun: str) -> str:
    """Return a line for each way in which bins are worded, such as "4 × bin of ..."."""
    counts = Counter(bins)
    width = len(str(max(counts.values(), default=0)))
    return (
        "\n".join(f"{n:>{width}} × {words}" for words, n in counts.most_common()) or f"no {noun}s"
    )
