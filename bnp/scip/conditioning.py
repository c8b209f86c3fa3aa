"""Restating a model in numbers that SCIP handles, and how far its bounds can then be trusted.

As they stand, costs of 1e-9, costs that cancel and weights of ten digits all make SCIP call a
solution optimal that is not.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from bnp.base import tolerances
from bnp.colgen.columns import Floats
from bnp.data.run import Run
from bnp.scip.steep import STEEPEST, relax_steep_rows

_LARGE = 2**20  # from here on, SCIP's relative tolerance is a whole unit
_DIGIT = 2**12
_ROUNDED = 1e-5  # sums of large and fractional costs keep about 14 digits of the largest
_MOST_CANCELLING = 1e3  # fractional terms over their sum; six of the nine digits are then left
_SMALLEST_COST, _LARGEST_COST = 2.0**10, 2.0**36  # what fractional costs are scaled to lie between


@dataclass(frozen=True)
class CostScale:
    """SCIP minimises a `value`, which stands for the run's cost `offset + unit * value`."""

    unit: float
    offset: float
    smallest: float
    """The least cost other than zero."""
    largest: float
    cancelling: float
    """The size of the costs that one of the other sign can cancel."""
    is_relaxed: bool = False
    """Whether steep rows were replaced, so that SCIP's solutions may be none."""

    @classmethod
    def of(cls, cost: Floats, unit: float, offset: float) -> Self:
        smallest = float(abs(cost[cost != 0]).min()) if cost.any() else 1.0
        cancelling, largest = sorted([float(cost.max(initial=0)), -float(cost.min(initial=0))])
        return cls(unit, offset, smallest, largest, cancelling)

    def cost(self, value: float) -> float:
        return self.offset + self.unit * value

    def slack(self, value: float) -> float:
        """Return the most by which SCIP's tolerances can move a cost."""
        return tolerances.INTEGRALITY * max(self.unit, self.cancelling, self.unit * abs(value))

    def safe_bound(self, value: float) -> float:
        rounding = tolerances.SUMMATION * (abs(self.offset) + self.largest / 10)
        return self.cost(value) - self.slack(value) - rounding

    def is_optimum(self, run: Run, value: float) -> bool:
        """Whether the incumbent is optimal, given that SCIP finds no value below this one."""
        excess = min(self.slack(value), run.cost_step / 2 or math.inf)
        excess = max(excess, tolerances.OPTIMALITY * abs(run.upper) / 2)
        is_met = run.upper <= self.cost(value) + excess < math.inf
        return is_met and self.resolves(run.upper, run.cost_step)

    def resolves(self, cost: float, step: float) -> bool:
        """Whether SCIP can tell a cost from the next better one.

        It compares values to nine digits of their terms, which may be far larger than their sum.
        """
        if cost == math.inf:
            return True
        terms = max(100 * self.unit, self.cancelling, abs(cost - self.offset))
        if step:
            return terms <= max(step / 10 / tolerances.OPTIMALITY, 2 * abs(cost))
        terms = max(terms, _ROUNDED * self.largest)
        return terms <= _MOST_CANCELLING * max(abs(cost), min(self.smallest, 100.0))


def condition(model: Model, steepest: float = STEEPEST) -> CostScale:
    """Restate a model in place, as a minimisation with the same solutions and the same best.

    Only steep rows may let in further solutions.
    """
    variables, sign = model.getVars(), -1 if model.getObjectiveSense() == "maximize" else 1
    given = np.array([variable.getObj() for variable in variables])
    cost, offsets = sign * given, [sign * model.getObjoffset()]
    if abs(cost).max(initial=0) > _LARGE:
        offsets += _take_out_common_costs(model, variables, cost)
    unit = _unit(cost)
    if sign < 0 or any(offsets) or unit != 1:
        pairs = zip((cost / unit).tolist(), variables, strict=True)
        model.setObjective(quicksum(c * variable for c, variable in pairs if c), "minimize")
    split_large_rows(model)
    scale = CostScale.of(cost, unit, math.fsum(offsets))
    if reach := relax_steep_rows(model, _linear_rows(model), steepest):
        # A small cost on a variable that such a row makes huge can cancel a huge cost.
        terms = cost * [max(1.0, reach.get(variable.ptr(), 1.0)) for variable in variables]
        cancelling = max(min(terms.max(), -cost.min()), min(cost.max(), -terms.min()), 0.0)
        scale = replace(scale, cancelling=float(cancelling), is_relaxed=True)
    if scale.largest > _LARGE * scale.smallest and scale.largest > _LARGE * unit:
        model.setPresolve(SCIP_PARAMSETTING.OFF)  # writing 1 - y for x makes a huge cost cancel
    return scale


