"""Raising the Lagrangean bound with the pricer alone, which is far cheaper than an LP a round.

It takes deflected subgradient steps (Camerini, Fratta and Maffioli, 1975) of Polyak's length:

    direction = deflection × direction + subgradient
    multipliers += target_gain × direction / max(|direction|², |subgradient|²)
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bnp.base import tolerances
from bnp.colgen.bound import best_uses, lagrangean, subgradient
from bnp.colgen.columns import Column, Columns, Floats, as_columns
from bnp.colgen.context import Context
from bnp.colgen.decisions import Node
from bnp.colgen.decomposition import Ascent, Duals, Relaxation
from bnp.colgen.layout import Layout
from bnp.data.run import Run

# A smaller master settles in fewer rounds than an ascent would take. Coefficients other than 1 make
# its LP less degenerate, and the subgradients worse.
_FEWEST_ROWS, _FEWEST_GENERAL_ROWS = 20, 60
_ROUND_WORK, _COLUMN_WORK = 1.5e-4, 2e-5  # nominal seconds, besides what the pricer reports
_DEAREST_ROUND = 5e-3  # what it may report: hundreds of such rounds would outlast the LPs
_DIVERGED = 1e6  # times the largest cost: such multipliers are on their way along a Farkas ray
_KEPT_ROUNDS = 30  # the last ones, whose columns go to the pool
_LAST_GAIN = 3e-7  # of the bound
_LAST_STEP_GAIN = 0.01  # of the cost step
_NODE_GAIN = 2e-4  # of the bound, while no incumbent gives a target


class StepRule(NamedTuple):
    steps: int
    deflection: float
    patience: int
    """Steps without a better bound, before the target gain shrinks."""
    shrink: float
    growth: float
    """Of the target gain, with each better bound that follows another."""


_AT_THE_ROOT = StepRule(steps=1500, deflection=0.8, patience=3, shrink=0.75, growth=1.2)
_AT_A_NODE = StepRule(steps=30, deflection=0.8, patience=4, shrink=0.7, growth=1.1)


class Point(NamedTuple):
    """The Lagrangean relaxation, solved at some multipliers."""

    bound: float
    multipliers: Floats
    """Each block's entry is its least reduced cost without a dual of its own."""
    columns: Columns
    values: Floats
    """How often the relaxation uses each column."""
    slope: Floats


