"""Rows whose coefficients lie too far apart for SCIP, such as `x <= 1e11 * y`.

In such a row SCIP takes 1e-11 for 0, and so cuts off solutions. Each is replaced by rows that
follow from it and keep large and small coefficients apart. The model is then a relaxation, whose
bounds hold. Where the large coefficient is that of one binary variable, nothing is lost.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Model, quicksum
from scipy.sparse import csr_array

STEEPEST = 2.0**22  # SCIP takes a reduced cost of 1e-7 for 0, so a ratio must stay under 1e7
_FARTHEST = 1e18  # of a side; SCIP takes 1e20 for infinity


class _Term(NamedTuple):
    factor: float
    variable: Any
    lower: float
    upper: float

    @property
    def least(self) -> float:
        return min(self.factor * self.lower, self.factor * self.upper)

    @property
    def most(self) -> float:
        return max(self.factor * self.lower, self.factor * self.upper)

    @property
    def is_binary(self) -> bool:
        is_whole = self.variable.vtype() in ("BINARY", "INTEGER")
        return is_whole and (self.lower, self.upper) == (0, 1)


def has_steep_rows(matrix: csr_array, integer: Any) -> bool:
    """Whether any row is steep, other than those of whole numbers, which can be kept exactly."""
    starts = matrix.indptr[:-1][np.diff(matrix.indptr) > 0]
    sizes = abs(matrix.data)
    is_fractional = np.logical_or.reduceat((sizes % 1 != 0) | ~integer[matrix.indices], starts)
    least = np.minimum.reduceat(np.where(sizes > 0, sizes, math.inf), starts)
    return bool((is_fractional & (np.maximum.reduceat(sizes, starts) > STEEPEST * least)).any())


def relax_steep_rows(model: Model, rows: list[Any], steepest: float) -> dict[int, float]:
    """Replace those of the rows whose coefficients lie more than `steepest` apart.

    One that is within STEEPEST is also kept whole.
    Return how large they can make each variable with a small coefficient, by its pointer.
    """
    reach: dict[int, float] = {}
    for row in rows:
        values = model.getConsVals(row)
        sizes = [abs(value) for value in values if value]
        if not sizes or max(sizes) <= steepest * min(sizes):
            continue
        pairs = zip(values, model.getConsVars(row), strict=True)
        terms = [_Term(value, x, *_bounds(model, x)) for value, x in pairs if value]
        if any(term.variable.name.startswith("indslack") for term in terms):
            continue  # the row belongs to an indicator constraint, which cannot do without it
        terms.sort(key=lambda term: -abs(term.factor))
        for sign, side in ((1, model.getRhs(row)), (-1, -model.getLhs(row))):
            if side < model.infinity():
                _relax(model, [term._replace(factor=sign * term.factor) for term in terms], side)
        model.delCons(row)
        for factor, variable, lower, upper in terms:
            size = min(max(sizes) / abs(factor), max(-lower, upper))
            reach[variable.ptr()] = max(size, reach.get(variable.ptr(), 0.0))
    return reach


def _bounds(model: Model, variable: Any) -> list[float]:
    bounds = variable.getLbOriginal(), variable.getUbOriginal()
    return [bound * math.inf if abs(bound) >= model.infinity() else bound for bound in bounds]


def _relax(model: Model, terms: list[_Term], side: float) -> None:
    """Add what follows from `sum(terms) <= side` for the large terms, and for the small ones."""
    if row := _flat_row(terms, [side]):
        model.addCons(row[0] <= row[1])
    sizes = np.array([abs(term.factor) for term in terms])
    split = 1 + int(np.argmax(sizes[:-1] / sizes[1:]))
    large, small = terms[:split], terms[split:]
    if row := _flat_row(small, [side, *(-term.least for term in large)]):
        model.addCons(row[0] <= row[1])
    row = _flat_row(small, [side, *(-term.most for term in large)])
    if row and all(term.is_binary for term in large):
        # Unless one of the large terms is at its least, the small ones have only this much room.
        is_tight = model.addVar(vtype="B")
        eased = quicksum(1 - x if factor > 0 else x for factor, x, _, _ in large)
        model.addCons(is_tight + eased == 1 if split == 1 else is_tight + eased >= 1)
        model.addConsIndicator(row[0] <= row[1], is_tight)


def _flat_row(terms: list[_Term], side: list[float]) -> tuple[Any, float] | None:
    """Return a sum and its limit, with the terms that are too small at their least.

    The side is given in parts. None means that the row says nothing.
    """
    kept = [term for term in terms if STEEPEST * abs(term.factor) >= abs(terms[0].factor)]
    parts = [*side, *(-term.least for term in terms[len(kept) :])]
    if not all(map(math.isfinite, parts)):
        return None
    unit = 2.0 ** math.floor(math.log2(abs(kept[-1].factor)))
    limit = math.fsum(parts) / unit
    if limit >= min(_FARTHEST, math.fsum(term.most for term in kept) / unit):
        return None
    return quicksum(term.factor / unit * term.variable for term in kept), max(limit, -_FARTHEST)