def cap_costs(model: Model, dearest: float) -> None:
    """Lower the costs of variables that are never negative. That gives a relaxation.

    Where no good solution pays such a cost, nothing is lost, and the other costs show again.
    """
    sense, terms = model.getObjectiveSense(), []
    sign = -1 if sense == "maximize" else 1
    for variable in model.getVars():
        is_capped = sign * variable.getObj() > dearest and variable.getLbOriginal() >= 0
        terms.append((sign * dearest if is_capped else variable.getObj()) * variable)
    model.setObjective(quicksum(terms) + model.getObjoffset(), sense)


def split_large_rows(model: Model) -> None:
    """Replace each row of large whole numbers by one for each digit, as in written addition."""
    is_split = False
    for row in _linear_rows(model):
        values = model.getConsVals(row)
        if max(map(abs, values), default=0) <= _LARGE or any(value % 1 for value in values):
            continue
        variables = model.getConsVars(row)
        if all(variable.vtype() in ("BINARY", "INTEGER") for variable in variables):
            for sign, side in ((1, model.getRhs(row)), (-1, -model.getLhs(row))):
                if side < model.infinity():
                    factors = [sign * int(value) for value in values]
                    _add_by_digits(model, variables, factors, math.floor(side))
            model.delCons(row)
            is_split = True
    if is_split:  # both would join the digits again, and the cuts then remove solutions
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)


def _linear_rows(model: Model) -> list[Any]:
    return [row for row in model.getConss() if row.getConshdlrName() == "linear"]


def _unit(cost: Floats) -> float:
    sizes = abs(cost[cost != 0])
    if (sizes == sizes.round()).all():
        return 1.0
    wanted = max(sizes.min() / _SMALLEST_COST, sizes.max() / _LARGEST_COST)
    return 2.0 ** min(0, math.floor(math.log2(wanted)))


def _take_out_common_costs(model: Model, variables: list[Any], cost: Floats) -> list[float]:
    """Where variables add up to 1, every solution pays what they all cost. Return those parts."""
    position, parts = {variable.ptr(): k for k, variable in enumerate(variables)}, []
    for row in _linear_rows(model):
        if model.getLhs(row) == model.getRhs(row) == 1 and set(model.getConsVals(row)) == {1}:
            members = [position.get(variable.ptr(), -1) for variable in model.getConsVars(row)]
            if min(members) >= 0 and len(set(members)) == len(members):
                parts.append(min(cost[members].tolist(), key=abs))
                cost[members] -= parts[-1]
    return parts


def _add_by_digits(model: Model, variables: list[Any], factors: list[int], most: int) -> None:
    """The carry is at least the last digits' excess over their limit, in units of the next."""
    carry = 0
    while max(map(abs, factors)) > _DIGIT:
        last = [int(math.fmod(factor, _DIGIT)) for factor in factors]
        factors = [(factor - digit) // _DIGIT for factor, digit in zip(factors, last, strict=True)]
        total = quicksum(d * variable for d, variable in zip(last, variables, strict=True)) + carry
        carry = model.addVar(vtype="I", lb=None)
        model.addCons(total - _DIGIT * carry <= most % _DIGIT)
        most //= _DIGIT
    total = quicksum(f * variable for f, variable in zip(factors, variables, strict=True))
    model.addCons(total + carry <= most)
