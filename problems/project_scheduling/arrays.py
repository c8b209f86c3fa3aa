"""An instance as the kernels see it: jobs in order, and only the modes worth having."""

import numpy as np

from bnp import Solution
from pricers.jit import Floats, Ints
from pricers.scheduling.schedules import Arcs, Project
from problems.project_scheduling.instance import ProjectScheduling


class Arrays:
    """`homeless` lists the jobs with no usable mode. The rest holds only if there are none."""

    def __init__(self, problem: ProjectScheduling) -> None:
        self._jobs = order = problem._order()
        renewable = np.array(problem.renewable, dtype=bool)
        self._modes: list[int] = []
        rows, counts = [], []
        for job in order:
            duration = problem.duration[job][:, None]
            # A mode that takes no time holds no renewable resource.
            table = np.hstack([duration, problem.demand[job] * (~renewable | (duration > 0))])
            kept = _efficient(table, problem.capacity)
            self._modes += kept
            rows.append(table[kept])
            counts.append(len(kept))
        self.homeless = sorted(job for job, count in zip(order, counts, strict=True) if not count)
        table, number = np.vstack(rows), np.argsort(order)
        arcs = [(number[job], number[later]) for job in order for later in problem.successors[job]]
        pairs = np.array(arcs, dtype=np.int64).reshape(-1, 2)
        self.project = Project(
            first_mode=np.cumsum([0, *counts]),
            job=np.repeat(np.arange(len(order)), counts),
            duration=table[:, 0].copy(),
            demand=table[:, 1:][:, renewable].copy(),
            capacity=problem.capacity[renewable],
            use=table[:, 1:][:, ~renewable].copy(),
            budget=problem.capacity[~renewable],
            before=_arcs(pairs[:, ::-1], len(order)),
            after=_arcs(pairs, len(order)),
        )

    def solution(self, mode: Ints, start: Ints) -> Solution:
        number = np.argsort(self._jobs)
        return {"mode": [self._modes[k] for k in mode[number]], "start": start[number].tolist()}


def successors(project: Project, job: int) -> Ints:
    return project.after.jobs[project.after.first[job] : project.after.first[job + 1]]


def least_by_job(project: Project, values: Floats | Ints) -> np.ndarray:
    """Return the least over each job's modes, which are the first axis."""
    return np.asarray(np.minimum.reduceat(values, project.first_mode[:-1]))


def _efficient(table: Ints, capacity: Ints) -> list[int]:
    """Return the usable rows, less those that an earlier or a better one can replace."""
    usable = (table[:, 1:] <= capacity).all(axis=1)
    no_worse = (table[:, None] <= table[None]).all(axis=2)
    replaces = no_worse & (~no_worse.T | np.triu(no_worse, 1))
    return list(np.flatnonzero(usable & ~replaces.any(axis=0)).tolist())


def _arcs(pairs: Ints, jobs: int) -> Arcs:
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    return Arcs(np.searchsorted(pairs[:, 0], np.arange(jobs + 1)), pairs[:, 1].copy())
