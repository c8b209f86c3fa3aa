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
P = dict(frac=0.25, small=15, w=np.ones(4), noise=0.1, big=2.5, r=[0.05, 0.3], core=8)


def improve(run: Run, root: Lagrangean) -> Iterator[Step]:
    """Yield after each neighbourhood. Their size adapts so that most are searched to the end."""
    allocation, model = root.allocation, root.model
    if (state := root.fixed_state(allocation.ceiling)) is None:
        return
    regret, first_bound = _regrets(root), root.evaluate()
    nth = np.sort(regret, axis=0)[min(P["core"], len(regret)) - 1]
    is_core = regret[model.options["block"], model.options["item"]] <= nth[model.options["item"]]
    size, budget = float(_FIRST_ITEMS), _FIRST_BUDGET
    spent, gains = np.zeros(4), np.zeros(4)
    while True:
        upper = run.upper
        kind = int(np.argmin(spent / P["w"][:4] / (1 + gains))) if run.solution else 0
        start = state
        if allocation.fixed is None and len(regret) > P["core"]:
            start = state._replace(alive=state.alive & is_core)
        if kind:
            layout = allocation.decode(run.solution)
            choose = _loose_items if kind == 2 else _whole_blocks
            free = choose(run.rng, regret, layout, int(size * (P["big"] if kind == 3 else 1)))
            start = _around(root, start, layout, free)
        smaller, start = compacted(model, start)
        searcher = Searcher(allocation, smaller, root.space)
        root.take_work()
        rise = min(run.upper - first_bound, 0.01 * abs(first_bound)) * P["r"][bool(kind)]
        work = 3e-4 + 1e-8 * len(model.options)
        for _ in _descend(run, searcher, start, rise, is_diving=kind in (0, 3)):
            work += root.take_work() + 2e-4
            spent[kind] += work
            yield Step(work=work)
            work = 0.0
        used = 0.0
        while searcher.size and used < budget and searcher.make_room():
            used += searcher.advance(
                run, min(run.cutoff, allocation.ceiling), budget - used, np.inf
            )[1]
            searcher.offer(run)
        spent[kind] += work + used
        run.count(**{f"k{kind}": 1, f"s{kind}": run.upper < upper})
        if kind in (1, 2):
            size = np.clip(size * (_SHRINK if searcher.size else _GROW), 2, model.items)
        if run.upper < upper:
            budget = max(_FIRST_BUDGET, budget / 1.2)
            if (state := root.fixed_state(run.cutoff)) is None:
                return
        else:
            budget = min(_GREATEST_BUDGET, budget * _PATIENCE)
        yield Step(work=work + used + root.take_work())


def _descend(
    run: Run, searcher: Searcher, state: State, rise: float, is_diving: bool
) -> Iterator[None]:
    """Push a state. In a dive, push ever deeper ones, each with its surest items placed."""
    model, view = searcher.model, searcher.view
    last = -np.inf
    while not run.closes(bound := searcher.settle(run, state, rise)) and searcher.make_room():
        searcher.push(state, bound)
        left = view.now[0]["free_items"]
        yield
        if not is_diving or left <= P["small"]:
            return
        live = view.live[: view.blocks["end"][-1]]
        share = live["share"] / view.now[0]["weight"]
        score = share + P["noise"] * run.rng.random(len(live))
        chosen = np.argsort(-score)[: max(1, int(P["frac"] * left))]
        chosen = chosen[: max(1, int((score[chosen] > 0.5 + P["noise"]).sum()))]
        placed = np.zeros(model.items, dtype=bool)
        placed[live["item"][chosen]] = True
        state.alive[placed[model.options["item"]]] = False
        state.alive[live["option"][chosen]] = True
        rise = 0.5 * rise + 2 * max(0.0, bound - last) if last > -np.inf else rise / 4
        last = bound
    yield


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
