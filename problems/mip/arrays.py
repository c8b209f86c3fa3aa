"""What the parts of this family share: views of a sparse matrix, and care for rounding."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from bnp import InvalidSolution, Run, Solution
from bnp.scip.linear import Linear, LinearModel
from pricers.jit import Flags, Floats, Ints

_NOISE = 4e-15  # relative: a few roundings of a float
_BELOW = 1e-6  # relative: how far an LP's own solution may lie under its bound
# Of an implied bound. A millionth of a column passes for none, yet moves so wide a variable.
_WIDEST, _WIDEST_INTEGER = 1e6, 1e4
_SMALLEST_EXPONENT = -3  # of a row's largest coefficient, which is then at least 1/16


def entries(matrix: csr_array) -> tuple[Ints, Ints, Floats]:
    """Return the row, column and value of each coefficient, in order of row."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return rows, matrix.indices.astype(np.int64), matrix.data


def spans(groups: Ints, values: NDArray[Any], count: int) -> tuple[Floats, Floats]:
    """Return the least and the greatest value of each group. An empty one has inf and -inf."""
    least, most = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(least, groups, values.astype(np.float64))
    np.maximum.at(most, groups, values.astype(np.float64))
    return least, most


def members(labels: Ints, count: int) -> list[Ints]:
    """Return the positions that bear each label from 0 up. Those with -1 are left out."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(count + 1)))[1:-1]


def round_down(values: Any) -> Any:
    """Round quotients down, except those that miss a whole number by the noise of a division."""
    return np.floor(values + np.minimum(1e-14 * abs(values), 1e-9))


def round_up(values: Any) -> Any:
    return 0.0 - round_down(-values)


def tidy(limits: Floats, terms: Floats | float = 0.0) -> Floats:
    """Remove the noise of float arithmetic from limits, so that 0.1 + 0.7 is 0.8.

    `terms` is the size of what was subtracted from each, as that adds to its noise.
    """
    tidied, sizes = limits.copy(), abs(limits) + terms
    for k in np.flatnonzero(limits != np.floor(limits)).tolist():
        near = round(float(limits[k]), 13 - math.floor(math.log10(sizes[k])))
        if abs(near - limits[k]) <= _NOISE * sizes[k]:
            tidied[k] = near
    return tidied


def sides_without(linear: Linear, fixed: Floats) -> tuple[Floats, Floats]:
    """Return the limits that the rows have left, once these values are taken out of them."""
    shift, terms = linear.matrix @ fixed, abs(linear.matrix) @ abs(fixed)
    return tidy(linear.least - shift, terms), tidy(linear.most - shift, terms)


def with_visible_rows(model: LinearModel) -> LinearModel:
    """Scale up rows of small coefficients, which would hold within tolerance whatever the values.

    The factors are powers of two, so nothing is rounded.
    """
    row, _, value = entries(model.matrix)
    largest = spans(row, abs(value), len(model.least))[1].clip(min=0.0)
    if not (power := (_SMALLEST_EXPONENT - np.frexp(largest)[1]).clip(min=0)).any():
        return model
    matrix = model.matrix.copy()
    matrix.data = np.ldexp(value, power[row])
    least, most = np.ldexp(model.least, power), np.ldexp(model.most, power)
    return replace(model, matrix=matrix, least=least, most=most)


def cleaned(values: Floats, integer: Flags) -> Floats:
    """Round the integer variables of a solver's answer, and others that miss by noise alone."""
    whole = values.round()
    return np.where(integer | (abs(values - whole) < 1e-11), whole, values) + 0.0


def named(model: LinearModel, values: Floats) -> dict[str, Any]:
    """Return the values that are not 0, by name."""
    used = np.flatnonzero(values[: len(model.variables)])
    return {
        model.variables[k]: x for k, x in zip(used.tolist(), values[used].tolist(), strict=True)
    }


def checked(run: Run, model: LinearModel, values: Floats) -> Solution | None:
    """Return an LP's or SCIP's values as a solution, if they are one.

    Values that beat the bound are none: they owe that to the tolerance of a row.
    """
    try:
        cost = model.sign * model.objective(values)
    except InvalidSolution:
        return None
    return named(model, values) if cost >= run.lower - _BELOW * max(1.0, abs(cost)) else None


def activity_limits(linear: Linear) -> tuple[Floats, Floats]:
    """Return the least and the greatest activity that the bounds allow each row."""
    row, column, value = entries(linear.matrix)
    ends = np.sort([value * linear.lower[column], value * linear.upper[column]], axis=0)
    lowest, highest = (np.bincount(row, end, len(linear.least)).astype(float) for end in ends)
    return lowest, highest


def with_implied_bounds(linear: Linear) -> Linear:
    """Replace infinite bounds by whole ones that the rows imply, where they do."""
    row, column, value = entries(linear.matrix)
    count, size = linear.matrix.shape
    # Each side becomes a row `value @ x <= limit` of its own.
    row, column, value = np.append(row, row + count), np.tile(column, 2), np.append(value, -value)
    limit, bounds = np.append(linear.most, -linear.least), np.append(linear.upper, -linear.lower)
    raised = column + size * (value < 0)  # the place in `bounds` of the end that fills the row
    widest = np.where(np.tile(linear.integer, 2), _WIDEST_INTEGER, _WIDEST)
    while np.isinf(bounds).any():
        term = -abs(value) * bounds[(raised + size) % (2 * size)]
        is_endless = np.isinf(term)
        term[is_endless] = 0.0
        room = limit - np.bincount(row, term, 2 * count)
        room += _BELOW * (1.0 + abs(limit) + np.bincount(row, abs(term), 2 * count))
        is_limited = np.bincount(row, is_endless, 2 * count)[row] == is_endless
        reach = ((room[row] + term) / abs(value))[is_limited]
        found = spans(raised[is_limited], reach, 2 * size)[0]
        if not (is_new := np.isinf(bounds) & (abs(found) <= widest)).any():
            break
        whole = np.where(np.tile(linear.integer, 2), np.floor(found), np.ceil(found))
        bounds[is_new] = whole[is_new]
    return replace(linear, lower=0.0 - bounds[size:], upper=bounds[:size] + 0.0)


def locks(linear: Linear) -> tuple[Flags, Flags]:
    """Return the variables whose falling could break a row, and those whose rising could."""
    row, column, value = entries(linear.matrix)
    sides = np.isfinite([linear.least, linear.most])[:, row]
    falling, rising = np.where(value > 0, sides, sides[::-1])
    size = len(linear.cost)
    return np.bincount(column, falling, size) > 0, np.bincount(column, rising, size) > 0


def shape_of(linear: Linear) -> tuple[bytes, ...]:
    """Models of one shape have the same solutions, whatever they cost."""
    limits = linear.lower, linear.upper, linear.integer, linear.least, linear.most
    return as_key(*limits, *entries(linear.matrix))


def as_key(*arrays: NDArray[Any]) -> tuple[bytes, ...]:
    return tuple((each + 0.0).tobytes() for each in arrays)
