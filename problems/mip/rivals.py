"""Solutions of a block that are quick to find, and against which a user's answer is held."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from bnp.scip.linear import Linear
from pricers.blocks.pointers import AGREEMENT
from pricers.jit import Flags, Floats
from problems.mip.arrays import entries

_REMEMBERED = 16  # answers


class Rivals:
    def __init__(self, linear: Linear) -> None:
        self._linear, self._entries = linear, entries(linear.matrix)
        self._answers: deque[Floats] = deque(maxlen=_REMEMBERED)

    def remember(self, point: Floats) -> None:
        self._answers.append(point)

    def earlier(self, cost: Floats, lower: Floats, upper: Floats) -> Iterator[Floats]:
        """Yield the cheapest earlier answer within the bounds, if there is one."""
        points = np.reshape(list(self._answers), (-1, len(cost)))
        if len(points := points[((lower <= points) & (points <= upper)).all(axis=1)]):
            yield points[(points @ cost).argmin()]

    def nearby(self, cost: Floats, lower: Floats, upper: Floats, point: Floats) -> Iterator[Floats]:
        """Yield the point, and the best that moves one integer by 1, if they surely meet the rows.

        A function may sum a row with fractions in another order, so such a row needs a margin.
        """
        linear, (row, column, value) = self._linear, self._entries
        activity = np.bincount(row, value * point[column], len(linear.least))
        size = np.bincount(row, abs(value * point[column]), len(linear.least))
        if self._may_break(np.arange(len(activity)), activity, size).any():
            return
        yield point
        step = -np.sign(cost) * linear.integer
        change = value * step[column]
        breaks = self._may_break(row, activity[row] + change, size[row] + abs(change))
        is_free = np.bincount(column, breaks, len(cost)) == 0
        gain = -cost * step * (is_free & (lower <= point + step) & (point + step <= upper))
        if gain.max() > 0:
            yield point + step * (np.arange(len(cost)) == gain.argmax())

    def _may_break(self, rows: np.ndarray, activity: np.ndarray, size: np.ndarray) -> Flags:
        linear = self._linear
        margin = AGREEMENT * size * ~linear.is_whole[rows]
        is_short = activity - margin < linear.least[rows]
        return np.asarray(is_short | (activity + margin > linear.most[rows]))
