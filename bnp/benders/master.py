"""The master problem: its cuts, its LP relaxation and its MIP."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pyscipopt import SCIP_LPPARAM, SCIP_PARAMSETTING, Model, quicksum
from scipy.sparse import csr_array, hstack

from bnp.base import tolerances
from bnp.benders.subproblem import Cuts
from bnp.colgen.columns import Floats
from bnp.colgen.simplex import entries, optimize
from bnp.data.run import Run
from bnp.scip.callbacks import Observer
from bnp.scip.conditioning import CostScale, split_large_rows
from bnp.scip.linear import Linear

_NEGLIGIBLE = 1e-8  # SCIP drops coefficients near this size, which could cut off a solution
_STEEPEST = 2.0**22  # or a thousand times the bound; beside a steeper cut SCIP misses whole costs
_VIOLATED = 1e-9  # relative; a cut that gains less at its own point is left out


class Master:
    """The master variables, then one variable for the cost of each block of the subproblem."""

    def __init__(self, run: Run, linear: Linear, floors: Floats, scale: CostScale) -> None:
        self._run, self.linear, self._floors, self._scale = run, linear, floors, scale
        self.binary = linear.integer & (linear.lower >= 0) & (linear.upper <= 1)
        self.bounded = bool(np.isfinite(floors).all())
        """Whether the blocks' costs have lower bounds. Until then they stay out of the cost."""
        self.count = 0
        self._slopes = np.zeros((64, len(linear.cost)))
        self._constants = np.zeros(64)
        self._blocks = np.zeros(64, dtype=np.int64)  # -1 marks a feasibility cut
        self._whole = replace(
            linear,
            cost=np.append(linear.cost, np.full(len(floors), float(self.bounded))),
            lower=np.append(linear.lower, floors),
            upper=np.append(linear.upper, np.full(len(floors), math.inf)),
            integer=np.append(linear.integer, np.zeros(len(floors), dtype=bool)),
            matrix=hstack([linear.matrix, csr_array((len(linear.least), len(floors)))], "csr"),
        )
        self._lp, self._in_lp = self._whole.to_lp(), 0
        self._lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, tolerances.LP_DUAL)
        (self._mip, self._variables), self._in_mip = self._whole.to_model(), 0
        self._observe: Callable[[], None] = lambda: None
        self._observer = Observer(self._mip, run, lambda: self._observe())
        self._tune()
        split_large_rows(self._mip)

    def free(self) -> None:
        self._mip.free()

    def add(self, cuts: Cuts, point: Floats) -> bool:
        """Keep the cuts that tell something new about a point. Return whether any does."""
        cuts = self._tamed(cuts) if cuts.feasible else cuts
        values = cuts.at(point)
        size = abs(cuts.constant) + abs(cuts.slope) @ abs(point)
        known = self._block_costs(self._at(point)[:, None])[:, 0] if cuts.feasible else 0.0
        new = np.flatnonzero(values > known + _VIOLATED * (1 + size)).tolist()
        for block in new:
            self._append(cuts.constant[block], cuts.slope[block], block if cuts.feasible else -1)
        if cuts.feasible and not self.bounded:
            self.bounded = True
            for column in range(len(point), len(self._variables)):
                self._lp.chgObj(column, 1.0)
            self._whole.cost[len(point) :] = 1.0
            self._mip.setObjective(self._total(self._whole.cost))
        self._run.count(cuts=len(new))
        return bool(new)

    def exclude(self, point: Floats) -> None:
        """Cut off one binary point, and no other."""
        self._append(1 - point.sum(), 2 * point - 1, -1)

    def estimates(self, points: csr_array, origin: Floats) -> Floats:
        """Return the master's value at each `origin + row`, or infinity where it is infeasible."""
        linear, slack = self.linear, tolerances.INTEGRALITY
        values = (points @ self._slopes[: self.count].T).T + self._at(origin)[:, None]
        rows = (linear.matrix @ points.T).toarray() + (linear.matrix @ origin)[:, None]
        broken = (rows < linear.least[:, None] - slack) | (rows > linear.most[:, None] + slack)
        cut_off = (values[self._blocks[: self.count] < 0] > slack).any(axis=0)
        total = points @ linear.cost + origin @ linear.cost + self._block_costs(values).sum(axis=0)
        return np.where(cut_off | broken.any(axis=0), math.inf, total)

    def estimate(self, point: Floats) -> float:
        return float(self.estimates(csr_array((1, len(point))), point)[0])

    def solve_relaxed(self) -> tuple[float, Floats] | None:
        """Return a bound and the LP's optimum, or None if it has none or failed."""
        for cut in range(self._in_lp, self.count):
            self._lp.addRow(entries(self._row(cut)), self._constants[cut])
        self._in_lp = self.count
        if not optimize(self._run, self._lp):
            return None
        linear, size = self.linear, len(self.linear.cost)
        point, reduced = (
            np.array(self._lp.getPrimal()[:size]),
            np.array(self._lp.getRedcost()[:size]),
        )
        # The solver leaves small reduced costs of the wrong sign. This is all that they can gain.
        missed = np.maximum(reduced * (point - linear.lower), reduced * (point - linear.upper))
        bound = self._lp.getObjVal() - missed.clip(min=0).sum() if self.bounded else -math.inf
        return float(bound), np.clip(point, linear.lower, linear.upper)

    def solve(
        self, limit: float, nodes: int, on_bound: Callable[[float], None]
    ) -> tuple[float, list[Floats]]:
        """Search the points below a cost limit, in at most `nodes` nodes unless that is -1.

        Return SCIP's dual bound, which holds however early it stopped, and its points, best first.
        """
        model, run, counted = self._mip, self._run, 0
        for cut in range(self._in_mip, self.count):
            model.addCons(self._total(self._row(cut)) >= self._constants[cut])
        self._in_mip = self.count
        model.setObjlimit(min(limit if self.bounded else math.inf, model.infinity()))
        model.setParam("limits/totalnodes", nodes)

        def observe() -> None:
            nonlocal counted
            if self.bounded and abs(bound := model.getDualbound()) < model.infinity():
                on_bound(bound)
            if (total := model.getNTotalNodes()) > counted:
                run.count(nodes=total - counted)
                counted = total

        self._observe = observe
        self._observer.guard.optimize(run)
        bound, points = dual_bound(model), [self._point(found) for found in model.getSols()]
        model.freeTransform()
        return bound if self.bounded or bound == math.inf else -math.inf, points

    def _tamed(self, cuts: Cuts) -> Cuts:
        """Flatten steep cuts. A block costs at least its floor and its cut, so any mix of them."""
        bound = (self._run.lower - self._scale.offset) / self._scale.unit
        most = max(_STEEPEST, 1e3 * abs(bound) if math.isfinite(bound) else 0.0)
        steepness = abs(cuts.slope).max(axis=1, initial=0)
        if not (steep := (steepness > most) & np.isfinite(self._floors)).any():
            return cuts
        share, constant = np.where(steep, most / steepness.clip(min=most), 1), cuts.constant.copy()
        constant[steep] = (share * constant)[steep] + (1 - share[steep]) * self._floors[steep]
        return replace(cuts, constant=constant, slope=share[:, None] * cuts.slope)

    def _tune(self) -> None:
        model = self._mip
        model.setParam("randomization/randomseedshift", int(self._run.rng.integers(2**20)))
        model.setParam("limits/maxorigsol", 0)  # the next round's cuts make them infeasible
        # Dense cuts leave these little to find. Without them the master is several times faster.
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParam("conflict/enable", False)
        for separator in ("aggregation", "cmir", "knapsackcover", "gomory"):
            model.setParam(f"separating/{separator}/freq", 0)
        model.setParam("separating/maxroundsroot", 5)

    def _point(self, solution: object) -> Floats:
        linear = self.linear
        variables = self._variables[: len(linear.cost)]
        values = np.array([self._mip.getSolVal(solution, variable) for variable in variables])
        values = np.where(linear.integer, np.round(values), values)
        return np.clip(values, linear.lower, linear.upper) + 0.0  # no minus zero in a key

    def _total(self, row: Floats) -> object:
        return quicksum(value * self._variables[column] for column, value in entries(row))

    def _row(self, cut: int) -> Floats:
        return np.append(-self._slopes[cut], np.arange(len(self._floors)) == self._blocks[cut])

    def _at(self, point: Floats) -> Floats:
        # Not `@`: at this size BLAS starts threads, which cost more than they save.
        return self._constants[: self.count] + np.einsum("ij,j", self._slopes[: self.count], point)

    def _block_costs(self, values: Floats) -> Floats:
        blocks = self._blocks[: self.count]
        costs = np.empty((len(self._floors), values.shape[1]))
        for block, floor in enumerate(self._floors):
            costs[block] = values[blocks == block].max(axis=0, initial=floor)
        return costs

    def _append(self, constant: float, slope: Floats, block: int) -> None:
        linear = self.linear
        if block < 0 and (size := abs(slope).max(initial=0) or abs(constant)):
            constant, slope = self._tightened(constant / size, slope / size)
        tiny = abs(slope) < _NEGLIGIBLE  # each is replaced by the least that it can add
        constant += np.minimum(slope * linear.lower, slope * linear.upper)[tiny].sum()
        if self.count == len(self._blocks):
            self._slopes = np.concatenate([self._slopes, self._slopes])
            self._constants = np.concatenate([self._constants, self._constants])
            self._blocks = np.concatenate([self._blocks, self._blocks])
        self._slopes[self.count] = np.where(tiny, 0.0, slope)
        self._constants[self.count], self._blocks[self.count] = constant, block
        self.count += 1

    def _tightened(self, constant: float, slope: Floats) -> tuple[float, Floats]:
        """A binary variable that satisfies a cut alone needs no larger a coefficient than that."""
        linear = self.linear
        worst = constant + np.maximum(slope * linear.lower, slope * linear.upper).sum()
        if worst <= tolerances.INTEGRALITY:
            return constant, slope
        free = self.binary & (linear.lower < linear.upper)
        capped = np.where(free, np.clip(slope, -worst, worst), slope)
        return constant + (slope - capped)[slope > 0].sum(), capped


def dual_bound(model: Model) -> float:
    """Return the bound of a finished solve. It is infinite if nothing lies below the limit."""
    if model.getStatus() == "infeasible":
        return math.inf
    bound = float(model.getDualbound())
    return bound if abs(bound) < model.infinity() else -math.inf
