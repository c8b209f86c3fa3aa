"""Solutions from the compiled search, on what is left when most variables are fixed."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from bnp import Step
from pricers.blocks.data import State
from pricers.jit import Flags, Floats
from problems._shared.depth_first import take_work
from problems.mip.searcher import Searcher

_SLICE = 0.01  # nominal seconds
_SETUP, _VARIABLE_SETUP = 2e-4, 5e-8  # nominal seconds to choose a neighbourhood
_NODES = 60  # of one neighbourhood, besides those of a dive through it
_FIRST_FREED = 25  # of the variables that are not 0
_WIDEN = 1.15  # of that number, if the last neighbourhood was searched in full
_FIRST_SLACK = 1e-3  # of the bound: how far above it a first solution is sought
_NOISE = 0.5  # in the agreement of a variable's value with its mean


class Neighbourhoods:
    """Keeps the values that agree most with the root's means, or those of most blocks."""

    def __init__(self, searcher: Searcher, root: State, means: Floats, bound: float) -> None:
        self._searcher, self._root, self._means, self._bound = searcher, root, means, bound
        self._run, self._search = searcher.run, searcher.beside()
        self._variables = searcher.model.variables
        self._is_integer = self._variables["integer"] != 0

    def steps(self, scale: float, ceiling: float) -> Generator[Step, None, None]:
        run, slack, freed = self._run, _FIRST_SLACK * scale, float(_FIRST_FREED)
        while run.solution is None:
            point = self._means.round().clip(self._root.lower, self._root.upper)
            cutoff = min(max(self._bound, run.lower) + slack, ceiling)
            yield from self._try(point, self._agreeing(point, freed), cutoff, freed)
            slack, freed = 1.5 * slack, min(freed * _WIDEN, len(point))
        sizes = {
            self._agreeing: float(_FIRST_FREED),
            self._outside_some_blocks: float(_FIRST_FREED),
        }
        while True:
            for choose, size in sizes.items():
                flat = self._searcher.flat
                point = flat.source.values(run.solution)[flat.order].round()
                yield from self._try(point, choose(point, size), math.inf, size)
                size = size / _WIDEN if self._search.size else size * _WIDEN
                sizes[choose] = max(2.0, min(size, len(point)))

    def _agreeing(self, point: Floats, freed: float) -> Flags:
        used = np.flatnonzero(self._is_integer & (point != self._root.lower))
        distance = abs(point - self._means)[used] + _NOISE * self._run.rng.random(len(used))
        is_kept = np.zeros(len(point), dtype=bool)
        is_kept[used[np.argsort(-distance)[int(freed) :]]] = True
        return is_kept

    def _outside_some_blocks(self, point: Floats, freed: float) -> Flags:
        """Free at least two blocks, and of those no more than so many variables that are in use."""
        block, rng = self._variables["block"], self._run.rng
        is_used = self._is_integer & (point != self._root.lower)
        order = rng.permutation(len(self._searcher.flat.blocks))
        sizes = np.bincount(block, is_used, len(order))[order].cumsum()
        is_free = np.isin(block, order[: max(2, int(np.searchsorted(sizes, freed)) + 1)])
        is_free[rng.permutation(np.flatnonzero(is_free & is_used))[int(2 * freed) :]] = False
        return np.asarray(self._is_integer & ~is_free)

    def _try(self, point: Floats, is_kept: Flags, cutoff: float, freed: float) -> Iterator[Step]:
        search, root, nodes = self._search, self._root, _NODES + freed
        lower, upper = np.where(is_kept, point, root.lower), np.where(is_kept, point, root.upper)
        search.clear()
        search.push(State(lower, upper, root.multipliers), self._bound)
        work = _SETUP + _VARIABLE_SETUP * len(point)
        while search.size and nodes >= 1 and search.make_room():
            nodes -= search.advance(self._run, cutoff, _SLICE, nodes)
            self._searcher.offer()
            yield Step(work=work + take_work(search.space))
            work = 0.0
