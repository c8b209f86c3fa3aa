"""Column generation at one node: from an LP's duals to columns and a bound."""

import math
from collections.abc import Container

import numpy as np

from bnp import tolerances
from bnp.columns import Column, Columns, Floats
from bnp.decomposition import Duals
from bnp.engine.context import COLUMN_WORK, ROUND_WORK, Context
from bnp.engine.layout import Layout
from bnp.engine.smoothing import Smoothing
from bnp.engine.tracker import BoundTracker

_FROM_POOL = 30  # columns a round; more make each LP slower without saving rounds
_POOL_ROUNDS = 2  # rounds in a row without the pricer, which alone can raise the bound


class Generation:
    """Serves any LP that holds some of the node's columns: SCIP's, or a dive's."""

    def __init__(
        self, context: Context, layout: Layout, bound: float, start: Duals | None, unit: float
    ) -> None:
        self.layout = layout
        self.work = 0.0
        self._context = context
        self._noise = tolerances.REDUCED_COST * unit
        center = None if start is None else layout.vector(start)
        self.tracker = BoundTracker(layout, bound, center, self._noise)
        self._smoothing = Smoothing(context.smoothing, context.decomposition.ascent is not None)
        self._usage = np.zeros(layout.node.block_count)
        self._pool_rounds = 0

    def best_duals(self) -> Duals | None:
        center = self.tracker.center
        return None if center is None else self.layout.duals(center)

    def first_columns(self) -> list[Column]:
        """Price at the starting multipliers, if there are any."""
        if (center := self.tracker.center) is None:
            return []
        return list(self._price(center)[0])

    def improving_columns(
        self, lp: Floats, lp_value: float, usage: Floats, present: Container[Column]
    ) -> list[Column]:
        """Return columns that lower the LP. None mean that the bound will rise no further."""
        run, tracker = self._context.run, self.tracker
        self._usage, lp = usage, self.layout.signed(lp)
        if tracker.is_settled(run, lp_value):
            return []
        pooled = self._context.pool.scan(self.layout, lp, -self._noise, _FROM_POOL)
        pooled = [column for column in pooled if column not in present]
        if len(pooled) == _FROM_POOL and self._pool_rounds < _POOL_ROUNDS:
            self._pool_rounds += 1
            return pooled
        self._pool_rounds = 0
        center, lp_duals = tracker.center, self.layout.duals(lp)
        for attempt, point in enumerate(self._smoothing.points(center, lp)):
            columns, subgradient = self._price(point)
            if attempt == 0 and center is not None:
                self._smoothing.adjust(float(subgradient @ (lp - center)))
            if run.closes(tracker.bound) or tracker.is_settled(run, lp_value) or run.stopped:
                return []
            found = self._negative(columns, lp_duals, self._noise, present)
            if found or pooled:
                return list(dict.fromkeys(found + pooled))
        return []

    def feasibility_columns(self, ray: Floats, present: Container[Column]) -> list[Column]:
        """Return columns that break an LP's proof of infeasibility, or extend it to the node."""
        ray = self.layout.signed(ray / (abs(ray).max(initial=0.0) or 1.0))
        duals = self.layout.duals(ray, cost_weight=0.0)
        columns, _, least, _ = self._ask_pricer(duals)
        # With no costs, a positive Lagrangean value grows without limit along the ray.
        tracker = BoundTracker(self.layout, -math.inf, None, tolerances.REDUCED_COST)
        value, _, is_bound = tracker.value(ray, least + ray[self.layout.blocks], self._usage)
        if is_bound and value > tolerances.REDUCED_COST:
            self.tracker.bound = math.inf
            return []
        return self._negative(columns, duals, tolerances.REDUCED_COST, present)

    def _negative(
        self, columns: Columns, duals: Duals, noise: float, present: Container[Column]
    ) -> list[Column]:
        negative = np.flatnonzero(duals.reduced_costs(columns) < -noise).tolist()
        return [c for c in dict.fromkeys(columns[i] for i in negative) if c not in present]

    def _price(self, point: Floats) -> tuple[Columns, Floats]:
        """Price at some multipliers, and track the bound. Return columns and a subgradient."""
        layout = self.layout
        signed = layout.signed(point)
        signed[layout.blocks] = point[layout.blocks]  # only a threshold: it cancels in the bound
        columns, reduced, least, node_bound = self._ask_pricer(layout.duals(signed))
        uses = self.tracker.update(signed, least, self._usage)
        self.tracker.bound = max(self.tracker.bound, node_bound)
        order = np.argsort(reduced, kind="stable")
        blocks, first = np.unique(columns.block[order], return_index=True)
        values = np.zeros(len(columns))
        values[order[first]] = uses[blocks]
        activity = layout.activity(columns, values)
        target = np.where(signed == 0, activity.clip(layout.lower, layout.upper), 0.0)
        subgradient = target + layout.pressed(layout.signed(signed)) - activity
        subgradient[layout.blocks] = 0.0
        return columns, subgradient

    def _ask_pricer(self, duals: Duals) -> tuple[Columns, Floats, Floats, float]:
        """Return allowed columns, their reduced costs, each block's least, and a node bound."""
        run, node = self._context.run, self.layout.node
        with run.part("pricing"):
            priced = self._context.decomposition.pricer(duals, node)
            run.count(rounds=1, columns=len(priced.columns))
        self.work += ROUND_WORK + priced.work + COLUMN_WORK * len(priced.columns)
        columns = Columns(node.row_count, priced.columns)
        self._context.note_costs(columns.cost)
        reduced = duals.reduced_costs(columns)
        if priced.bounds is not None:
            least = np.array(np.broadcast_to(priced.bounds, node.block_count), dtype=float)
        else:
            least = np.full(node.block_count, -math.inf if priced.gave_up else 0.0)
        # Columns that the node forbids count too: a pricer that returns one may have
        # overlooked an allowed one that is nearly as good.
        np.minimum.at(least, columns.block, reduced)
        if not (allowed := self.layout.allows(columns)).all():
            columns, reduced = columns.take(np.flatnonzero(allowed).tolist()), reduced[allowed]
        self._context.pool.add(columns)
        return columns, reduced, least, priced.node_bound
