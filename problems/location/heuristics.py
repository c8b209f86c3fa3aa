"""Better plans with split demand: dives on the bound, and local search on the open sites."""

import math
from collections.abc import Iterator

import numpy as np

from bnp import Run
from bnp.search import OpenNode
from pricers.allocation.data import CLOSED, OPEN, UNDECIDED
from pricers.jit import Floats
from problems.location.bounds import SiteBounds
from problems.location.flows import Flows
from problems.location.plans import Plan

_REPLACEMENTS = 6  # that are tried for each open site
_NO_SITE = -1
_SURE = 0.02  # how near a site's usage is to 0 or 1, for a dive to round it
_NOISE = 0.3  # on the usage, when a dive picks the site to open


def improve(run: Run, bounds: SiteBounds, root: OpenNode) -> Iterator[None]:
    """Go on for ever, in short steps."""
    polished = math.inf
    while True:
        yield from _dive(run, bounds, root)
        if run.upper < polished:
            yield from _swap(run, bounds.flows)
            polished = run.upper
        yield


def _dive(run: Run, bounds: SiteBounds, root: OpenNode) -> Iterator[None]:
    """Each step opens the sure sites and one more, and closes the worse half of the unused."""
    bound, status, multipliers = root.bound, root.decisions.copy(), root.multipliers.copy()
    while (bound := bounds.tighten(bound, status, multipliers)) < math.inf:
        usage, undecided = bounds.usage, np.flatnonzero(status == UNDECIDED)
        unused = undecided[usage[undecided] < _SURE]
        status[unused[np.argsort(bounds.value[unused])[len(unused) // 2 :]]] = CLOSED
        status[undecided[usage[undecided] > 1 - _SURE]] = OPEN
        if len(doubtful := np.setdiff1d(np.flatnonzero(status == UNDECIDED), unused)):
            liking = usage[doubtful] + _NOISE * run.rng.random(len(doubtful))
            status[doubtful[liking.argmax()]] = OPEN
        yield


def _swap(run: Run, flows: Flows) -> Iterator[None]:
    """Close or replace one site at a time, while that betters the incumbent.

    Most tries are short, since the incumbent's prices soon show that the cutoff is out of reach.
    """
    cost = math.inf
    while run.solution is not None and run.upper < cost:
        cost, opened = run.upper, np.array(run.solution["open"], dtype=np.int64)
        is_open, prices = np.isin(np.arange(len(flows.network.cost)), opened), np.zeros(len(opened))
        if (plan := flows.plan(opened, prices)) is None:
            return
        price = np.zeros(len(is_open))
        price[opened] = prices
        for old, new in _moves(flows, plan):
            if is_open[old] and not (new != _NO_SITE and is_open[new]):
                trial = is_open.copy()
                trial[old] = False
                if new != _NO_SITE:
                    trial[new], price[new] = True, price[old]
                if flows.offer(run, trial, price):
                    is_open = trial
                yield


def _moves(flows: Flows, plan: Plan) -> list[tuple[int, int]]:
    """Return pairs of a site to close and one to open, the most promising first."""
    network, fixed = flows.network, flows.network.blocks["fixed"]
    capacity = network.blocks["capacity"]
    spare = capacity[plan.opened].sum() - network.total_demand
    moves: list[tuple[float, int, int]] = []
    for old in plan.opened.tolist():
        own = plan.site == old
        cost: Floats = fixed + network.cost[:, plan.customer[own]] @ plan.share[own]
        change = np.where(capacity + spare >= capacity[old], cost - cost[old], math.inf)
        change[plan.opened] = math.inf
        best = np.argsort(change)[:_REPLACEMENTS]
        moves += [(change[new], old, new) for new in best.tolist() if change[new] < math.inf]
        moves += [(0.0, old, _NO_SITE)] * bool(fixed[old] > 0 and capacity[old] <= spare)
    return [(old, new) for _, old, new in sorted(moves)]
