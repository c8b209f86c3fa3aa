"""A linear model as arrays, read from pyscipopt and written back to it."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from numbers import Real
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray
from pyscipopt import LP, ExprCons, Model, Variable, quicksum
from scipy.sparse import csr_array

from bnp.base import tolerances
from bnp.base.errors import InputError, InvalidSolution
from bnp.colgen.columns import Flags, Floats
from bnp.colgen.simplex import limits
from bnp.inputs import common_step
from bnp.inputs.values import LARGEST
from bnp.scip.conditioning import CostScale, condition
from bnp.scip.models import new_model
from bnp.scip.steep import has_steep_rows

_LINEAR_KINDS = ("linear", "knapsack", "setppc", "logicor", "varbound")
_BIG_M = 1e3  # the most that integer terms add to the size of a row with continuous ones
_ROUNDED = 1e-15  # of the terms of a row: the error of their sum
_DROPPED = 1e-9  # SCIP leaves a coefficient of this size out of its row
_LIFTED = 1e18  # the largest number of a row that is scaled up; SCIP takes 1e20 for infinity
_PLUGINS = {
    "benders": "Benders decomposition",
    "constraints": "constraint handler",
    "pricers": "pricer",
}


@dataclass(frozen=True)
class Linear:
    """Minimise `cost @ x` over `lower <= x <= upper` and `least <= matrix @ x <= most`."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: csr_array
    least: Floats
    most: Floats

    def part(self, rows: NDArray[Any], columns: NDArray[Any]) -> "Linear":
        """Return some rows and columns, given as flags or as positions."""
        return Linear(
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            matrix=self.matrix[rows][:, columns],
            least=self.least[rows],
            most=self.most[rows],
        )

    def broken_rows(self, values: Floats) -> Flags:
        """Return the rows that the values miss by more than SCIP's tolerance.

        That tolerance is relative. It does not grow in a row of whole numbers, which is exact.
        Nor does a big M earn the continuous variables of its row more than a thousandth.
        """
        activity = self.matrix @ values
        size = np.where(self.is_whole, 1.0, abs(activity).clip(min=1.0))
        slack = tolerances.INTEGRALITY * size
        is_broken = (activity < self.least - slack) | (activity > self.most + slack)
        return np.asarray(is_broken | self._broken_by_continuous(values, size > _BIG_M))

    def _broken_by_continuous(self, values: Floats, rows: Flags) -> Flags:
        """Judge the continuous part of some rows against the room that the integers leave it."""
        if self.integer.all() or not rows.any():
            return np.zeros_like(rows)
        matrix, sizes, rest = self.matrix, abs(self.matrix), values * ~self.integer
        fixed, activity = matrix @ (values - rest), matrix @ rest
        slack = tolerances.INTEGRALITY * (sizes @ abs(rest)).clip(min=_BIG_M)
        if (matrix.data[self.integer[matrix.indices]] % 1).any():  # or else `fixed` is exact
            slack += _ROUNDED * (sizes @ abs(values))
        is_broken = (activity < self.least - fixed - slack) | (activity > self.most - fixed + slack)
        return np.asarray(is_broken & rows & (sizes @ ~self.integer > 0))

    @cached_property
    def is_whole(self) -> Flags:
        """Which rows have only whole coefficients, on integer variables."""
        matrix = self.matrix
        is_fractional = (matrix.data % 1 != 0) | ~self.integer[matrix.indices]
        return np.diff(np.append(0, is_fractional.cumsum())[matrix.indptr]) == 0

    @cached_property
    def is_steep(self) -> bool:
        """Whether a row's coefficients lie too far apart for any proof that rests on its LP."""
        return has_steep_rows(self.matrix, self.integer)

    def to_lp(self) -> LP:
        lp = LP()
        bounds = limits(lp, self.lower), limits(lp, self.upper)
        lp.addCols([[] for _ in self.cost], self.cost.tolist(), *bounds)
        lp.addRows(self._rows(), limits(lp, self.least), limits(lp, self.most))
        return lp

    def to_model(self) -> tuple[Model, list[Any]]:
        model = new_model()
        columns = zip(self.cost, self.lower, self.upper, self.integer, strict=True)
        variables = [
            model.addVar(vtype="I" if whole else "C", lb=_finite(low), ub=_finite(up), obj=cost)
            for cost, low, up, whole in columns
        ]
        rows = zip(self._rows(), self.least, self.most, self._lifts().tolist(), strict=True)
        for row, least, most, lift in rows:
            if least > -math.inf or most < math.inf:
                total = quicksum(lift * value * variables[column] for column, value in row)
                model.addCons(ExprCons(total, _finite(lift * least), _finite(lift * most)))
        return model, variables

    def _lifts(self) -> Floats:
        """Return a power of two for each row that keeps SCIP from dropping a term that counts."""
        matrix, lifts = self.matrix, np.ones(len(self.least))
        sizes, reach = abs(matrix.data), np.maximum(abs(self.lower), abs(self.upper))
        counts = (sizes <= _DROPPED) & (sizes * reach.clip(max=_LIFTED)[matrix.indices] > _DROPPED)
        for row in np.unique(matrix.indptr.searchsorted(np.flatnonzero(counts), "right") - 1):
            part = slice(*matrix.indptr[row : row + 2])
            sides = [abs(x) for x in (self.least[row], self.most[row]) if np.isfinite(x)]
            wanted = 4 * _DROPPED / sizes[part][counts[part]].min()
            allowed = _LIFTED / max([sizes[part].max(), *sides])
            lifts[row] = 2.0 ** max(0, math.floor(math.log2(min(wanted, allowed))))
        return lifts

    def _rows(self) -> list[list[tuple[int, float]]]:
        pairs = list(zip(self.matrix.indices.tolist(), self.matrix.data.tolist(), strict=True))
        ends = self.matrix.indptr.tolist()
        return [pairs[ends[row] : ends[row + 1]] for row in range(len(self.least))]


