"""The Lagrangean bound, by which every node is closed (Lasdon, 1970).

For multipliers u of the right signs, and each block's least reduced cost v at those prices,

    bound = Σ u[row] × the row's active limit + Σ v[block] × uses[block]

where a block is used as often as it may be if v is negative, and otherwise as seldom. The bound
needs neither an optimal LP nor accurate duals, only a pricer that does not overstate v.
"""

import math
from typing import NamedTuple

import numpy as np

from bnp.base import tolerances
from bnp.colgen.columns import Columns, Floats
from bnp.colgen.layout import Layout
from bnp.data.run import Run


class Lagrangean(NamedTuple):
    value: float
    uses: Floats
    """Of each block."""
    is_bound: bool


def lagrangean(
    layout: Layout, vector: Floats, values: Floats, usage: Floats | float = 0.0, noise: float = 0.0
) -> Lagrangean:
    """Evaluate some multipliers. `values` are the blocks' v, without the blocks' own duals.

    A block without a greatest use gives no bound while its value is below minus `noise`. Its
    `usage` in the LP then stands in, so that multipliers can still be compared.
    """
    least, most = layout.uses()
    uses, is_bound = np.where(values < 0, most, least), True
    if (endless := uses == math.inf).any():
        uses[endless] = np.maximum(usage, np.maximum(least, 1.0))[endless]
        is_bound = bool((values[endless] >= -noise).all())
    terms = vector * layout.active_limits(layout.signed(vector))
    terms[layout.blocks] = uses * np.where(uses > 0, values, 0.0)
    if not math.isfinite(size := abs(terms).sum()):  # a block in use has no column, or no bound
        return Lagrangean(math.inf if math.inf in terms else -math.inf, uses, True)
    return Lagrangean(float(terms.sum() - tolerances.SUMMATION * size), uses, is_bound)


def slacks(
    layout: Layout, vector: Floats, values: Floats, cutoff: float, noise: float = 0.0
) -> Floats:
    """Return for each block the greatest value of a column in a solution within the cutoff.

    A column adds its own value to the bound, and replaces one use of its block's best.
    """
    bound, uses, is_bound = lagrangean(layout, vector, values, noise=noise)
    if not (is_bound and math.isfinite(bound)):
        return np.full(len(values), -math.inf if bound == math.inf else math.inf)
    return np.asarray(cutoff - bound + np.where(uses > 0, values, 0.0))


def best_uses(columns: Columns, reduced: Floats, uses: Floats) -> Floats:
    """Return the value of each column, when all `uses` of a block go to its best one."""
    order = reduced.argsort(kind="stable")[::-1]
    best = np.full(len(uses), len(columns))
    best[columns.block[order]] = order  # the last assignment stays
    values = np.zeros(len(columns) + 1)
    values[best] = uses
    return values[:-1]


def subgradient(layout: Layout, vector: Floats, columns: Columns, values: Floats) -> Floats:
    """Return what the rows lack of their active limits, at some signed multipliers."""
    activity = layout.activity(columns, values)
    floor = np.where(vector < 0, layout.upper, layout.lower)
    ceiling = np.where(vector > 0, layout.lower, layout.upper)
    slope = np.minimum(np.maximum(activity, floor), ceiling) - activity
    slope[layout.blocks] = 0.0
    return np.asarray(slope)


class BoundTracker:
    """Keeps the best bound seen at a node, and the multipliers with the best Lagrangean value.

    Those multipliers are the `center`, towards which duals are smoothed. `noise` is how far below
    zero an LP's tolerance lets a reduced cost be.
    """

    def __init__(self, layout: Layout, bound: float, center: Floats | None, noise: float) -> None:
        self.bound = bound
        self.center = center
        self._layout, self._noise = layout, noise
        self._center_value = -math.inf
        self._most = layout.uses()[1]

    def raise_bound(
        self, vector: Floats, least_reduced: Floats, usage: Floats, resolution: float = math.inf
    ) -> None:
        """Take in each block's least reduced cost, or a lower bound on it.

        A block without a greatest use gives no bound if it improves by more than `resolution`.
        """
        values = least_reduced + vector[self._layout.blocks]
        value, _, is_bound = lagrangean(self._layout, vector, values, usage, self._noise)
        if is_bound and (values[self._most == math.inf] >= -resolution).all():
            self.bound = max(self.bound, value)

    def move_center(self, vector: Floats, least_reduced: Floats, usage: Floats) -> Floats:
        """Move the center if these multipliers look better, on reduced costs that may be guesses.

        Return how often the Lagrangean uses each block.
        """
        block_values = least_reduced + vector[self._layout.blocks]
        value, uses, _ = lagrangean(self._layout, vector, block_values, usage)
        if value > self._center_value and value < math.inf:
            self._center_value, self.center = value, vector.copy()
            known = np.isfinite(block_values)
            self.center[self._layout.blocks] = np.where(known, block_values, 0.0)
        return uses

    def doubt_center(self, lp_value: float) -> None:
        """No true Lagrangean value passes the LP's, so a center that does rests on a bad guess."""
        if self._center_value > lp_value + self._noise:
            self._center_value = -math.inf

    def is_settled(self, run: Run, lp_value: float) -> bool:
        """Whether more columns could not raise the bound, once rounded: early termination.

        No Lagrangean bound passes the value of the LP, which more columns can only lower.
        """
        return run.round_up(self.bound) >= run.round_up(lp_value) - self._noise
