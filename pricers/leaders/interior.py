"""A primal-dual interior point method for set partitioning, which takes in columns as it goes.

    minimise Σ x, where each row is covered once and x ≥ 0.

At a thousand rows a simplex makes a thousand pivots for each round of columns, and its duals jump
between vertices. Here a round takes two Newton steps, and the duals stay central. No bound rests on
this code: it only proposes multipliers.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from pricers.jit import Floats, Ints, lean_kernel

_FIRST_BARRIER, _FIRST_SLACK = 2e-3, 0.05
_NEW_SLACK = 10  # times the barrier: the least slack of a later column, which keeps its value small
_CENTRING = 0.5  # the barrier falls by at most this factor in a step
_TO_BOUNDARY = 0.9  # the share of the way that a step may go
_TINY_PIVOT = 1e-13  # of its diagonal entry: the row depends on others, and its dual stays put
_BLOCK = 4  # rows of the factor that are taken off the others together, as `_factorise` spells out


class InteriorLP:
    """Starts from some duals. Its first columns must cover every row."""

    def __init__(self, duals: Floats) -> None:
        self.duals = duals.copy()
        self.barrier = _FIRST_BARRIER
        """The mean product of a column's value and its slack."""
        self._values, self._slacks = np.zeros((2, 0))
        self._rows, self._starts = np.zeros(0, np.int64), np.zeros(1, np.int64)
        self._known: set[tuple[int, ...]] = set()
        self._normal = np.zeros((len(duals), len(duals)))

    def __len__(self) -> int:
        return len(self._values)

    @property
    def value(self) -> float:
        """That of a solution: what the columns leave uncovered is charged a bin for each row."""
        return float(self._values.sum() + (1 - self._cover(self._values)).clip(min=0).sum())

    def add(self, columns: Sequence[tuple[int, ...]]) -> None:
        """Add those that are new. Each lists its rows, which rise."""
        new = [rows for rows in dict.fromkeys(columns) if rows not in self._known]
        self._known.update(new)
        count, lengths = len(self), np.array([len(rows) for rows in new], np.int64)
        self._rows = np.append(self._rows, np.fromiter(chain(*new), np.int64))
        self._starts = np.append(self._starts, self._starts[-1] + lengths.cumsum())
        least = _NEW_SLACK * self.barrier if count else _FIRST_SLACK
        slacks = abs(1 - self._earned(self.duals)[count:]).clip(min=least)
        self._slacks = np.append(self._slacks, slacks)
        self._values = np.append(self._values, self.barrier / slacks)

    def step(self, gap: float) -> None:
        """Take a Newton step, and correct it once for its own second-order error.

        It aims at a duality gap of no less than `gap`, unless the present one is less already.
        """
        values, slacks = self._values, self._slacks
        ratio, uncovered = values / slacks, 1 - self._cover(values)
        residual = 1 - self._earned(self.duals) - slacks
        _factorise(self._normal, self._rows, self._starts, ratio, np.zeros(len(self.duals)))
        target = max(_CENTRING * self.barrier, min(self.barrier, gap / len(self)))
        error = np.zeros(len(self))
        for _ in range(2):
            centring = (target - error) / slacks - values
            duals_move = uncovered - self._cover(centring - ratio * residual)
            _substitute(self._normal, duals_move)
            slacks_move = residual - self._earned(duals_move)
            values_move = centring - ratio * slacks_move
            primal, dual = _length(values, values_move), _length(slacks, slacks_move)
            error = primal * dual * values_move * slacks_move
        values += primal * values_move
        slacks += dual * slacks_move
        self.duals += dual * duals_move
        self.barrier = float((values * slacks).mean())

    def _cover(self, by_column: Floats) -> Floats:
        weights = np.repeat(by_column, np.diff(self._starts))
        return np.asarray(np.bincount(self._rows, weights, len(self.duals)), np.float64)

    def _earned(self, by_row: Floats) -> Floats:
        return np.add.reduceat(by_row[self._rows], self._starts[:-1])


def _length(positive: Floats, move: Floats) -> float:
    return _TO_BOUNDARY / max(_TO_BOUNDARY, float((-move / positive).max()))


@lean_kernel
def _factorise(upper: Floats, rows: Ints, starts: Ints, ratio: Floats, floor: Floats) -> None:
    """Find the triangle U with UᵀU = A diag(ratio) Aᵀ. `floor` is scratch space.

    LAPACK would start threads of its own, and give up on a pivot that rounding has spoilt.
    """
    size = len(upper)
    for row in range(size):
        for other in range(size):
            upper[row, other] = 0.0
    for column in range(len(ratio)):
        for entry in range(starts[column], starts[column + 1]):
            for later in range(entry, starts[column + 1]):
                upper[rows[entry], rows[later]] += ratio[column]
    for row in range(size):
        floor[row] = _TINY_PIVOT * upper[row, row]
    for first in range(0, size, _BLOCK):
        end = min(first + _BLOCK, size)
        for row in range(first, end):
            for other in range(row, size):
                for above in range(first, row):
                    upper[row, other] -= upper[above, row] * upper[above, other]
            scale = upper[row, row] ** -0.5 if upper[row, row] > floor[row] else 0.0
            for other in range(row, size):
                upper[row, other] *= scale
        for row in range(end, size):
            line, a, b = upper[row, row:], upper[first, row:], upper[first + 1, row:]
            c, d = upper[first + 2, row:], upper[first + 3, row:]
            a0, b0, c0, d0 = a[0], b[0], c[0], d[0]
            for at in range(len(line)):
                line[at] -= (a0 * a[at] + b0 * b[at]) + (c0 * c[at] + d0 * d[at])


@lean_kernel
def _substitute(upper: Floats, vector: Floats) -> None:
    """Divide the vector by UᵀU. A row without a pivot gets zero."""
    size = len(vector)
    for row in range(size):
        vector[row] = vector[row] / upper[row, row] if upper[row, row] else 0.0
        for other in range(row + 1, size):
            vector[other] -= vector[row] * upper[row, other]
    for row in range(size - 1, -1, -1):
        rest = vector[row]
        for other in range(row + 1, size):
            rest -= upper[row, other] * vector[other]
        vector[row] = rest / upper[row, row] if upper[row, row] else 0.0
