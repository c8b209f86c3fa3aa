"""Large neighbourhood search: free some items, and place them by a dive and the exact search."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bnp import Run, Step
from pricers.allocation.data import State
from pricers.jit import Flags
from problems._allocation.core import Core
from problems._allocation.diving import dive
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.part import Part
from problems._allocation.searcher import Searcher
from problems._allocation.structure import Layout
from problems._shared.inner_run import InnerRun

_FIRST_ITEMS = 25
_GROW, _SHRINK = 1.04, 0.88  # of the number of free items, so that most searches finish
_SEARCHED_ITEMS = 15  # a dive leaves this many to the search
_FIRST_BUDGET, _GREATEST_BUDGET = 0.004, 0.1
_PATIENCE = 1.02  # the budget grows by this with each failure
_WORTH_FIXING = 0.8  # of the gap at the last fixing
_ROUND_WORK, _CALL_WORK = 2e-4, 5e-5
_OPTION_WORK, _ITEM_WORK = 2e-7, 3e-8  # to set up a part: for its options, and for all items
_OFFER_PAUSE = 1e-5  # for each item, between two offers: the checker goes through the whole


@dataclass
class _Kind:
    choose: Callable[[np.random.Generator, Layout, int], Flags] | None
    """None frees everything."""
    scale: float = 1.0
    """Of the number of free items. Above 1, a dive comes before the search."""
    work: float = 0.0


def improve(run: Run, root: Lagrangean) -> Iterator[Step]:
    """Give each kind of neighbourhood the same work, for ever."""
    if (state := root.fixed_state(math.inf)) is not None:
        yield from _Improver(run, root, state).steps()


class _Improver:
    def __init__(self, run: Run, root: Lagrangean, state: State) -> None:
        self._run, self._root, self._state = run, root, state
        self._core = core = Core(root)
        self._bound = root.evaluate()
        self._kinds = [
            _Kind(None, math.inf),
            _Kind(core.whole_blocks),
            _Kind(core.loose_items),
            _Kind(core.whole_blocks, 2.5),
        ]
        self._size, self._budget = float(_FIRST_ITEMS), _FIRST_BUDGET
        self._layout: Layout | None = None
        self._cost = math.inf

    def steps(self) -> Iterator[Step]:
        run, root, allocation = self._run, self._root, self._root.allocation
        fixed_gap, next_offer = math.inf, 0.0
        while True:
            if run.solution is not None and run.upper < self._cost:
                self._layout = allocation.decode(run.solution)
                self._cost = run.upper
            kind = min(self._kinds, key=lambda kind: kind.work) if run.solution else self._kinds[0]
            for work in self._try(kind):
                kind.work, next_offer = kind.work + work, next_offer - work
                if self._layout is not None and self._cost <= run.cutoff and next_offer <= 0:
                    run.offer(allocation.encode(self._layout))
                    self._cost, next_offer = run.upper, _OFFER_PAUSE * allocation.item_count
                yield Step(work=work)
            run.count(neighbourhoods=1)
            if run.upper - self._bound < _WORTH_FIXING * fixed_gap:
                if (state := root.fixed_state(run.cutoff)) is None:
                    return
                self._state, fixed_gap = state, run.upper - self._bound

    def _try(self, kind: _Kind) -> Iterator[float]:
        """Search one neighbourhood, and yield the work of each step."""
        run, root, before = self._run, self._root, self._cost
        part = self._part(kind)
        inner = InnerRun(run, part)
        rest = 0.0 if self._layout is None else before - part.cost_within(self._layout)
        inner.upper = before - rest
        searcher = Searcher(part, part.model, root.space)
        gain = root.usual_gain(run, self._bound) * (
            1 if part.model.items == root.model.items else 6
        )
        gain *= min(1.0, 200 / root.model.items) if kind.choose else 1.0
        yield _ROUND_WORK + _OPTION_WORK * len(part.model.options) + _ITEM_WORK * root.model.items
        leave = _SEARCHED_ITEMS if kind.scale > 1 else part.model.items
        for _ in dive(inner, searcher, part.state, gain, leave):
            yield root.take_work() + _ROUND_WORK
        left = self._budget
        while searcher.size and left > 0 and searcher.make_room():
            searcher.advance(inner, root.allocation.ceiling - rest, left)
            searcher.offer(inner)
            left -= (work := root.take_work() + _CALL_WORK)
            yield work
        if kind.scale == 1:
            size = self._size * (_SHRINK if searcher.size else _GROW)
            self._size = min(max(2, size), root.model.items)
        if inner.solution is None:
            self._budget = min(_GREATEST_BUDGET, self._budget * _PATIENCE)
        else:
            self._layout, self._cost = part.whole(inner.solution), rest + inner.upper
            self._budget = max(_FIRST_BUDGET, self._budget / 1.2)
            yield _CALL_WORK

    def _part(self, kind: _Kind) -> Part:
        allocation, layout = self._root.allocation, self._layout
        free = np.ones(allocation.item_count, dtype=bool)
        if kind.choose and layout is not None:
            free = kind.choose(self._run.rng, layout, int(self._size * kind.scale))
            if allocation.anchored:  # a block that keeps any item keeps its own
                free[layout.block[~free]] = False
                free[np.flatnonzero(layout.block == layout.block[0])] |= not free.any()
        options = self._core.options_of(free, self._state, layout)
        return Part(self._run, allocation, self._state, layout, free, options)
