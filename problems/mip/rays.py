"""Directions in which a model or a block goes on for ever, and how blocks are rid of them."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from bnp import InputError, Run
from bnp.colgen.simplex import optimize
from bnp.scip.linear import Linear
from pricers.jit import Floats
from problems.mip.arrays import entries, with_implied_bounds
from problems.mip.blocks import Block, Structure
from problems.mip.stated import MASTER

_GAIN = 1e-9  # of the largest cost, along a direction of length 1
_NOISE = 1e-13


def endless_variable(run: Run, linear: Linear, costs: Iterable[Floats]) -> int | None:
    """Return a variable that moves along a ray on which one of these costs falls.

    None says nothing once the run has stopped.
    """
    down, up = np.isinf(linear.lower), np.isinf(linear.upper)
    lp = None
    for cost in costs:
        if run.stopped:
            break
        if not (may_gain := (up & (cost < 0)) | (down & (cost > 0))).any():
            continue
        if lp is None:
            least, most = (np.where(np.isinf(x), x, 0.0) for x in (linear.least, linear.most))
            lp = replace(linear, lower=-1.0 * down, upper=1.0 * up, least=least, most=most).to_lp()
        cost = cost * (down | up) / abs(cost[may_gain]).max()
        for variable, value in enumerate(cost.tolist()):
            lp.chgObj(variable, value)
        if optimize(run, lp) and cost @ (ray := lp.getPrimal()) < -_GAIN and _is_ray(linear, ray):
            return int(np.argmin(cost * ray))
    return None


def _is_ray(linear: Linear, direction: list[float]) -> bool:
    """Within the LP's tolerance, a row with a tiny coefficient would seem to limit nothing."""
    ray = np.clip(direction, -1.0 * np.isinf(linear.lower), 1.0 * np.isinf(linear.upper))
    ray[abs(ray) < _NOISE] = 0.0
    change, slack = linear.matrix @ ray, _GAIN * (abs(linear.matrix) @ abs(ray))
    falls, rises = change < -slack, change > slack
    return not ((falls & np.isfinite(linear.least)) | (rises & np.isfinite(linear.most))).any()


def endless_blocks(run: Run, structure: Structure) -> list[Block]:
    """Return the blocks whose pricing some duals would make unbounded.

    A ray that costs nothing less and helps no linking row is harmless, such as one of stock
    that piles up.
    """
    model = structure.model

    def costs(block: Block) -> Iterable[Floats]:
        yield block.linear.cost
        variable, row, value = entries(block.linking)
        size = len(block.linear.cost)
        for touched in np.unique(row[_is_open(block.linear)[variable]]):
            supply = np.bincount(variable, value * (row == touched), size).astype(float)
            if np.isfinite(model.least[structure.linking_rows[touched]]):
                yield -supply
            if np.isfinite(model.most[structure.linking_rows[touched]]):
                yield supply

    return [
        block
        for block in structure.blocks
        if _is_open(block.linear).any()
        and endless_variable(run, with_implied_bounds(block.linear), costs(block)) is not None
    ]


def without_rays(run: Run, structure: Structure, endless: list[Block]) -> Structure:
    """Return a structure with bounded blocks, which keeps each solution as good as the incumbent.

    The linking rows and the incumbent's cost bound most variables. The rows of any others go to
    the master, which can hold what pricing cannot.
    """
    model = structure.model
    capped = replace(
        model.part(np.arange(len(model.least)), np.arange(len(model.cost))),
        matrix=vstack([model.matrix, csr_array(model.cost[None])], format="csr"),
        least=np.append(model.least, -math.inf),
        most=np.append(model.most, run.upper - model.offset),
    )
    implied, lower, upper = with_implied_bounds(capped), model.lower.copy(), model.upper.copy()
    inside = np.concatenate([block.copies.ravel() for block in endless])
    lower[inside], upper[inside] = implied.lower[inside], implied.upper[inside]
    model = replace(model, lower=lower, upper=upper)
    structure = Structure(model, structure.block_of_row, structure.pricers)
    if not (endless := endless_blocks(run, structure)):
        return structure
    block_of_row, pricers = structure.block_of_row.copy(), list(structure.pricers)
    row, column, _ = entries(model.matrix)
    for block in endless:
        opened = block.copies[:, _is_open(block.linear)]
        if block.has_unstated_rules:
            raise InputError(
                f"pricers: nothing limits the variable {model.variables[opened[0, 0]]!r}, so its "
                "block has no cheapest solution; give it finite bounds"
            )
        block_of_row[row[np.isin(column, opened)]] = MASTER
        for number in structure.owner[block.copies[:, 0]] if block.user else ():
            pricers[number] = None
    return Structure(model, block_of_row, pricers)


def _is_open(linear: Linear) -> np.ndarray:
    return np.asarray(np.isinf(linear.lower) | np.isinf(linear.upper))
