"""A closer that lists every column within the gap (Baldacci, Christofides and Mingozzi, 2008).

A solution within a cutoff uses only such columns, so whatever holds for them holds for the node.
Cuts then cost the pricer nothing, reduced costs thin the list, and a MIP finishes.
"""

import math
from collections.abc import Generator, Iterator, Sequence

import numpy as np
from scipy import sparse

from bnp.base import tolerances
from bnp.colgen import box
from bnp.colgen.columns import Column, Columns, Floats
from bnp.colgen.context import ROUND_WORK, Context
from bnp.colgen.cuts import SubsetRow, violated_triples
from bnp.colgen.decisions import Node, Row
from bnp.colgen.decomposition import Duals, Step
from bnp.colgen.layout import Layout
from bnp.colgen.lp import BoxedLP
from bnp.data.run import Run
from bnp.scip.column_mip import solve_over
from bnp.search.cutoffs import RisingCutoff

_MOST_COLUMNS = 200_000  # about 150 MB
_MOST_MIP_COLUMNS = 30_000
_LISTING_WORK = 1.2e-5  # a column
_CUTS, _CUT_ROUNDS = 50, 30
_TAILING_OFF = 0.02  # the share of the gap that a round of cuts must close
_BOX = 30  # times the tree's: with every column at hand, the box only has to keep the LP feasible
_ENTERING = 150  # columns a round
_WIDENINGS = 8


def close_by_enumeration(
    context: Context, run: Run, node: Node, duals: Duals, bound: float
) -> Iterator[Step]:
    enumerator = context.decomposition.enumerator
    assert enumerator is not None
    while min(run.upper, context.decomposition.ceiling) == math.inf:
        yield Step(work=ROUND_WORK)
    cutoffs = RisingCutoff(run, bound, ceiling=context.decomposition.ceiling)
    cuts: list[Row] = []
    basis: list[Column] = []
    while not cutoffs.is_finished:
        cutoff = cutoffs.next()
        if (listed := enumerator(duals, node, cutoff, _MOST_COLUMNS)) is None:
            yield Step(work=0.1 * _LISTING_WORK * _MOST_COLUMNS)
            if cutoffs.retreat():
                continue
            return
        run.count(columns=len(listed))
        effort = 4 * ROUND_WORK + _LISTING_WORK * len(listed)
        yield Step(work=effort)
        layout = Layout(context.decomposition, (*node.decisions, *cuts))
        pool = _Pool(context, layout, Columns(node.row_count, listed), cutoff)
        del listed
        is_overtaken = False
        for step in pool.exhaust(duals, basis):
            effort += step.work
            yield step
            if is_overtaken := cutoff < run.lower:
                break
        if not (pool.is_exhausted or is_overtaken):
            return
        cuts, basis = [cut for cut in pool.binding if cut not in node.decisions], pool.basis
        yield Step(work=0.0, bound=cutoffs.exhausted(effort))


