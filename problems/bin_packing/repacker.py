"""Keeps the local search at work on the run's best solution, in turns with the LP.

Only the local search closes large instances whose first bound is right, and only the LP those
whose first bound is too low. Nothing tells the two apart in advance.
"""

from collections.abc import Iterator

from bnp import Run, Step
from pricers.cutting.bars import ANY_NUMBER
from pricers.cutting.patterns import Plan
from pricers.cutting.repacking import Repacking
from problems.bin_packing.sizes import Sizes

_PIECES_PER_SIZE = 20
# In nominal seconds:
_SHORTEST_TURN, _LONGEST_TURN = 1e-3, 0.05
_HEAD_START = 0.1  # at first, and after each bin saved
_PATIENCE = 1e-9  # without success, for each size cubed: about what a hard root LP takes
_PACE = 0.5  # for each that the root LP takes
# Beside SCIP's tree a heuristic's share fades. An easy root LP is over by then; a hard one is not.
_FADED, _URGENT_SHARE = 0.45, 0.12


def suits_repacking(sizes: Sizes) -> bool:
    """It moves single pieces, so high demands suit the LP better. It adds weights in 64 bits."""
    is_plain = not sizes.bars.are_counted and sizes.bars.most_pieces == ANY_NUMBER
    return is_plain and bool(sizes.demand.mean() <= _PIECES_PER_SIZE and sizes.load < 2**62)


class Repacker:
    def __init__(self, run: Run, sizes: Sizes, plan: Plan) -> None:
        self._run, self._sizes = run, sizes
        self._patience = _PATIENCE * len(sizes.weight) ** 3
        self._idle, self._credit = 0.0, _HEAD_START
        self._restart(plan)

    def keep_pace(self, lp_work: float) -> None:
        """Use up the head start, and what this much work on the LP has earned."""
        self._credit += _PACE * lp_work
        while self._credit > 0 and self._idle < self._patience and not self._run.stopped:
            turn = max(_SHORTEST_TURN, min(self._credit, self._patience, _LONGEST_TURN))
            self._credit -= turn
            with self._run.part("repacking"):
                if self._advance(turn):
                    self._credit = max(self._credit, _HEAD_START)

    def steps(self, is_beside_root: bool, run: Run) -> Iterator[Step]:
        """Go on as an improver of the engine, which may have the root LP still to solve."""
        while True:
            self._advance(work := _SHORTEST_TURN * (1 + self._bins / 50))
            is_urgent = is_beside_root and _FADED < self._idle < self._patience
            yield Step(work=work, share=_URGENT_SHARE if is_urgent else None)

    def _restart(self, plan: Plan) -> None:
        self._bins = sum(times for _, times in plan)
        self._search = Repacking(self._sizes.weight, self._sizes.capacity, plan, self._run.rng)

    def _advance(self, work: float) -> bool:
        run, sizes = self._run, self._sizes
        if run.solution is not None and sizes.bins_in(run.upper) < self._bins:
            self._restart(sizes.plan(run.solution))
        if (plan := self._search.advance(work, sizes.bins_in(run.lower))) is None:
            self._idle += work
            return False
        self._bins, self._idle = len(plan), 0.0
        return self._bins > sizes.supply[0] or run.offer(sizes.solution(plan))
