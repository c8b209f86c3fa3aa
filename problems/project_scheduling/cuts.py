"""Benders cuts from the preemptive subproblem of Mingozzi et al. (1998).

A cut gives each mode a weight, so that modes which can run together weigh at most 1. A unit of
time then does at most one unit of weight × duration, and their sum bounds the makespan.
"""

import math

import numpy as np
from pyscipopt import LP

from bnp import Run
from pricers.jit import Flags, Floats, Ints
from pricers.scheduling.concurrent_sets import heaviest_set
from pricers.scheduling.schedules import Project
from problems.project_scheduling.arrays import successors

_NOISE = 1e-6  # a smaller weight is dropped, and a set may be this much too heavy before scaling
_MOST_SETS = 200


class Cuts:
    def __init__(self, run: Run, project: Project) -> None:
        self._run, self._project = run, project
        jobs = len(project.first_mode) - 1
        follows = np.eye(jobs, dtype=bool)
        for job in reversed(range(jobs)):
            follows[job] |= follows[successors(project, job)].any(axis=0)
        self._apart = follows | follows.T
        self.weights = (project.demand / np.maximum(1, project.capacity)).T.copy()
        """[cut, mode]. The first cuts say that the work on a resource must fit in the makespan."""

    def strongest(self, modes: Ints, count: int) -> Floats:
        """Return the weights of the cuts that rate some modes worst."""
        return self.weights[np.argsort(-self._values(modes), kind="stable")[:count]]

    def separate(self, modes: Ints) -> None:
        """Add the subproblem's cut for a choice of modes, if it rates them worse than the rest."""
        duration = self._project.duration
        weight = self._duals(modes)
        if weight @ duration > self._values(modes).max(initial=0) * (1 + _NOISE):
            self._lift(weight, modes)
            self.weights = np.vstack([self.weights, weight])
            self._run.count(cuts=1)

    def _values(self, modes: Ints) -> Floats:
        return np.asarray(self.weights[:, modes] @ self._project.duration[modes])

    def _duals(self, modes: Ints) -> Floats:
        """Solve the subproblem's dual, adding the sets that are too heavy one at a time."""
        project, lp = self._project, LP(sense="maximize")
        lp.addCols([[] for _ in modes], project.duration[modes].tolist(), ubs=[1.0] * len(modes))
        weight, best = np.zeros(len(project.job)), np.zeros(len(project.job))
        for _ in range(_MOST_SETS):
            lp.solve()
            weight[modes] = lp.getPrimal()
            weight[weight < _NOISE] = 0.0
            heaviest, found = self._heaviest(weight, weight > 0, project.capacity.copy())
            # Scaling by the heaviest set makes a cut of any weights.
            if (scaled := weight / max(1.0, heaviest)) @ project.duration > best @ project.duration:
                best = scaled
            if not 1 + _NOISE < heaviest < math.inf or self._run.stopped:
                break
            lp.addRow([(job, 1.0) for job in project.job[found].tolist()], -lp.infinity(), 1.0)
        return best

    def _lift(self, weight: Floats, modes: Ints) -> None:
        """Give each other mode the most weight it can have. The paper leaves them at zero."""
        project = self._project
        for mode in self._run.rng.permutation(np.setdiff1d(np.arange(len(weight)), modes)):
            beside = (weight > 0) & ~self._apart[project.job[mode], project.job]
            heaviest, _ = self._heaviest(weight, beside, project.capacity - project.demand[mode])
            if heaviest == math.inf or self._run.stopped:
                return
            # No set that can run beside the mode weighs more than `heaviest`.
            weight[mode] = 1 - heaviest if heaviest < 1 - _NOISE else 0.0

    def _heaviest(self, weight: Floats, allowed: Flags, room: Ints) -> tuple[float, Flags]:
        modes, found = np.flatnonzero(allowed), np.zeros(len(weight), dtype=bool)
        modes = modes[np.argsort(-weight[modes], kind="stable")]
        return heaviest_set(self._project, self._apart, weight, modes, room, found), found
