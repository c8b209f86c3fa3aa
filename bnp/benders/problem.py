"""A pyscipopt model and its master variables, as a problem that `solve` accepts."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from pyscipopt import Model

from bnp import tolerances
from bnp.benders.linear import Reading
from bnp.benders.methods import solve_benders, solve_benders_heuristic
from bnp.columns import Floats
from bnp.errors import InputError, InvalidSolution
from bnp.inputs import common_step
from bnp.mip import CompactModel
from bnp.problem import Method, Problem
from bnp.result import Solution


class BendersProblem(Problem):
    """A linear model, solved by "benders" (also "auto") or by "benders-heuristic".

    A solution holds the value of each variable by its name. Do not change the model afterwards.
    """

    name: ClassVar = "linear model"

    def __init__(self, model: Model, master: Iterable[Any]) -> None:
        self._reading = reading = Reading(model)
        self._master = list(master)
        reading.master_positions(self._master)
        self._labels = [variable.name for variable in reading.variables]
        if repeated := [name for name, count in Counter(self._labels).items() if count > 1]:
            raise InputError(f"model: several variables are called {repeated[0]!r}")
        self.maximize = reading.sign < 0
        self._compact = CompactModel(
            model, lambda value: {v.name: value(v) for v in model.getVars()}
        )

    @property
    def cost_step(self) -> float:
        linear = self._reading.linear
        if linear.cost[~linear.integer].any():
            return 0.0
        return common_step(linear.cost, self._reading.offset)

    def evaluate(self, solution: Solution) -> float:
        reading, linear = self._reading, self._reading.linear
        for name in self._labels:
            value = solution.get(name) if isinstance(solution, Mapping) else None
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InvalidSolution(f"{name}: expected a number, found {value!r:.40}")
        values = np.array([solution[name] for name in self._labels], dtype=np.float64)
        if (k := _outside(values, linear.lower, linear.upper)) is not None:
            raise InvalidSolution(f"{self._labels[k]}: {values[k]:g} is outside its bounds")
        if (fractional := linear.integer & (values != np.round(values))).any():
            raise InvalidSolution(f"{self._labels[fractional.argmax()]}: must be a whole number")
        if (k := _outside(linear.matrix @ values, linear.least, linear.most)) is not None:
            raise InvalidSolution(f"the constraint {reading.constraints[k].name} is broken")
        return float(reading.sign * math.fsum([*(linear.cost * values), reading.offset]))

    def methods(self) -> Mapping[str, Method]:
        exact = partial(solve_benders, compact=self._compact, master=self._master)
        heuristic = partial(solve_benders_heuristic, compact=self._compact, master=self._master)
        return {"auto": exact, "benders": exact, "benders-heuristic": heuristic}

    def describe(self) -> str:
        rows, columns = self._reading.linear.matrix.shape
        return f"{self.name}: {rows} rows, {columns} variables, {len(self._master)} in the master"

    def report(self, solution: Solution) -> str:
        return "\n".join(f"{name} = {value:.10g}" for name, value in solution.items() if value)


def _outside(values: Floats, least: Floats, most: Floats) -> int | None:
    slack = tolerances.INTEGRALITY * np.maximum(1.0, abs(values))
    broken = (values < least - slack) | (values > most + slack)
    return int(broken.argmax()) if broken.any() else None
