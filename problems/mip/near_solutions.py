"""Solutions from the compiled search, on what is left when most variables are fixed."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from bnp import Step
from pricers.blocks.data import State
from pricers.jit import Flags, Floats
from problems._shared.depth_first import take_work
from problems.mip.search_root import Root
from problems.mip.searcher import Searcher

_SLICE = 0.01  # nominal seconds
_SETUP, _VARIABLE_SETUP = 2e-4, 5e-8  # nominal seconds to choose a neighbourhood
_NODES = 60  # of one neighbourhood, besides those of a dive through it
_FIRST_FREED = 25  # of the variables that are not 0
_WIDEN = 1.15  # of that number, if the last neighbourhood was searched in full
_FIRST_SLACK = 0.02  # of the objective's scale: how far above the bound a first solution is sought
_NOISE = 0.5  # in the agreement of a variable's value with its mean


class Neighbourhoods:
    """Keeps the values that agree most with the root's means, or those of most blocks."""

    def __init__(self, searcher: Searcher, root: Root) -> None:
        self._searcher, self._root = searcher, root
        self._run, self._search = searcher.run, searcher.beside()
        self._variables = searcher.model.variables
        self._is_integer = self._variables["integer"] != 0

    def steps(self) -> Generator[Step, None, None]:
        """The root must have a bound by now. It may still be rising."""
        run, root = self._run, self._root
        if not math.isfinite(root.bound):
            return
        slack, freed = _FIRST_SLACK * root.scale, float(_FIRST_FREED)
        while run.solution is None:
            point = root.means.round().clip(root.state.lower, root.state.upper)
            cutoff = min(max(root.bound, run.lower) + slack, root.highest_cutoff)
            size = freed + float(abs(point - root.means)[self._is_integer].sum())
            yield from self._try(point, self._agreeing(point, size), cutoff, size)
            slack, freed = 1.5 * slack, min(1.5 * freed, len(point))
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
        used = np.flatnonzero(self._is_integer & (point != self._root.state.lower))
        distance = abs(point - self._root.means)[used] + _NOISE * self._run.rng.random(len(used))
        is_kept = np.zeros(len(point), dtype=bool)
        is_kept[used[np.argsort(-distance)[int(freed) :]]] = True
        return is_kept

    def _outside_some_blocks(self, point: Floats, freed: float) -> Flags:
        """Free at least two blocks, and of those no more than so many variables that are in use."""
        block, rng = self._variables["block"], self._run.rng
        is_used = self._is_integer & (point != self._root.state.lower)
        order = rng.permutation(len(self._searcher.flat.blocks))
        sizes = np.bincount(block, is_used, len(order))[order].cumsum()
        is_free = np.isin(block, order[: max(2, int(np.searchsorted(sizes, freed)) + 1)])
        is_free[rng.permutation(np.flatnonzero(is_free & is_used))[int(2 * freed) :]] = False
        return np.asarray(self._is_integer & ~is_free)

    def _try(self, point: Floats, is_kept: Flags, cutoff: float, freed: float) -> Iterator[Step]:
        """A cutoff is for a first solution, and is loose."""
        search, root, nodes = self._search, self._root.state, _NODES + freed
        lower, upper = np.where(is_kept, point, root.lower), np.where(is_kept, point, root.upper)
        search.clear()
        search.push(State(lower, upper, root.multipliers), self._root.bound)
        work = _SETUP + _VARIABLE_SETUP * len(point)
        while search.size and nodes >= 1 and search.make_room():
            search.view.scalars["is_diving"] = cutoff < math.inf
            nodes -= search.advance(self._run, cutoff, _SLICE, nodes)
            search.view.scalars["is_diving"] = False
            self._searcher.offer()
            yield Step(work=work + take_work(search.space))
            work = 0.0
