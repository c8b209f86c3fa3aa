"""Why an instance has no plan, and what it is short of."""

import math

import numpy as np

from bnp import inputs
from problems._shared.resources import Resource
from problems._shared.shortfall import MOST_CHOICES, least_excess, listed
from problems.assignment.instance import Assignment
from problems.assignment.plans import amount, load_of


def plain_reason(problem: Assignment) -> str | None:
    """Return a reason that needs no search, if there is one."""
    required = np.flatnonzero(problem._cost_of_leaving == math.inf)
    allowed = np.isfinite(problem._allowed_cost)
    usable = allowed.copy()
    for weight, capacity in problem._whole_sizes:
        usable &= weight <= capacity[:, None, None]
    for task in required[~usable[:, required].any(axis=(0, 2))]:
        return _homeless(problem, task, allowed[:, task])
    for resource, (weight, capacity) in zip(
        problem._all_resources, problem._whole_sizes, strict=True
    ):
        lightest = weight.min(axis=(0, 2), where=usable, initial=weight.max(initial=0))
        if lightest[required].sum() > sum(capacity.tolist()):
            need = resource.weight.min(axis=(0, 2), where=usable, initial=math.inf)[required].sum()
            if need > (room := float(inputs.exact_sum(resource.capacity))):
                needed, had = (amount(problem, resource, each) for each in (need, room))
                of = _of(problem, resource)
                return f"the tasks need at least {needed}{of}, and the agents have {had}"
    return None


def closest_miss(problem: Assignment) -> str | None:
    """Say how much more of one resource would give a plan."""
    if np.isfinite(problem._allowed_cost).sum() > MOST_CHOICES:
        return None
    for number, resource in enumerate(problem._all_resources):
        weight, capacity = problem._whole_sizes[number]
        unit = resource.weight.max(initial=0) / max(weight.max(initial=0), 1) or 1.0
        spare = resource.capacity / unit - capacity
        excess = least_excess(problem, f"capacity_{number}_", spare)
        needs = [
            f"{load_of(problem, resource, (capacity[agent] + more) * unit, agent)}"
            f"{_of(problem, resource)} from agent {problem.label('agent', agent)}"
            for agent, more in excess.items()
        ]
        if needs:
            return f"no plan fits, and the closest needs {listed(needs)}"
    return None


def _homeless(problem: Assignment, task: int, allowed: np.ndarray) -> str:
    """Name the agent that the task misses by the smallest part of a capacity."""
    name = problem.label("task", task)
    if not allowed.any():
        return f"no agent may take task {name}"
    resources = problem._all_resources
    over = np.array(
        [each.weight[:, task] / each.capacity[:, None].clip(1e-200) for each in resources]
    )
    worst = np.where(allowed, over.max(axis=0), math.inf)
    agent, level = np.unravel_index(worst.argmin(), worst.shape)
    resource = resources[over[:, agent, level].argmax()]
    need = load_of(problem, resource, resource.weight[agent, task, level], int(agent))
    return (
        f"task {name} fits no agent: at best it needs {need}{_of(problem, resource)} "
        f"from agent {problem.label('agent', agent)}"
    )


def _of(problem: Assignment, resource: Resource) -> str:
    """Name the resource, if there are several."""
    name = problem.heading_of(resource.name).partition(" (")[0]
    return f" in {name.lower()}" if problem.resources else ""