class Climber:
    """Serves any nodes of one master. Its `work` adds up until it is taken."""

    def __init__(self, context: Context) -> None:
        self.context, self._work = context, 0.0
        rows, blocks = context.decomposition.rows, context.decomposition.blocks
        self._is_plain = set(rows) == {(1, 1)} and set(blocks) == {(0, 1)}
        self.recent: deque[Point] = deque(maxlen=_KEPT_ROUNDS)
        """The last points of the latest climb."""
        self.is_able = True
        """False once the pricer's answers have shown that no ascent can use them."""
        self.has_only_ones = True
        """Whether no column so far had another coefficient."""

    def take_work(self) -> float:
        work, self._work = self._work, 0.0
        return work

    def price(self, layout: Layout, vector: Floats) -> tuple[Columns, Floats, Floats]:
        """Return the pricer's columns, their reduced costs, and each block's v (see `bound`)."""
        run, node, duals = self.context.run, layout.node, layout.duals(vector)
        priced = self.context.decomposition.pricer(duals, node)
        columns = as_columns(node.row_count, priced.columns)
        run.count(rounds=1, columns=(count := len(columns)))
        self._work += _ROUND_WORK + _COLUMN_WORK * count + priced.work
        reduced, least = duals.reduced_costs(columns), np.empty(node.block_count)
        least[:] = -math.inf if priced.bounds is None else priced.bounds
        np.minimum.at(least, columns.block, reduced)
        self.is_able &= priced.work <= _DEAREST_ROUND
        self.has_only_ones &= not np.count_nonzero(columns.entries[2] != 1)
        return columns, reduced, least + vector[layout.blocks]

    def evaluate(self, layout: Layout, multipliers: Floats) -> Point | None:
        """Return None if the pricer gives no bound, or no column for a block in use."""
        if self._is_plain and not layout.added and not np.count_nonzero(layout.node.closed):
            return self._evaluate_plain(layout, multipliers)
        vector, must_use = layout.signed(multipliers), layout.uses()[0] > 0
        expected = multipliers[layout.blocks]
        for _ in range(2):
            # A pricer may keep back what does not improve, so the blocks' duals must let it.
            vector[layout.blocks] = 0.0
            if must_use.any():
                room = abs(expected) + (self.context.typical_cost or 1.0)
                vector[layout.blocks] = np.where(must_use, expected + room, 0.0)
            columns, reduced, expected = self.price(layout, vector)
            bound, uses, _ = lagrangean(layout, vector, expected)
            if bound == -math.inf:
                return None
            values = best_uses(columns, reduced, uses)
            if values.sum() == uses.sum() or bound == math.inf:
                slope = subgradient(layout, vector, columns, values)
                vector[layout.blocks] = np.where(np.isfinite(expected), expected, 0.0)
                return Point(bound, vector, columns, values, slope)
            expected = np.where(np.isfinite(expected), expected, 0.0)
        return None

    def _evaluate_plain(self, layout: Layout, multipliers: Floats) -> Point | None:
        """The same in a fifth of the time, for rows `(1, 1)` and blocks `(0, 1)`."""
        vector = multipliers.copy()
        vector[layout.blocks] = 0.0
        columns, reduced, least = self.price(layout, vector)
        gains, prices = np.minimum(least, 0.0), vector[layout.rows]
        if (gain := float(np.add.reduce(gains))) == -math.inf:
            return None
        size = float(np.add.reduce(abs(prices))) - gain
        bound = float(np.add.reduce(prices)) + gain - tolerances.SUMMATION * size
        uses = np.sign(-gains)
        if len(columns) == len(uses) and columns.block.tolist() == list(range(len(uses))):
            values = uses
        elif (values := best_uses(columns, reduced, uses)).sum() < uses.sum():
            return None
        slope = np.zeros(len(vector))
        slope[layout.rows] = 1.0 - columns.activity(values)
        vector[layout.blocks] = np.where(least < math.inf, least, 0.0)
        return Point(bound, vector, columns, values, slope)

    def climb(
        self,
        layout: Layout,
        start: Point,
        target_gain: float,
        rule: StepRule,
        is_enough: Callable[[Point, float], bool],
    ) -> Point:
        """Return the best point, after all steps or once it and the target gain are enough."""
        point = best = start
        direction, stalled = np.zeros(len(layout)), 0
        self.recent.clear()
        for _ in range(rule.steps):
            self.recent.append(point)
            if not (steepness := point.slope @ point.slope):
                self._offer(layout, point)
                return max(point, best, key=lambda each: each.bound)
            if is_enough(best, target_gain) or self.context.run.stopped:
                break
            direction = rule.deflection * direction + point.slope
            stride = target_gain / max(direction @ direction, steepness)
            if (found := self.evaluate(layout, point.multipliers + stride * direction)) is None:
                break
            if (point := found).bound > best.bound:
                target_gain *= 1.0 if stalled else rule.growth
                best, stalled = point, 0
            elif (stalled := stalled + 1) % rule.patience == 0:
                target_gain *= rule.shrink
        return best

    def _offer(self, layout: Layout, point: Point) -> None:
        """With no slope, the relaxation's columns meet every row."""
        used = np.flatnonzero(point.values)
        columns = point.columns.take(used.tolist())
        self.context.harvest(
            Relaxation(node=layout.node, columns=columns, values=point.values[used])
        )

    def recent_columns(self, layout: Layout) -> Iterator[Column]:
        """Yield those of the latest climb that its node allows."""
        found = dict.fromkeys(column for point in self.recent for column in point.columns)
        columns = Columns(layout.node.row_count, found)
        self.context.note_costs(columns.cost)
        return iter(columns.take(np.flatnonzero(layout.allows(columns)).tolist()))


