"""The root of the compiled search for blocks: its multipliers, its bound, and its mean point."""

import math
import time
from collections.abc import Iterator

import numpy as np

from bnp import Step
from bnp.search import Memo
from pricers.jit import Floats
from pricers.search.subgradient import StepRule
from problems._shared.depth_first import take_work
from problems.mip.relaxation import solve_lp
from problems.mip.searcher import Searcher

_STEPS = StepRule(steps=45, deflection=0.74, patience=4, shrink=0.6, growth=1.2)
_MOST_CLIMBS = 60

# These are multiples of the objective's scale.
_GUESS_GAIN, _LP_GAIN = 5e-3, 1e-3  # what the first step aims at, from either start
_LAST_GAIN = 7e-5  # a climb that adds no more is the last
_FAR = 1e6  # where the search of an unlimited objective gives up

_WORTH_AN_LP = 1e-3  # nominal seconds of one step: the LP saves about a hundred, and loads slowly
_LP_WORK = 1e-5  # nominal seconds for each coefficient
_SLOW, _NOTICEABLE = 10.0, 0.02  # times its nominal work, and seconds: such a step is timed


class Root:
    def __init__(self, searcher: Searcher) -> None:
        self._searcher, self._flat, self._run = searcher, searcher.flat, searcher.run
        self._memo = Memo(self._run, "multipliers of the block search")
        self.state = self._flat.root_state()
        self.bound = -math.inf if searcher.propagate(self.state) else math.inf
        self.means = self.state.lower
        """Of each variable, over the latest climb."""
        self.ceiling = self._flat.ceiling(self.state) if self.bound < math.inf else math.inf

    @property
    def scale(self) -> float:
        """A size for the objective, which holds even where the bound is near 0."""
        model = self._flat.source
        return max(abs(self.bound - self._flat.model.offset), abs(model.cost).max(), 1e-300)

    @property
    def highest_cutoff(self) -> float:
        return self.ceiling if self.ceiling < math.inf else self.bound + _FAR * self.scale

    def ascend(self) -> Iterator[Step]:
        """Other searches may use the searcher between steps."""
        widest = self.state._replace(lower=self.state.lower.copy(), upper=self.state.upper.copy())
        gain = 0.0
        if self.bound < math.inf:
            gain = self._start()
            if self._run.closes(self.bound):
                self._searcher.examine(widest)
        yield Step(work=take_work(self._searcher.space), bound=self.bound)
        for climbs in range(_MOST_CLIMBS if math.isfinite(self.bound) else 0):
            before, scalars = self.bound, self._searcher.view.scalars[0]
            scalars["target_gain"] = gain
            self._climb(self.state.multipliers, _STEPS.steps)
            gain = float(scalars["target_gain"])
            if climbs == 0:  # before any bound that rests on the user's word can end the solve
                self._searcher.examine(widest)
            if self.bound > before:
                self._memo.store(self.state.multipliers.copy())
            yield Step(work=take_work(self._searcher.space), bound=self.bound)
            is_settled = max(self.bound - before, gain / 10) <= _LAST_GAIN * self.scale
            if is_settled or self.bound == math.inf:
                return

    def _start(self) -> float:
        """Find the first multipliers. Return the gain that a step from them should aim at."""
        searcher, flat, known = self._searcher, self._flat, self._memo.load()
        self._climb(self.state.multipliers, steps=0)  # so that the kernel's loading is not timed
        start, before = time.thread_time(), searcher.space.work[0]
        self._climb(flat.first_multipliers() if known is None else known, steps=1)
        seconds, work = time.thread_time() - start, 1e-9 * (searcher.space.work[0] - before)
        if seconds > max(_SLOW * work, _NOTICEABLE):
            searcher.slow_down(seconds / work)
            work = seconds
        if known is not None:
            return _LAST_GAIN * self.scale
        # The guess suits rows that count binary variables, and no others.
        is_guessed_well = flat.model.rows["is_set"][: flat.model.links].all()
        if (work > _WORTH_AN_LP or not is_guessed_well) and math.isfinite(self.bound):
            searcher.space.work[0] += 1e9 * _LP_WORK * flat.source.matrix.nnz
            if (lp := solve_lp(self._run, flat.source)) and self._climb(flat.multipliers(lp.duals)):
                self.means = lp.values[flat.order]
                return _LP_GAIN * self.scale
        return _GUESS_GAIN * self.scale

    def _climb(self, multipliers: Floats, steps: int = 1) -> bool:
        """Keep what a climb from these multipliers reaches, if that is no worse."""
        searcher, state = self._searcher, self.state._replace(multipliers=multipliers.copy())
        rule = _STEPS._replace(steps=steps)
        bound = searcher.climb(state, self.ceiling, rule) if searcher.propagate(state) else math.inf
        if bound == -math.inf or bound < self.bound:
            return False
        self.state, self.bound = state, math.inf if bound > self.ceiling else bound
        if total := searcher.view.scalars[0]["share_total"]:
            means = searcher.view.variables["share"] / total
            self.means = np.where(state.lower < state.upper, means, state.lower)
        return True
