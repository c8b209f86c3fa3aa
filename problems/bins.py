"""What the packing families share: checking and wording a solution's `bins`."""

from collections.abc import Callable, Iterable
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnp import InvalidSolution, Solution
from bnp.inputs import indices, solution_field

Ints = NDArray[np.int64]


def checked_bins(solution: Solution, demand: ArrayLike) -> list[tuple[int, Ints, int]]:
    """Check that no bin is empty and that item i is packed `demand[i]` times.

    Returns:
        The position, items and length of each run of identical bins. Where every demand is 1,
        each bin is a run of its own.
    """
    wanted = np.asarray(demand, dtype=np.int64)
    packed = np.zeros(len(wanted), dtype=np.int64)
    bins = solution_field(solution, "bins")
    runs, position = [], 0
    # Comparing arrays gives no single answer, so only lists are grouped.
    for _, run in groupby(bins, None if set(map(type, bins)) == {list} else lambda _: object()):
        content, times = bins[position], len(list(run))
        items = indices(f"bins[{position}]", content, len(wanted))
        if not len(items):
            raise InvalidSolution(f"bins[{position}] is empty")
        np.add.at(packed, items, times)
        runs.append((position, items, times))
        position += times
    check_demand(packed, wanted)
    return runs


def check_demand(packed: NDArray, demand: NDArray) -> None:
    """Raise InvalidSolution unless each item is packed as often as it is wanted."""
    if len(wrong := np.flatnonzero(packed != demand)):
        item = wrong[0]
        raise InvalidSolution(
            f"item {item} is packed {packed[item]:.0f} times, not {demand[item]:.0f}"
        )


def report_bins(
    bins: Iterable[list[int]], measure: Callable[[list[int]], str], noun: str = "bin"
) -> str:
    """Return a line for each run of identical bins, such as "bin 0 (load 9 of 10): 3 4"."""
    runs = ((items, len(list(run))) for items, run in groupby(bins))
    return report_runs(((measure(items), items, times) for items, times in runs), noun)


def report_runs(runs: Iterable[tuple[str, Iterable[object], int]], noun: str = "bin") -> str:
    """Word runs of identical bins, each given as its measure, its content and its length."""
    lines, first = [], 0
    for measure, content, times in runs:
        label = f"{noun} {first}" if times == 1 else f"{noun}s {first} to {first + times - 1}"
        lines.append(f"{label} ({measure}): {' '.join(map(str, content))}")
        first += times
    return "\n".join(lines) or f"no {noun}s"
