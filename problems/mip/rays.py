"""Directions in which a model or a block goes on for ever."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bnp.scip.linear import Linear
from pricers.jit import Floats
from problems.mip.arrays import entries
from problems.mip.blocks import Block, Structure

_GAIN = 1e-9  # of the largest cost, along a direction of length 1
_NOISE = 1e-13


def endless_variable(linear: Linear, costs: Iterable[Floats]) -> int | None:
    """Return a variable that moves along a ray on which one of these costs falls."""
    down, up = np.isinf(linear.lower), np.isinf(linear.upper)
    lp = None
    for cost in costs:
        if not (may_gain := (up & (cost < 0)) | (down & (cost > 0))).any():
            continue
        if lp is None:
            least, most = (np.where(np.isinf(x), x, 0.0) for x in (linear.least, linear.most))
            lp = replace(linear, lower=-1.0 * down, upper=1.0 * up, least=least, most=most).to_lp()
        cost = cost * (down | up) / abs(cost[may_gain]).max()
        for variable, value in enumerate(cost.tolist()):
            lp.chgObj(variable, value)
        if lp.solve() < -_GAIN and lp.isOptimal() and _is_ray(linear, ray := lp.getPrimal()):
            return int(np.argmin(cost * ray))
    return None


def _is_ray(linear: Linear, direction: list[float]) -> bool:
    """Within the LP's tolerance, a row with a tiny coefficient would seem to limit nothing."""
    ray = np.clip(direction, -1.0 * np.isinf(linear.lower), 1.0 * np.isinf(linear.upper))
    ray[abs(ray) < _NOISE] = 0.0
    change, slack = linear.matrix @ ray, _GAIN * (abs(linear.matrix) @ abs(ray))
    falls, rises = change < -slack, change > slack
    return not ((falls & np.isfinite(linear.least)) | (rises & np.isfinite(linear.most))).any()


def endless_in_block(structure: Structure, block: Block) -> int | None:
    """Return a variable of the model by which some duals would make a block's pricing unbounded.

    A ray that costs nothing less and helps no linking row is harmless, such as one of stock
    that piles up.
    """
    linear, model = block.linear, structure.model
    is_open = np.isinf(linear.lower) | np.isinf(linear.upper)
    if not is_open.any():
        return None

    def costs() -> Iterable[Floats]:
        yield linear.cost
        variable, row, value = entries(block.linking)
        for touched in np.unique(row[is_open[variable]]):
            supply = np.bincount(variable, value * (row == touched), len(is_open)).astype(float)
            if np.isfinite(model.least[structure.linking_rows[touched]]):
                yield -supply
            if np.isfinite(model.most[structure.linking_rows[touched]]):
                yield supply

    found = endless_variable(linear, costs())
    return None if found is None else int(block.copies[0, found])
