"""Solving a large allocation on each item's near options, with bounds that hold for all.

Let no multiplier λ(j) exceed `beyond(j)`, the least cost of item j's options outside the list. Then
no knapsack wants such an option, so the Lagrangean bound L of the list is that of the whole. And a
solution that takes one costs at least L + beyond(j) − λ(j). Up to the least of these sums, a search
of the list is a search of the whole. Once it gets there, the list is widened.
"""

import itertools
import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from bnp import Node, Run, Step
from bnp.search import Memo
from pricers.allocation.data import new_space
from pricers.jit import Floats
from pricers.search.subgradient import StepRule
from problems._allocation.districts import search_districts
from problems._allocation.heuristics import Repair
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.near import MOST_OPTIONS, NearAllocation
from problems._allocation.neighbourhoods import improve
from problems._allocation.search import close_by_search
from problems._allocation.warm_start import aim_from_cheapest, averages

_STEPS = StepRule(steps=25, deflection=0.8, patience=3, shrink=0.75, growth=1.2)
_LEAST_WIDTH = 32
_FIRST_WIDTH = 2.0  # times the blocks for each one that opens
_FIRST_OPTIONS = 1_000_000  # at most, so that the first solution comes soon
_LAST_GAIN = 2e-6  # of what the bound has gained
_MOST_CALLS = 200
_NEAR_CAP = 0.85  # of the way from an item's cheapest option to its cap
_MARGIN, _MARGIN_GROWTH = 0.25, 4.0  # at first, of the mean that items pay over their cheapest
_HOPELESS = 20  # margins in the gap, from which one tree has no chance
_TRAILING_SHARE, _LEAST_SHARE = 0.3, 0.05  # beside the task that last raised the bound


def solve_on_near_options(run: Run, whole: NearAllocation) -> None:
    memo = Memo(run, "near options")
    if (saved := memo.load()) is None:
        with run.part("ascent"):
            root = _ascended(run, replace(whole, widths=_first_widths(whole)))
        if root is None or run.stopped:
            return
        memo.store(saved := (_near(root).widths, root.state.multipliers.copy()))
    else:
        root = _relaxation(run, replace(whole, widths=saved[0]), saved[1])
    if root is not None:
        _take_turns(run, root)


