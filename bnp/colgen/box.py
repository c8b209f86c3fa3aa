"""A box around good multipliers (Marsten, Hogan and Blankenship, 1975).

An artificial column in a row, costing that row's multiplier plus a margin, caps the row's dual.
Artificials only relax the LP, and no bound rests on them, so a box can cost time but never truth.
"""

import math

import numpy as np

from bnp.colgen.columns import Floats
from bnp.colgen.layout import Layout

_MARGIN = 0.004  # of the mean multiplier: a good ascent ends about this close to the optimum
WIDENING = 6.0


def margin(layout: Layout, center: Floats, unit: float) -> float:
    """Return the half-width of the tightest box."""
    multipliers = abs(center[layout.rows])
    return max(_MARGIN * float(multipliers.mean()) if len(multipliers) else 0.0, 0.01 * unit)


def artificials(layout: Layout, rows: slice) -> list[tuple[int, float]]:
    """Return the row and the coefficient of each artificial column."""
    indices = np.arange(len(layout))[rows]
    below = [(row, 1.0) for row in indices[layout.lower[rows] > -math.inf].tolist()]
    return below + [(row, -1.0) for row in indices[layout.upper[rows] < math.inf].tolist()]


def cost(center: float, sign: float, width: float, is_equality: bool) -> float:
    """Return the cost of an artificial, such that using it to overshoot a row never pays."""
    return (sign * center if is_equality else max(sign * center, 0.0)) + width
