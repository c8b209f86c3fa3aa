"""Farkas pricing with a pricer that may know only ordinary duals."""

import math
from dataclasses import replace

import numpy as np

from bnp.base import tolerances
from bnp.colgen.checks.unread import WatchedDuals
from bnp.colgen.columns import Columns, as_columns
from bnp.colgen.decisions import Node
from bnp.colgen.decomposition import Duals, Priced, Pricer
from bnp.data.run import Run

# A ray is shown as ordinary duals, this many times the largest cost. At the last of them the costs
# vanish in rounding; the earlier ones find cheap columns, and suit any arithmetic.
_SCALES = 2.0**4, 2.0**20, 2.0**36, 2.0**52
FAR = _SCALES[1]
_LARGEST_DUAL = 2.0**60  # SCIP, in a user's pricer, takes 1e20 for infinity


class Rays:
    """Works in the user's sense: `sign` times a reduced cost is negative if a column improves."""

    def __init__(self, run: Run, sign: int) -> None:
        self._run, self._sign, self._largest_cost = run, sign, 1.0

    def note_costs(self, columns: Columns) -> None:
        self._largest_cost = float(abs(columns.cost).max(initial=self._largest_cost))

    def scale(self, factor: float) -> float:
        return min(factor * 2.0 ** math.ceil(math.log2(self._largest_cost)), _LARGEST_DUAL)

    def ordinarily(self, pricer: Pricer, duals: Duals, node: Node) -> Priced:
        """Call a pricer at any duals that the engine has, and never show it a ray."""
        if duals.cost_weight:
            return pricer(duals, node)
        for factor in _SCALES:
            scale = self.scale(factor)
            priced = pricer(replace(duals.scaled(scale), cost_weight=1.0), node)
            if self._helps(priced, duals, node) or self._run.stopped:
                return Priced(priced.columns, gave_up=True, work=priced.work)
        bounds = None if priced.bounds is None else np.asarray(priced.bounds) / scale
        return Priced(priced.columns, bounds=bounds, gave_up=priced.gave_up, work=priced.work)

    def warily(self, pricer: Pricer, duals: Duals, node: Node) -> Priced:
        """Show a pricer the ray, but take no proof of infeasibility from that answer alone.

        It may never read `cost_weight`, or read it only in `Duals.reduced_costs`.
        """
        if duals.cost_weight:
            return pricer(duals, node)
        priced = pricer(shown := WatchedDuals.of(duals, duals.blocks), node)
        if self._helps(priced, duals, node):
            return Priced(priced.columns, gave_up=True, work=priced.work)
        if "cost_weight" not in shown.read:
            return self.ordinarily(pricer, duals, node)
        for _ in range(2):  # the first answer may show that the costs are larger
            scale = self.scale(FAR)
            second = pricer(replace(duals.scaled(scale), cost_weight=1.0), node)
            if self._helps(second, duals, node):
                return Priced(second.columns, gave_up=True, work=priced.work + second.work)
            if scale == self.scale(FAR):
                break
        return replace(priced, work=priced.work + second.work)

    def _helps(self, priced: Priced, ray: Duals, node: Node) -> bool:
        self.note_costs(columns := as_columns(node.row_count, priced.columns))
        helps = self._sign * ray.reduced_costs(columns) < -tolerances.REDUCED_COST
        return bool((helps & node.allows(columns)).any())
