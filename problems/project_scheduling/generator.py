"""Random projects that have a schedule."""

import numpy as np

from bnp.inputs import whole
from problems.project_scheduling.instance import ProjectScheduling


def generate(jobs: int, *, modes: int = 3, seed: int = 0) -> ProjectScheduling:
    """Return a project with two resources of each kind, in which faster modes need more."""
    jobs, modes = whole("jobs", jobs, least=1), whole("modes", modes, least=1)
    rng = np.random.default_rng(whole("seed", seed))
    duration = np.sort(rng.integers(1, 11, size=(jobs, modes)), axis=1)
    demand = np.sort(rng.integers(0, 11, size=(jobs, modes, 4)), axis=1)[:, ::-1]
    reach = max(4, jobs // 2)
    drawn = np.arange(jobs)[:, None] + rng.integers(1, reach + 1, size=(jobs, 2))
    return ProjectScheduling(
        duration=list(duration),
        demand=list(demand),
        successors=[np.unique(later[later < jobs]) for later in drawn],
        capacity=np.append(rng.integers(12, 21, size=2), demand[:, modes // 2, 2:].sum(axis=0)),
        renewable=[True, True, False, False],
    )
