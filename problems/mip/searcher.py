"""The compiled search for blocks, with one thread's arrays and pointers."""

import math
import time

import numpy as np

from bnp import Run
from pricers.blocks.ascent import climb
from pricers.blocks.data import ORACLE, State, new_workspace
from pricers.blocks.propagation import propagate
from pricers.blocks.search import search
from pricers.search.subgradient import StepRule
from problems._shared.depth_first import StackSearch, set_cutoff
from problems.mip.arrays import checked
from problems.mip.blocks import Block
from problems.mip.flat import Flat
from problems.mip.oracles import Caller, FastOracle, Pointers

_NODE_STEPS = StepRule(steps=27, deflection=0.7, patience=3, shrink=0.6, growth=1.03)
_PYTHON_STEPS = 40  # steps on the pool save calls, so dear calls are worth more of them
_POLL = 0.03  # seconds between looks at the run from within a kernel


class Searcher(StackSearch):
    def __init__(self, run: Run, flat: Flat, is_assistant: bool = False) -> None:
        self.run, self.flat, self._caller = run, flat, Caller(run, is_assistant)
        self.is_sound = True
        """Whether the model's checker has taken every solution. If not, no bound holds."""
        blocks = dict.fromkeys(filter(None, flat.blocks))
        self._pointers = {block: self._point_at(block) for block in blocks}
        view, space = new_workspace(flat.model, self._oracles())
        rule = _NODE_STEPS._replace(steps=_PYTHON_STEPS) if self.takes_gil else _NODE_STEPS
        super().__init__(search, flat.model, flat.root_state(), view, space, rule)
        self._poll = self._caller.through_python(_Poll(run), 0)
        view.scalars["poll_entry"] = self._poll.entry

    @property
    def takes_gil(self) -> bool:
        return any(pointers.solve.takes_gil for pointers in self._pointers.values())

    def beside(self) -> StackSearch:
        """Return a search with a stack of its own, which takes turns with this one."""
        state = self.flat.root_state()
        return StackSearch(search, self.model, state, self.view, self.space, self._rule)

    def slow_down(self, factor: float) -> None:
        """Note that the user's functions take so many times longer than they were said to."""
        for block in self._pointers:
            if block.user:
                block.user.slow_down(factor)
        for field in ("work", "work_per_variable"):
            self.space.oracles[field][self.space.oracles["is_checked"] != 0] *= factor

    def propagate(self, state: State) -> bool:
        return propagate(self.model, state, self.view, self.space, True)

    def climb(self, state: State, cutoff: float, rule: StepRule) -> float:
        """Raise the bound of a propagated state, and return it."""
        set_cutoff(self.view, self.run, cutoff := min(cutoff, self.run.cutoff))
        bound = climb(self.model, state, self.view, self.space, rule, cutoff, True)
        self.offer()
        return bound

    def examine(self, state: State) -> None:
        """Check the user's functions at the latest costs, within a state's bounds."""
        starts = self.model.starts.tolist()
        for block, first, end in zip(self.flat.blocks, starts, starts[1:], strict=False):
            if block and block.user and not self.run.stopped:
                arrays = self.view.reduced, state.lower, state.upper
                block.user.examine(*(array[first:end].copy() for array in arrays))

    def offer(self) -> None:
        """Hand over the solution that a kernel has met, or raise the error of a pricer's fault."""
        scalars, run, flat = self.view.scalars[0], self.run, self.flat
        faulty, has_solution = int(scalars["faulty"]), scalars["has_solution"]
        scalars["found"], scalars["has_solution"], scalars["faulty"] = False, False, -1
        if has_solution:
            if (solution := checked(run, flat.source, flat.values(self.view.best))) is not None:
                run.offer(solution)
            else:
                self._look_for_broken_rows()
        raised, self._caller.raised = self._caller.raised, None
        if raised is not None and not isinstance(raised, Exception):
            raise raised
        if faulty >= 0 and (raised or not run.stopped):
            if (block := flat.blocks[faulty]) and block.user:
                raise block.user.explain(self.space.frame, raised)
            raise RuntimeError(f"the pricer of block {faulty} has failed") from raised

    def _look_for_broken_rows(self) -> None:
        self.is_sound = False
        points = np.split(self.view.best, self.model.starts[1:-1])
        for block, point in zip(self.flat.blocks, points, strict=True):
            if block and block.user:
                block.user.check_point(point)

    def _point_at(self, block: Block) -> Pointers:
        assert isinstance(block.oracle, FastOracle)
        return block.oracle.pointers(self._caller)

    def _oracles(self) -> np.ndarray:
        oracles = np.zeros(len(self.flat.blocks), ORACLE)
        for oracle, block in zip(oracles, filter(None, self.flat.blocks), strict=False):
            solve, losses, *rest = self._pointers[block]
            oracle["entry"], oracle["closure"] = solve.entry, solve.closure
            oracle["work"], oracle["work_per_variable"], oracle["is_checked"] = rest
            if losses:
                oracle["losses_entry"], oracle["losses_closure"] = losses.entry, losses.closure
        return oracles


class _Poll:
    """Returns the calls until the next poll, or NaN to stop. The clock decides nothing else."""

    def __init__(self, run: Run) -> None:
        self._run, self._calls, self._last = run, 1.0, time.monotonic()

    def __call__(self) -> float:
        last, self._last = self._last, time.monotonic()
        self._calls = max(1.0, self._calls * _POLL / max(self._last - last, _POLL / 4))
        return math.nan if self._run.stopped else self._calls
