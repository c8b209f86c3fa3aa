"""A solution as arrays, its checker, and its wording."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp import InvalidSolution, Solution, inputs
from problems._shared.resources import Resource

if TYPE_CHECKING:
    from problems.assignment.instance import Assignment

Ints = NDArray[np.int64]


class Plan(NamedTuple):
    """The tasks that are done, in order, with the agent and the level of each.

    It is an index into an array of [agent, task, level].
    """

    agent: Ints
    task: Ints
    level: Ints


def read(problem: "Assignment", solution: Solution) -> Plan:
    agents, tasks, levels = np.atleast_3d(problem.cost).shape
    agent, level = inputs.solution_field(solution, "assignment"), [0] * tasks
    if levels != 1 or "levels" in solution:
        level = inputs.solution_field(solution, "levels")
    for name, values in (("assignment", agent), ("levels", level)):
        if len(values) != tasks:
            raise InvalidSolution(f"{name}: expected {tasks} entries, found {len(values)}")
    done = np.flatnonzero([each is not None for each in agent])

    def of_done(name: str, values: Any, below: int) -> Ints:
        filled = [0 if owner is None else each for owner, each in zip(agent, values, strict=True)]
        return inputs.indices(name, filled, below)[done] if len(done) else done

    return Plan(of_done("assignment", agent, agents), done, of_done("levels", level, levels))


def left_out(problem: "Assignment", plan: Plan) -> Ints:
    return np.delete(np.arange(problem.cost.shape[1]), plan.task)


def objective(problem: "Assignment", plan: Plan) -> float:
    """Return the objective of a plan, or raise InvalidSolution."""
    cost, skipped = problem._allowed_cost[plan], left_out(problem, plan)
    for task in skipped[problem._cost_of_leaving[skipped] == math.inf]:
        raise InvalidSolution(f"task {problem.label('task', task)} has no agent, but needs one")
    for entry in np.flatnonzero(cost == math.inf):
        where = f"agent {problem.label('agent', plan.agent[entry])}"
        if problem._has_levels:
            where += f" at level {problem.label('level', plan.level[entry])}"
        raise InvalidSolution(
            f"task {problem.label('task', plan.task[entry])} may not go to {where}"
        )
    for resource in problem._all_resources:
        loads = resource.weight[plan]
        for agent, capacity in enumerate(resource.capacity.tolist()):
            if not inputs.fits(own := loads[plan.agent == agent], capacity):
                raise InvalidSolution(
                    f"agent {problem.label('agent', agent)} has a {_noun(problem, resource)} of "
                    f"{own.sum():.15g}, over its capacity {capacity:.15g}"
                )
    return math.fsum([*cost.tolist(), *problem._cost_of_leaving[skipped].tolist()])


def headline(problem: "Assignment", plan: Plan) -> str:
    tasks, total = problem.cost.shape[1], objective(problem, plan)
    done = f"{len(plan.task)} of {tasks}" if len(plan.task) < tasks else str(tasks)
    worth = "profit" if problem.maximize else "cost"
    return f"{done} task{'s' * (tasks != 1)} assigned, total {worth} {total:.10g}"


def report(problem: "Assignment", plan: Plan) -> str:
    lines, noun = [], problem.heading_of("agent").capitalize()
    for agent in range(len(problem.capacity)):
        entries = np.flatnonzero(plan.agent == agent).tolist()
        loads = [
            f"{_noun(problem, resource)} "
            + load_of(problem, resource, resource.weight[plan][entries].sum(), agent)
            for resource in problem._all_resources
        ]
        names = ", ".join(task_name(problem, plan, entry) for entry in entries) or "no tasks"
        lines.append(f"{noun} {problem.label('agent', agent)}, {', '.join(loads)}: {names}")
    if len(skipped := left_out(problem, plan)):
        lines.append("Left out: " + ", ".join(problem.label("task", task) for task in skipped))
    if len(skipped) and not (len(plan.task) or problem.maximize or problem.penalty is not None):
        lines.append("Leaving a task out costs nothing. Give each a penalty, or maximise profits.")
    return "\n".join(lines)


def rows(problem: "Assignment", plan: Plan) -> Iterator[dict[str, Any]]:
    """Yield a row for each task. One that is left out has no agent, and costs its penalty."""
    worth = "profit" if problem.maximize else "cost"
    columns: dict[str, Any] = {"agent": [problem.label("agent", agent) for agent in plan.agent]}
    if problem.cost.ndim == 3:
        columns["level"] = [problem.label("level", level) for level in plan.level]
    columns[worth] = problem._allowed_cost[plan]
    columns |= {resource.name: resource.weight[plan] for resource in problem._all_resources}
    entry_of = {task: entry for entry, task in enumerate(plan.task.tolist())}
    for task, penalty in enumerate(problem._cost_of_leaving):
        row: dict[str, Any] = {"task": problem.label("task", task)}
        if task in entry_of:
            yield row | {key: column[entry_of[task]] for key, column in columns.items()}
        else:
            yield row | dict.fromkeys(columns) | {worth: penalty}


def agent_rows(problem: "Assignment", plan: Plan) -> Iterator[dict[str, Any]]:
    for agent in range(len(problem.capacity)):
        row = {"agent": problem.label("agent", agent), "tasks": int((plan.agent == agent).sum())}
        for resource in problem._all_resources:
            load, capacity = resource.weight[plan][plan.agent == agent], resource.capacity[agent]
            limit = "capacity" if resource.name == "weight" else f"{resource.name} capacity"
            limit = problem.heading_of(limit, like=resource.name)
            row[resource.name] = float(inputs.exact_sum(load))
            row[limit] = capacity if capacity < math.inf else None
        yield row


def task_name(problem: "Assignment", plan: Plan, entry: int) -> str:
    level = f" (level {problem.label('level', plan.level[entry])})" if problem._has_levels else ""
    return problem.label("task", plan.task[entry]) + level


def amount(problem: "Assignment", resource: Resource, value: float) -> str:
    """Return an amount of a resource with its unit."""
    return problem.measure_of(resource.name, float(f"{value:.12g}"))


def load_of(problem: "Assignment", resource: Resource, load: float, agent: int) -> str:
    """Return "7 h of 8 h", or only the load if the agent has no limit."""
    capacity = resource.capacity[agent]
    limit = f" of {amount(problem, resource, capacity)}" if capacity < math.inf else ""
    return amount(problem, resource, load) + limit


def _noun(problem: "Assignment", resource: Resource) -> str:
    return "load" if resource.name == "weight" else resource.name
