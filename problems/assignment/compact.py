"""The compact model: a binary variable for each agent, task and level."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import quicksum

import bnp
from problems.assignment.instance import Assignment


def compact_model(problem: Assignment) -> bnp.CompactModel:
    cost, weight = problem._by_level()
    allowed = np.isfinite(cost)
    scaled, capacity = bnp.inputs.scale_exactly("weight", weight, problem.capacity)
    model = bnp.new_model("assignment")
    by_task: list[list[tuple[Any, int, int]]] = [[] for _ in range(cost.shape[1])]
    for agent in range(len(cost)):
        load = []
        for task, level in np.argwhere(allowed[agent]).tolist():
            variable = model.addVar(f"x_{agent}_{task}_{level}", "B", obj=cost[agent, task, level])
            by_task[task].append((variable, agent, level))
            load.append(float(scaled[agent, task, level]) * variable)
        if scaled[agent].sum() > capacity[agent]:
            model.addCons(quicksum(load) <= float(capacity[agent]), f"capacity_{agent}")
    for task, entries in enumerate(by_task):
        model.addCons(quicksum(entry[0] for entry in entries) == 1, f"task_{task}")
    if problem.maximize:
        model.setMaximize()

    def decode(value: Callable[[Any], float]) -> bnp.Solution:
        chosen = [max(entries, key=lambda entry: value(entry[0])) for entries in by_task]
        return {"assignment": [c[1] for c in chosen], "levels": [c[2] for c in chosen]}

    return bnp.CompactModel(model, decode)