@dataclass(frozen=True)
class LinearModel(Linear):
    """A linear model with its names. Its objective is `sign * (cost @ x + offset)`."""

    variables: tuple[str, ...]
    constraints: tuple[str, ...]
    sign: int
    offset: float

    def __post_init__(self) -> None:
        if len(self.positions) < len(self.variables):
            name = Counter(self.variables).most_common(1)[0][0]
            raise InputError(f"model: several variables are called {name!r}")
        if not math.isfinite(self.offset):
            raise InputError("model: the objective's constant is not a finite number")
        has_bounds = (self.lower < math.inf) & (self.upper > -math.inf)
        for k in np.flatnonzero(~np.isfinite(self.cost) | ~has_bounds):
            raise InputError(f"model: {self.variables[k]!r} has a cost or bound that is no number")
        for k in np.flatnonzero(abs(self.cost) > LARGEST):
            raise InputError(f"model: the cost of {self.variables[k]!r} is beyond ±{LARGEST:.0e}")
        has_sides = (self.least < math.inf) & (self.most > -math.inf)
        sizes = abs(self.matrix) @ np.ones(len(self.cost))
        for k in np.flatnonzero(~np.isfinite(sizes) | ~has_sides):
            raise InputError(f"model: {self.constraints[k]!r} has an entry that is no number")

    @classmethod
    def of(cls, model: Model) -> Self:
        """Copy a pyscipopt model as it was stated, whether or not it has been solved since."""
        reading = Reading(model, may_be_solved=True)
        _refuse_plugins(model)
        return cls(
            **vars(reading.linear),
            variables=tuple(variable.name for variable in reading.variables),
            constraints=tuple(row.name for row in reading.constraints),
            sign=reading.sign,
            offset=reading.offset,
        )

    def with_sense(self, maximize: bool) -> Self:
        """Return the model that maximises, or minimises, the same objective."""
        if maximize == (self.sign < 0):
            return self
        return replace(self, cost=-self.cost, offset=-self.offset, sign=-self.sign)

    def to_conditioned_model(self) -> tuple[Model, list[Any], CostScale]:
        """Return the model in numbers that suit SCIP, its variables, and what its values cost."""
        model, variables = self.to_model()
        model.addObjoffset(self.offset)
        return model, variables, condition(model)

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.variables)}

    @property
    def cost_step(self) -> float:
        if self.cost[~self.integer].any() or abs(self.offset) > LARGEST:
            return 0.0
        return common_step(self.cost, self.offset)

    def values(self, solution: Any) -> Floats:
        """Return a solution by name as an array. A variable that is left out is 0."""
        if not isinstance(solution, Mapping):
            raise InvalidSolution("the solution must hold values by the names of variables")
        values = np.zeros(len(self.variables))
        for name, value in solution.items():
            if name not in self.positions:
                raise InvalidSolution(f"the model has no variable {name!r:.60}")
            if not isinstance(value, int | float | Real) or not -1e300 < cast(float, value) < 1e300:
                raise InvalidSolution(f"{name}: expected a number, found {value!r:.40}")
            values[self.positions[name]] = value
        return values

    def objective(self, values: Floats) -> float:
        """Return the objective. Raise InvalidSolution if the values break the model."""
        slack = tolerances.INTEGRALITY * np.where(self.integer, 0.0, abs(values).clip(min=1.0))
        for k in np.flatnonzero((values < self.lower - slack) | (values > self.upper + slack)):
            raise InvalidSolution(f"{self.variables[k]}: {values[k]:g} is outside its bounds")
        for k in np.flatnonzero(self.integer & (values != values.round())):
            raise InvalidSolution(f"{self.variables[k]}: must be a whole number")
        for k in np.flatnonzero(self.broken_rows(values)):
            raise InvalidSolution(f"the constraint {self.constraints[k]} is broken")
        return self.sign * math.fsum([*(self.cost * values)[values != 0].tolist(), self.offset])


