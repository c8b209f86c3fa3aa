"""The restricted master as a SCIP model. Everything that touches its variables is here."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscipopt import SCIP_PARAMSETTING, Expr, ExprCons, Model

from bnp.base import tolerances
from bnp.colgen import box
from bnp.colgen.columns import Column, Columns, Floats
from bnp.colgen.context import simplex_work
from bnp.colgen.decisions import Row, coefficients_of
from bnp.colgen.decomposition import Relaxation
from bnp.colgen.layout import Layout
from bnp.scip.models import new_model

_BOXES = 2  # nested; SCIP cannot change a cost while solving, so widening removes the inner one
_PATIENCE = 3  # times that only the artificials in use are removed, before the whole box goes
_ENDLESS_PLUNGE = 1_000_000
_NO_OBJECTIVE = 1e15  # an objective limit that any real bound stays under

# These all reason as if the columns at hand were the only ones.
_PROPAGATORS = "dualfix genvbounds obbt nlobbt probing pseudoobj redcost rootredcost vbounds"


@dataclass
class AddedRow:
    """A constraint for a `Row`, and how many of the master's columns it has been given."""

    constraint: Any
    synced: int = 0


@dataclass(frozen=True)
class Inheritance:
    """What a SCIP node has from its ancestors."""

    rows: dict[Row, AddedRow]
    disabled: NDArray[np.uint8]
    """Packed flags of the columns already fixed at zero."""


