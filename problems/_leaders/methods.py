"""The methods of both problems."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial

from bnp import Method, Run, Step, branch_and_price, solve_compact
from pricers.jit import Ints
from pricers.leaders.leader_lp import MOST_ROWS
from problems._leaders.heuristics import (
    best_fit,
    descend,
    fill_levels,
    random_best_fits,
    repair_bins,
)
from problems._leaders.master import Improvers, decomposition, master_duals
from problems._leaders.packing import Packing
from problems._leaders.search import Search
from problems._leaders.trader import Trader, suits_trading
from problems._shared.root_search import with_root_search

_FILLING_STEPS, _REPAIR_STEPS = 300_000, 300  # about a millisecond each, for 100 items
_PATIENCE = 100  # failures in a row before local search gives up, if no LP can follow
_HEAD_START = 0.5  # nominal seconds of search: most solves end sooner, and build no master
_MOST_ITEMS = 5000  # beyond this no LP ends in useful time, and its tables fill the memory


def methods(prepare: Callable[[], Packing], obstacle: str | None = None) -> dict[str, Method]:
    """Return the methods, given how to order the instance, and why it is infeasible if it is."""
    by_name: dict[str, Method] = {
        "auto": partial(_solve, prepare, True),
        "branch-and-price": partial(_solve, prepare, False),
        "compact": solve_compact,
    }
    return dict.fromkeys(by_name, lambda run: run.infeasible(obstacle)) if obstacle else by_name


def _solve(prepare: Callable[[], Packing], is_auto: bool, run: Run) -> None:
    packing = prepare()
    starts = [
        best_fit(packing, leading) for leading in dict.fromkeys([packing.favourites, frozenset()])
    ]
    for leaders in starts:
        run.offer(packing.solution(leaders))
    run.prove(packing.cost_of_counts(packing.least))
    if run.stopped:
        return
    if is_auto and suits_trading(packing):
        trader = Trader(run, packing)
        trader.open()
        improvers: Improvers = {"trading": trader.steps}
    else:
        _fit_counts(run, packing, is_auto)
        improvers = {"descent": partial(descend, packing=packing, patience=math.inf)}
    if run.stopped:
        return
    if is_auto and len(packing) > _MOST_ITEMS:
        run.message = f"local search has stalled, and auto uses no LP above {_MOST_ITEMS} items"
    else:
        _solve_by_columns(run, packing, starts, improvers, is_auto)


def _fit_counts(run: Run, packing: Packing, with_descent: bool) -> None:
    """Try to meet the first bound, and then to come nearer to it."""
    if not fill_levels(run, packing, packing.least, _FILLING_STEPS):
        repair_bins(run, packing, packing.least, packing.least, _REPAIR_STEPS)
    if with_descent and not run.stopped:
        # The larger the instance, the longer the first LP keeps a user waiting for a solution.
        # But failures cost more too, and where the first bound is too low all are in vain.
        patience = _PATIENCE if len(packing) > _MOST_ITEMS else (len(packing) - 100) // 150
        _spend(run, descend(run, packing, patience))


def _solve_by_columns(
    run: Run, packing: Packing, starts: list[Ints], improvers: Improvers, closers: bool
) -> None:
    with ExitStack() as endings:
        if has_search := closers and len(packing) + len(packing.ends) <= MOST_ROWS:
            with run.part("search"):
                search = Search(run, packing)
                steps = endings.enter_context(closing(search.steps()))
                _spend(run, steps, 0.0)  # the root alone
                root_duals = search.lp.duals()
                if not run.stopped:
                    _spend(run, steps, _HEAD_START)
        if run.stopped:
            return
        for leaders in random_best_fits(packing, run.rng):
            run.offer(packing.solution(leaders))
            starts.append(leaders)
        master = decomposition(run, packing, starts, improvers)
        if has_search:
            master = with_root_search(master, "search", master_duals(master, *root_duals), steps)
        branch_and_price(run, master, closers=closers, ascent=False, strong_branching=False)


def _spend(run: Run, steps: Iterator[Step], work: float = math.inf) -> None:
    """Take at least one step, and more until they have done this much work."""
    for step in steps:
        run.prove(step.bound)
        if (work := work - step.work) <= 0 or run.stopped:
            return
