"""Large neighbourhood search: free some related items, and place them by the exact search."""

from collections.abc import Iterator

import numpy as np

from bnp import Run, Step
from pricers.allocation.data import State
from pricers.jit import Flags, Floats
from problems.allocation.lagrangean import Lagrangean
from problems.allocation.search import Searcher, compacted
from problems.allocation.structure import Layout

_FIRST_ITEMS = 25
_GROW, _SHRINK = 1.04, 0.88
_FIRST_BUDGET, _GREATEST_BUDGET = 0.004, 0.1
_PATIENCE = 1.02  # the budget grows by this with each failure


def improve(run: Run, root: Lagrangean) -> Iterator[Step]:
    """Yield after each neighbourhood. Their size adapts so that most are searched to the end."""
    allocation, model = root.allocation, root.model
    while run.solution is None:
        yield Step(work=_FIRST_BUDGET)
    sizes, budget, upper = [float(_FIRST_ITEMS)] * 2, _FIRST_BUDGET, np.inf
    while True:
        work = 2e-4 + 5e-9 * len(model.options)
        if run.upper < upper:
            upper, layout = run.upper, allocation.decode(run.solution)
            if (state := root.fixed_state(allocation.ceiling)) is None:
                return
            regret = _regrets(root)
            work += root.take_work()
        kind = int(run.rng.integers(2))
        choose = (_whole_blocks, _loose_items)[kind]
        free = choose(run.rng, regret, layout, int(sizes[kind]))
        smaller, start = compacted(model, _around(root, state, layout, free))
        searcher = Searcher(allocation, smaller, root.space)
        searcher.push(start, run.lower)
        spent = 0.0
        while searcher.size and spent < budget and searcher.make_room():
            spent += searcher.advance(run, run.cutoff, budget - spent, np.inf)[1]
            searcher.offer(run)
        run.count(neighbourhoods=1)
        sizes[kind] = np.clip(sizes[kind] * (_SHRINK if searcher.size else _GROW), 2, model.items)
        budget = (
            min(_GREATEST_BUDGET, budget * _PATIENCE)
            if run.upper == upper
            else max(_FIRST_BUDGET, budget / 1.2)
        )
        yield Step(work=work + spent)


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


def _around(root: Lagrangean, state: State, layout: Layout, free: Flags) -> State:
    """Return the node in which only the free items may move."""
    options = root.model.options
    item = options["item"]
    stays = (options["block"] == layout.block[item]) & (options["level"] == layout.level[item])
    return State(np.where(free[item], state.alive, stays), state.status, state.multipliers)