def ascend_root(context: Context, layout: Layout, start: Duals | None) -> Ascent | None:
    """Return None where an ascent would not pay, or the pricer's answers do not allow one.

    A `start` is the outcome of an earlier run's.
    """
    run, (_, most) = context.run, layout.uses()
    has_dear_pricer = bool(context.decomposition.heuristic_pricers)
    is_small = layout.node.row_count < _FEWEST_ROWS or layout.node.block_count == 1
    if is_small or has_dear_pricer or math.inf in most:
        return None
    climber = Climber(context)
    point = climber.evaluate(layout, layout.vector(start) if start else np.zeros(len(layout)))
    if point is None or not climber.is_able:
        return None

    def has_diverged(point: Point) -> bool:
        size = _DIVERGED * (context.largest_cost or 1e12)
        return bool(abs(point.multipliers[layout.rows]).max() > size)

    def is_enough(best: Point, target_gain: float) -> bool:
        last_gain = max(_LAST_GAIN * abs(best.bound), _LAST_STEP_GAIN * run.cost_step)
        is_over = run.closes(best.bound) or not climber.is_able or has_diverged(best)
        return is_over or target_gain < last_gain

    if start is None:
        point, target_gain = _first_line_search(climber, layout, point, has_diverged)
        if not climber.has_only_ones and layout.node.row_count < _FEWEST_GENERAL_ROWS:
            return None
        point = climber.climb(layout, point, target_gain, _AT_THE_ROOT, is_enough)
    if has_diverged(point) and not run.closes(point.bound):
        return None
    duals, columns = layout.duals(point.multipliers), climber.recent_columns(layout)
    return Ascent(duals=duals, bound=point.bound, columns=columns, work=climber.take_work())


def _first_line_search(
    climber: Climber, layout: Layout, start: Point, has_diverged: Callable[[Point], bool]
) -> tuple[Point, float]:
    """Find the scale of the multipliers, of which nothing is known. Return it as a target gain."""
    context, best, factor = climber.context, start, 0.0
    context.note_costs(start.columns.cost)
    direction = start.slope / (start.slope @ start.slope or 1.0)
    gain = context.typical_cost or 1.0
    for _ in range(60):
        if context.run.stopped or has_diverged(best) or best.bound == math.inf:
            break
        if (point := climber.evaluate(layout, start.multipliers + gain * direction)) is None:
            break
        context.note_costs(point.columns.cost)
        is_better = point.bound > best.bound
        best = point if is_better else best
        factor = factor or (2.0 if is_better else 0.25)
        if is_better != (factor > 1):
            break
        gain *= factor
    return best, gain / 10


def node_gain(run: Run, bound: float) -> float:
    """Return the first target gain at a node of the tree."""
    return min(max(_NODE_GAIN * abs(bound), run.cost_step), run.upper - bound)


def ascend_node(context: Context, run: Run, node: Node, duals: Duals | None) -> Ascent:
    """Serves as the `ascent` of a decomposition for which `ascend_root` has worked."""
    layout, climber = Layout(context.decomposition, node.decisions), Climber(context)
    duals = duals or layout.duals(np.zeros(len(layout)))
    if (point := climber.evaluate(layout, layout.vector(duals))) is None:
        return Ascent(duals=duals, bound=-math.inf, work=climber.take_work())
    gain = node_gain(run, point.bound)
    point = climber.climb(layout, point, gain, _AT_A_NODE, lambda best, _: run.closes(best.bound))
    duals, columns = layout.duals(point.multipliers), climber.recent_columns(layout)
    return Ascent(duals=duals, bound=point.bound, columns=columns, work=climber.take_work())
