"""Large neighbourhood search: free some items, and place them by a dive and the exact search."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from bnp import Run, Step
from pricers.allocation.data import State
from pricers.jit import Flags
from problems._allocation.core import Core
from problems._allocation.diving import dive
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.part import Layouts, Part
from problems._allocation.searcher import Searcher
from problems._allocation.structure import Layout
from problems._shared.inner_run import InnerRun

_FIRST_ITEMS = 25
_GROW, _SHRINK = 1.04, 0.88  # of the number of free items, so that most searches finish
_SEARCHED_ITEMS = 15  # a dive leaves this many to the search
_FIRST_BUDGET, _GREATEST_BUDGET = 0.004, 0.1
_PATIENCE = 1.02  # the budget grows by this with each failure
_WORTH_FIXING = 0.8  # of the gap at the last fixing
_MANY_BLOCKS = 20  # that are open: with fewer, no two regions are far apart
_MEMORY, _LEAST_SHARE = 0.5, 0.15  # in nominal seconds of a kind, and of the best kind's share
_GAIN = 0.3  # of a part's gap, which its first ascent aims for
_STUCK = 20  # failures in a row, after which solutions of equal cost are taken
_ROUND_WORK, _CALL_WORK = 2e-4, 5e-5
_OPTION_WORK, _ITEM_WORK = 2e-7, 3e-8  # to set up a part: for its options, and for all items
_OFFER_PAUSE = 1e-5  # for each item, between two offers: the checker goes through the whole


@dataclass
class _Kind:
    choose: Callable[[np.random.Generator, Layout, int], Flags] | None
    """None frees everything."""
    scale: float = 1.0
    """Of the number of free items. Above 1, a dive comes before the search."""
    size: float = _FIRST_ITEMS
    """The number of free items. A kind with a dive goes by that of `whole_blocks`."""
    work: float = 0.0
    """Spent so far, with each try's divided by the kind's share at the time."""
    gain: float = 0.0
    recent_work: float = 1e-9
    """These two fade."""

    @property
    def rate(self) -> float:
        return self.gain / self.recent_work


def improve(run: Run, root: Lagrangean) -> Iterator[Step]:
    """Search neighbourhoods for ever. Each is a problem of its own, of only its free items."""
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
        if root.view.blocks["used"].sum() > _MANY_BLOCKS and root.allocation.fixed is not None:
            pair = partial(core.whole_blocks, regions=2)
            self._kinds += [_Kind(pair), _Kind(pair, 2.5)]
        self._failures = 0
        self._budget = _FIRST_BUDGET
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
            before, spent = self._cost, 0.0
            for work in self._try(kind):
                spent, next_offer = spent + work, next_offer - work
                if self._layout is not None and self._cost <= run.cutoff and next_offer <= 0:
                    run.offer(allocation.encode(self._layout))
                    self._cost, next_offer = run.upper, _OFFER_PAUSE * allocation.item_count
                yield Step(work=work)
            run.count(neighbourhoods=1)
            self._account(kind, before - self._cost if before < math.inf else 0.0, spent)
            if run.upper - self._bound < _WORTH_FIXING * fixed_gap:
                if (state := root.fixed_state(run.cutoff + run.cost_step)) is None:
                    return
                self._state, fixed_gap = state, run.upper - self._bound

    def _account(self, kind: _Kind, gain: float, work: float) -> None:
        """Give the kinds that have lately gained most for their work more of it."""
        fading = math.exp(-work / _MEMORY)
        kind.gain, kind.recent_work = fading * kind.gain + gain, fading * kind.recent_work + work
        best = max(each.rate for each in self._kinds)
        kind.work += work / (max(_LEAST_SHARE, kind.rate / best) if best > 0 else 1.0)

    def _try(self, kind: _Kind) -> Iterator[float]:
        """Search one neighbourhood, and yield the work of each step."""
        run, root, before = self._run, self._root, self._cost
        is_sideways = self._failures >= _STUCK and run.cost_step > 0 and kind.choose is not None
        part = self._part(kind, is_sideways)
        inner = InnerRun(run, Layouts(part.cost_of, run.cost_step))
        searcher = Searcher(part, part.model, root.space)
        rest, gain = 0.0, root.usual_gain(run, self._bound)
        if self._layout is not None:
            rest = before - (own := part.cost_within(self._layout))
            inner.upper = own + run.cost_step * is_sideways
            if kind.choose:
                gain = _GAIN * max(0.0, inner.upper - searcher.bound_at(part.state))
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
            size = kind.size * (_SHRINK if searcher.size else _GROW)
            kind.size = min(max(2, size), root.model.items)
        if inner.solution is None:
            self._failures += 1
            self._budget = min(_GREATEST_BUDGET, self._budget * _PATIENCE)
            return
        self._layout = part.whole(inner.solution)
        self._budget = max(_FIRST_BUDGET, self._budget / 1.2)
        if not is_sideways or inner.upper < own - run.cost_step / 2:
            self._cost, self._failures = rest + inner.upper, 0
            yield _CALL_WORK

    def _part(self, kind: _Kind, is_sideways: bool) -> Part:
        allocation, layout = self._root.allocation, self._layout
        free = np.ones(allocation.item_count, dtype=bool)
        if kind.choose and layout is not None:
            size = kind.size if kind.scale == 1 else kind.scale * self._kinds[1].size
            free = kind.choose(self._run.rng, layout, int(size))
            if allocation.anchored:  # a block that keeps any item keeps its own
                free[layout.block[~free]] = False
                free[np.flatnonzero(layout.block == layout.block[0])] |= not free.any()
        options = self._core.options_of(free, self._state, layout)
        if is_sideways:  # one item must move, or the search would only find what it has
            options = np.delete(options, len(options) - 1 - self._run.rng.integers(free.sum()))
        return Part(allocation, self._state, layout, free, options)
