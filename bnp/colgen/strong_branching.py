"""Strong branching: try some splits, and take the one whose children rise most.

A child's rise is estimated by a short ascent if the engine has one, and otherwise by an LP over
known columns. A poor estimate costs time, but never the proof.
"""

import math
from collections.abc import Sequence
from itertools import islice

from bnp.base import tolerances
from bnp.colgen import box
from bnp.colgen.ascent import Climber, StepRule, node_gain
from bnp.colgen.candidates import Candidates, Split
from bnp.colgen.context import ROUND_WORK, Context, Snapshot
from bnp.colgen.decisions import Decision, Row
from bnp.colgen.layout import Layout
from bnp.colgen.lp import BoxedLP

_MOST_TRIED = 20
# The most that it may take of the tree's other work. Short ascents are the rougher estimates.
_LP_SHARE, _ASCENT_SHARE = 0.7, 0.15
_STEPS = StepRule(steps=6, deflection=0.8, patience=2, shrink=0.6, growth=1.1)
_COLUMNS_PER_ROW = 3
_BOX = 150  # times the tree's. Its artificial columns stand in for those that pricing would find
_LEAST_RISE = 1e-3  # of the greatest, so that a product still tells splits apart


class StrongBranching:
    """Serves one tree."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._spent = 0.0

    def choose(self, candidates: Candidates, place: Snapshot, total: float) -> tuple[Split, float]:
        """Return a split and the work that it took. `total` is all the tree's work so far."""
        context, share = self._context, _ASCENT_SHARE if self._context.has_own_ascent else _LP_SHARE
        allowed = share * (total - self._spent) - self._spent
        splits = list(filter(None, islice(candidates.splits(), _MOST_TRIED if allowed > 0 else 1)))
        if len(splits) == 1:
            return splits[0], 0.0
        probe = (
            _ByAscent(context, place) if context.has_own_ascent else _ByLP(context, place, splits)
        )
        scores: list[float] = []
        for split in splits:
            rises = [max(0.0, probe.rise(child)) for child in split]
            context.run.count(probes=len(rises))
            least = _LEAST_RISE * max(*rises, tolerances.LP_DUAL * context.cost_unit())
            scores.append(sum(math.log(max(rise, least)) for rise in rises) / len(rises))
            is_enough = scores[-1] == math.inf or (len(scores) > 2 and probe.work > allowed)
            if is_enough or context.run.stopped:
                break
        self._spent += probe.work
        return splits[scores.index(max(scores))], probe.work


def _child_layout(context: Context, place: Snapshot, child: Sequence[Decision]) -> Layout:
    return Layout(context.decomposition, (*place.layout.node.decisions, *child))


class _ByAscent:
    def __init__(self, context: Context, place: Snapshot) -> None:
        self._context, self._place, self._climber = context, place, Climber(context)
        start = self._climber.evaluate(place.layout, place.layout.vector(place.duals))
        self._before, self.work = start.bound if start else math.inf, self._climber.take_work()

    def rise(self, child: Sequence[Decision]) -> float:
        run, layout = self._context.run, _child_layout(self._context, self._place, child)
        point = self._climber.evaluate(layout, layout.vector(self._place.duals))
        if point and not run.closes(point.bound):
            gain = node_gain(run, point.bound)
            point = self._climber.climb(layout, point, gain, _STEPS, lambda *_: False)
        self.work += self._climber.take_work() + ROUND_WORK
        if point is None or self._before == math.inf:
            return 0.0
        return min(point.bound, run.upper) - self._before


class _ByLP:
    """One LP holds the rows of all the splits, and lifts those that a child lacks."""

    def __init__(self, context: Context, place: Snapshot, splits: Sequence[Split]) -> None:
        self._context, self._place = context, place
        rows = [d for split in splits for child in split for d in child if isinstance(d, Row)]
        every = _child_layout(context, place, rows)
        unit, center, own = context.cost_unit(), every.vector(place.duals), place.layout
        self._lp = BoxedLP(context.run, every, unit)
        pooled = context.pool.best(own, own.vector(place.duals), _COLUMNS_PER_ROW * len(own))
        self._lp.add([*place.relaxation.columns, *pooled])
        self._lp.set_box(center, _BOX * box.margin(every, center, unit))
        self._before = self._lp.value_under(own)

    @property
    def work(self) -> float:
        return self._lp.work

    def rise(self, child: Sequence[Decision]) -> float:
        layout = _child_layout(self._context, self._place, child)
        after = self._lp.value_under(layout)
        self._lp.work += ROUND_WORK
        return 0.0 if after is None or self._before is None else after - self._before
