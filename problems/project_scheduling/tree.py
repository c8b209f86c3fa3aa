"""The exact search that follows the heuristic."""

import math

import numpy as np

from bnp import Run
from pricers.jit import Floats
from pricers.scheduling.precedence_tree import EXHAUSTED, FOUND, Rates, Tree, search
from problems.project_scheduling.arrays import Arrays, least_by_job, successors

_SLICE = 2_000_000  # steps × jobs between looks at the clock


class TreeSearch:
    def __init__(self, run: Run, arrays: Arrays, weights: Floats) -> None:
        self._run, self._arrays, project = run, arrays, arrays.project
        shortest, least_use = (least_by_job(project, v) for v in (project.duration, project.use))
        jobs = len(shortest)
        tail = np.zeros(jobs, dtype=np.int64)
        for job in reversed(range(jobs)):
            later = successors(project, job)
            tail[job] = (tail[later] + shortest[later]).max(initial=0)
        self._rates = Rates(weights, least_by_job(project, (weights * project.duration).T).T.copy())
        self._tree = Tree(
            depth=np.zeros(1, dtype=np.int64),
            path=np.full(jobs, -1),
            start=np.full(jobs, -1),
            end=np.full(jobs, -1),
            slack=project.budget - least_use.sum(axis=0),
            extra=project.use - least_use[project.job],
            tail=tail,
            reach=np.zeros(jobs, dtype=np.int64),
        )

    def advance(self, slices: int) -> None:
        """Search on for a shorter schedule than the run's, or for the proof that there is none."""
        run, tree, project = self._run, self._tree, self._arrays.project
        steps = 1 + _SLICE // len(tree.start)
        with run.part("precedence tree"):
            for _ in range(slices):
                if run.stopped:
                    return
                deadline = int(min(run.upper - 1, project.duration.sum()))
                outcome = search(project, self._rates, tree, deadline, steps)
                run.count(slices=1)
                if outcome == FOUND:
                    run.offer(self._arrays.solution(np.sort(tree.path), tree.start))
                elif outcome == EXHAUSTED:
                    run.prove(math.inf)
