"""The compact model: a binary variable for each agent, task and level."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import quicksum

import bnp
from problems.assignment.instance import Assignment


def compact_model(problem: Assignment) -> bnp.CompactModel:
    cost = problem._allowed_cost
    model = bnp.new_model("assignment")
    by_task: list[list[tuple[Any, int | None, int | None]]] = [[] for _ in range(cost.shape[1])]
    for agent in range(len(cost)):
        allowed, variables = np.isfinite(cost[agent]), []
        for task, level in np.argwhere(allowed).tolist():
            variable = model.addVar(f"x_{agent}_{task}_{level}", "B", obj=cost[agent, task, level])
            by_task[task].append((variable, agent, level))
            variables.append(variable)
        for number, (weight, capacity) in enumerate(problem._whole_sizes):
            if weight[agent].sum() > capacity[agent]:
                terms = zip(weight[agent][allowed].tolist(), variables, strict=True)
                load = quicksum(float(size) * variable for size, variable in terms)
                model.addCons(load <= float(capacity[agent]), f"capacity_{number}_{agent}")
    for task, entries in enumerate(by_task):
        if (penalty := problem._cost_of_leaving[task]) < math.inf:
            entries.append((model.addVar(f"left_out_{task}", "B", obj=penalty), None, None))
        model.addCons(quicksum(entry[0] for entry in entries) == 1, f"task_{task}")
    if problem.maximize:
        model.setMaximize()

    def decode(value: Callable[[Any], float]) -> bnp.Solution:
        chosen = [max(entries, key=lambda entry: value(entry[0])) for entries in by_task]
        return {"assignment": [c[1] for c in chosen], "levels": [c[2] for c in chosen]}

    return bnp.CompactModel(model, decode)


def agent_of(row: str) -> int | None:
    """Return the agent whose capacity a constraint is, by its name."""
    return int(row.rpartition("_")[2]) if row.startswith("capacity_") else None
