"""The model's own LP, in HiGHS: on large models SCIP takes over ten times as long."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import vstack

from bnp import Run, optimize_model
from bnp.scip.linear import Linear, LinearModel
from branching.fractions import distance_to_whole
from pricers.jit import Floats
from problems._shared.sub_mip import TOLERANCE
from problems.mip.arrays import entries, spans
from problems.mip.scip import best_points

_MARGINS = 1.0, 0.5, 0.25  # of a row's largest coefficient
_ROUNDING_NODES = 50
_MOST_FREE = 1_000  # variables that are left to SCIP
_MOST_WORK = 2 * 10**9  # iterations times coefficients: a second or two


class Optimum(NamedTuple):
    values: Floats
    duals: Floats


def solve_lp(run: Run, model: Linear) -> Optimum | None:
    """Return the LP's optimum, if it has one that is quickly found."""
    from scipy.optimize import linprog  # slow to import

    if not model.matrix.nnz:
        return None
    limits = {"maxiter": _MOST_WORK // model.matrix.nnz, "time_limit": run.seconds_left / 4}
    equal = np.flatnonzero(model.least == model.most)
    below = np.flatnonzero(np.isfinite(model.most) & (model.least < model.most))
    above = np.flatnonzero(np.isfinite(model.least) & (model.least < model.most))
    found = linprog(
        model.cost,
        vstack([model.matrix[below], -model.matrix[above]]),
        np.append(model.most[below], -model.least[above]),
        model.matrix[equal],
        model.most[equal],
        np.column_stack([model.lower, model.upper]),
        method="highs-ds",
        options={"presolve": False, **limits},
    )
    if not found.success:
        return None
    duals = np.zeros(len(model.least))
    duals[equal] = found.eqlin.marginals
    duals[below] += found.ineqlin.marginals[: len(below)]
    duals[above] -= found.ineqlin.marginals[len(below) :]
    return Optimum(found.x, duals)


def rounded_points(run: Run, model: LinearModel) -> Iterator[Floats]:
    """Solve the LP with room to spare in each weighted row, and round into that room by SCIP."""
    row, column, value = entries(model.matrix)
    smallest, largest = spans(row, abs(value) * model.integer[column], len(model.least))
    lowest, highest = spans(row, value, len(model.least))
    has_one_sign = (lowest > 0) | (highest < 0)
    is_one_sided = np.isinf(model.least) | np.isinf(model.most)
    room = np.where((smallest < largest) & is_one_sided & has_one_sign, largest, 0.0)
    for margin in _MARGINS if room.any() else (0.0,):
        if run.stopped or (~model.integer).sum() > _MOST_FREE:
            return
        narrow = replace(model, least=model.least + margin * room, most=model.most - margin * room)
        if (lp := solve_lp(run, narrow)) is not None:
            yield from _completed(run, model, lp.values)


def _completed(run: Run, model: LinearModel, values: Floats) -> Iterator[Floats]:
    is_free = ~model.integer | (distance_to_whole(values) > TOLERANCE)
    if is_free.sum() > _MOST_FREE:
        return
    point = np.where(is_free, 0.0, values.round()) + 0.0
    rest, load = model.part(np.arange(len(model.least)), is_free), model.matrix @ point
    scip, variables = replace(rest, least=rest.least - load, most=rest.most - load).to_model()
    scip.setParam("limits/totalnodes", _ROUNDING_NODES)
    optimize_model(run, scip, run.seconds_left / 4)
    found = best_points(scip, variables, rest, 1)
    scip.free()
    for free_values in found:
        point[is_free] = free_values
        yield point
