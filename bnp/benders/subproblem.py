"""The LP that is left when the master variables are fixed, and the cuts from its duals."""

import math
from dataclasses import dataclass, replace

import numpy as np
from pyscipopt import SCIP_LPPARAM
from scipy.sparse import block_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from bnp.base import tolerances
from bnp.base.errors import InputError
from bnp.colgen.columns import Floats
from bnp.colgen.simplex import limits, optimize
from bnp.data.run import Run
from bnp.scip.linear import Linear

_DUAL_NOISE = 1e-7  # a reduced cost this small, relative to its terms, counts as zero


@dataclass(frozen=True)
class Cuts:
    """One function `constant + slope @ point` for each independent block of the subproblem.

    If `feasible`, each is a lower bound on its block's cost at every point. Otherwise each is
    at most zero wherever the subproblem has a solution.
    """

    feasible: bool
    constant: Floats
    slope: Floats

    def at(self, point: Floats) -> Floats:
        return self.constant + self.slope @ point


class Subproblem:
    """The rows of `linear`, to which the master's point adds `coupling @ point`."""

    def __init__(self, run: Run, linear: Linear, coupling: csr_array, master: Linear) -> None:
        self._run = run
        self.linear, self.coupling, self.opening = _rows_to_bounds(linear, coupling, master)
        self._transposed = self.linear.matrix.T.tocsr()
        self._sizes = abs(self._transposed)
        rows = len(self.linear.least)
        graph = block_array([[None, self.linear.matrix], [self._transposed, None]])
        self.blocks, labels = connected_components(graph, directed=False)
        self._labels = labels
        # Each entry of these two matrices adds to one entry of the cuts' slopes.
        self._terms = block_array([[-self.coupling], [self.opening]], format="coo")
        self._target = labels[self._terms.row].astype(int) * len(master.cost) + self._terms.col
        widest = self.linear.upper + _extreme(self.opening, master.upper, master.lower)
        cheapest = np.where(linear.cost > 0, linear.lower, np.where(linear.cost < 0, widest, 0))
        self.floors = np.bincount(labels[rows:], linear.cost * cheapest, self.blocks).astype(float)
        """No block costs less: it leaves out the rows, and takes each variable's cheaper bound."""
        self.lp = FixedLP(run, self)

    def cuts(self, point: Floats) -> Cuts | None:
        """Return the cuts at any point within the master's bounds, or None if the LP failed."""
        self._run.count(subproblems=1)
        lp = self.lp.solver
        if self.lp.solve(point):
            return self._cuts(np.array(lp.getDual()), self.linear.cost, feasible=True)
        if (ray := lp.getDualRay()) is not None and (size := np.abs(ray).max(initial=0)):
            return self._cuts(np.array(ray) / size, 0 * self.linear.cost, feasible=False)
        if lp.getPrimalRay() is not None:
            raise InputError("model: the subproblem is unbounded")
        return None

    def fixed(self, point: Floats) -> Linear:
        shift, linear = self.coupling @ point, self.linear
        upper = np.maximum(linear.lower, linear.upper + self.opening @ point)
        return replace(linear, upper=upper, least=linear.least - shift, most=linear.most - shift)

    def _cuts(self, duals: Floats, cost: Floats, feasible: bool) -> Cuts | None:
        """Relax all rows with these duals. That bounds the cost however inexact they are."""
        linear = self.linear
        side = np.where(duals > 0, linear.least, linear.most)
        duals = np.where(np.isfinite(side), duals, 0.0)
        reduced = cost - self._transposed @ duals
        bound = np.where(reduced > 0, linear.lower, linear.upper)
        if (free := np.isinf(bound)).any():
            noise = _DUAL_NOISE * (1 + self._sizes @ abs(duals))
            if (abs(reduced) > noise)[free].any():
                return None
            reduced[free] = 0.0
        ends = np.nan_to_num(np.concatenate([side, bound]), posinf=0.0, neginf=0.0)
        constant = np.bincount(self._labels, np.concatenate([duals, reduced]) * ends, self.blocks)
        weights = np.concatenate([duals, np.minimum(reduced, 0.0)])[self._terms.row]
        shape = self.blocks, self.coupling.shape[1]
        slope = np.bincount(self._target, weights * self._terms.data, math.prod(shape))
        return Cuts(feasible, constant.astype(float), slope.reshape(shape).astype(float))


