"""The long ascent at the root, and the columns that an ascent passes."""

import math
from collections.abc import Iterator

import numpy as np

from bnp import Column, Duals, Run
from pricers.allocation.ascent import Pace
from pricers.allocation.data import CLOSED
from pricers.jit import Floats
from problems.allocation.heuristics import Repair
from problems.allocation.lagrangean import Lagrangean

NODE_PACE = Pace(40, 0.7, 4, 0.7, 1.0)
ROOT = [Pace(50, 0.8, 5, 0.75, 1.2), 1e-6]
_MOST_CALLS = 100
_REPAIR_EVERY = 16


def ascend_root(run: Run, relaxation: Lagrangean, repair: Repair) -> float:
    """Ascend until the steps are tiny, repairing the relaxed solutions now and then."""
    allocation, now = relaxation.allocation, relaxation.view.now[0]
    cost = np.where(allocation.usable, allocation.cost, math.inf)
    cheapest = cost.min(axis=(0, 2), initial=math.inf)
    relaxation.state.multipliers[: len(cheapest)] = cheapest
    bound = start = relaxation.evaluate()
    spreads = (cost - cheapest[:, None])[allocation.usable]
    typical = float(np.median(spreads)) * len(cheapest) if len(spreads) else 0.0
    opening = abs(allocation.model.blocks["fixed"]).max(initial=0.0)
    now["pace"] = 0.1 * (typical + opening) or 0.1 * (allocation.ceiling - start)
    for call in range(1, _MOST_CALLS):
        bound = max(bound, relaxation.ascend(run, ROOT[0]))
        run.prove(bound)
        is_done = now["pace"] <= max(ROOT[1] * (bound - start), 0.003 * run.cost_step)
        if run.stopped:
            break
        if is_done or call % _REPAIR_EVERY == 0:
            with run.part("rounding"):
                repair.offer(run, *averages(relaxation))
        if is_done:
            break
    return bound


def averages(relaxation: Lagrangean) -> tuple[Floats, Floats]:
    """Return the recent relaxed solutions' mean shares, as [block, item], and mean usage."""
    model, view = relaxation.model, relaxation.view
    total = view.now[0]["weight"] or 1.0
    live = view.live[: view.blocks["end"].max(initial=0)]
    shares = np.zeros((len(model.blocks), model.items))
    np.add.at(shares, (model.options["block"][live["option"]], live["item"]), live["share"] / total)
    assigned = np.flatnonzero(view.items["option"] >= 0)
    shares[model.options["block"][view.items["option"][assigned]], assigned] = 1.0
    return shares, view.blocks["share"] / total


def nearby_columns(
    run: Run, relaxation: Lagrangean, duals: Duals, at_root: bool
) -> Iterator[Column]:
    """Yield the best columns at multipliers near the given ones. They are made only if asked for."""
    for _ in range(30 if at_root else 0):
        relaxation.load(duals)
        rows = relaxation.state.multipliers[: len(duals.rows)]
        rows += 0.004 * abs(rows).mean() * run.rng.standard_normal(len(rows)) if len(rows) else 0
        relaxation.evaluate()
        used = (relaxation.view.blocks["used"] == 1) & (relaxation.state.status != CLOSED)
        yield from relaxation.best_columns(np.flatnonzero(used))
