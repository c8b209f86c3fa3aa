"""Updates that step along a subgradient, or along an average of subgradients."""

import math

import numpy as np

from bnp.colgen.columns import Floats
from bnp.data.run import Run
from bnp.lagrangean.protocols import Relaxed

_PATIENCE = 20  # steps without a better value before they get shorter
_SHORTEST = 1e-4  # the share of Polyak's step at which the ascent ends
_WEIGHT = 0.05  # of a new point in the average; a line search for it did worse
_PROGRESS = 1e-7  # a smaller relative gain does not count as one


class _Polyak:
    """Keeps the best value, and aims each step at a target above it (Polyak, 1969)."""

    def __init__(self, run: Run, least: Floats, share: float) -> None:
        self._run, self._least, self._share = run, least, share
        self._best = -math.inf
        self._reach = self._mark = math.nan
        self._stalled = 0

    def _record(self, value: float, shrink: float) -> bool:
        """Return whether the value is the best so far."""
        if self._best == -math.inf:
            self._reach, self._mark = 0.1 * abs(value) or 1.0, value
        elif value >= self._mark + self._reach / 2:  # the target was too modest
            self._reach, self._mark = 2 * self._reach, value
        gain, self._best = value - self._best, max(value, self._best)
        self._stalled = 0 if gain > _PROGRESS * abs(value) else self._stalled + 1
        if self._stalled == _PATIENCE:
            self._share, self._stalled = shrink * self._share, 0
        return gain > 0

    def _move(self, start: Floats, direction: Floats) -> Floats | None:
        direction = np.where((start <= self._least) & (direction < 0), 0.0, direction)
        room = self._reach if self._run.upper == math.inf else self._run.upper - self._best
        norm = float(direction @ direction)
        if not norm or room <= 0 or self._share < _SHORTEST:
            return None
        return np.maximum(self._least, start + self._share * room / norm * direction)


class Subgradient(_Polyak):
    """Steps from the last multipliers along the last violation."""

    def __init__(self, run: Run, least: Floats) -> None:
        super().__init__(run, least, share=1.5)

    def step(self, multipliers: Floats, relaxed: Relaxed) -> tuple[Floats | None, Floats]:
        self._record(relaxed.value(multipliers), shrink=0.6)
        return self._move(multipliers, relaxed.violation), relaxed.point


class Volume(_Polyak):
    """Steps from the best multipliers along the violation of an averaged point.

    The average tends to an optimum of the convexified problem (Barahona and Anbil, 2000).
    """

    def __init__(self, run: Run, least: Floats) -> None:
        super().__init__(run, least, share=0.1)
        self._center = self._direction = self._average = np.zeros(0)

    def step(self, multipliers: Floats, relaxed: Relaxed) -> tuple[Floats | None, Floats]:
        if self._best == -math.inf:
            self._direction, self._average = relaxed.violation, relaxed.point
        self._direction = self._direction + _WEIGHT * (relaxed.violation - self._direction)
        self._average = self._average + _WEIGHT * (relaxed.point - self._average)
        if self._record(relaxed.value(multipliers), shrink=0.66):
            self._center = multipliers
            if relaxed.violation @ self._direction >= 0:
                self._share = min(2.0, 1.1 * self._share)
        following = self._move(self._center, self._direction)
        return following, self._average
