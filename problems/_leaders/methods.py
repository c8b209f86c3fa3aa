"""The methods of both problems."""

import math
from collections.abc import Callable
from functools import partial

from bnp import Method, Run, branch_and_price, solve_compact
from pricers.shelves.master import suits
from problems._leaders.heuristics import (
    best_fit,
    descend,
    fill_levels,
    random_best_fits,
    repair_bins,
)
from problems._leaders.master import decomposition
from problems._leaders.packing import Packing
from problems._leaders.search import search

_FILLING_STEPS, _REPAIR_STEPS = 300_000, 300  # about a millisecond each, for 100 items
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
    if not run.stopped and not fill_levels(run, packing, packing.least, _FILLING_STEPS):
        repair_bins(run, packing, packing.least, packing.least, _REPAIR_STEPS)
    if is_auto and not run.stopped:
        # The larger the instance, the longer the first LP keeps a user waiting for a solution.
        patience = math.inf if len(packing) > _MOST_ITEMS else (len(packing) - 100) // 50
        for _ in descend(run, packing, patience):
            if run.stopped:
                return
        if suits(packing.room, packing.ends):
            with run.part("search"):
                search(run, packing)
    if not run.stopped:
        for leaders in random_best_fits(packing, run.rng):
            run.offer(packing.solution(leaders))
            starts.append(leaders)
        branch_and_price(run, decomposition(run, packing, starts), closers=is_auto)