class _Pool:
    """The columns of every solution within one cutoff."""

    def __init__(self, context: Context, layout: Layout, columns: Columns, cutoff: float) -> None:
        self.is_exhausted = False
        self.binding: list[Row] = []
        self.basis: list[Column] = []
        self._context, self._run, self._cutoff = context, context.run, cutoff
        self._layout, self._columns = layout, columns
        self._alive = np.ones(len(columns), dtype=bool)
        self._added = self._coefficients(layout.added)
        self._unit = context.cost_unit()
        self._lp = BoxedLP(context.run, layout, self._unit)
        self._bound = -math.inf

    def exhaust(self, duals: Duals, basis: list[Column]) -> Iterator[Step]:
        """Find the best solution within the cutoff, or show that there is none."""
        center = self._layout.vector(duals)
        reduced = self._reduced_costs(center)
        first = np.argsort(reduced, kind="stable")[: 2 * len(center)]
        self._lp.add([*basis, *(self._columns[index] for index in first.tolist())])
        width = _BOX * box.margin(self._layout, center, self._unit)
        stalled = 0
        for _ in range(_CUT_ROUNDS):
            before = self._bound
            is_solved = yield from self._solve_lp(center, width)
            stalled += self._bound - before < _TAILING_OFF * (self._limit() - self._bound)
            if not is_solved or self._bound > self._limit() or stalled == 2 or not self._cut():
                break
        if self._bound > self._limit():
            self.is_exhausted = True
        elif self._alive.sum() <= _MOST_MIP_COLUMNS:
            decisions = self._layout.node.decisions
            kept = [d for d in decisions if not isinstance(d, SubsetRow) or d in self.binding]
            layout = Layout(self._context.decomposition, tuple(kept))
            columns = self._columns.take(np.flatnonzero(self._alive).tolist())
            self.is_exhausted = yield from solve_over(self._context, layout, columns, self._cutoff)
        yield Step(work=ROUND_WORK)

    def _limit(self) -> float:
        return min(self._cutoff, self._run.cutoff)

    def _solve_lp(self, center: Floats, width: float) -> Generator[Step, None, bool]:
        """Solve the LP over the whole pool by sifting. Return whether that succeeded."""
        lp, noise = self._lp, tolerances.REDUCED_COST * self._unit
        for widening in range(_WIDENINGS):
            lp.set_box(center, width * box.WIDENING**widening)
            while True:
                if lp.solve() is None:
                    return False
                vector = self._layout.signed(lp.duals())
                reduced = self._reduced_costs(vector)
                self._tighten(vector, reduced)
                work, lp.work = lp.work + ROUND_WORK + 1e-7 * len(reduced), 0.0
                yield Step(work=work, bound=min(self._bound, self._cutoff))
                self.binding = [
                    row for row in self._layout.duals(vector).extra if isinstance(row, SubsetRow)
                ]
                if self._bound > self._limit():
                    self.basis = list(lp.relaxation().columns)
                    return True
                negative = np.flatnonzero(self._alive & (reduced < -noise))
                best = negative[np.argsort(reduced[negative], kind="stable")[:_ENTERING]]
                if not (new := [c for i in best.tolist() if (c := self._columns[i]) not in lp]):
                    break
                lp.add(new)
            if not lp.uses_box():
                return True
        return False

    def _tighten(self, vector: Floats, reduced: Floats) -> None:
        """Raise the bound, and drop the columns whose reduced cost exceeds the gap that is left.

        A solution costs at least the multipliers' value plus its columns' reduced costs.
        """
        layout = self._layout
        least = np.zeros(layout.node.block_count)
        np.minimum.at(least, self._columns.block[self._alive], reduced[self._alive])
        terms = np.concatenate(
            [vector * layout.pressed(vector), least[least < 0] * layout.uses()[1][least < 0]]
        )
        bound = terms.sum() - tolerances.SUMMATION * abs(terms).sum()
        self._alive &= bound + reduced.clip(min=0) <= self._limit()
        self._bound = max(self._bound, float(bound))

    def _cut(self) -> bool:
        layout, relaxation = self._layout, self._lp.relaxation()
        self.basis = list(relaxation.columns)
        if self._context.harvest(relaxation):
            return False
        _, row, value = self._columns.entries
        single = layout.upper[layout.rows] <= 1
        single[row[value != 1]] = False
        cuts = [c for c in violated_triples(relaxation, single, _CUTS) if c not in layout.added]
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
            coefficients = row.coefficients(self._columns)
            positions.append(np.flatnonzero(coefficients))
            values.append(coefficients[positions[-1]])
            starts.append(starts[-1] + len(values[-1]))
        arrays = np.concatenate(values), np.concatenate(positions), starts
        return sparse.csr_array(arrays, shape=(len(rows), len(self._columns)))

    def _reduced_costs(self, vector: Floats) -> Floats:
        layout, columns = self._layout, self._columns
        earned = columns.dot(vector[layout.rows]) + vector[layout.blocks][columns.block]
        return columns.cost - earned - self._added.T @ vector[layout.first_added :]
