"""A master LP outside SCIP's tree, for dives and for pools of enumerated columns."""

import copy
from collections.abc import Iterable, Iterator

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from bnp.base import tolerances
from bnp.colgen import box
from bnp.colgen.columns import Column, Columns, Floats
from bnp.colgen.context import simplex_work
from bnp.colgen.decisions import coefficients_of
from bnp.colgen.decomposition import Relaxation
from bnp.colgen.layout import Layout
from bnp.colgen.loop import Pricing, generate_columns
from bnp.colgen.simplex import limits
from bnp.data.run import Run

_SLICE_WORK = 0.05  # `LP.solve` holds the GIL, so it must return often
_WIDENINGS = 8  # an LP that still needs its box after these is taken for infeasible


class BoxedLP:
    """An LP that is always feasible, as every row has artificial columns that box its dual."""

    def __init__(self, run: Run, layout: Layout, unit: float) -> None:
        self.columns = Columns(layout.node.row_count)
        self.layout, self.work = layout, 0.0
        self.is_solved = False
        """Whether `generate` ended at an optimum of the node, with no artificial column in it."""
        self._run, self._unit = run, unit
        self._known: set[Column] = set()
        self._lp = LP()
        self._lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, tolerances.LP_DUAL)
        self._artificials = box.artificials(layout, slice(None))
        self._enabled = np.zeros(0, dtype=bool)
        self._values, self._value = np.zeros(0), 0.0
        self._width, self._boxes = 0.0, 0
        self._box_costs: list[float] = []
        self._use_dual = False
        lower, upper = self._sides(layout)
        self._lp.addRows([[] for _ in lower], lower, upper)
        self._lp.addCols([[entry] for entry in self._artificials])

    def __contains__(self, column: object) -> bool:
        return column in self._known

    def add(self, columns: Iterable[Column]) -> int:
        new = [column for column in dict.fromkeys(columns) if column not in self._known]
        if not new:
            return 0
        layout = self.layout
        entries = [[*c.entries(), (layout.blocks.start + c.block, 1.0)] for c in new]
        if layout.added:
            table = layout.added_coefficients(Columns(self.columns.row_count, new))
            for row, position in np.argwhere(table).tolist():
                entries[position].append((layout.first_added + row, table[row, position]))
        self._lp.addCols(entries, [column.cost / self._unit for column in new])
        self._known.update(new)
        self.columns.extend(new)
        self._enabled = np.concatenate([self._enabled, np.ones(len(new), dtype=bool)])
        self.work += 1e-5 * len(new)
        return len(new)

    def add_rows(self, layout: Layout) -> None:
        """Switch to a layout with more rows, which using no columns must satisfy."""
        first, offset = len(self.layout), len(self._artificials)
        entries = []
        for row in layout.added[first - layout.first_added :]:
            coefficients = coefficients_of(row, self.columns)
            used = np.flatnonzero(coefficients)
            entries.append(list(zip((offset + used).tolist(), coefficients[used], strict=True)))
        lower, upper = self._sides(layout)
        self._lp.addRows(entries, lower[first:], upper[first:])
        self.layout, self._use_dual = layout, True

    def move_to(self, layout: Layout) -> None:
        """Switch to a layout with the same rows, but other limits and restrictions."""
        lower, upper = self._sides(layout)
        changed = (layout.lower != self.layout.lower) | (layout.upper != self.layout.upper)
        for row in np.flatnonzero(changed).tolist():
            self._lp.chgSide(row, lower[row], upper[row])
        enabled = layout.allows(self.columns)
        for index in np.flatnonzero(enabled != self._enabled).tolist():
            limit = self._lp.infinity() if enabled[index] else 0.0
            self._lp.chgBound(len(self._artificials) + index, 0.0, limit)
        self.layout, self._enabled, self._use_dual = layout, enabled, True

    def generate(self, pricing: Pricing, width: float) -> Iterator[None]:
        """Generate columns, from a box of this half-width, and yield after each LP."""
        self._width, self._boxes, self.is_solved = width, 0, False
        for _ in generate_columns(self, pricing):
            if not self._boxes:
                self.widen_box(pricing.center)
            if not self.solve():
                return
            yield
        self.is_solved = not (pricing.is_closed or self.box_use())

    def widen_box(self, center: Floats | None) -> bool:
        """Keep the duals of the problem's rows within the next width of a center."""
        if center is None or self._boxes == _WIDENINGS:
            return False
        self.set_box(center, self._width * box.WIDENING**self._boxes)
        self._boxes += 1
        return True

    def set_box(self, center: Floats, width: float) -> None:
        layout = self.layout
        equal, multipliers = (layout.lower == layout.upper).tolist(), center.tolist()
        # Block and count duals follow from the others, so their box only has to be wide.
        rows = layout.node.row_count
        wide = width * (1 + rows)
        self._box_costs = [
            box.cost(multipliers[row], sign, width if row < rows else wide, equal[row]) / self._unit
            for row, sign in self._artificials
        ]
        for index, cost in enumerate(self._box_costs):
            self._lp.chgObj(index, cost)

    def value_under(self, other: Layout) -> float | None:
        """Solve a node's LP over the columns at hand, in the box. Return None if that fails.

        The node may lack some of the added rows. Their artificial columns then cost nothing:
        SoPlex would go on from a wrong basis if the rows themselves were made free.
        """
        layout, kept = copy.copy(self.layout), set(other.added)
        layout.node = other.node
        self.move_to(layout)
        for index, (row, _) in enumerate(self._artificials):
            if row >= layout.first_added:
                is_kept = layout.added[row - layout.first_added] in kept
                self._lp.chgObj(index, self._box_costs[index] * is_kept)
        return self._value if self.solve() else None

    def solve(self) -> bool:
        """Return whether the LP was solved, before the run stopped or the solver failed."""
        size = len(self.layout), len(self.columns.entries[0])
        limit = max(20, int(_SLICE_WORK / simplex_work(1, *size)))
        self._lp.setIntParam(SCIP_LPPARAM.LPITLIM, limit)
        for _ in range(100 + 100 * size[0] // limit):
            try:
                value = self._lp.solve(dual=self._use_dual)
            except Exception:  # pyscipopt reports numerical failure with no class of its own
                return False
            iterations = self._lp.getNIterations()
            self._run.count(iterations=iterations)
            self.work += simplex_work(iterations + 5, *size)
            if self._lp.isOptimal():
                self._values, self._use_dual = np.array(self._lp.getPrimal()), False
                self._value = float(value * self._unit)
                return True
            if iterations < limit or self._run.stopped:
                break
        return False

    def farkas_ray(self) -> None:
        return None

    def value(self) -> float:
        return self._value

    def duals(self) -> Floats:
        return self._unit * np.array(self._lp.getDual())

    def box_use(self) -> float:
        values = self._values[: len(self._artificials)]
        return float(values[values > tolerances.INTEGRALITY].sum()) / len(self.layout)

    def usage(self) -> Floats:
        values = self._values[len(self._artificials) :]
        return np.bincount(self.columns.block, values, self.layout.node.block_count).astype(float)

    def relaxation(self) -> Relaxation:
        values = self._values[len(self._artificials) :]
        used = np.flatnonzero(values > tolerances.LP_DUAL)
        columns = self.columns.take(used.tolist())
        return Relaxation(node=self.layout.node, columns=columns, values=values[used])

    def _sides(self, layout: Layout) -> tuple[list[float], list[float]]:
        return limits(self._lp, layout.lower), limits(self._lp, layout.upper)
