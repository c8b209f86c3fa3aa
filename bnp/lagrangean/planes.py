"""Kelley's cutting planes, inside a box around the best multipliers."""

import math

import numpy as np
from pyscipopt import LP

from bnp.colgen.columns import Floats
from bnp.colgen.simplex import entries, optimize
from bnp.data.run import Run
from bnp.lagrangean.protocols import Relaxed

_CONVERGED = 1e-7  # the relative error of the planes at which their best point is accepted


class CuttingPlanes:
    """Maximises the least of the planes `cost + multipliers @ violation` seen so far.

    The box keeps the LP bounded and the steps short. It grows while it holds good steps back.
    """

    def __init__(self, run: Run, least: Floats) -> None:
        self._run, self._least = run, least
        self._lp = LP()
        self._lp.addCols([[] for _ in least])
        self._lp.addCol([], obj=-1.0, lb=-self._lp.infinity())
        self._points: list[Floats] = []
        self._center = np.zeros(0)
        self._best, self._promised, self._width = -math.inf, math.inf, 0.0

    def step(self, multipliers: Floats, relaxed: Relaxed) -> tuple[Floats | None, Floats]:
        value = relaxed.value(multipliers)
        error = _CONVERGED * max(1.0, abs(value))
        if self._points:
            walled = abs(multipliers - self._center).max(initial=0) >= 0.999 * self._width
            held_back = walled and value > self._best + error
            if value >= self._promised - error and not held_back:
                return None, self._mix()
            if held_back and value - self._best >= (self._promised - self._best) / 2:
                self._width *= 2
        else:
            self._width = 0.05 * (abs(value) or 1.0) / (abs(relaxed.violation).sum() or 1.0)
        if value > self._best:
            self._best, self._center = value, multipliers
        self._points.append(relaxed.point)
        plane = entries(np.append(-relaxed.violation, 1.0))
        self._lp.addRow(plane, -self._lp.infinity(), relaxed.cost)
        lower = np.maximum(self._least, self._center - self._width)
        for column, limits in enumerate(zip(lower, self._center + self._width, strict=True)):
            self._lp.chgBound(column, *limits)
        if not optimize(self._run, self._lp):
            return None, relaxed.point
        *following, self._promised = self._lp.getPrimal()
        return np.maximum(self._least, following), self._mix()

    def _mix(self) -> Floats:
        """Return the points' average, weighted by the duals of their planes."""
        weights = -np.array(self._lp.getDual())
        return np.sum([weights[k] * self._points[k] for k in np.flatnonzero(weights)], axis=0)
