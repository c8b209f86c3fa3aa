"""Large neighbourhood search: free some items, and place them by a dive and the exact search."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bnp import Run, Step
from pricers.allocation.data import CLOSED, UNDECIDED, State
from pricers.jit import Flags, Floats
from problems._allocation.diving import dive
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.searcher import Searcher, compacted
from problems._allocation.structure import Layout

_FIRST_ITEMS = 25
_GROW, _SHRINK = 1.04, 0.88  # of the number of free items, so that most searches finish
_SEARCHED_ITEMS = 15  # a dive leaves this many to the search
_FIRST_BUDGET, _GREATEST_BUDGET = 0.004, 0.1
_PATIENCE = 1.02  # the budget grows by this with each failure
_CORE_BLOCKS = 8  # that are open, on average, among those in which an item is tried
_LEAST_CORE_SITES = 40
_WORTH_FIXING = 0.8  # of the gap at the last fixing
_ROUND_WORK, _CALL_WORK = 2e-4, 5e-5

_Chooser = Callable[[np.random.Generator, Floats, Layout, int], Flags]


@dataclass
class _Kind:
    choose: _Chooser | None
    """None frees everything."""
    scale: float = 1.0
    """Of the number of free items. Above 1, a dive comes before the search."""
    work: float = 0.0


def improve(run: Run, root: Lagrangean) -> Iterator[Step]:
    """Give each kind of neighbourhood the same work, for ever."""
    allocation, model = root.allocation, root.model
    if (state := root.fixed_state(math.inf)) is None:
        return
    regret, first_bound = _regrets(root), root.evaluate()
    core, fixed_gap = _Core(root, regret), math.inf
    kinds = [
        _Kind(None, math.inf),
        _Kind(_whole_blocks),
        _Kind(_loose_items),
        _Kind(_whole_blocks, 2.5),
    ]
    size, budget = float(_FIRST_ITEMS), _FIRST_BUDGET
    while state is not None:
        upper = run.upper
        kind = min(kinds, key=lambda kind: kind.work) if run.solution else kinds[0]
        start, gain = core.within(state), root.usual_gain(run, first_bound)
        if kind.choose and run.solution:
            layout = allocation.decode(run.solution)
            free = kind.choose(run.rng, regret, layout, int(size * kind.scale))
            start, gain = core.around(start, layout, free), 6 * gain
        smaller, start = compacted(model, start)
        searcher = Searcher(allocation, smaller, root.space)
        setup = _ROUND_WORK + 3e-9 * len(model.options)
        for work in _explore(run, root, searcher, start, gain, kind.scale > 1, budget):
            kind.work += work + setup
            yield Step(work=work + setup)
            setup = 0.0
        run.count(neighbourhoods=1)
        if kind.scale == 1:
            size = min(max(2, size * (_SHRINK if searcher.size else _GROW)), model.items)
        if run.upper < upper:
            budget = max(_FIRST_BUDGET, budget / 1.2)
        else:
            budget = min(_GREATEST_BUDGET, budget * _PATIENCE)
        if run.upper - first_bound < _WORTH_FIXING * fixed_gap:
            state, fixed_gap = root.fixed_state(run.cutoff), run.upper - first_bound


def _explore(
    run: Run,
    root: Lagrangean,
    searcher: Searcher,
    start: State,
    gain: float,
    dives: bool,
    budget: float,
) -> Iterator[float]:
    """Yield the work of each step."""
    for _ in dive(run, searcher, start, gain, _SEARCHED_ITEMS if dives else root.model.items):
        yield root.take_work() + _ROUND_WORK
    while searcher.size and budget > 0 and searcher.make_room():
        searcher.advance(run, root.allocation.ceiling, budget)
        work = root.take_work() + _CALL_WORK
        searcher.offer(run)
        budget -= work
        yield work


class _Core:
    """Each item's best few blocks, which are all that a neighbourhood tries."""

    def __init__(self, root: Lagrangean, regret: Floats) -> None:
        options = root.model.options
        self._block, self._item = options["block"].copy(), options["item"].copy()
        self._position = np.full(root.allocation.cost.shape, -1, dtype=np.int32)
        self._position[self._block, self._item, options["level"]] = np.arange(len(options))
        size = _CORE_BLOCKS * len(regret) // max(1, root.view.blocks["used"].sum())
        if root.allocation.fixed is not None:
            size = max(size, _LEAST_CORE_SITES)
        limit = np.sort(regret, axis=0)[min(size, len(regret)) - 1]
        self._is_core = regret[self._block, self._item] <= limit[self._item]

    def within(self, state: State) -> State:
        return state._replace(alive=state.alive & self._is_core)

    def around(self, state: State, layout: Layout, free: Flags) -> State:
        """Return the node in which only the free items may move."""
        alive, held = state.alive & free[self._item], np.flatnonzero(~free)
        staying = self._position[layout.block[held], held, layout.level[held]]
        alive[staying[staying >= 0]] = True
        is_useful = layout.is_open | (state.status != UNDECIDED)
        is_useful[self._block[alive]] = True
        return State(alive, np.where(is_useful, state.status, CLOSED), state.multipliers)


def _regrets(root: Lagrangean) -> Floats:
    """After fixing: how much putting an item in a block adds to the bound, as [block, item]."""
    model, view = root.model, root.view
    live = view.live[: view.blocks["end"].max(initial=0)]
    block = model.options["block"][live["option"]]
    regret = np.full((len(model.blocks), model.items), np.inf)
    if root.allocation.fixed is None:
        np.minimum.at(regret, (block, live["item"]), live["regret"])
    else:  # the bound's regrets are mostly about which blocks open
        np.minimum.at(
            regret, (block, live["item"]), live["cost"] - root.state.multipliers[live["item"]]
        )
    return regret


def _whole_blocks(rng: np.random.Generator, regret: Floats, layout: Layout, size: int) -> Flags:
    """Free all items of some blocks, each one a likely home for an item that is free already."""
    free = layout.block == layout.block[rng.integers(len(layout.block))]
    others = np.unique(layout.block[~free])
    while free.sum() < size and len(others):
        chosen = others[np.argmin(regret[others, rng.choice(np.flatnonzero(free))])]
        free |= layout.block == chosen
        others = others[others != chosen]
    return free


def _loose_items(rng: np.random.Generator, regret: Floats, layout: Layout, size: int) -> Flags:
    """Free the items that would do nearly as well in another open block, and some by chance."""
    items = np.arange(len(layout.block))
    elsewhere = np.where(layout.is_open[:, None], regret, np.inf)
    own, elsewhere[layout.block, items] = elsewhere[layout.block, items], np.inf
    attachment = elsewhere.min(axis=0) - np.where(np.isfinite(own), own, 0.0)
    rank = np.argsort(np.argsort(attachment)) + size / 4
    free = np.zeros(len(items), dtype=bool)
    free[np.argsort(rank * rng.random(len(items)))[:size]] = True
    return free
