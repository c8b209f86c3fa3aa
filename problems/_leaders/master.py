"""The master over leading items (Ceselli, 2005, chapters 3 and 4), for `bnp.branch_and_price`.

Each item has a row, and a block for the bins that it leads.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

import branching
from bnp import (
    Close,
    Column,
    Count,
    Decision,
    Decomposition,
    Duals,
    Forbid,
    Node,
    Priced,
    Relaxation,
    Run,
    Solution,
    Step,
)
from pricers.jit import Floats, Ints
from pricers.leaders.counts import FOLLOWS, LeaderChoice
from pricers.leaders.pricer import LeaderPrices, LeaderSearch
from problems._leaders.heuristics import repair_bins, whole_counts
from problems._leaders.packing import Packing, bins_of

_COLUMNS = 30  # a round
_REPAIR_STEPS = 200
_MOST_COUNTS = 200  # that have a row or are branched on

Improvers = Mapping[str, Callable[[Run], Iterator[Step]]]


def decomposition(
    run: Run, packing: Packing, starts: Iterable[Ints], improvers: Improvers
) -> Decomposition:
    """Return the master, with the bins of some solutions as its first columns."""
    master, size = _Master(run, packing), len(packing)
    ends = _evenly_spaced(packing.ends, at_most=_MOST_COUNTS)
    rises = ends[np.diff(packing.least[ends], prepend=0) > 0]
    return Decomposition(
        rows=[(1, 1)] * size,
        blocks=[(0, 1)] * size,
        side_rows=[Count(tuple(range(end + 1)), lower=packing.least[end]) for end in rises],
        columns=[master.column(items) for leaders in starts for items in bins_of(leaders)],
        pricer=master.price,
        fixer=master.fix,
        branching=[
            branching.block_counts(range(end + 1) for end in ends),
            branching.block_usage,
            branching.balanced_split,
        ],
        solution=master.solution,
        heuristics=[master.round],
        improvers=improvers,
    )


def master_duals(master: Decomposition, by_item: Floats, by_leader: Floats) -> Duals:
    """Name the duals of a `LeaderLP`. A count's is how far the leaders' dual falls at its end."""
    falls = -np.diff(by_leader, append=0.0)
    rows = [row for row in master.side_rows if isinstance(row, Count)]
    return Duals(rows=by_item, blocks=by_leader, counts={r: falls[r.blocks[-1]] for r in rows})


def _evenly_spaced(values: Ints, at_most: int) -> Ints:
    """Return every so many of the values, the last among them."""
    stride = 1 + len(values) // at_most
    return values[(len(values) - 1) % stride :: stride]


class _Master:
    def __init__(self, run: Run, packing: Packing) -> None:
        self._run, self._packing = run, packing

    def column(self, items: Ints) -> Column:
        rows = tuple(items.tolist())
        return Column(cost=float(self._packing.cost[rows[0]]), rows=rows, block=rows[0])

    def price(self, duals: Duals, node: Node) -> Priced:
        best = self._search(duals, node, _COLUMNS)
        work = 2e-4 + 1e-9 * node.row_count * min(self._packing.capacity, 10**5)
        columns = [self.column(items) for items in best.sets]
        return Priced(columns, bounds=-best.bound, gave_up=not best.complete, work=work)

    def fix(self, duals: Duals, node: Node, cutoff: float) -> Sequence[Decision]:
        """Close the leaders that no solution within the cutoff has, by the bound of `LeaderChoice`.

        Counts that it cannot hold are left out, which only weakens it.
        """
        packing, choice = self._packing, LeaderChoice(len(self._packing))
        least, most, owner = limits = packing.root_limits()
        for count in node.of(Count):
            last, lower, upper = count.blocks[-1], count.lower, count.upper
            if len(count.blocks) == last + 1:
                least[last], most[last] = max(least[last], lower), min(most[last], upper)
            elif len(count.blocks) == 1 and lower > 0:
                owner[last] = last
        price = duals.blocks - self._search(duals, node, 1).bound
        if not choice.start(limits) or choice.bound(duals.rows, price) > cutoff:
            return [Close(tuple(range(len(packing))))]
        choice.narrow(cutoff)
        closing = np.flatnonzero((choice.limits.owner == FOLLOWS) & ~node.closed)
        return [Close(tuple(closing.tolist()))] if len(closing) else []

    def solution(self, relaxation: Relaxation) -> Solution | None:
        if (relaxation.values != 1).any():
            return None
        return self._packing.solution(self._favourite_leaders(relaxation))

    def round(self, relaxation: Relaxation) -> Iterable[Solution]:
        """Repair the LP's bins into a solution, which goes straight to the run."""
        counts = whole_counts(relaxation.usage)
        if (counts >= self._packing.least).all():
            start = counts[self._favourite_leaders(relaxation)]
            repair_bins(self._run, self._packing, counts, start, _REPAIR_STEPS)
        return ()

    def _favourite_leaders(self, relaxation: Relaxation) -> Ints:
        leaders = np.arange(len(self._packing))
        for index in np.argsort(relaxation.values).tolist():
            column = relaxation.columns[index]
            leaders[list(column.rows)] = column.block
        return leaders

    def _search(self, duals: Duals, node: Node, most: int) -> LeaderPrices:
        packing, is_closed, forbidden = self._packing, node.closed, None
        if node.of(Forbid):
            is_closed = is_closed | node.forbidden.diagonal()
            forbidden = np.ascontiguousarray(node.forbidden.T)
        room = np.where(is_closed, -1, packing.room)
        gain = duals.rows + duals.blocks - duals.cost_weight * packing.cost
        search = LeaderSearch(duals.rows, packing.weight, room, gain, forbidden, most=most)
        return search.finish(lambda: self._run.stopped)
