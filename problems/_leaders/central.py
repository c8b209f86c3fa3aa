"""The root LP of many bins of cost 1, by column generation on the interior point method."""

import numpy as np

from bnp import Run
from pricers.jit import Floats, Ints
from pricers.leaders.interior import InteriorLP
from pricers.leaders.pricer import LeaderPrices, LeaderSearch
from problems._leaders.packing import Packing, bins_of

MOST_ITEMS = 3000  # a Newton step then takes about half a second
_SAMPLE_SIZES = 60, 120, 240  # of the random sets of items that are priced apart
_BINS_A_SAMPLE = 15
_NEAR = 3  # times the barrier: a bin with less slack than this would get a telling value
_STEPS, _MOST_ROUNDS = 2, 200
_GAP_SHARE = 0.2  # of what pricing leaves open: there is no use in solving the LP more closely
_CONVERGED = 0.03  # bins
_ROUNDING = 1e-12


def central_duals(run: Run, packing: Packing, duals: Floats) -> Floats:
    """Raise the run's bound towards the LP's value, starting from some duals. Return the best."""
    assert run.solution is not None
    size, lp, best = len(packing), InteriorLP(duals), 0.0
    columns = [*np.arange(size)[:, None], *bins_of(packing.leaders(run.solution))]
    for _ in range(_MOST_ROUNDS):
        threshold = 1 - _NEAR * lp.barrier
        prices = _price(run, packing, lp.duals, np.arange(size), threshold)
        # No bin earns more than `most`, and all together earn `total` (Farley, 1990).
        most = max(threshold + float(prices.bound.max()), 1.0)
        total = float(lp.duals.sum() - _ROUNDING * abs(lp.duals).sum())
        if total / most > best:
            best, duals = total / most, lp.duals.copy()
            run.prove(best)
        if run.stopped or (len(lp) and lp.value - best < _CONVERGED):
            break
        # The best bins of all leaders want the same few items. Those of samples spread out.
        columns += prices.sets
        for sample_size in _SAMPLE_SIZES:
            for sample in np.array_split(run.rng.permutation(size), -(-size // sample_size)):
                sample.sort()
                found = _price(run, packing, lp.duals, sample, threshold).sets
                columns += [sample[places] for places in found]
        lp.add([tuple(items.tolist()) for items in columns])
        columns = []
        for _ in range(_STEPS):
            if not run.stopped:
                lp.step(_GAP_SHARE * (most - 1) * total)
        run.count(rounds=1)
        if not np.isfinite(lp.duals).all():
            break
    return duals


def _price(
    run: Run, packing: Packing, duals: Floats, items: Ints, threshold: float
) -> LeaderPrices:
    """Find bins of these items that earn more than the threshold."""
    profit, weight, room = duals[items], packing.weight[items], packing.room[items]
    search = LeaderSearch(profit, weight, room, profit - threshold, most=_BINS_A_SAMPLE)
    return search.finish(lambda: run.stopped)