def _first_widths(whole: NearAllocation) -> np.ndarray:
    """Guess how many blocks open. Too low a guess makes for a needlessly long list."""
    blocks, items = whole.block_count, whole.item_count
    assert whole.fixed is not None
    most = min(whole.counts[0].upper, blocks)
    if whole.fixed.any():
        filled = whole.weight[0].sum() / max(1.0, whole.capacity.mean())
        most = min(most, max(filled, math.sqrt(blocks)))
    width = min(_FIRST_WIDTH * blocks / max(1, most), _FIRST_OPTIONS / items)
    return np.full(items, min(blocks, max(int(width), min(_LEAST_WIDTH, MOST_OPTIONS // items), 2)))


def _near(root: Lagrangean) -> NearAllocation:
    assert isinstance(root.allocation, NearAllocation)
    return root.allocation


def _relaxation(run: Run, near: NearAllocation, multipliers: Floats | None) -> Lagrangean | None:
    """Return a root whose bound holds for the whole, or None if there is none to be had.

    Propagation assigns an item with one option left, and fails on one with none. Neither is right
    for an item with options outside the list, so such an item gets more.
    """
    node = Node(decisions=(), block_count=near.block_count, row_count=near.item_count)
    while not run.stopped:
        root = Lagrangean(near, node, new_space(near.model))
        is_short = near.beyond < math.inf
        if root.is_feasible:
            is_short &= root.view.items["option"] >= 0
        elif (is_lost := is_short & (near.cheapest == math.inf)).any():
            is_short = is_lost
        if not is_short.any():
            root.view.items["cap"] = near.beyond
            if multipliers is not None:
                root.state.multipliers[:] = multipliers
            if root.evaluate() < math.inf:
                return root
            run.prove(math.inf)  # no choice of blocks meets the limits
            break
        if (wider := near.widened(is_short, 4.0)) is None:
            run.message = f"it would take more than {MOST_OPTIONS:,} pairs to go on"
            break
        near = wider
    return None


def _ascended(run: Run, near: NearAllocation) -> Lagrangean | None:
    """Ascend, and list more options for the items whose multipliers come near their caps."""
    if (root := _relaxation(run, near, None)) is None:
        return None
    start, repair = aim_from_cheapest(root), Repair(_near(root))
    root.state.multipliers[: near.item_count] = np.minimum(_near(root).cheapest, _near(root).beyond)
    for call in range(1, _MOST_CALLS):
        root.ascend(run, _STEPS)
        run.prove(bound := root.evaluate())
        near, gain = _near(root), root.view.scalars[0]["target_gain"]
        is_done = gain <= _LAST_GAIN * (bound - start) or bound > near.ceiling
        if not run.stopped and (is_done or (run.solution is None and call & (call - 1) == 0)):
            with run.part("rounding"):
                repair.offer(run, *averages(root.model, root.view), is_quick=not is_done)
        if run.stopped:
            break
        multipliers = root.state.multipliers
        paid, room = multipliers[: near.item_count] - near.cheapest, near.beyond - near.cheapest
        if (paid >= room).any() and (wider := near.widened(paid >= _NEAR_CAP * room)):
            if (root := _relaxation(run, wider, multipliers)) is None:
                return None
            root.view.scalars["target_gain"] = max(gain, 10 * _LAST_GAIN * (bound - start))
        elif is_done:
            break
    return root


def _take_turns(run: Run, root: Lagrangean) -> None:
    """Share the work between the searches and the neighbourhoods, for as long as any goes on."""
    near = _near(root)
    paid = (root.state.multipliers[: near.item_count] - near.cheapest).mean()
    margin, bound = _MARGIN * (paid if paid > 0 else near.spreads().mean() or 1.0), root.evaluate()
    with closing(_search(run, root, margin)) as search:
        tasks = {
            "search": search,
            "neighbourhoods": improve(run, root),
            "districts": search_districts(run, root, near.beyond),
        }
        due, leader = dict.fromkeys(tasks, 0.0), "search"
        while due and not run.stopped:
            name, lower = min(due, key=due.__getitem__), run.lower
            with run.part(name):
                if (step := next(tasks[name], None)) is None:
                    del due[name]
                    continue
                run.prove(step.bound)
            leader = name if run.lower > lower else leader
            shares = {leader: 1.0}
            if run.upper - bound > _HOPELESS * margin:
                shares = {"search": _LEAST_SHARE, "districts": 1.0, "neighbourhoods": 1.0}
            due[name] += step.work / shares.get(name, _TRAILING_SHARE)


def _search(run: Run, root: Lagrangean, margin: float) -> Generator[Step, None, None]:
    """Search lists that reach ever farther past the multipliers. The bounds hold for the whole."""
    multipliers = root.state.multipliers.copy()
    for turn in itertools.count():
        near, prices = _near(root), multipliers[: root.model.items]
        while not run.stopped and (wider := near.widened(near.beyond < prices + margin)):
            near = wider
        if turn and near is root.allocation and (near.beyond < prices + margin).any():
            return
        if (wide := _relaxation(run, near, multipliers)) is None:
            return
        root, bound, margin = wide, wide.evaluate(), _MARGIN_GROWTH * margin
        limit = bound + (_near(root).beyond - prices).min()
        yield from _up_to(limit, close_by_search(run, root, bound, f"search of list {turn}"))
        if limit == math.inf:
            return


def _up_to(limit: float, steps: Generator[Step, None, None]) -> Iterator[Step]:
    with closing(steps):
        for step in steps:
            yield replace(step, bound=min(step.bound, limit))
            if step.bound >= limit:
                return
