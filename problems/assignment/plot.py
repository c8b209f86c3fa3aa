"""Each agent's tasks against its capacity."""

import math

import numpy as np
from matplotlib.axes import Axes

from problems._shared.drawing import Bar, Piece, draw_bars
from problems.assignment import plans
from problems.assignment.instance import Assignment
from problems.assignment.plans import Plan


def draw(problem: Assignment, plan: Plan, ax: Axes) -> float:
    """Several resources have no common unit, so each is drawn in percent of its capacity."""
    bars = []
    for agent in range(len(problem.capacity)):
        entries = np.flatnonzero(plan.agent == agent).tolist()
        names = [plans.task_name(problem, plan, entry) for entry in entries]
        for resource in problem._all_resources:
            label, limit = problem.label("agent", agent), resource.capacity[agent]
            loads = resource.weight[plan][entries]
            if problem.resources:
                label += f": {problem.heading_of(resource.name).partition(' (')[0]} (%)"
                loads, limit = _in_percent(loads, limit), 100
            pieces = [Piece(load, agent, name) for load, name in zip(loads, names, strict=True)]
            bars.append(Bar(label, pieces, limit))
    heading = "load (%)" if problem.resources else problem.heading_of("weight")
    measure = f"{'load' if heading == 'weight' else heading} of each agent; grey: spare capacity"
    if skipped := len(plans.left_out(problem, plan)):
        measure += f"; {skipped} left out"
    return draw_bars(ax, bars, measure, "agent")


def _in_percent(loads: np.ndarray, capacity: float) -> np.ndarray:
    return (100 * loads / capacity).round(1) if 0 < capacity < math.inf else 0 * loads