class FixedLP:
    """A subproblem in the LP solver, which starts each solve from the last basis."""

    def __init__(self, run: Run, subproblem: Subproblem) -> None:
        self._run, self._subproblem = run, subproblem
        self._loaded = subproblem.fixed(np.zeros(subproblem.coupling.shape[1]))
        self.solver = self._loaded.to_lp()
        self.solver.setRealParam(SCIP_LPPARAM.DUALFEASTOL, tolerances.LP_DUAL)
        self.solver.setRealParam(SCIP_LPPARAM.FEASTOL, tolerances.LP_DUAL)

    def solve(self, point: Floats, cost: Floats | None = None) -> bool:
        """Return whether an optimum was found. `cost` replaces the subproblem's own."""
        lp, old, new = self.solver, self._loaded, self._subproblem.fixed(point)
        self._loaded = new = new if cost is None else replace(new, cost=cost)
        columns = np.flatnonzero(new.upper != old.upper)
        bounds = limits(lp, new.lower[columns]), limits(lp, new.upper[columns])
        for change in zip(columns.tolist(), *bounds, strict=True):
            lp.chgBound(*change)
        rows = np.flatnonzero((new.least != old.least) | (new.most != old.most))
        sides = limits(lp, new.least[rows]), limits(lp, new.most[rows])
        for change in zip(rows.tolist(), *sides, strict=True):
            lp.chgSide(*change)
        for column in np.flatnonzero(new.cost != old.cost).tolist():
            lp.chgObj(column, new.cost[column])
        return optimize(self._run, lp)

    def values(self) -> Floats:
        return np.clip(self.solver.getPrimal(), self._loaded.lower, self._loaded.upper)


def _rows_to_bounds(
    linear: Linear, coupling: csr_array, master: Linear
) -> tuple[Linear, csr_array, csr_array]:
    """Turn rows such as `x <= d * y` into upper bounds `upper + opening @ point`.

    Strong formulations consist mostly of such rows, and a bound costs the simplex far less.
    A row qualifies if, at every point, it lies between the variable's own bounds.
    """
    single = np.flatnonzero(np.diff(linear.matrix.indptr) == 1)
    first = linear.matrix.indptr[single]
    column, factor = linear.matrix.indices[first], linear.matrix.data[first]
    least, most = linear.least[single], linear.most[single]
    level = np.where(factor > 0, most, least) / factor
    moving = csr_array(diags_array(-1 / factor) @ coupling[single])
    fits = np.isinf(np.where(factor > 0, least, most)) & np.isfinite(level)
    fits &= level + _extreme(moving, master.lower, master.upper) >= linear.lower[column]
    fits &= level + _extreme(moving, master.upper, master.lower) <= linear.upper[column]
    chosen = np.flatnonzero(fits)[np.unique(column[fits], return_index=True)[1]]
    upper, kept = linear.upper.copy(), np.ones(len(linear.least), dtype=bool)
    upper[column[chosen]], kept[single[chosen]] = level[chosen], False
    place = csr_array((np.ones(len(chosen)), (column[chosen], chosen)), (len(upper), len(single)))
    rest = replace(linear, upper=upper).part(kept, np.ones(len(upper), dtype=bool))
    return rest, coupling[kept], place @ moving


def _extreme(matrix: csr_array, if_positive: Floats, if_negative: Floats) -> Floats:
    return np.asarray(matrix.maximum(0) @ if_positive + matrix.minimum(0) @ if_negative)
