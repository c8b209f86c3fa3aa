"""Rising cutoffs (Posta, Ferland and Michelon, 2012)."""

import math

from bnp.base import tolerances
from bnp.data.run import Run

_GROWTH = 4.0  # in effort from one round to the next: all earlier rounds then add a third
_RETREATS = 3  # to a lower cutoff, before a closer gives up
_KEPT = ("bound", "increment", "cutoff", "effort", "retreats")
_FIRST_INCREMENT = 2e-5  # of the bound
# A round proves nothing until it ends, and the effort of setting up hides how steeply the rest
# grows. So after a round of this effort and growth, the next adds at most this share of what all
# have added.
_LONG_ROUND, _STEEP, _MOST_RISE = 0.1, 1.7, 0.3


class RisingCutoff:
    """Chooses the cutoffs for a closer that looks at all solutions within one, round by round.

    Args:
        run: The run.
        bound: A lower bound on the closer's node.
        ceiling: More than any solution costs.
    """

    def __init__(self, run: Run, bound: float, *, ceiling: float = math.inf) -> None:
        self.is_finished = False
        self._run, self._bound, self._ceiling = run, bound, ceiling
        spread = min(run.upper, ceiling) - bound
        self._increment = (
            _FIRST_INCREMENT * (abs(bound) + (spread if spread < math.inf else 0.0)) or 1e-6
        )
        self._cutoff, self._effort, self._retreats = bound, 0.0, 0
        self._first_bound = bound

    def _state(self) -> dict[str, float]:
        """Return what a checkpoint keeps."""
        return {name: getattr(self, f"_{name}") for name in _KEPT}

    def _restore(self, state: dict[str, float]) -> None:
        for name in _KEPT:
            setattr(self, f"_{name}", state[name])

    def next(self) -> float:
        run, step = self._run, self._run.cost_step
        cutoff = max(self._bound, run.lower) + self._increment
        if step:  # just above a cost that a solution can have, which makes for the best pruning
            cutoff = max(run.round_up(max(self._bound, run.lower)), run.round_up(cutoff) - step)
            cutoff += min(
                step / 2, tolerances.ROUNDING * step + tolerances.OPTIMALITY * abs(cutoff)
            )
        last = min(run.cutoff, self._ceiling)
        self._cutoff = last if cutoff + self._increment / 2 >= last else cutoff
        return self._cutoff

    def retreat(self) -> bool:
        """Note that the cutoff was too high to handle. Return whether to try a lower one."""
        self._retreats += 1
        self._increment = (self._cutoff - max(self._bound, self._run.lower)) / 3
        return self._retreats <= _RETREATS and self._increment > self._run.cost_step / 3

    def exhausted(self, effort: float) -> float:
        """Note that the cutoff holds no better solution. Return the bound that this proves."""
        run = self._run
        if self._cutoff >= min(run.cutoff, self._ceiling):
            self.is_finished = True
            return math.inf
        # Every solution left costs more than the cutoff, so at least the next whole cost above it.
        self._bound = run.round_up(self._cutoff + run.cost_step / 4)
        growth = effort / self._effort if self._effort else 1.0
        factor = math.log(_GROWTH) / math.log(growth) if growth > 1 else math.inf
        self._increment = max(self._increment, run.cost_step) * min(2.0, max(0.5, factor))
        if effort > _LONG_ROUND and growth > _STEEP:
            risen = self._bound - self._first_bound
            self._increment = min(self._increment, max(_MOST_RISE * risen, run.cost_step))
        self._effort = effort
        return self._bound
