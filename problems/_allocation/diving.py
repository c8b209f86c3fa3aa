"""Lagrangean dives: ascend, place the items that the ascent is surest of, and repeat."""

import math
from collections.abc import Iterator

import numpy as np

from bnp import Run
from pricers.allocation.data import State
from problems._allocation.searcher import Searcher

_PLACED = 0.15  # of the items left, in each round; half of that once they are few
_FEW = 200
_NOISE = 0.05  # on the shares, so that no two dives are the same
_LEAST_GAIN = 0.2  # of the first; with shorter steps the shares say little


def dive(run: Run, searcher: Searcher, state: State, gain: float, leave: int) -> Iterator[None]:
    """Push ever deeper states until `leave` items are left, yielding after each ascent.

    `gain` is how much the first ascent aims to add to the bound.
    """
    model, view = searcher.model, searcher.view
    last, least = -math.inf, _LEAST_GAIN * gain
    while not run.closes(bound := searcher.settle(run, state, gain)) and searcher.make_room():
        searcher.push(state, bound)
        left, weight = view.scalars[0]["free_items"], view.scalars[0]["share_total"]
        live = view.live[: view.blocks["end"][-1]]
        if left <= leave or not len(live):
            break
        score = live["share"] / weight + _NOISE * run.rng.random(len(live))
        chosen = np.argsort(-score)[: max(1, int(_PLACED * left / (1 if left > _FEW else 2)))]
        chosen = chosen[: max(1, int((score[chosen] > 0.5 + _NOISE).sum()))]
        placed = np.zeros(model.items, dtype=bool)
        placed[live["item"][chosen]] = True
        state.alive[placed[model.options["item"]]] = False
        state.alive[live["option"][chosen]] = True
        gain = max(least, gain / 2 + 2 * (bound - last)) if last > -math.inf else gain / 4
        last = bound
        yield
    yield
