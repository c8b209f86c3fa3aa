"""A pyscipopt model and its master variables, as a problem that `solve` accepts."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, ClassVar

from pyscipopt import Model

from bnp.benders.methods import solve_benders, solve_benders_heuristic
from bnp.data.problem import CompactModel, Method, Problem
from bnp.data.result import Solution
from bnp.scip.linear import LinearModel, Reading


class BendersProblem(Problem):
    """A linear model, solved by "benders" (also "auto") or by "benders-heuristic".

    A solution holds the value of each variable by its name. Do not change the model afterwards.
    """

    name: ClassVar = "linear model"

    def __init__(self, model: Model, master: Iterable[Any]) -> None:
        self._master = list(master)
        Reading(model).master_positions(self._master)
        self._linear = LinearModel.of(model)
        self.maximize = self._linear.sign < 0
        self._compact = CompactModel(
            model, lambda value: {v.name: value(v) for v in model.getVars()}
        )

    @property
    def cost_step(self) -> float:
        return self._linear.cost_step

    def evaluate(self, solution: Solution) -> float:
        return self._linear.objective(self._linear.values(solution))

    def methods(self) -> Mapping[str, Method]:
        exact = partial(solve_benders, compact=self._compact, master=self._master)
        heuristic = partial(solve_benders_heuristic, compact=self._compact, master=self._master)
        return {"auto": exact, "benders": exact, "benders-heuristic": heuristic}

    def describe(self) -> str:
        rows, columns = self._linear.matrix.shape
        return f"{self.name}: {rows} rows, {columns} variables, {len(self._master)} in the master"

    def report(self, solution: Solution) -> str:
        return "\n".join(f"{name} = {value:.10g}" for name, value in solution.items() if value)
