"""Local search for bins of equal cost, at a relaxation's prices and then at the LP's."""

import math
from collections.abc import Iterator

from bnp import Run, Step
from bnp.search import Memo
from pricers.leaders.trading import Trading
from problems._leaders import central
from problems._leaders.packing import Packing

_ITEMS_PER_BIN = 50  # with more, a sweep is too slow for a slice, and best fit leaves little
_FEW_ITEMS = 200  # up to here the compiled simplex solves the LP as soon, and can branch too
_SHARE = 0.5  # beside the trees: once the LP is solved, mostly the solution is what is missing
# In nominal seconds:
_TURN, _LONGEST_TURN = 1e-5, 0.1  # the first is for each item
_PATIENCE = 1e-9  # without success, for each item cubed: a fraction of what the LP takes
_LP_PATIENCE = 3e-8  # the same at the LP's prices: a fraction of what a tree takes
_LONGEST_PATIENCE = 10.0


def suits_trading(packing: Packing) -> bool:
    return packing.duals is not None and len(packing) <= _ITEMS_PER_BIN * packing.least[-1]


class Trader:
    """Keeps `Trading` at work on the run's best solution."""

    def __init__(self, run: Run, packing: Packing) -> None:
        assert packing.duals is not None
        self._run, self._packing, self._duals = run, packing, packing.duals

    def open(self) -> None:
        """Trade, solve a large root LP if a gap is left, and trade again."""
        run, packing, memo = self._run, self._packing, Memo(self._run, "central duals")
        if (duals := memo.load()) is not None:
            self._duals = duals
            return
        self._trade(_PATIENCE)
        if not run.stopped and _FEW_ITEMS < len(packing) <= central.MOST_ITEMS:
            with run.part("root LP"):
                self._duals = central.central_duals(run, packing, self._duals)
            if not run.stopped:
                memo.store(self._duals)
            self._trade(_LP_PATIENCE)

    def steps(self, run: Run, patience: float = math.inf) -> Iterator[Step]:
        """Save one bin after another, until so many nominal seconds pass without success."""
        packing, known, idle = self._packing, None, 0.0
        turn = min(_TURN * len(packing), _LONGEST_TURN, patience)
        while run.solution is not None and idle < patience and not run.stopped:
            if run.solution is not known:
                known, leaders = run.solution, packing.leaders(run.solution)
                search = Trading(packing.weight, packing.room, self._duals, leaders, run.rng)
            found, work = search.advance(turn, int(run.lower))
            idle += work
            if found is not None and run.offer(packing.solution(found)):
                known, idle = run.solution, 0.0
            yield Step(work=work, share=_SHARE if len(packing) > _FEW_ITEMS else None)

    def _trade(self, patience: float) -> None:
        seconds = min(patience * max(len(self._packing), 100) ** 3, _LONGEST_PATIENCE)
        with self._run.part("trading"):
            for _ in self.steps(self._run, seconds):
                pass
