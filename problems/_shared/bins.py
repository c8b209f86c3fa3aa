"""What the packing families share: checking and wording a solution's `bins`."""

from collections.abc import Callable, Iterable
from functools import partial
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


def report_bins(
    problem: Problem,
    bins: Iterable[list[int]],
    measure: Callable[[list[int]], str],
    noun: str = "bin",
) -> str:
    """Return a line for each run of identical bins, such as "bin 0 (load 9 of 10): 3 4"."""
    runs = ((items, len(list(run))) for items, run in groupby(bins))
    label = partial(problem.label, "item")
    return report_runs(problem, ((measure(x), map(label, x), times) for x, times in runs), noun)


def report_runs(
    problem: Problem, runs: Iterable[tuple[str, Iterable[str], int]], noun: str = "bin"
) -> str:
    """Word runs of identical bins, each given as its measure, its content and its length."""
    lines, first, between = [], 0, ", " if problem.names else " "
    for measure, content, times in runs:
        label = f"{noun} {first}" if times == 1 else f"{noun}s {first} to {first + times - 1}"
        lines.append(f"{label} ({measure}): {between.join(content)}")
        first += times
    return "\n".join(lines) or f"no {noun}s"
