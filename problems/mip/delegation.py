"""Running a family's own method within the run of the model that it stands for."""

import math
from contextlib import suppress

from bnp import InvalidSolution, Run, Solution
from bnp.scip.linear import LinearModel
from problems._shared.inner_run import InnerRun
from problems.mip.arrays import named
from problems.mip.families import Family

NO_SOLUTION = "no solution meets all the constraints"


def solve_as_family(run: Run, model: LinearModel, family: Family, method: str) -> None:
    inner = _Delegate(run, model, family)
    if run.solution is not None:
        with suppress(InvalidSolution):
            inner.offer(family.solution(model.values(run.solution)))
    family.problem.methods()[method](inner)
    if inner.lower == math.inf:
        run.message = NO_SOLUTION
    elif inner.lower > family.ceiling:
        run.message = f"the items need more than the {family.ceiling:g} bins that may be used"
    else:
        run.message = inner.message


class _Delegate(InnerRun):
    """Passes the family's solutions and bounds on to the model."""

    def __init__(self, outer: Run, model: LinearModel, family: Family) -> None:
        super().__init__(outer, family.problem, is_whole=True)
        self._model, self._family = model, family

    @property
    def cutoff(self) -> float:
        """Where the model's constant cancels the family's cost, a relative margin is too wide."""
        if (cutoff := super().cutoff) == math.inf or self.upper > self._family.ceiling:
            return cutoff
        outer = (self._outer.cutoff - self._family.shift) / self._family.scale
        whole = self.upper - self.cost_step / 2
        return cutoff if cutoff >= self.upper - self.cost_step else max(cutoff, min(outer, whole))

    def offer(self, solution: Solution) -> bool:
        if (is_better := super().offer(solution)) and self.upper <= self._family.ceiling:
            self._outer.offer(named(self._model, self._family.values(solution)))
            self._pass_on_bound()
        return is_better

    def prove(self, bound: float) -> None:
        super().prove(bound)
        self._pass_on_bound()

    def _pass_on_bound(self) -> None:
        family = self._family
        # The family's optimum is the model's, and above the ceiling the model has no solution.
        is_over = self.lower == self.upper or self.lower > family.ceiling
        self._outer.prove(math.inf if is_over else family.scale * self.lower + family.shift)
