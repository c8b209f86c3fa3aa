"""The Lagrangean bound of a node. Every node that the tree closes is closed by it."""

import math

import numpy as np

from bnp.base import tolerances
from bnp.colgen.columns import Floats
from bnp.colgen.layout import Layout
from bnp.data.run import Run


class BoundTracker:
    """Keeps the best bound seen at a node, and the multipliers with the best Lagrangean value.

    For any multipliers of the right signs, the sum of each multiplier times the limit it presses
    on, plus the cheapest allowed use of each block at those prices, is a lower bound (Lasdon,
    1970). So the bound needs neither an optimal LP nor accurate duals, only a pricer that does
    not overstate the least reduced cost.

    Those multipliers are the `center`, towards which duals are smoothed. `noise` is how far below
    zero an LP's tolerance lets a reduced cost be.
    """

    def __init__(self, layout: Layout, bound: float, center: Floats | None, noise: float) -> None:
        self.bound = bound
        self.center = center
        self._layout, self._noise = layout, noise
        self._center_value = -math.inf
        self._least, self._most = layout.uses()

    def raise_bound(
        self, vector: Floats, least_reduced: Floats, usage: Floats, resolution: float = math.inf
    ) -> None:
        """Take in each block's least reduced cost, or a lower bound on it.

        A block without a greatest use gives no bound if it improves by more than `resolution`.
        """
        values = least_reduced + vector[self._layout.blocks]
        value, _, is_bound = self.lagrangean(vector, values, usage)
        if is_bound and (values[self._most == math.inf] >= -resolution).all():
            self.bound = max(self.bound, value)

    def move_center(self, vector: Floats, least_reduced: Floats, usage: Floats) -> Floats:
        """Move the center if these multipliers look better, on reduced costs that may be guesses.

        Return how often the Lagrangean uses each block.
        """
        block_values = least_reduced + vector[self._layout.blocks]
        value, uses, _ = self.lagrangean(vector, block_values, usage)
        if value > self._center_value and value < math.inf:
            self._center_value, self.center = value, vector.copy()
            known = np.isfinite(block_values)
            self.center[self._layout.blocks] = np.where(known, block_values, 0.0)
        return uses

    def doubt_center(self, lp_value: float) -> None:
        """No true Lagrangean value passes the LP's, so a center that does rests on a bad guess."""
        if self._center_value > lp_value + self._noise:
            self._center_value = -math.inf

    def lagrangean(
        self, vector: Floats, values: Floats, usage: Floats
    ) -> tuple[float, Floats, bool]:
        """Return the Lagrangean value, each block's use in it, and whether it is a bound.

        `values` holds each block's least reduced cost, without the block's own dual. A block
        without a greatest use gives no bound while that is negative. Its `usage` in the LP then
        stands in, so that multipliers can still be compared.
        """
        layout = self._layout
        endless = (self._most == math.inf) & (values < 0)
        uses = np.where(values < 0, self._most, self._least)
        uses[endless] = np.maximum(usage, np.maximum(self._least, 1.0))[endless]
        terms = vector * layout.pressed(layout.signed(vector))
        terms[layout.blocks] = uses * np.where(uses > 0, values, 0.0)
        if not np.isfinite(terms).all():  # a block must be used and has no column, or no bound
            return (math.inf if math.inf in terms else -math.inf), uses, True
        value = terms.sum() - tolerances.SUMMATION * abs(terms).sum()
        return float(value), uses, bool((values[endless] >= -self._noise).all())

    def is_settled(self, run: Run, lp_value: float) -> bool:
        """Whether more columns could not raise the bound, once rounded: early termination.

        No Lagrangean bound passes the value of the LP, which more columns can only lower.
        """
        return run.round_up(self.bound) >= run.round_up(lp_value) - self._noise