class Master:
    """One SCIP model, for the subtree under the node whose layout it is built from."""

    def __init__(self, layout: Layout, unit: float, center: Floats | None) -> None:
        self.model, self.unit = _bare_model(), unit
        self.columns = Columns(layout.node.row_count)
        self.is_feasible = True
        """Whether SCIP's latest LP had an optimum."""
        self._usage = np.zeros(layout.node.block_count)
        self._known: set[Column] = set()
        self._variables: list[Any] = []
        self._layout = layout
        self._constraints = [
            self.model.addCons(_sides(lower, upper), modifiable=True, separate=False)
            for lower, upper in zip(layout.lower.tolist(), layout.upper.tolist(), strict=True)
        ]
        self._boxes = [] if center is None else self._build_boxes(layout, center)
        self._widenings = self._iterations = 0
        self._added: list[AddedRow] = []
        self._enabled: list[int] = []
        self._disabled = np.zeros(0, dtype=bool)

    def __contains__(self, column: object) -> bool:
        return column in self._known

    @property
    def is_empty(self) -> bool:
        """Whether the current node has no column that it may use."""
        return not self._enabled

    def begin(self) -> Inheritance:
        """Switch to the transformed problem. Coefficients added to the original are lost."""
        model, first = self.model, self._layout.first_added
        constraints = [model.getTransformedCons(constraint) for constraint in self._constraints]
        self._constraints = constraints[:first]
        self._boxes = [
            [model.getTransformedVar(artificial) for artificial in layer] for layer in self._boxes
        ]
        rows = dict(zip(self._layout.added, map(AddedRow, constraints[first:]), strict=True))
        return Inheritance(rows, np.zeros(0, dtype=np.uint8))

    def enter(self, layout: Layout, inherited: Inheritance) -> None:
        """Apply a node's decisions to every column, wherever in the tree it was made."""
        self._layout = layout
        self._added = [inherited.rows.get(row) or self._new_row(row) for row in layout.added]
        self._disabled = ~layout.allows(self.columns)
        already = np.zeros(len(self.columns), dtype=bool)
        flags = np.unpackbits(inherited.disabled)[: len(already)]
        already[: len(flags)] = flags
        for index in np.flatnonzero(self._disabled & ~already).tolist():
            self.model.chgVarUb(self._variables[index], 0.0)
        self._enabled = np.flatnonzero(~self._disabled).tolist()
        for row, added in zip(layout.added, self._added, strict=True):
            if added.synced < len(self.columns):
                missed = self.columns._since(added.synced)
                self._extend(added, coefficients_of(row, missed))

    def inheritance(self) -> Inheritance:
        """Return what the current node's children inherit."""
        rows = dict(zip(self._layout.added, self._added, strict=True))
        return Inheritance(rows, np.packbits(self._disabled))

    def add(self, columns: Iterable[Column]) -> int:
        """Add the columns that are new, and return their number."""
        new = [column for column in dict.fromkeys(columns) if column not in self._known]
        model, constraints = self.model, self._constraints
        first_block = self._layout.blocks.start
        for column in new:
            # An upper bound of 1 would have a dual of its own, which pricing knows nothing of.
            variable = model.addVar("c", "I", obj=column.cost / self.unit, pricedVar=True)
            for row, coefficient in column.entries():
                model.addConsCoeff(constraints[row], variable, coefficient)
            model.addConsCoeff(constraints[first_block + column.block], variable, 1.0)
            self._enabled.append(len(self._variables))
            self._variables.append(variable)
        self._known.update(new)
        self.columns.extend(new)
        if self._added:
            table = self._layout.added_coefficients(Columns(self.columns.row_count, new))
            for added, coefficients in zip(self._added, table, strict=True):
                self._extend(added, coefficients)
        return len(new)

    def duals(self) -> Floats:
        return self.unit * np.array([self.model.getDualsolLinear(c) for c in self._all_rows()])

    def farkas_ray(self) -> Floats | None:
        if self.is_feasible:
            return None
        return np.array([self.model.getDualfarkasLinear(c) for c in self._all_rows()])

    def value(self) -> float:
        return float(self.unit * self.model.getLPObjVal())

    def relaxation(self) -> Relaxation:
        values = np.array([self._variables[index].getLPSol() for index in self._enabled])
        used = np.flatnonzero(values > tolerances.LP_DUAL)
        columns = self.columns.take(self._enabled[position] for position in used.tolist())
        relaxation = Relaxation(node=self._layout.node, columns=columns, values=values[used])
        self._usage = relaxation.usage
        return relaxation

    def usage(self) -> Floats:
        """Return that of the latest `relaxation`: reading every column's value is slow."""
        return self._usage

    def box_use(self) -> float:
        """Return the mean value of the artificial columns in a row."""
        values = (artificial.getLPSol() for layer in self._boxes for artificial in layer)
        return sum(value for value in values if value > tolerances.LP_DUAL) / len(self._layout)

    def widen_box(self, center: Floats | None) -> bool:
        """Remove artificial columns that the LP uses, in this subtree."""
        for layer in self._boxes:
            if in_use := [
                artificial for artificial in layer if artificial.getLPSol() > tolerances.LP_DUAL
            ]:
                self._widenings += 1
                for artificial in in_use if self._widenings % _PATIENCE else layer:
                    self.model.chgVarUb(artificial, 0.0)
                return True
        return False

    def limit_objective(self, upper: float) -> None:
        """Tell SCIP of the incumbent, which guides its choice of nodes."""
        limit = (upper + abs(upper) * tolerances.INTEGRALITY) / self.unit + tolerances.INTEGRALITY
        if limit < self.model.getObjlimit():
            self.model.setObjlimit(limit)

    def plunge(self, is_on: bool) -> None:
        """Make SCIP stay with a node's children however deep they go, or leave that to it."""
        for name in ("minplungedepth", "maxplungedepth"):
            self.model.setParam(f"nodeselection/bfs/{name}", _ENDLESS_PLUNGE if is_on else -1)

    def scaled_bound(self, bound: float) -> float:
        """Return a bound as SCIP takes it. An infinite one cuts the node off."""
        return float(np.clip(bound / self.unit, -self.model.infinity(), 2 * _NO_OBJECTIVE))

    def new_iterations(self) -> tuple[int, float]:
        """Return the simplex iterations since the last call, and their work."""
        before, self._iterations = self._iterations, self.model.getNLPIterations()
        entries = len(self.columns.entries[0]) * len(self._enabled) // max(1, len(self.columns))
        count = self._iterations - before
        return count, simplex_work(count, len(self._layout), entries) + 2e-8 * len(self.columns)

    def _new_row(self, row: Row) -> AddedRow:
        sides = _sides(row.lower, row.upper)
        constraint = self.model.addConsLocal(sides, removable=False, check=False, propagate=False)
        self.model.setModifiable(constraint, True)
        return AddedRow(constraint)

    def _all_rows(self) -> list[Any]:
        return self._constraints + [added.constraint for added in self._added]

    def _extend(self, added: AddedRow, coefficients: Floats) -> None:
        for offset in np.flatnonzero(coefficients).tolist():
            variable = self._variables[added.synced + offset]
            self.model.addConsCoeff(added.constraint, variable, coefficients[offset])
        added.synced += len(coefficients)

    def _build_boxes(self, layout: Layout, center: Floats) -> list[list[Any]]:
        boxes: list[list[Any]] = [[] for _ in range(_BOXES)]
        for level, layer in enumerate(boxes):
            width = box.margin(layout, center, self.unit) * box.WIDENING**level
            for row, sign in box.artificials(layout, layout.rows):
                cost = box.cost(center[row], sign, width, layout.lower[row] == layout.upper[row])
                layer.append(self.model.addVar("artificial", obj=cost / self.unit))
                self.model.addConsCoeff(self._constraints[row], layer[-1], sign)
        return boxes


def _sides(lower: float, upper: float) -> ExprCons:
    return ExprCons(Expr(), lhs=max(lower, -1e20), rhs=None if upper == math.inf else upper)


def _bare_model() -> Model:
    """Return a model that only solves LPs and keeps a tree. Plugins must be included later."""
    model = new_model()
    model.hideOutput()
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParams({f"propagating/{name}/freq": -1 for name in _PROPAGATORS.split()})
    model.setParams(
        {
            "conflict/enable": False,
            "constraints/linear/propfreq": -1,
            "misc/usevartable": False,
            "nodeselection/bfs/stdpriority": 1_000_000,
            "numerics/dualfeastol": tolerances.LP_DUAL,
            "pricing/maxvars": 2_000,
        }
    )
    model.setObjlimit(_NO_OBJECTIVE)
    # SCIP takes any whole LP solution for an incumbent, even one that leans on the box, and prunes
    # with it. This constraint, which only solutions are checked against, makes it refuse them all.
    unused = dict.fromkeys(("initial", "separate", "enforce", "propagate"), False)
    model.addCons(model.addVar("refusal", obj=1.0) >= 1, **unused)
    return model
