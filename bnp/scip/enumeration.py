"""A closer that lists every column within the gap (Baldacci, Christofides and Mingozzi, 2008).

A solution within a cutoff uses only such columns, so whatever holds for them holds for the node.
Cuts then cost the pricer nothing, reduced costs thin the list, and a MIP finishes.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from bnp.base import tolerances
from bnp.colgen import box
from bnp.colgen.bound import lagrangean, slacks
from bnp.colgen.columns import Column, Columns, Floats, unit_rows
from bnp.colgen.context import ROUND_WORK, Context
from bnp.colgen.cuts import SubsetRow, violated_triples
from bnp.colgen.decisions import Node, Row, coefficients_of
from bnp.colgen.decomposition import Duals
from bnp.colgen.layout import Layout
from bnp.colgen.loop import RestrictedMaster
from bnp.colgen.lp import BoxedLP
from bnp.data.run import Run
from bnp.scip.column_mip import solve_over
from bnp.search.cutoffs import RisingCutoff
from bnp.search.driver import explore
from bnp.search.node import NodeSolver, OpenNode
from bnp.search.schedule import Step

_MOST_COLUMNS = 200_000  # about 150 MB
_MOST_MIP_COLUMNS = 30_000  # with more, SCIP's nodes are too slow to end
_LISTING_WORK, _SIFTING_WORK = 1.2e-5, 1e-7  # nominal seconds a column
_CUTS, _CUT_ROUNDS = 50, 30  # a round, and under one cutoff
_TAILING_OFF = 0.02  # the share of the gap that a round of cuts must close
_BOX = 30  # times the tree's: with every column at hand, the box only has to keep the LP feasible
_ENTERING = 150  # columns a round


def close_by_enumeration(
    context: Context, run: Run, node: Node, duals: Duals, bound: float
) -> Iterator[Step]:
    ceiling = context.decomposition.ceiling
    while min(run.upper, ceiling) == math.inf:
        yield Step(work=ROUND_WORK)
    # After rounds of pricing and cuts the gap is small, and lower cutoffs would only repeat work.
    is_at_once = run.upper < math.inf and not context.decomposition.ascent
    cutoff = run.cutoff if is_at_once else math.inf
    yield from explore(
        run,
        lambda run: _Enumeration(context),
        OpenNode(node.decisions, bound=bound, multipliers=duals, cutoff=cutoff),
        name=None if node.decisions else "enumeration",
        cutoffs=None if is_at_once else RisingCutoff(run, bound, ceiling=ceiling),
    )


class _Enumeration(NodeSolver):
    """It ends in a MIP, so it cannot tell what is left of a node."""

    def __init__(self, context: Context) -> None:
        self._context = context
        # What was of use under the last cutoff.
        self._cuts: list[Row] = []
        self._basis: list[Column] = []

    def solve(self, nodes: Sequence[OpenNode]) -> Iterator[Step]:
        (node,), context = nodes, self._context
        decomposition = context.decomposition
        assert decomposition.enumerator is not None
        view = Layout(decomposition, node.decisions).node
        listed = decomposition.enumerator(node.multipliers, view, node.cutoff, _MOST_COLUMNS)
        if listed is None:
            # After an ascent it has tried in earnest. Otherwise the pricer counts what it took.
            tried = 0.1 * _MOST_COLUMNS if decomposition.ascent else 0
            yield Step(work=ROUND_WORK + _LISTING_WORK * tried)
            return
        context.run.count(columns=len(listed))
        yield Step(work=4 * ROUND_WORK + _LISTING_WORK * len(listed))
        layout = Layout(decomposition, (*node.decisions, *self._cuts))
        listing = _Listing(context, layout, Columns(view.row_count, listed), node.cutoff)
        del listed
        try:
            yield from listing.exhaust(node.multipliers, self._basis)
        finally:
            self._cuts = [cut for cut in listing.binding if cut not in node.decisions]
            self._basis = listing.basis


class _Listing:
    """The columns of every solution within one cutoff. It prices by sifting them."""

    def __init__(self, context: Context, layout: Layout, columns: Columns, cutoff: float) -> None:
        self.binding: list[Row] = []
        self.basis: list[Column] = []
        self.center: Floats | None = None
        self._context, self._run, self._cutoff = context, context.run, cutoff
        self._layout, self._columns = layout, columns
        self._alive = np.ones(len(columns), dtype=bool)
        self._added = self._coefficients(layout.added)
        self._unit = context.cost_unit()
        self._lp = BoxedLP(context.run, layout, self._unit)
        self._bound = -math.inf

    def exhaust(self, duals: Duals, basis: list[Column]) -> Iterator[Step]:
        """Find the best solution within the cutoff, or show that there is none."""
        lp, self.center = self._lp, self._layout.vector(duals)
        first = np.argsort(self._reduced_costs(self.center), kind="stable")[: 2 * len(self.center)]
        lp.add([*basis, *(self._columns[index] for index in first.tolist())])
        width, stalled = _BOX * box.margin(self._layout, self.center, self._unit), 0
        for _ in range(_CUT_ROUNDS):
            before = self._bound
            for _ in lp.generate(self, width):
                work, lp.work = lp.work + ROUND_WORK + _SIFTING_WORK * len(self._columns), 0.0
                yield Step(work=work, bound=min(self._bound, self._cutoff))
            if lp.is_solved or self.is_closed:
                self.basis = list(lp.relaxation().columns)
            stalled += self._bound - before < _TAILING_OFF * (self._limit() - self._bound)
            if not lp.is_solved or stalled == 2 or not self._cut():
                break
        is_exhausted = self.is_closed
        if not is_exhausted and self._alive.sum() <= _MOST_MIP_COLUMNS:
            decisions = self._layout.node.decisions
            kept = [d for d in decisions if not isinstance(d, SubsetRow) or d in self.binding]
            layout = Layout(self._context.decomposition, tuple(kept))
            columns = self._columns.take(np.flatnonzero(self._alive).tolist())
            is_exhausted = yield from solve_over(
                self._context, layout, columns, self._cutoff, by_pairs=True
            )
        yield Step(work=ROUND_WORK, bound=math.inf if is_exhausted else -math.inf)

    @property
    def is_closed(self) -> bool:
        return self._bound > self._limit()

    def first_columns(self) -> list[Column]:
        return []

    def improving_columns(self, master: RestrictedMaster) -> list[Column]:
        vector = self._layout.signed(master.duals())
        reduced = self._reduced_costs(vector)
        self._tighten(vector, reduced)
        self.binding = [r for r in self._layout.duals(vector).extra if isinstance(r, SubsetRow)]
        negative = np.flatnonzero(self._alive & (reduced < -tolerances.REDUCED_COST * self._unit))
        best = negative[np.argsort(reduced[negative], kind="stable")[:_ENTERING]]
        return [] if self.is_closed else [self._columns[index] for index in best.tolist()]

    def _limit(self) -> float:
        return min(self._cutoff, self._run.cutoff)

    def _tighten(self, vector: Floats, reduced: Floats) -> None:
        """Raise the bound, and drop the columns that would lift it above the cutoff."""
        layout, block = self._layout, self._columns.block
        values = reduced + vector[layout.blocks][block]
        least = np.full(layout.node.block_count, math.inf)
        np.minimum.at(least, block[self._alive], values[self._alive])
        bound, _, is_bound = lagrangean(layout, vector, least)
        if is_bound:
            self._bound = max(self._bound, bound)
        if is_bound and not self.is_closed:
            self._alive &= values <= slacks(layout, vector, least, self._limit())[block]

    def _cut(self) -> bool:
        layout, relaxation = self._layout, self._lp.relaxation()
        if self._context.harvest(relaxation):
            return False
        single = (layout.upper[layout.rows] <= 1) & unit_rows(self._columns)
        found = (SubsetRow(items, upper=1) for items in violated_triples(relaxation, single, _CUTS))
        cuts = [cut for cut in found if cut not in layout.added]
        if not cuts:
            return False
        self._run.count(cuts=len(cuts))
        self._layout = Layout(self._context.decomposition, (*layout.node.decisions, *cuts))
        self._added = sparse.vstack([self._added, self._coefficients(cuts)], format="csr")
        self._lp.add_rows(self._layout)
        self._lp.work += 1e-4 * layout.node.row_count + 1e-8 * len(cuts) * len(self._columns)
        return True

    def _coefficients(self, rows: Sequence[Row]) -> sparse.csr_array:
        starts, positions, values = [0], [np.zeros(0, dtype=np.int64)], [np.zeros(0)]
        for row in rows:
            coefficients = coefficients_of(row, self._columns)
            positions.append(np.flatnonzero(coefficients))
            values.append(coefficients[positions[-1]])
            starts.append(starts[-1] + len(values[-1]))
        arrays = np.concatenate(values), np.concatenate(positions), starts
        return sparse.csr_array(arrays, shape=(len(rows), len(self._columns)))

    def _reduced_costs(self, vector: Floats) -> Floats:
        layout, columns = self._layout, self._columns
        earned = columns.dot(vector[layout.rows]) + vector[layout.blocks][columns.block]
        return columns.cost - earned - self._added.T @ vector[layout.first_added :]
