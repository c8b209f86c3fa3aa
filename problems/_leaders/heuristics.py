"""Solutions by best fit, and by making the items fit a given number of bins of each cost."""

from bisect import bisect_left, insort
from collections.abc import Container, Iterator

import numpy as np

from bnp import Run, Step
from pricers.jit import Floats, Ints
from pricers.leaders.level_filling import FAILS, FITS, MOST_ITEMS, fill
from pricers.leaders.repair import new_repair, repair
from problems._leaders.packing import Packing

FRACTIONAL = 1e-4
_SLICE_WORK = 0.02
_RANDOM_ITEMS = 5000  # placed by all the randomised runs of best fit together
_RANDOM_RUNS = 30
_DESCENT_STEPS = 200
_FILLING_STEPS, _FILLING_WORK = 500_000, 2e-3


def best_fit(packing: Packing, leading: Container[int] = ()) -> Ints:
    """Put each item in the fullest bin that it fits: best fit by decreasing height or time.

    Items in `leading` open a bin even if they could follow. Return the leader of each item.
    """
    bins: list[tuple[int, int]] = []
    leaders, room = [], packing.room.tolist()
    for item, weight in enumerate(packing.weight.tolist()):
        fullest = len(bins) if item in leading else bisect_left(bins, (weight, 0))
        left, leader = bins.pop(fullest) if fullest < len(bins) else (room[item] + weight, item)
        insort(bins, (left - weight, leader))
        leaders.append(leader)
    return np.array(leaders, dtype=np.int64)


def random_best_fits(packing: Packing, rng: np.random.Generator) -> Iterator[Ints]:
    """Yield best fits with some leaders drawn at random (Ceselli, 2005, section 3.3)."""
    for _ in range(min(_RANDOM_RUNS, _RANDOM_ITEMS // len(packing))):
        count = rng.integers(1, packing.least[-1], endpoint=True)
        yield best_fit(packing, set(rng.choice(len(packing), count, replace=False).tolist()))


def whole_counts(usage: Floats) -> Ints:
    """Round up the number of leaders up to each item, given how much each leads in an LP."""
    return np.ceil(usage.cumsum() - FRACTIONAL).astype(np.int64)


def fill_levels(run: Run, packing: Packing, counts: Ints, steps: int) -> bool:
    """Search exactly for levels within these counts, and offer them. Return whether none exist."""
    if packing.open_end or len(packing) > MOST_ITEMS:
        return False
    with run.part("level filling"):
        outcome, bin_of = fill(packing.weight, packing.capacity, _first(packing, counts), steps)
        if outcome == FITS:
            run.offer(packing.solution(bin_of))
    return outcome == FAILS


def repair_bins(run: Run, packing: Packing, counts: Ints, start: Ints, steps: int) -> float:
    """Look for a solution within these counts by tabu search, and offer it. Return the work.

    Args:
        run: Takes the solution.
        packing: The instance.
        counts: How many bins each item and those before it may lead.
        start: For each item, the number of the bin to try first, counting from 1.
        steps: When to give up.
    """
    if run.closes(packing.cost_of_counts(counts)):
        return 0.0
    first = _first(packing, counts)
    bin_of = np.minimum(start, np.searchsorted(first, np.arange(len(packing)), side="right")) - 1
    state = new_repair(packing.weight, packing.room, bin_of, first, int(run.rng.integers(2**62)))
    step_work = 2.5e-8 * len(packing) * (1 + len(packing) / len(first))
    stride = min(steps, 1 + int(_SLICE_WORK / step_work))
    with run.part("repair"):
        while state.clock[0] < steps and not run.stopped:
            if repair(state, stride):
                run.offer(packing.solution(bin_of))
                break
    return float(step_work * (state.clock[0] + 20))


def _first(packing: Packing, counts: Ints) -> Ints:
    """Return the earliest item that each bin may hold at no greater cost."""
    opening = np.searchsorted(counts, np.arange(counts[-1]), side="right")
    return np.searchsorted(-packing.cost, -packing.cost[opening])


def descend(run: Run, packing: Packing, patience: float) -> Iterator[Step]:
    """Try to make one bin of the incumbent cheaper, or to drop it, until so many tries fail."""
    known, failures = None, 0
    while run.solution is not None:
        if run.solution is not known:
            known, leaders, failures = run.solution, packing.leaders(run.solution), 0
            counts = np.cumsum(leaders == np.arange(len(packing)))
        chance = packing.drop * (counts - packing.least)
        if failures >= patience or not chance.any():
            return
        end = run.rng.choice(len(chance), p=chance / chance.sum())
        fewer = counts.copy()
        fewer[: end + 1].clip(max=counts[end] - 1, out=fewer[: end + 1])
        steps, failures = _DESCENT_STEPS + 2 * failures, failures + 1
        work = _FILLING_WORK
        if not fill_levels(run, packing, fewer, _FILLING_STEPS):
            work += repair_bins(run, packing, fewer, counts[leaders], steps)
        yield Step(work=work)
