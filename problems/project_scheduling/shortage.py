"""Why no schedule exists, in the user's words."""

import numpy as np

from problems.project_scheduling.instance import ProjectScheduling


def shortage(problem: ProjectScheduling) -> str | None:
    """Name a resource that one job, or all together, outgrow even in their thriftiest modes."""
    least = np.array([modes.min(axis=0) for modes in problem.demand])
    for resource, capacity in enumerate(problem.capacity.tolist()):
        name, needs = problem.label("resource", resource), least[:, resource]
        if not problem.renewable[resource] and needs.sum() > capacity:
            return f"the jobs need at least {needs.sum()} of resource {name}, which has {capacity}"
        # A job that takes no time uses no renewable resource.
        for job in np.flatnonzero(needs > capacity).tolist():
            if problem.duration[job].all():
                who = f"job {problem.label('job', job)}"
                return f"{who} needs at least {needs[job]} of resource {name}, which has {capacity}"
    return None
