"""The instance, and its checker."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import bnp
from bnp import inputs
from problems.assignment.formats import parse_orlib

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True, eq=False, repr=False)
class Assignment(bnp.Problem):
    """Give each task to one agent, at one level, within the agents' capacities.

    A solution has `assignment`, the agent of each task, and `levels`, the level of each task.

    Args:
        cost: As [agent][task] or [agent][task][level]. None or infinity forbids an entry.
        weight: The same shape: how much of the agent's capacity the entry uses.
        capacity: For each agent. None means no limit.
        maximize: Whether `cost` holds profits.
    """

    name: ClassVar[str] = "gap"
    formats: ClassVar = {"orlib": parse_orlib}
    options: ClassVar = (inputs.Option("maximize", bool, "the costs are profits"),)

    cost: Floats
    weight: Floats
    capacity: Floats
    maximize: bool = field(default=False, kw_only=True)

    if TYPE_CHECKING:

        def __init__(self, cost: Any, weight: Any, capacity: Any, *, maximize: bool = False): ...

    def __post_init__(self) -> None:
        levels = _most_levels(self.cost)
        shape = (None, None) if levels is None else (None, None, None)
        cost = inputs.array("cost", _padded(self.cost, levels), shape, missing=True)
        weight = _padded(self.weight, levels)
        self._set(
            cost=cost,
            weight=inputs.array("weight", weight, cost.shape, least=0, missing=True),
            capacity=inputs.array("capacity", self.capacity, [len(cost)], least=0, missing=True),
            maximize=inputs.flag("maximize", self.maximize),
        )
        inputs.scale_exactly("weight", self.weight[np.isfinite(self.weight)], self.capacity)

    @property
    def cost_step(self) -> float:
        return inputs.common_step(self.cost)

    def evaluate(self, solution: bnp.Solution) -> float:
        cost, weight = self._by_level()
        agent, level = self._choices(solution)
        chosen = agent, np.arange(len(agent)), level
        if len(forbidden := np.flatnonzero(cost[chosen] == math.inf)):
            task = forbidden[0]
            where = f"agent {agent[task]}" + (
                f" at level {level[task]}" if cost.shape[2] > 1 else ""
            )
            raise bnp.InvalidSolution(f"task {task} may not go to {where}")
        loads = weight[chosen]
        for owner, capacity in enumerate(self.capacity.tolist()):
            if not inputs.fits(own := loads[agent == owner], capacity):
                raise bnp.InvalidSolution(
                    f"agent {owner} has a load of {own.sum():.15g}, over its capacity {capacity:.15g}"
                )
        return math.fsum(cost[chosen].tolist())

    def methods(self) -> Mapping[str, bnp.Method]:
        from problems.assignment.solver import METHODS

        return METHODS

    def compact_model(self) -> bnp.CompactModel:
        from problems.assignment.compact import compact_model

        return compact_model(self)

    def describe(self) -> str:
        agents, tasks, levels = self._by_level()[0].shape
        sizes = f"{agents} agents, {tasks} tasks" + (f", {levels} levels" if levels > 1 else "")
        return f"Assignment: {sizes}" + (", maximised" if self.maximize else "")

    def report(self, solution: bnp.Solution) -> str:
        cost, weight = self._by_level()
        agent, level = self._choices(solution)
        lines = []
        for owner, capacity in enumerate(self.capacity):
            tasks = np.flatnonzero(agent == owner)
            names = [f"{t} (level {level[t]})" if cost.shape[2] > 1 else str(t) for t in tasks]
            load = f"{weight[owner, tasks, level[tasks]].sum():.12g}"
            limit = f" of {capacity:.12g}" if capacity < math.inf else ""
            lines.append(f"Agent {owner}, load {load}{limit}: {', '.join(names) or 'no tasks'}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<{self.describe()}>"

    def _by_level(self) -> tuple[Floats, Floats]:
        """Return cost and weight as [agent, task, level]; a forbidden entry costs infinity."""
        cost, weight = np.atleast_3d(self.cost), np.atleast_3d(self.weight)
        is_allowed = np.isfinite(cost) & np.isfinite(weight)
        return np.where(is_allowed, cost, math.inf), np.where(is_allowed, weight, 0.0)

    def _choices(self, solution: bnp.Solution) -> tuple[Ints, Ints]:
        agents, tasks, levels = np.atleast_3d(self.cost).shape
        agent = inputs.solution_field(solution, "assignment")
        level = [0] * tasks
        if levels != 1 or "levels" in solution:
            level = inputs.solution_field(solution, "levels")
        return (
            inputs.indices("assignment", agent, agents, tasks),
            inputs.indices("levels", level, levels, tasks),
        )


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def _most_levels(table: Any) -> int | None:
    """Return how many levels a table has, or None if it has no third axis."""
    if hasattr(table, "ndim"):
        return table.shape[2] if table.ndim == 3 else None
    rows = [row for row in table if _is_list(row)] if _is_list(table) else []
    return max((len(entry) for row in rows for entry in row if _is_list(entry)), default=None)


def _padded(table: Any, levels: int | None) -> Any:
    """Spell out a pair that is forbidden at every level."""
    if levels is None or not isinstance(table, list | tuple):
        return table
    return [
        [[None] * levels if entry is None else entry for entry in row] if _is_list(row) else row
        for row in table
    ]
