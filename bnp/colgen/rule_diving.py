"""Dives that follow the branching rules.

They suit masters in which fixing whole columns fails, as when solutions mix columns. A dive goes on
with a child whose LP is not much dearer than its parent's. Most dives start from a random part of
the decisions that led to the best solution, and the others from the tree's latest node.
"""

import itertools
import math
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

from bnp.colgen import box
from bnp.colgen.context import ROUND_WORK, Context, Snapshot
from bnp.colgen.decisions import Decision
from bnp.colgen.decomposition import Duals, Relaxation
from bnp.colgen.generation import Generation
from bnp.colgen.layout import Layout
from bnp.colgen.lp import BoxedLP
from bnp.search.schedule import Step

_SMALL_RISE = 2.0  # times the usual one: with such a child, a dive passes over the others
_FADING = 0.1  # the weight of the latest rise in the usual one
_RETURNS = 5  # times that one dive goes back
_SEED_COLUMNS_PER_ROW = 2
_MOST_COLUMNS_PER_ROW = 20  # beyond this, the LP starts afresh
_DEEPEST_PER_ROW = 20  # a rule on rows without limits may never end
_KEPT = 0.4, 0.9  # the range of the share of the record that a dive starts from
_WIDE_GAP, _EAGER_SHARE = 0.01, 2.0  # the tree would not close such a gap from below alone
_PATIENCE, _LEAST_SHARE = 8, 0.04  # after so many dives in vain, a quarter of that share is left
_DETOUR = 0.1  # after the first dive, the chance of trying the last child first

_Path = tuple[Sequence[Decision], ...]
"""The decisions of each child on the way down from the root."""


class _Solved(NamedTuple):
    value: float
    path: _Path
    relaxation: Relaxation
    duals: Duals


def rule_dives(context: Context) -> Iterator[Step]:
    """Dive for ever, or only until there is a solution if the problem has its own heuristics."""
    while context.root is None or context.latest is None:
        yield Step(work=0.0, wait=ROUND_WORK)
    run, master = context.run, context.decomposition
    has_own = master.heuristics or master.improvers
    dives, failures = _Dives(context, context.root), 0.0
    for turn in itertools.count():
        if not master.branching or (has_own and run.solution is not None):
            return
        start: _Path = ()
        if dives.record and turn % 4:
            is_kept = run.rng.random(len(dives.record)) < run.rng.uniform(*_KEPT)
            start = tuple(itertools.compress(dives.record, is_kept))
        elif turn:
            start = _path_between(context.root, context.latest)
        upper, eagerness = run.upper, _EAGER_SHARE / (1 + failures / _PATIENCE) ** 2
        is_far = upper == math.inf or upper - run.lower > _WIDE_GAP * abs(upper)
        share = max(eagerness, _LEAST_SHARE) if is_far and not has_own else None
        for step in dives.dive(start, is_random=turn > 0):
            yield Step(work=step.work, share=share)
            if has_own and run.solution is not None:
                return
        failures = 0 if run.upper < upper else failures + (1 if upper < math.inf else _PATIENCE / 2)


def _path_between(root: Snapshot, latest: Snapshot) -> _Path:
    decisions = latest.layout.node.decisions[len(root.layout.node.decisions) :]
    return tuple([decision] for decision in decisions)


class _Dives:
    def __init__(self, context: Context, root: Snapshot) -> None:
        self.record: _Path = ()
        self._context, self._run, self._root = context, context.run, root
        self._unit = context.cost_unit()
        self._usual_rise = 0.0
        self._lp: BoxedLP | None = None

    def dive(self, start: _Path, is_random: bool) -> Iterator[Step]:
        run, root = self._run, self._root
        run.count(dives=1)
        node = yield from self._solve(start, root.duals, root.relaxation)
        passed_over: list[tuple[_Solved, Sequence[Decision]]] = []
        for _ in range(_RETURNS + 1):
            while node and not run.closes(node.value) and len(node.path) <= self._deepest():
                upper, children = run.upper, list(self._split(node.relaxation))
                self.record = node.path if run.upper < upper else self.record
                if is_random and run.rng.random() < _DETOUR:
                    children.reverse()
                parent, node = node, (yield from self._good_child(node, children))
                passed_over += [(parent, c) for c in children if node and c is not node.path[-1]]
            if not passed_over:
                break
            parent, child = passed_over.pop()
            node = yield from self._solve((*parent.path, child), parent.duals, parent.relaxation)
        yield Step(work=ROUND_WORK)

    def _good_child(
        self, parent: _Solved, children: Sequence[Sequence[Decision]]
    ) -> Generator[Step, None, _Solved | None]:
        """Return the first child whose LP rises little, or else the cheapest."""
        best = None
        for child in children:
            node = yield from self._solve((*parent.path, child), parent.duals, parent.relaxation)
            best = node if node and (not best or node.value < best.value) else best
            if best and best.value - parent.value <= _SMALL_RISE * self._usual_rise:
                break
        if best:
            self._usual_rise += _FADING * (best.value - parent.value - self._usual_rise)
        return best

    def _deepest(self) -> int:
        return _DEEPEST_PER_ROW * len(self._root.layout)

    def _split(self, relaxation: Relaxation) -> Sequence[Sequence[Decision]]:
        """Offer what an LP solution leads to, and return its children."""
        context = self._context
        if broken := context.broken_rows(relaxation):
            return [broken]
        if context.harvest(relaxation):
            return ()
        splits = (rule(relaxation) for rule in context.decomposition.branching)
        if not (children := next(filter(None, splits), ())):
            context.offer(relaxation)
        return children

    def _solve(
        self, path: _Path, duals: Duals, parent: Relaxation
    ) -> Generator[Step, None, _Solved | None]:
        """Solve a node's LP. Return None if it cannot beat the incumbent."""
        context = self._context
        decisions = (*self._root.layout.node.decisions, *itertools.chain(*path))
        if (layout := Layout(context.decomposition, decisions)).is_contradictory():
            return None
        lp, center = self._lp, layout.vector(duals)
        is_full = lp is not None and len(lp.columns) > _MOST_COLUMNS_PER_ROW * len(layout)
        if lp is None or is_full or lp.layout.added != layout.added:
            self._lp = lp = BoxedLP(self._run, layout, self._unit)
            lp.add(context.pool.best(layout, center, _SEED_COLUMNS_PER_ROW * len(layout)))
        else:
            lp.move_to(layout)
        lp.add(itertools.compress(parent.columns, layout.allows(parent.columns)))
        generation = Generation(context, layout, -math.inf, duals, self._unit)
        width = box.margin(layout, center, self._unit) * box.WIDENING**2
        for _ in itertools.chain(lp.generate(generation, width), [None]):
            work, generation.work, lp.work = generation.work + lp.work, 0.0, 0.0
            yield Step(work=work + ROUND_WORK)
        if not lp.is_solved:
            return None
        return _Solved(lp.value(), path, lp.relaxation(), generation.best_duals() or duals)
