"""The long ascent at the root, and the columns that an ascent passes."""

import math
from collections.abc import Iterator

import numpy as np

from bnp import Column, Duals, Run
from pricers.allocation.data import CLOSED, Model, View
from pricers.jit import Floats
from pricers.search.subgradient import StepRule
from problems._allocation.heuristics import Repair
from problems._allocation.lagrangean import Lagrangean

# With less patience, small solves end a little sooner, and the bounds of large ones fall short.
_STEPS = StepRule(steps=25, deflection=0.8, patience=3, shrink=0.75, growth=1.2)
_LAST_GAIN = 1e-6  # of what the bound has gained
_ROUGH, _FINE = 0.05, 0.003  # the last gain, in cost steps: LPs gain from fine multipliers
_SAMPLES, _SPREAD = 30, 0.004  # the spread is a share of the mean multiplier
_MOST_CALLS = 200
_REPAIR_EVERY = 32


def ascend_root(run: Run, relaxation: Lagrangean, repair: Repair, is_rough: bool = False) -> float:
    """Ascend until the steps are tiny, repairing the relaxed solutions now and then."""
    allocation, scalars = relaxation.allocation, relaxation.view.scalars[0]
    cost = np.where(allocation.usable, allocation.cost, math.inf)
    cheapest = cost.min(axis=(0, 2), initial=math.inf)
    relaxation.state.multipliers[: len(cheapest)] = cheapest
    bound = start = relaxation.evaluate()
    spreads = (cost - cheapest[:, None])[allocation.usable]
    typical = float(np.median(spreads)) * len(cheapest) if len(spreads) else 0.0
    opening = abs(allocation.model.blocks["fixed"]).max(initial=0.0)
    scalars["target_gain"] = 0.1 * (typical + opening) or 0.1 * (allocation.ceiling - start)
    least_gain = (_ROUGH if is_rough else _FINE) * run.cost_step
    for call in range(1, _MOST_CALLS):
        bound = max(bound, relaxation.ascend(run, _STEPS))
        run.prove(bound)
        is_done = scalars["target_gain"] <= max(_LAST_GAIN * (bound - start), least_gain)
        if run.stopped:
            break
        if is_done or call % _REPAIR_EVERY == 0:
            with run.part("rounding"):
                repair.offer(run, *averages(relaxation.model, relaxation.view))
        if is_done:
            break
    return bound


def averages(model: Model, view: View) -> tuple[Floats, Floats]:
    """Return the recent relaxed solutions' mean shares, as [block, item], and mean usage."""
    total = view.scalars[0]["share_total"] or 1.0
    live = view.live[: view.blocks["end"].max(initial=0)]
    shares = np.zeros((len(model.blocks), model.items))
    np.add.at(shares, (model.options["block"][live["option"]], live["item"]), live["share"] / total)
    assigned = np.flatnonzero(view.items["option"] >= 0)
    shares[model.options["block"][view.items["option"][assigned]], assigned] = 1.0
    return shares, view.blocks["share"] / total


def nearby_columns(run: Run, relaxation: Lagrangean, duals: Duals) -> Iterator[Column]:
    """Yield the best columns at multipliers near the given ones."""
    for _ in range(_SAMPLES):
        relaxation.load(duals)
        rows = relaxation.state.multipliers[: len(duals.rows)]
        rows += _SPREAD * abs(rows).mean() * run.rng.standard_normal(len(rows))
        relaxation.evaluate()
        used = (relaxation.view.blocks["used"] == 1) & (relaxation.state.status != CLOSED)
        yield from relaxation.best_columns(np.flatnonzero(used))
