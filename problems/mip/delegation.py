"""Running a family's own method within the run of the model that it stands for."""

import math
from contextlib import AbstractContextManager, suppress

from bnp import InvalidSolution, Run, Solution
from bnp.scip.linear import LinearModel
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


class _Delegate(Run):
    """Has the family's solutions and bounds, and the outer run's limits and accounts."""

    def __init__(self, outer: Run, model: LinearModel, family: Family) -> None:
        super().__init__(family.problem, threads=outer.threads)
        self.rng, self._session = outer.rng, outer._session
        self._outer, self._model, self._family = outer, model, family

    @property
    def seconds_left(self) -> float:
        return self._outer.seconds_left

    @property
    def nodes_left(self) -> float:
        return self._outer.nodes_left

    @property
    def stopped(self) -> bool:
        return self._outer.stopped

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

    def part(self, name: str) -> AbstractContextManager[None]:  # type: ignore[override]
        return self._outer.part(name)

    def count(self, **counts: int) -> None:
        self._outer.count(**counts)
        self.nodes = self._outer.nodes

    def _pass_on_bound(self) -> None:
        family = self._family
        # The family's optimum is the model's, and above the ceiling the model has no solution.
        is_over = self.lower == self.upper or self.lower > family.ceiling
        self._outer.prove(math.inf if is_over else family.scale * self.lower + family.shift)
