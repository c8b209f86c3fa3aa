"""What comes before any tree: quick bounds, greedy packings, the local search and the root LP."""

import math

from bnp import Run
from bnp.search import Memo
from pricers.cutting.filling import Filling
from pricers.cutting.pattern_lp import MOST_ITEMS
from pricers.cutting.patterns import Plan
from problems.bin_packing.bounds import dual_feasible_bound, length_bound, volume_bound
from problems.bin_packing.completion import complete_bins
from problems.bin_packing.repacker import Repacker, suits_repacking
from problems.bin_packing.search import Search, new_search
from problems.bin_packing.sizes import Sizes

_EFFORT, _TOTAL_EFFORT = 500, 1_000_000  # of `Filling`: for a bin, and over all sizes


class Opening:
    """Making one proves the quick bounds and offers a greedy packing."""

    def __init__(self, run: Run, sizes: Sizes) -> None:
        self._run, self._sizes = run, sizes
        self.plan: Plan = []
        """A packing, though perhaps one that the supply does not allow."""
        self.repacker: Repacker | None = None
        self.search: Search | None = None
        if not len(sizes.weight):
            run.offer(sizes.solution([]))
            run.prove(math.inf)
        else:
            self.plan = self._fill_bars() if sizes.bars.are_counted else self._fill_bins()

    def solve_root(self, *, closers: bool) -> None:
        """Start the local search and the compiled LP, each where it suits the instance."""
        run, sizes = self._run, self._sizes
        if closers and not run.stopped and suits_repacking(sizes):
            self.repacker = Repacker(run, sizes, self.plan)
            self.repacker.keep_pace(0.0)
        if run.stopped or not suits_dense_lp(sizes):
            return
        memo = Memo(run, "root LP")
        if closers and memo.load() is None:
            with run.part("completion"):
                complete_bins(run, sizes)
            if run.lower == run.upper:
                return
        basis, was_solved = memo.load() or ([pattern for pattern, _ in self.plan], False)
        with run.part("root LP"):
            self.search = new_search(run, sizes, [(pattern, 1) for pattern in basis])
            self.search.has_plunged = was_solved
            for work in self.search.solve_root():
                if self.repacker:
                    self.repacker.keep_pace(work)
                if run.stopped and sizes.bars.are_counted:
                    break
        memo.store((self.search.packer.lp.patterns(), was_solved or not run.stopped))

    @property
    def _effort(self) -> int:
        return min(_EFFORT, _TOTAL_EFFORT // (len(self._sizes.weight) * len(self._sizes.kinds)))

    def _fill_bins(self) -> Plan:
        """Try each better bound and packing only if a gap is left."""
        run, sizes = self._run, self._sizes
        run.exact = bool(sizes.bars.cost[0] == 1)  # bins are counted in whole numbers
        best, least = Filling(sizes.weight, sizes.demand, sizes.bars), volume_bound(sizes)
        if best.used[0] > least:
            least = max(least, dual_feasible_bound(sizes))
        run.prove(sizes.cost_of_bins(least))
        if best.used[0] > least:
            fuller = Filling(sizes.weight, sizes.demand, sizes.bars, self._effort)
            best = fuller if fuller.used[0] < best.used[0] else best
        plan = best.plan()
        if best.used[0] <= sizes.supply[0]:
            run.offer(sizes.solution(plan))
        return plan

    def _fill_bars(self) -> Plan:
        run, sizes = self._run, self._sizes
        run.prove(length_bound(sizes))
        filling = Filling(sizes.weight, sizes.demand, sizes.bars, self._effort, sizes.supply)
        plan = filling.plan()
        if filling.cost < math.inf:
            run.offer(sizes.solution(plan))
        return plan


def suits_dense_lp(sizes: Sizes) -> bool:
    return len(sizes.weight) + 2 * (len(sizes.kinds) - 1) <= MOST_ITEMS
