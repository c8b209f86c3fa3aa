"""One district's least reduced cost, for each number of its blocks that may open."""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from bnp import Count, Node, Run, Step
from pricers.allocation.data import SUM_ERROR, UNDECIDED
from pricers.choice.space import ChoiceSpace
from pricers.jit import Floats, Ints
from pricers.records import Records
from pricers.search.subgradient import StepRule
from problems._allocation.lagrangean import Lagrangean
from problems._allocation.part import Layouts
from problems._allocation.search import close_by_search
from problems._allocation.structure import Allocation, Layout
from problems._shared.inner_run import InnerRun

_STEPS = StepRule(steps=150, deflection=0.8, patience=4, shrink=0.7, growth=1.15)
_GAIN = 0.02  # of the items' multipliers, which a first step aims for
# A search leaves a share of its objective open. So that is shifted to a small part of the
# multipliers: far below what `optimal` allows the whole, and far above the noise of the sums.
_LEVEL, _LEFT_OPEN = 0.02, 1.1e-9
_SETUP_WORK = 2e-3


class District:
    """It has one more block, which is always open, for the items that it does not serve."""

    def __init__(
        self,
        run: Run,
        blocks: Records,
        opened: Ints,
        options: Records,
        outside: Floats,
        scale: float,
        space: ChoiceSpace,
    ) -> None:
        """`outside` is what each item pays if it is not served. `scale` sums their multipliers."""
        self._run, self._scale, self._space = run, scale, space
        cells = options["block"], options["item"], 0
        cost = np.full((len(blocks) + 1, len(outside), 1), math.inf)
        weight = np.zeros(cost.shape, dtype=np.int64)
        cost[cells], weight[cells], cost[-1, :, 0] = options["cost"], options["weight"], outside
        self._allocation = Allocation(
            cost=cost,
            weight=weight,
            capacity=np.append(blocks["capacity"], 0),
            fixed=np.append(blocks["fixed"], 0.0),
            encode=Layout._asdict,
            decode=lambda solution: Layout(**solution),
        )
        decisions = tuple(Count((block,), lower=1) for block in [*opened.tolist(), len(blocks)])
        self._node = Node(decisions, block_count=len(cost), row_count=len(outside))
        self._free = Lagrangean(self._allocation, self._node, space)
        self.bounds = self._bounds_at(self._free.state.multipliers)
        """For each number of open blocks."""
        self.optima: dict[int, Layout] = {}
        self._searches: dict[int, Generator[float, None, None]] = {}

    def inherit(self, parent: "District", place: Ints) -> None:
        """Take over what was proved before a branching. `place` is each item's there, or -1.

        An option that is new costs no less than leaving its item out did. So a plan got cheaper by
        no more than leaving items out has.
        """
        before, outside = parent._allocation.cost[-1, :, 0], np.zeros(parent._node.row_count)
        outside[place[place >= 0]] = self._allocation.cost[-1, place >= 0, 0]
        is_cheaper = outside < before
        if (saving := (before[is_cheaper] - outside[is_cheaper]).sum()) == math.inf:
            return
        self.bounds = np.maximum(self.bounds, parent.bounds - saving)
        for count, old in parent.optima.items() if saving == 0 else ():
            block = np.append(old.block, len(self.bounds) - 1)[place]
            layout = Layout(block, np.zeros_like(block), old.is_open)
            noise = SUM_ERROR * self._scale
            if self._allocation.cost_of(layout) <= parent._allocation.cost_of(old) + noise:
                self.optima[count] = layout

    def advance(self, count: int) -> float:
        """Raise the bound for this many open blocks, and return the work that it took."""
        if count not in self._searches:
            self._searches[count] = self._search(count)
        return next(self._searches[count], math.inf)

    def _bounds_at(self, multipliers: Floats) -> Floats:
        """The Lagrangean bound opens the blocks of least value, however many there must be."""
        free, bounds = self._free, np.full(self._node.block_count, math.inf)
        free.state.multipliers[:] = multipliers
        if (bound := free.evaluate()) < math.inf:
            blocks = free.view.blocks[free.state.status == UNDECIDED]
            least = free.view.scalars[0]["opened"] - 1
            sums = np.append(0.0, np.sort(blocks["value"]).cumsum())
            bounds[least : least + len(sums)] = bound + sums - blocks["value"] @ blocks["used"]
        return bounds

    def _search(self, count: int) -> Generator[float, None, None]:
        shift = _LEVEL * self._scale - self.bounds[count]
        assert self._allocation.fixed is not None
        allocation = replace(
            self._allocation,
            fixed=np.append(self._allocation.fixed[:-1], shift),
            counts=[Count(tuple(range(len(self.bounds))), lower=count + 1, upper=count + 1)],
        )
        run = InnerRun(self._run, Layouts(allocation.cost_of))
        root = Lagrangean(allocation, self._node, self._space)
        root.state.multipliers[:] = self._free.state.multipliers
        root.view.scalars["target_gain"] = _GAIN * self._scale
        run.prove(root.ascend(run, _STEPS))
        self.bounds = np.maximum(self.bounds, self._bounds_at(root.state.multipliers))
        steps, step = None, Step(work=_SETUP_WORK + root.take_work())
        while True:
            run.prove(step.bound)
            lower = run.lower * (1 - math.copysign(_LEFT_OPEN, run.lower))
            self.bounds[count] = max(self.bounds[count], lower - shift)
            if run.solution is not None and run.lower == run.upper:
                self.optima[count] = Layout(**run.solution)
            yield step.work
            steps = steps or close_by_search(run, root, run.lower)
            if run.stopped or (following := next(steps, None)) is None:
                return
            step = following
