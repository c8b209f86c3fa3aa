"""SCIP on the time-indexed model, which beats the precedence tree where periods are few."""

import math
from contextlib import suppress

from bnp import CompactModel, InvalidSolution, Run
from problems._shared.sub_mip import solve_sub_mip
from problems.project_scheduling.compact import MOST_ENTRIES, build, entries
from problems.project_scheduling.instance import ProjectScheduling

_ROOT_WORK = 2e-4  # nominal seconds for each entry; the root node cannot be paused
_ITERATION_WORK, _ITERATION_WORK_PER_ENTRY = 1e-4, 2e-8
_NODES = 10  # between looks at the work
_LARGEST = 10**4  # demand or capacity; SCIP's tolerance then stays far below one unit


class ModelSearch:
    """Looks for a schedule that is shorter than the run's, in a model of those alone."""

    def __init__(self, run: Run, problem: ProjectScheduling) -> None:
        self._run, self._problem = run, problem
        self._compact: CompactModel | None = None
        self._credit, self._horizon = 0.0, math.inf
        self._nodes = self._iterations = 0

    def free(self) -> None:
        if self._compact is not None:
            self._compact.model.free()
        self._compact = None

    def advance(self, work: float) -> None:
        """Search for some more nominal seconds, or save them up for a root node."""
        run, problem = self._run, self._problem
        if any(each.max(initial=0) > _LARGEST for each in (problem.capacity, *problem.demand)):
            return
        self._credit += work
        with run.part("compact model"):
            while self._credit > 0 and run.upper < math.inf and not run.stopped:
                size = entries(problem, horizon := int(run.upper) - 1)
                if horizon < self._horizon:
                    if size > min(self._credit / _ROOT_WORK, MOST_ENTRIES):
                        return
                    self.free()
                    self._compact, self._horizon = build(problem, horizon), horizon
                    self._nodes = self._iterations = 0
                self._search(size)

    def _search(self, size: int) -> None:
        assert self._compact is not None
        run, model = self._run, self._compact.model
        self._nodes += _NODES
        bound = solve_sub_mip(run, model, lambda: True, self._nodes)
        if model.getNSols():
            with suppress(InvalidSolution):
                run.offer(self._compact.decode(model.getVal))
        run.prove(min(bound, self._horizon + 1))  # a schedule outside the model is longer
        if model.getStatus() != "totalnodelimit":  # it is solved, or out of time
            self._credit = 0.0
        else:
            done = model.getNLPIterations() + model.getNStrongbranchLPIterations()
            each = _ITERATION_WORK + _ITERATION_WORK_PER_ENTRY * size
            self._credit -= (_NODES + done - self._iterations) * each
            self._iterations = done
