"""Pricing at one node: from an LP's duals to columns and a bound."""

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from bnp.base import tolerances
from bnp.colgen.bound import BoundTracker, best_uses, lagrangean, subgradient
from bnp.colgen.columns import Column, Columns, Floats, as_columns
from bnp.colgen.context import COLUMN_WORK, ROUND_WORK, Context
from bnp.colgen.decomposition import Duals
from bnp.colgen.layout import Layout
from bnp.colgen.loop import RestrictedMaster
from bnp.colgen.smoothing import Smoothing

_FROM_POOL = 30  # columns a round; more make each LP slower without saving rounds
_POOL_ROUNDS = 2  # rounds in a row without the pricer, which alone can raise the bound
_NEGLIGIBLE = 50  # times the noise: an LP's own columns may price this far below zero


class _Round(NamedTuple):
    columns: Columns
    """Those that the node allows."""
    reduced: Floats
    least: Floats
    """A lower bound on each block's reduced costs."""
    node_bound: float = -math.inf


class Generation:
    """Serves any LP that holds some of the node's columns: SCIP's, or a dive's."""

    def __init__(
        self,
        context: Context,
        layout: Layout,
        bound: float,
        start: Duals | None,
        unit: float,
        *,
        seeds: Sequence[Column] = (),
        spent: float = 0.0,
    ) -> None:
        """`seeds` join the first columns. `spent` is the cost of those that a dive has fixed."""
        self._seeds, self._spent = seeds, spent
        self.layout = layout
        self.work = 0.0
        self.obstacle = ""
        """Why the pricer's latest answer gave no bound, if that was its fault."""
        self._context = context
        self._noise = tolerances.REDUCED_COST * unit
        center = None if start is None else layout.vector(start)
        self.tracker = BoundTracker(layout, bound, center, self._noise)
        self._smoothing = Smoothing(context.smoothing, context.decomposition.ascent is not None)
        self._usage = np.zeros(layout.node.block_count)
        self._pool_rounds = 0

    @property
    def center(self) -> Floats | None:
        return self.tracker.center

    @property
    def is_closed(self) -> bool:
        return self._context.run.closes(self._spent + self.tracker.bound)

    def best_duals(self) -> Duals | None:
        return None if self.center is None else self.layout.duals(self.center)

    def first_columns(self) -> list[Column]:
        """Price at the starting multipliers, if there are any."""
        return [*(() if self.center is None else self._price(self.center, ())[0]), *self._seeds]

    def improving_columns(self, master: RestrictedMaster) -> list[Column]:
        """Return columns that lower the LP, or that make it feasible."""
        if (ray := master.farkas_ray()) is not None:
            return self.feasibility_columns(ray, master)
        run, tracker, lp_value = self._context.run, self.tracker, master.value()
        self._usage, vector = master.usage(), self.layout.signed(master.duals())
        if self._is_settled(lp_value):
            return []
        tracker.doubt_center(lp_value)
        pooled = self._context.pool.scan(self.layout, vector, -self._noise, _FROM_POOL)
        pooled = [column for column in pooled if column not in master]
        if len(pooled) == _FROM_POOL and self._pool_rounds < _POOL_ROUNDS:
            self._pool_rounds += 1
            return pooled
        self._pool_rounds = 0
        center, duals = tracker.center, self.layout.duals(vector)
        for attempt, point in enumerate(self._smoothing.points(center, vector)):
            columns, slope = self._price(point, master)
            if attempt == 0 and center is not None:
                self._smoothing.adjust(float(slope @ (vector - center)))
            if self.is_closed or self._is_settled(lp_value) or run.stopped:
                return []
            found = self._negative(columns, duals, self._noise, master)
            if found or pooled:
                return list(dict.fromkeys(found + pooled))
        return []

    def feasibility_columns(self, ray: Floats, present: Container[Column]) -> list[Column]:
        """Return columns that break an LP's proof of infeasibility, or extend it to the node."""
        ray = self.layout.signed(ray / (abs(ray).max(initial=0.0) or 1.0))
        duals = self.layout.duals(ray, cost_weight=0.0)
        columns, _, least, _ = self._ask_pricers(duals, tolerances.REDUCED_COST, present)
        # With no costs, a positive Lagrangean value grows without limit along the ray.
        values, noise = least + ray[self.layout.blocks], tolerances.REDUCED_COST
        value, _, is_bound = lagrangean(self.layout, ray, values, self._usage, noise)
        if is_bound and value > tolerances.REDUCED_COST:
            self.tracker.bound = math.inf
            return []
        return self._negative(columns, duals, tolerances.REDUCED_COST, present)

    def _is_settled(self, lp_value: float) -> bool:
        context = self._context
        return not context.wants_root_lp and self.tracker.is_settled(context.run, lp_value)

    def _negative(
        self, columns: Columns, duals: Duals, noise: float, present: Container[Column]
    ) -> list[Column]:
        negative = np.flatnonzero(duals.reduced_costs(columns) < -noise).tolist()
        return [c for c in dict.fromkeys(columns[i] for i in negative) if c not in present]

    def _price(self, point: Floats, present: Container[Column]) -> tuple[Columns, Floats]:
        """Price at some multipliers, and track the bound. Return columns and a subgradient."""
        layout = self.layout
        signed = layout.signed(point)
        signed[layout.blocks] = point[layout.blocks]  # only a threshold: it cancels in the bound
        value = float(signed @ layout.active_limits(layout.signed(signed)))
        columns, reduced, least, node_bound = self._ask_pricers(
            layout.duals(signed), self._noise, present, value
        )
        self.tracker.raise_bound(signed, least, self._usage, self._context.resolution(value))
        found = np.zeros(len(least))
        np.minimum.at(found, columns.block, reduced)
        uses = self.tracker.move_center(
            signed, np.where(least > -math.inf, least, found), self._usage
        )
        self.tracker.bound = max(self.tracker.bound, node_bound)
        values = best_uses(columns, reduced, uses)
        return columns, subgradient(layout, signed, columns, values)

    def _ask_pricers(
        self, duals: Duals, noise: float, present: Container[Column], value: float = math.inf
    ) -> _Round:
        """Try the heuristic pricers, and then the one whose answer bounds the reduced costs.

        `value` is about the bound that the duals would give.
        """
        run, node, decomposition = self._context.run, self.layout.node, self._context.decomposition
        unknown = np.full(node.block_count, -math.inf)
        for heuristic in decomposition.heuristic_pricers:
            with run.part("quick pricing"):
                columns = self._receive(heuristic(duals, node))
            columns, reduced = self._keep_allowed(columns, duals.reduced_costs(columns))
            if self._negative(columns, duals, noise, present):
                return _Round(columns, reduced, unknown)
        with run.part("pricing"):
            priced = decomposition.pricer(duals, node)
            columns = self._receive(priced.columns)
        self.work += priced.work
        reduced = duals.reduced_costs(columns)
        # Columns that the node forbids count too: a pricer that returns one may have
        # overlooked an allowed one that is nearly as good.
        matters = self.layout.uses()[1][columns.block] > 0
        lowest = reduced[matters].min(initial=0.0)
        if priced.bounds is not None:
            least = np.array(np.broadcast_to(priced.bounds, node.block_count), dtype=float)
        elif priced.gave_up or lowest < -min(_NEGLIGIBLE * noise, self._context.resolution(value)):
            least = unknown  # the columns found need not be the best
        else:  # the pricer claims that it would have found an improving column
            least = np.zeros(node.block_count)
        np.minimum.at(least, columns.block, reduced)
        allowed, allowed_reduced = self._keep_allowed(columns, reduced)
        self.obstacle = "its pricer gave up" if priced.gave_up else ""
        promised = least[self.layout.uses()[1] > 0].min(initial=0.0)
        if priced.bounds is not None and not priced.gave_up and promised < -noise <= lowest:
            self.obstacle = (
                "its pricer's bounds leave room for an improving column, but it returned none. "
                "If it is exact, leave the bounds out"
            )
        if lowest < min(allowed_reduced.min(initial=0.0), -noise):
            self.obstacle = "its pricer's best column breaks a restriction; check=True shows which"
        return _Round(allowed, allowed_reduced, least, priced.node_bound)

    def _receive(self, found: Sequence[Column]) -> Columns:
        self._context.run.count(rounds=1, columns=len(found))
        self.work += ROUND_WORK + COLUMN_WORK * len(found)
        columns = as_columns(self.layout.node.row_count, found)
        self._context.note_costs(columns.cost)
        return columns

    def _keep_allowed(self, columns: Columns, reduced: Floats) -> tuple[Columns, Floats]:
        if not (allowed := self.layout.allows(columns)).all():
            columns, reduced = columns.take(np.flatnonzero(allowed).tolist()), reduced[allowed]
        self._context.pool.add(columns)
        return columns, reduced
