"""A linear model as arrays, read from pyscipopt and written back to it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pyscipopt import LP, ExprCons, Model, quicksum
from scipy.sparse import csr_array

from bnp.columns import Floats
from bnp.errors import InputError
from bnp.lagrangean.simplex import limits

Flags = NDArray[np.bool_]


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

    def part(self, rows: Flags, columns: Flags) -> Self:
        return replace(
            self,
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            matrix=self.matrix[rows][:, columns],
            least=self.least[rows],
            most=self.most[rows],
        )

    def to_lp(self) -> LP:
        lp = LP()
        bounds = limits(lp, self.lower), limits(lp, self.upper)
        lp.addCols([[] for _ in self.cost], self.cost.tolist(), *bounds)
        lp.addRows(self._rows(), limits(lp, self.least), limits(lp, self.most))
        return lp

    def to_model(self) -> tuple[Model, list[Any]]:
        model = Model()
        columns = zip(self.cost, self.lower, self.upper, self.integer, strict=True)
        variables = [
            model.addVar(vtype="I" if whole else "C", lb=_finite(low), ub=_finite(up), obj=cost)
            for cost, low, up, whole in columns
        ]
        for row, least, most in zip(self._rows(), self.least, self.most, strict=True):
            if least > -math.inf or most < math.inf:
                total = quicksum(value * variables[column] for column, value in row)
                model.addCons(ExprCons(total, _finite(least), _finite(most)))
        return model, variables

    def _rows(self) -> list[list[tuple[int, float]]]:
        pairs = list(zip(self.matrix.indices.tolist(), self.matrix.data.tolist(), strict=True))
        ends = self.matrix.indptr.tolist()
        return [pairs[ends[row] : ends[row + 1]] for row in range(len(self.least))]


class Reading:
    """A pyscipopt model in arrays. It minimises: `sign` is -1 if the model does not."""

    def __init__(self, model: Model) -> None:
        if not isinstance(model, Model):
            raise InputError(f"model: expected a pyscipopt Model, got {type(model).__name__}")
        if model.getStageName() != "PROBLEM":
            raise InputError("model: it has been solved; call its freeTransform() first")
        self.variables = variables = model.getVars()
        self.sign = -1 if model.getObjectiveSense() == "maximize" else 1
        self.offset = self.sign * model.getObjoffset()
        self._position = {variable.ptr(): k for k, variable in enumerate(variables)}
        self.constraints = constraints = model.getConss()
        columns: list[int] = []
        values: list[float] = []
        ends = [0]
        for row in constraints:
            if (kind := row.getConshdlrName()) != "linear":
                raise InputError(f"model: the constraint {row.name} is {kind}, and must be linear")
            columns += map(self.position, model.getConsVars(row))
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


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
