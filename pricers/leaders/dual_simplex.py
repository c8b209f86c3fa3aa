"""A dual simplex with a dense inverse, for LPs of a few hundred rows.

A search solves tens of thousands of such LPs, and calling an LP library from Python takes longer
than solving one here. No bound rests on this code: it only proposes multipliers.

Every column is boxed, so any basis is dual feasible once each other column sits at the limit that
its reduced cost asks for. One algorithm therefore follows new columns, limits and costs alike.
Changed limits are what this search mostly meets; `cutting.primal_simplex` suits many new columns.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricers.arithmetic import add_multiple
from pricers.jit import Floats, Ints, lean_kernel, subroutine

Indices = NDArray[np.uint32]  # unsigned, which spares the test for a negative index

OPTIMAL, UNFINISHED, FAILED = 0, 1, 2

_INFEASIBLE = 1e-8
_SMALLEST_PIVOT = 1e-7
_DUAL_SLACK = 1e-10  # given up in the ratio test for a larger pivot
_DRIFT = 1e-8  # a basic column's reduced cost above this shows that the inverse has worn out
_ZERO = 1e-12


class Matrix(NamedTuple):
    """Columns of ones, each with at most one minus one. The first ones form the identity."""

    rows: Indices
    """[column][entry]: where the ones are."""
    size: Indices
    minus: Indices
    """The row of the minus one, or the spare row after the last."""
    cost: Floats
    lower: Floats
    upper: Floats
    target: Floats
    """[row]: the right-hand side."""


class Basis(NamedTuple):
    columns: Ints
    """[position]"""
    values: Floats
    inverse: Floats
    """[row][position], with a spare row of zeros."""
    norms: Floats
    """[position]: the steepest-edge weights."""
    duals: Floats
    is_basic: NDArray[np.bool_]


class Scratch(NamedTuple):
    """The columns that may enter are gathered in places, which index all but the last two."""

    column: Ints
    side: Floats
    """1 at the lower limit, -1 at the upper."""
    reduced: Floats
    slope: Floats
    candidates: Indices
    by_row: Floats
    by_position: Floats


class LP(NamedTuple):
    matrix: Matrix
    basis: Basis
    scratch: Scratch


def new_lp(target: Floats, columns: int, longest: int) -> LP:
    """Return an LP whose basis is the identity. All limits and costs are zero."""
    rows = len(target)
    entries, size = np.zeros((columns, longest), np.uint32), np.zeros(columns, np.uint32)
    entries[:rows, 0], size[:rows] = np.arange(rows), 1
    minus = np.full(columns, rows, np.uint32)
    cost, lower, upper, side, reduced, slope = np.zeros((6, columns))
    values, by_position = np.zeros((2, rows))
    duals, by_row = np.zeros((2, rows + 1))
    column, candidates = np.zeros(columns, np.int64), np.zeros(columns, np.uint32)
    inverse, is_basic = np.eye(rows + 1, rows), np.arange(columns) < rows
    return LP(
        Matrix(entries, size, minus, cost, lower, upper, target),
        Basis(np.arange(rows), values, inverse, np.ones(rows), duals, is_basic),
        Scratch(column, side, reduced, slope, candidates, by_row, by_position),
    )


@lean_kernel
def optimise(lp: LP, most: int) -> tuple[int, int]:
    """Make at most so many pivots. Return the status, and how many it made."""
    matrix, basis, scratch = lp
    if not _find_duals(matrix, basis):
        invert(matrix, basis, scratch.by_position)
        _find_duals(matrix, basis)
    places = _find_values(matrix, basis, scratch)
    for pivots in range(most):
        position, excess = _leaving(matrix, basis)
        if position < 0:
            _find_duals(matrix, basis)
            return OPTIMAL, pivots
        place = _entering(matrix, basis, scratch, places, position, excess)
        if place < 0:
            invert(matrix, basis, scratch.by_position)
            return FAILED, pivots
        _pivot(matrix, basis, scratch, places, position, place, excess > 0)
    return UNFINISHED, most


@subroutine
def _dot(matrix: Matrix, column: int, by_row: Floats) -> float:
    total = -by_row[matrix.minus[column]]
    for entry in range(matrix.size[column]):
        total += by_row[matrix.rows[column, entry]]
    return total


@subroutine
def _find_duals(matrix: Matrix, basis: Basis) -> bool:
    """Return whether they are accurate."""
    rows = len(basis.columns)
    for row in range(rows):
        basis.duals[row] = 0.0
    for position in range(rows):
        cost = matrix.cost[basis.columns[position]]
        for row in range(rows):
            basis.duals[row] += cost * basis.inverse[row, position]
    for column in basis.columns:
        if not abs(matrix.cost[column] - _dot(matrix, column, basis.duals)) < _DRIFT:
            return False
    return True


@subroutine
def _find_values(matrix: Matrix, basis: Basis, scratch: Scratch) -> int:
    """Put each column outside the basis at its better limit. Return how many can move."""
    rest, places = scratch.by_row, 0
    for row in range(len(basis.columns)):
        rest[row], basis.values[row] = matrix.target[row], 0.0
    for column in range(len(matrix.cost)):
        if basis.is_basic[column]:
            continue
        value = matrix.lower[column]
        if matrix.upper[column] > value:
            reduced = matrix.cost[column] - _dot(matrix, column, basis.duals)
            side = -1.0 if reduced < -_DRIFT else 1.0
            scratch.column[places], scratch.side[places] = column, side
            scratch.reduced[places] = reduced
            places += 1
            value = value if side > 0 else matrix.upper[column]
        if value:
            rest[matrix.minus[column]] += value
            for entry in range(matrix.size[column]):
                rest[matrix.rows[column, entry]] -= value
    for row in range(len(basis.columns)):
        add_multiple(basis.values, rest[row], basis.inverse[row])
    return places


@subroutine
def _leaving(matrix: Matrix, basis: Basis) -> tuple[int, float]:
    """Return the position of the steepest edge, and how far it lies above or below its limits."""
    best, best_excess, best_score = -1, 0.0, 0.0
    for position in range(len(basis.columns)):
        column, value = basis.columns[position], basis.values[position]
        excess = value - min(max(value, matrix.lower[column]), matrix.upper[column])
        norm = max(basis.norms[position], 1e-4)
        if excess * excess > best_score * norm and abs(excess) > _INFEASIBLE:
            best, best_excess, best_score = position, excess, excess * excess / norm
    return best, best_excess


@subroutine
def _entering(
    matrix: Matrix, basis: Basis, scratch: Scratch, places: int, position: int, excess: float
) -> int:
    """The ratio test with long steps: a column too short to absorb the excess changes sides."""
    direction, count = 1.0 if excess > 0 else -1.0, 0
    for row in range(len(scratch.by_row)):
        scratch.by_row[row] = direction * basis.inverse[row, position]
    for place in range(places):
        slope = scratch.slope[place] = _dot(matrix, scratch.column[place], scratch.by_row)
        scratch.candidates[count] = place
        count += slope * scratch.side[place] > _SMALLEST_PIVOT
    excess = abs(excess)
    while count:
        best, least = 0, np.inf
        for index in range(count):
            place = scratch.candidates[index]
            room = max(scratch.reduced[place] * scratch.side[place], 0.0) + _DUAL_SLACK
            ratio = room / abs(scratch.slope[place])
            if ratio < least:
                best, least = index, ratio
        place = scratch.candidates[best]
        column = scratch.column[place]
        span = matrix.upper[column] - matrix.lower[column]
        excess -= span * abs(scratch.slope[place])
        if excess <= _INFEASIBLE:
            return int(place)
        _add_column(basis.values, -span * scratch.side[place], matrix, basis, column)
        scratch.side[place] *= -1
        count -= 1
        scratch.candidates[best] = scratch.candidates[count]
    return -1


@subroutine
def _pivot(
    matrix: Matrix,
    basis: Basis,
    scratch: Scratch,
    places: int,
    position: int,
    place: int,
    to_upper: bool,
) -> None:
    entering, leaving = scratch.column[place], basis.columns[position]
    dual_step = max(scratch.reduced[place] / scratch.slope[place], 0.0)
    add_multiple(scratch.reduced[:places], -dual_step, scratch.slope)
    _express(matrix, basis, entering, scratch.by_position)
    limit = matrix.upper[leaving] if to_upper else matrix.lower[leaving]
    step = (basis.values[position] - limit) / scratch.by_position[position]
    add_multiple(basis.values, -step, scratch.by_position)
    start = matrix.lower[entering] if scratch.side[place] > 0 else matrix.upper[entering]
    basis.values[position] = start + step
    side = -1.0 if to_upper else 1.0
    scratch.column[place], scratch.reduced[place] = leaving, side * dual_step
    scratch.side[place] = side if matrix.upper[leaving] > matrix.lower[leaving] else 0.0
    basis.is_basic[leaving], basis.is_basic[entering] = False, True
    basis.columns[position] = entering
    _update_inverse(basis, scratch.by_position, position)


@subroutine
def _update_inverse(basis: Basis, column: Floats, position: int) -> None:
    pivot, norms = column[position], basis.norms
    column[position] -= 1.0
    norm = 0.0
    for row in range(len(column)):
        line = basis.inverse[row]
        if abs(line[position]) > _ZERO:
            factor = line[position] / pivot
            norm += factor * factor
            for other in range(len(column)):
                old = line[other]
                new = line[other] = old - factor * column[other]
                norms[other] += new * new - old * old
    norms[position] = norm


@lean_kernel
def invert(matrix: Matrix, basis: Basis, entering: Floats) -> None:
    """Build the basis that `is_basic` marks. A column that depends on the others is dropped."""
    rows = len(basis.columns)
    for position in range(rows):
        basis.columns[position], basis.norms[position] = position, 1.0
        for other in range(rows):
            basis.inverse[position, other] = other == position
    for column in range(rows, len(matrix.cost)):
        if basis.is_basic[column]:
            _express(matrix, basis, column, entering)
            best, largest = -1, _SMALLEST_PIVOT
            for position in range(rows):
                is_free = basis.columns[position] == position and not basis.is_basic[position]
                if is_free and abs(entering[position]) > largest:
                    best, largest = position, abs(entering[position])
            basis.is_basic[column] = best >= 0
            if best >= 0:
                basis.columns[best] = column
                _update_inverse(basis, entering, best)
    for position in range(rows):
        basis.is_basic[position] = basis.columns[position] == position


@subroutine
def _express(matrix: Matrix, basis: Basis, column: int, result: Floats) -> None:
    for position in range(len(result)):
        result[position] = 0.0
    _add_column(result, 1.0, matrix, basis, column)


@subroutine
def _add_column(total: Floats, times: float, matrix: Matrix, basis: Basis, column: int) -> None:
    add_multiple(total, -times, basis.inverse[matrix.minus[column]])
    for entry in range(matrix.size[column]):
        add_multiple(total, times, basis.inverse[matrix.rows[column, entry]])
