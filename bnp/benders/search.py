"""The state of one Benders solve: it evaluates master points, and keeps the bound valid."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bnp.base import tolerances
from bnp.base.errors import InputError, InvalidSolution
from bnp.benders.master import Master, dual_bound
from bnp.benders.subproblem import Subproblem
from bnp.colgen.columns import Floats
from bnp.data.problem import CompactModel
from bnp.data.result import Solution
from bnp.data.run import Run
from bnp.scip.callbacks import Observer
from bnp.scip.compact import SHORT_OF_PROOF
from bnp.scip.conditioning import CostScale, split_large_rows
from bnp.scip.linear import Reading

Completion = Callable[[Floats], Solution | None]

# Among the many optimal duals at an integer point, those of a point moved this far towards the
# core give an undominated cut (Magnanti and Wong, 1981), at the price of a single LP.
_NUDGE = 1e-4
_STEEPEST_COUPLING = 1e10  # a larger big M makes cuts on which the master's LP breaks down
UNLIMITED = -1
_LARGE_COST = 2.0**13
_WIDEST_RANGE = 2.0**50  # of a cost over the unit; SCIP takes 1e20 for infinity


class Search:
    """Costs in here are the run's, less the model's offset, in the unit of `scale`."""

    def __init__(
        self,
        run: Run,
        compact: CompactModel,
        master: Iterable[Any],
        nodes: int = UNLIMITED,
        completion: Completion | None = None,
    ) -> None:
        self.run, self._decode, self._completion = run, compact.decode, completion
        self.nodes = nodes
        """The most for one master or one integer subproblem."""
        self._reading = reading = Reading(compact.model)
        if (reading.sign < 0) != run.problem.maximize:
            raise InputError("model: its sense differs from the problem's")
        self._listed = reading.master_positions(master)
        unit = _unit(reading.linear.cost)
        self.scale = CostScale.of(reading.linear.cost, unit, reading.offset)
        linear = replace(reading.linear, cost=reading.linear.cost / unit)
        self._upstairs = upstairs = np.isin(np.arange(len(linear.cost)), self._listed)
        below = abs(linear.matrix) @ ~upstairs > 0
        top, coupling = linear.part(~below, upstairs), linear.matrix[below][:, upstairs]
        self.subproblem = Subproblem(run, linear.part(below, ~upstairs), coupling, top)
        self.master = Master(run, top, self.subproblem.floors, self.scale)
        is_vast = abs(coupling.data).max(initial=0) > _STEEPEST_COUPLING and linear.is_steep
        self.is_steep = top.is_steep or self.subproblem.linear.is_steep or is_vast
        """Whether SCIP's bounds on the master or the subproblem may be false."""
        self.core = (top.lower + top.upper) / 2
        """A point well inside the master's bounds, and feasible for the subproblem if one is."""
        self.waiting: dict[bytes, float] = {}
        """Points whose LP gave no solution to the problem, with the LP's bound."""
        self._seen: dict[bytes, float] = {}
        self._least_completed = math.inf
        self._floor = math.inf  # no solution at an excluded point costs less

    def close(self) -> None:
        self.master.free()

    @property
    def limit(self) -> float:
        """The cost below which a master point may lead to a better solution."""
        run = self.run
        if run.upper == math.inf:
            return math.inf
        # Half a step above the next better cost allows for rounding errors in the cuts.
        cost = min(
            run.cutoff + run.cost_step / 2, run.upper - tolerances.OPTIMALITY * abs(run.upper)
        )
        return (cost - self.scale.offset) / self.scale.unit

    def prove(self, bound: float) -> None:
        """Pass on a bound of the master, which knows nothing of the points it excludes."""
        bound = min(bound, self._floor, self.limit)  # it has not looked above the limit
        if self.is_steep:
            self.run.message = SHORT_OF_PROOF
        elif bound == self.limit and self.scale.resolves(self.run.upper, self.run.cost_step):
            if self.run.solution is None:
                self.run.message = "no choice of the master variables leaves a solution"
            self.run.prove(math.inf)
        elif bound > -math.inf:
            self.run.prove(self.scale.safe_bound(bound))

    def is_new(self, point: Floats) -> bool:
        return point.tobytes() not in self._seen

    def visit(self, point: Floats) -> float:
        """Add the cuts of a master point and offer its solution. Return its LP's bound."""
        value, key = self._evaluate(point), point.tobytes()
        # A heuristic's subproblem is cheap, and an early solution screens out many points.
        if self.nodes != UNLIMITED and key in self.waiting and value < self._least_completed:
            self.complete(point)
        self._seen[key] = value
        return value

    def value(self, point: Floats) -> float:
        """Return a point's bound, which it keeps when it is taken out of the master."""
        key = point.tobytes()
        return self._seen[key] if key in self._seen else self.master.estimate(point)

    def best_points(self, count: int) -> list[Floats]:
        return [
            np.frombuffer(key) for key in sorted(self._seen, key=self._seen.__getitem__)[:count]
        ]

    def _evaluate(self, point: Floats) -> float:
        if cuts := self.subproblem.cuts(point + _NUDGE * (self.core - point)):
            self.master.add(cuts, point)
        if (value := self.master.estimate(point)) >= self.limit:
            return value
        if cuts := self.subproblem.cuts(point):
            self.master.add(cuts, point)
        if (value := self.master.estimate(point)) < self.limit and not (
            cuts and cuts.feasible and self._offer(point, self.subproblem.lp.values())
        ):
            self.waiting[point.tobytes()] = value
        return value

    def complete(self, point: Floats) -> float:
        """Solve a waiting point's integer subproblem, and take the point out of the master.

        Return a bound on the solutions there that have not been offered.
        """
        bound = self.waiting.pop(point.tobytes())
        self._least_completed = min(self._least_completed, bound)
        if bound < self.limit:
            with self.run.part("integer subproblem"):
                self.run.count(subproblems=1)
                if self._completion is None:
                    bound = max(bound, self._solve_integer(point))
                elif (solution := self._completion(self._all(point)[self._listed])) is not None:
                    self.run.offer(solution)
        self.exclude(point, bound)
        return bound

    def exclude(self, point: Floats, bound: float) -> None:
        """Keep the master from a point, at which no solution worth finding costs under `bound`."""
        if self.master.binary.all():
            self.master.exclude(point)
            self._floor = min(self._floor, bound)

    def _solve_integer(self, point: Floats) -> float:
        fixed_cost = float(self.master.linear.cost @ point)
        model, variables = self.subproblem.fixed(point).to_model()
        try:
            split_large_rows(model)
            model.setObjlimit(min(self.limit - fixed_cost, model.infinity()))
            model.setParam("limits/totalnodes", self.nodes)
            Observer(model, self.run, lambda: None).guard.optimize(self.run)
            if model.getNSols():
                values = np.array([model.getVal(variable) for variable in variables])
                if self._offer(point, values) and model.getStatus() == "optimal":
                    return math.inf
            return fixed_cost + dual_bound(model)
        finally:
            model.free()

    def _offer(self, point: Floats, rest: Floats) -> bool:
        """Return whether these values are a solution, better than the incumbent or not."""
        whole = np.where(self.subproblem.linear.integer, np.round(rest), rest)
        if abs(whole - rest).max(initial=0) <= tolerances.INTEGRALITY:
            values, position = self._all(point, whole).tolist(), self._reading.position
            with suppress(InvalidSolution):  # the checker may be stricter than the LP solver
                self.run.offer(self._decode(lambda variable: values[position(variable)]))
                return True
        return False

    def _all(self, point: Floats, rest: Floats | float = 0.0) -> Floats:
        values = np.empty(len(self._upstairs))
        values[self._upstairs], values[~self._upstairs] = point, rest
        return values


def _unit(cost: Floats) -> float:
    """Bring the median cost between 1 and a large cost, in which a difference of 1 still shows."""
    if not len(sizes := abs(cost[cost != 0])):
        return 1.0
    median = float(np.median(sizes))
    unit = max(min(median, 1.0), median / _LARGE_COST, sizes.max() / _WIDEST_RANGE)
    return 2.0 ** round(math.log2(unit))
