"""The master as a MIP: modes within the budgets, under the cuts and the longest path."""

import math
from itertools import pairwise

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, quicksum

from bnp import Run, new_model
from pricers.jit import Floats, Ints
from pricers.scheduling.schedules import Project
from problems._shared.sub_mip import solve_sub_mip
from problems.project_scheduling.arrays import successors

_NODES = 200


class Master:
    def __init__(self, run: Run, project: Project) -> None:
        self._run, self._project, self._cuts = run, project, 0
        self.model = model = new_model()
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        model.setHeuristics(SCIP_PARAMSETTING.FAST)
        self._makespan = model.addVar(vtype="I", obj=1)
        self._taken = [model.addVar(vtype="B") for _ in project.job]
        starts = [model.addVar() for _ in project.first_mode[1:]]
        for job, (first, last) in enumerate(pairwise(project.first_mode.tolist())):
            model.addCons(quicksum(self._taken[first:last]) == 1)
            end = starts[job] + self._total(project.duration * (project.job == job))
            for follower in [starts[k] for k in successors(project, job)] or [self._makespan]:
                model.addCons(end <= follower)
        for use, budget in zip(project.use.T, project.budget.tolist(), strict=True):
            model.addCons(self._total(use) <= budget)

    def solve(self, weights: Floats) -> Ints | None:
        """Prove the master's dual bound, and return the best modes found within the budgets."""
        run, model, project = self._run, self.model, self._project
        for weight in weights[self._cuts :]:
            model.addCons(self._total(weight * project.duration) <= self._makespan)
        self._cuts = len(weights)
        # Until there is a schedule, the search must settle whether any modes fit the budgets.
        bound = solve_sub_mip(run, model, lambda: run.upper < math.inf or model.getNSols(), _NODES)
        if bound == math.inf:
            run.infeasible("no choice of modes keeps within the nonrenewable resources")
        run.prove(bound)  # the modes, starts and makespan of any schedule meet all these rows
        found = model.getNSols()
        modes = np.flatnonzero([found and model.getVal(taken) > 0.5 for taken in self._taken])
        model.freeTransform()
        return modes if found and (project.use[modes].sum(axis=0) <= project.budget).all() else None

    def _total(self, values: Floats | Ints) -> object:
        return quicksum(float(values[k]) * self._taken[k] for k in np.flatnonzero(values))