class Reading:
    """A pyscipopt model in arrays. It minimises: `sign` is -1 if the model does not."""

    def __init__(self, model: Model, may_be_solved: bool = False) -> None:
        if not isinstance(model, Model):
            raise InputError(f"model: expected a pyscipopt Model, got {type(model).__name__}")
        if model.getStageName() != "PROBLEM" and not may_be_solved:
            raise InputError("model: it has been solved; call its freeTransform() first")
        if any(model.getParam(f"constraints/{name}/active") for name in ("benders", "benderslp")):
            raise InputError(
                "model: the subproblems of its Benders decomposition cannot be copied; "
                "state their variables and constraints in the model itself"
            )
        self.variables = variables = sorted(model.getVars(), key=Variable.getIndex)
        self.sign = -1 if model.getObjectiveSense() == "maximize" else 1
        self.offset = self.sign * model.getObjoffset()
        self._position = {variable.ptr(): k for k, variable in enumerate(variables)}
        self.constraints = constraints = model.getConss(transformed=False)
        columns: list[int] = []
        values: list[float] = []
        ends = [0]
        for row in constraints:
            if (kind := row.getConshdlrName()) not in _LINEAR_KINDS:
                raise InputError(f"model: the constraint {row.name} is {kind}, and must be linear")
            try:
                columns += map(self.position, model.getConsVars(row))
            except KeyError:
                raise InputError(f"model: the constraint {row.name} negates a variable") from None
            values += model.getConsVals(row)
            ends.append(len(columns))
        matrix = csr_array((values, columns, ends), (len(constraints), len(variables)), float)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()

        def floats(given: Iterable[float]) -> Floats:
            found = np.fromiter(given, dtype=np.float64)
            return np.where(abs(found) >= model.infinity(), np.copysign(math.inf, found), found)

        integer = np.array([v.vtype() in ("BINARY", "INTEGER") for v in variables], dtype=bool)
        lower = floats(v.getLbOriginal() for v in variables)
        upper = floats(v.getUbOriginal() for v in variables)
        self.linear = Linear(
            cost=self.sign * floats(v.getObj() for v in variables),
            lower=np.where(integer, np.ceil(lower), lower),
            upper=np.where(integer, np.floor(upper), upper),
            integer=integer,
            matrix=matrix,
            least=floats(map(model.getLhs, constraints)),
            most=floats(map(model.getRhs, constraints)),
        )

    def position(self, variable: Any) -> int:
        return self._position[variable.ptr()]

    def master_positions(self, master: Iterable[Any]) -> list[int]:
        """Return the columns of the master variables, which must be bounded."""
        positions = []
        for k, variable in enumerate(master):
            if not hasattr(variable, "ptr") or variable.ptr() not in self._position:
                raise InputError(f"master[{k}]: expected a variable of the model")
            positions.append(column := self.position(variable))
            if math.isinf(self.linear.upper[column] - self.linear.lower[column]):
                raise InputError(f"master[{k}]: the variable {variable.name} needs finite bounds")
        if len(set(positions)) < len(positions):
            raise InputError("master: a variable is listed twice")
        return positions


def _refuse_plugins(model: Model) -> None:
    """Lazy constraints and priced variables are part of a model, but in none of its lists."""
    for name in sorted(model.getParams().keys() - _own_parameters()):
        kind, _, rest = name.partition("/")
        if kind in _PLUGINS:
            plugin = rest.rpartition("/")[0]
            raise InputError(f"model: the {_PLUGINS[kind]} {plugin!r} cannot be copied")


@cache
def _own_parameters() -> frozenset[str]:
    return frozenset(new_model().getParams())


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
