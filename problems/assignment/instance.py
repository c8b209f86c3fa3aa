"""The instance, and its checker."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import bnp
from bnp import inputs
from problems.assignment.formats import parse_orlib
from problems.assignment.tables import LAYOUT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True, eq=False, repr=False)
class Assignment(bnp.Problem):
    """Give each task to one agent, at one level, within the agents' capacities.

    A solution has `assignment`, the agent of each task, and `levels`, the level of each task.

    Args:
        cost: As [agent][task] or [agent][task][level]. None or infinity forbids an entry.
        weight: The same shape: how much of the agent's capacity the entry uses.
        capacity: For each agent, or one number for all. None means no limit.
        maximize: Whether `cost` holds profits.
    """

    name: ClassVar[str] = "gap"
    formats: ClassVar = {"orlib": parse_orlib}
    options: ClassVar = (
        inputs.Option("maximize", bool, "the costs are profits"),
        inputs.Option("capacity", float, "the capacity of every agent"),
    )
    tables: ClassVar = LAYOUT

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
        capacity = [self.capacity] * len(cost) if np.isscalar(self.capacity) else self.capacity
        self._set(
            cost=cost,
            weight=inputs.array("weight", weight, cost.shape, least=0, missing=True),
            capacity=inputs.array("capacity", capacity, [len(cost)], least=0, missing=True),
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
            where = f"agent {self.label('agent', agent[task])}"
            if cost.shape[2] > 1:
                where += f" at level {self.label('level', level[task])}"
            raise bnp.InvalidSolution(f"task {self.label('task', task)} may not go to {where}")
        loads = weight[chosen]
        for owner, capacity in enumerate(self.capacity.tolist()):
            if not inputs.fits(own := loads[agent == owner], capacity):
                raise bnp.InvalidSolution(
                    f"agent {self.label('agent', owner)} has a load of {own.sum():.15g}, "
                    f"over its capacity {capacity:.15g}"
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
        return f"{self.name}: {sizes}" + (", maximised" if self.maximize else "")

    def report(self, solution: bnp.Solution) -> str:
        _, weight = self._by_level()
        agent, level = self._choices(solution)
        lines = []
        for owner, capacity in enumerate(self.capacity):
            tasks = np.flatnonzero(agent == owner)
            names = ", ".join(self._task(task, level[task]) for task in tasks) or "no tasks"
            load = f"{weight[owner, tasks, level[tasks]].sum():.12g}"
            limit = f" of {capacity:.12g}" if capacity < math.inf else ""
            lines.append(f"Agent {self.label('agent', owner)}, load {load}{limit}: {names}")
        return "\n".join(lines)

    def tabulate(self, solution: bnp.Solution) -> Iterator[dict[str, Any]]:
        cost, weight = self._by_level()
        for task, (agent, level) in enumerate(zip(*self._choices(solution), strict=True)):
            yield {
                "task": self.label("task", task),
                "agent": self.label("agent", agent),
                **({"level": self.label("level", level)} if self.cost.ndim == 3 else {}),
                "profit" if self.maximize else "cost": cost[agent, task, level],
                "weight": weight[agent, task, level],
            }

    def draw(self, solution: bnp.Solution, ax: "Axes") -> float:
        from problems.assignment.plot import draw

        return draw(self, solution, ax)

    @classmethod
    def generator(cls) -> Callable[..., bnp.Problem]:
        from problems.assignment.generator import generate

        return generate

    def name_counts(self) -> Mapping[str, int]:
        return dict(zip(("agent", "task", "level"), self.cost.shape, strict=False))

    def __repr__(self) -> str:
        return f"<{self.describe()}>"

    def _task(self, task: Any, level: Any) -> str:
        has_levels = self.cost.ndim == 3 and self.cost.shape[2] > 1
        at = f" (level {self.label('level', level)})" if has_levels else ""
        return self.label("task", task) + at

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
            inputs.indices("assignment", agent, agents, length=tasks),
            inputs.indices("levels", level, levels, length=tasks),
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
    inputs.check_size("cost", levels * sum(len(row) for row in table if _is_list(row)))
    return [
        [[None] * levels if entry is None else entry for entry in row] if _is_list(row) else row
        for row in table
    ]
