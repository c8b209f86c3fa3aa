"""The long ascent at the root, and the columns that an ascent passes."""

from collections.abc import Iterator

import numpy as np

from bnp import Column, Duals, Run
from pricers.allocation.data import CLOSED, Model, View
from pricers.jit import Floats
from pricers.search.subgradient import StepRule
from problems._allocation.heuristics import Repair
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.prices import capacity_prices
from problems._allocation.structure import Shares

# With less patience, small solves end a little sooner, and the bounds of large ones fall short.
_STEPS = StepRule(steps=25, deflection=0.8, patience=3, shrink=0.75, growth=1.2)
_LAST_GAIN = 1e-6  # of what the bound has gained
_ROUGH, _FINE = 0.05, 0.003  # the last gain, in cost steps: LPs gain from fine multipliers
_SAMPLES, _SPREAD = 30, 0.004  # the spread is a share of the mean multiplier
_MOST_CALLS = 200
_REPAIR_EVERY = 32
_PRICED_GAIN = 10  # times the usual
_MANY_OPTIONS = (
    50_000  # with more, the ascent is long, so calls 1, 2, 4... try for a first solution
)


def ascend_root(run: Run, relaxation: Lagrangean, repair: Repair, is_rough: bool = False) -> float:
    """Ascend until the steps are tiny, repairing the relaxed solutions now and then."""
    allocation, scalars = relaxation.allocation, relaxation.view.scalars[0]
    start = aim_from_cheapest(relaxation)
    bound, is_large = start, len(allocation.options) > _MANY_OPTIONS
    if is_large and allocation.fixed is None:
        bound = _start_from_prices(run, relaxation, repair)
    least_gain = (_ROUGH if is_rough else _FINE) * run.cost_step
    for call in range(1, _MOST_CALLS):
        bound = max(bound, relaxation.ascend(run, _STEPS))
        run.prove(bound)
        is_done = scalars["target_gain"] <= max(_LAST_GAIN * (bound - start), least_gain)
        if run.stopped:
            break
        is_awaited = run.solution is None and is_large and call & (call - 1) == 0
        if (is_due := is_done or call % _REPAIR_EVERY == 0) or is_awaited:
            with run.part("rounding"):
                repair.offer(run, *averages(relaxation.model, relaxation.view), not is_due)
        if is_done:
            break
    return bound


def aim_from_cheapest(relaxation: Lagrangean) -> float:
    """Set the multipliers and the target gain for a first ascent. Return their bound."""
    allocation = relaxation.allocation
    relaxation.state.multipliers[: allocation.item_count] = allocation.cheapest
    start, spreads = relaxation.evaluate(), allocation.spreads()
    typical = float(np.median(spreads)) * allocation.item_count if len(spreads) else 0.0
    opening = abs(allocation.model.blocks["fixed"]).max(initial=0.0)
    gain = 0.1 * (typical + opening) or 0.1 * (allocation.ceiling - start)
    relaxation.view.scalars["target_gain"] = gain
    return start


def _start_from_prices(run: Run, relaxation: Lagrangean, repair: Repair) -> float:
    """Get a solution and multipliers from prices on the capacities, which need no knapsacks."""
    allocation, multipliers = relaxation.allocation, relaxation.state.multipliers
    prices, block, least = capacity_prices(run, allocation)
    multipliers[: len(least)] = least
    run.prove(bound := relaxation.evaluate())
    with run.part("rounding"):
        everywhere = np.ones(len(prices), dtype=bool)
        if layout := repair.complete(run, block, everywhere, 1, prices):
            run.offer(allocation.encode(layout))
    relaxation.view.scalars["target_gain"] = _PRICED_GAIN * relaxation.usual_gain(run, bound)
    return bound


def averages(model: Model, view: View) -> tuple[Shares, Floats]:
    """Return the recent relaxed solutions' mean shares, and mean usage."""
    total = view.scalars[0]["share_total"] or 1.0
    live = view.live[: view.blocks["end"].max(initial=0)]
    live, assigned = live[live["share"] > 0], view.items["option"][view.items["option"] >= 0]
    options = model.options[np.append(live["option"], assigned)]
    pairs, pair = np.unique(options["block"] * model.items + options["item"], return_inverse=True)
    share = np.bincount(pair, np.append(live["share"] / total, np.ones(len(assigned))))
    block, item = np.divmod(pairs, model.items)
    return Shares(block, item, share.astype(float)), view.blocks["share"] / total


def nearby_columns(run: Run, relaxation: Lagrangean, duals: Duals) -> Iterator[Column]:
    """Yield the best columns at multipliers near the given ones."""
    for _ in range(_SAMPLES):
        relaxation.load(duals)
        rows = relaxation.state.multipliers[: len(duals.rows)]
        rows += _SPREAD * abs(rows).mean() * run.rng.standard_normal(len(rows))
        relaxation.evaluate()
        used = (relaxation.view.blocks["used"] == 1) & (relaxation.state.status != CLOSED)
        yield from relaxation.best_columns(np.flatnonzero(used))
