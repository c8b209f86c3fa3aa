"""Each agent's tasks against its capacity."""

import numpy as np
from matplotlib.axes import Axes

from bnp import Solution
from problems._shared.drawing import Bar, Piece, draw_bars
from problems.assignment.instance import Assignment


def draw(problem: Assignment, solution: Solution, ax: Axes) -> float:
    agent, level = problem._choices(solution)
    load = problem._by_level()[1][agent, np.arange(len(agent)), level]
    bars = [
        Bar(
            problem.label("agent", owner),
            [
                Piece(load[t], owner, problem._task(t, level[t]))
                for t in np.flatnonzero(agent == owner)
            ],
            capacity,
        )
        for owner, capacity in enumerate(problem.capacity.tolist())
    ]
    return draw_bars(ax, bars, "load of each agent (grey: spare capacity)", "agent")
