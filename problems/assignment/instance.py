"""The instance."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import bnp
from bnp import inputs
from problems._shared import resource_columns
from problems._shared.measures import measured
from problems._shared.resources import Resource, checked_resources
from problems.assignment import plans
from problems.assignment.formats import parse_orlib
from problems.assignment.tables import LAYOUT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_COLUMNS = ("task", "agent", "level", "cost", "profit", "weight")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Assignment(bnp.Problem):
    """Give each task to one agent, at one level, within the agents' capacities.

    A solution has `assignment`, the agent of each task, and `levels`, the level of each task.
    Both are None for a task that is left out. Weights and capacities may be texts, as "1h 30min".

    Args:
        cost: As [agent][task] or [agent][task][level]. None or infinity forbids an entry.
        weight: The same shape: how much of the agent's capacity the entry uses. None means
            one for each, so that a capacity is a number of tasks.
        capacity: For each agent, or one number for all. None means no limit.
        maximize: Whether `cost` holds profits.
        optional: Whether tasks may be left out: for each task, or one answer for all.
        penalty: What it costs to leave out an optional task: for each, or one number for all.
        resources: Further resources, each a dictionary with a `name`, a `weight` and a `capacity`.
        cover_rounds: The most rounds of cuts at each set of multipliers, in the methods
            `covers-accumulating` and `covers-restarting`. None means 10. It changes no optimum.
    """

    name: ClassVar[str] = "gap"
    formats: ClassVar = {"orlib": parse_orlib}
    options: ClassVar = (
        inputs.Option("maximize", bool, "the costs are profits"),
        inputs.Option("capacity", float, "the capacity of every agent", like="weight"),
        inputs.Option("optional", bool, "tasks may be left out"),
        inputs.Option("penalty", float, "what it costs to leave out any optional task"),
        resource_columns.OPTION,
        inputs.Option("cover_rounds", int, "for covers-accumulating and -restarting (default 10)"),
    )
    tables: ClassVar = LAYOUT

    cost: Floats
    weight: Floats
    capacity: Floats
    maximize: bool
    optional: bool | tuple[bool, ...]
    penalty: Floats | None
    resources: tuple[Resource, ...]
    cover_rounds: int | None

    def __init__(
        self,
        cost: Any,
        weight: Any = None,
        capacity: Any = None,
        *,
        maximize: bool = False,
        optional: bool | Sequence[bool] = False,
        penalty: Any = None,
        resources: Sequence[Mapping[str, Any] | Resource] = (),
        cover_rounds: int | None = None,
    ) -> None:
        levels = _most_levels(cost)
        shape = (None, None) if levels is None else (None, None, None)
        cost = inputs.array("cost", _padded(cost, levels), shape, missing=True)
        agents, tasks = cost.shape[:2]

        def sizes(place: str, weight: Any, capacity: Any) -> tuple[Floats, Floats]:
            weight = np.ones(cost.shape) if weight is None else _padded(weight, levels)
            capacity = [capacity] * agents if np.isscalar(capacity) else capacity
            return (
                inputs.array(f"{place}weight", weight, cost.shape, least=0, missing=True),
                inputs.array(f"{place}capacity", capacity, [agents], least=0, missing=True),
            )

        if capacity is None:
            raise bnp.InputError("the field 'capacity' is missing; give it with --capacity")
        amounts = measured(self, "weight", {"weight": weight, "capacity": capacity})
        weight, capacity = sizes("", *amounts)
        if penalty is not None:
            penalty = [penalty] * tasks if np.isscalar(penalty) else penalty
            penalty = inputs.array("penalty", penalty, [tasks])
        if cover_rounds is not None:
            cover_rounds = inputs.whole("cover_rounds", cover_rounds)
        self._set(
            cost=cost,
            weight=weight,
            capacity=capacity,
            maximize=inputs.flag("maximize", maximize),
            optional=_checked_optional(optional, tasks),
            penalty=penalty,
            resources=checked_resources(self, resources, sizes, _COLUMNS),
            cover_rounds=cover_rounds,
        )
        if penalty is not None and self.optional is False:
            raise bnp.InputError("penalty: is for tasks that may be left out; add --optional")
        assert self._whole_sizes  # refuses sizes that would overflow

    @property
    def cost_step(self) -> float:
        return inputs.common_step(self.cost, self._cost_of_leaving)

    def evaluate(self, solution: bnp.Solution) -> float:
        return plans.objective(self, plans.read(self, solution))

    def methods(self) -> Mapping[str, bnp.Method]:
        from problems.assignment.solver import methods_for

        return methods_for(self)

    def compact_model(self) -> bnp.CompactModel:
        from problems.assignment.compact import compact_model

        return compact_model(self)

    def describe(self) -> str:
        agents, tasks, levels = self._allowed_cost.shape
        facts = [f"{agents} agents", f"{tasks} tasks", *[f"{levels} levels"] * (levels > 1)]
        optional = np.isfinite(self._cost_of_leaving).sum()
        facts += [f"{'all' if optional == tasks else optional} optional"] * bool(optional)
        facts += [f"{len(self._all_resources)} resources"] * bool(self.resources)
        return f"{self.name}: " + ", ".join(facts + ["maximised"] * self.maximize)

    def headline(self, solution: bnp.Solution) -> str:
        return plans.headline(self, plans.read(self, solution))

    def report(self, solution: bnp.Solution) -> str:
        return plans.report(self, plans.read(self, solution))

    def tabulate(self, solution: bnp.Solution) -> Iterator[dict[str, Any]]:
        return plans.rows(self, plans.read(self, solution))

    def worksheets(self, solution: bnp.Solution) -> Mapping[str, Iterable[dict[str, Any]]]:
        plan = plans.read(self, solution)
        return {"Plan": plans.rows(self, plan), "Agents": plans.agent_rows(self, plan)}

    def draw(self, solution: bnp.Solution, ax: "Axes") -> float:
        from problems.assignment.plot import draw

        return draw(self, plans.read(self, solution), ax)

    @classmethod
    def generator(cls) -> Callable[..., bnp.Problem]:
        from problems.assignment.generator import generate

        return generate

    def name_counts(self) -> Mapping[str, int]:
        return dict(zip(("agent", "task", "level"), self.cost.shape, strict=False))

    def to_dict(self) -> dict[str, Any]:
        unused = [key for key in ("optional", "resources") if getattr(self, key) in (False, ())]
        return {key: value for key, value in super().to_dict().items() if key not in unused}

    def __repr__(self) -> str:
        return f"<{self.describe()}>"

    @property
    def _has_levels(self) -> bool:
        return self._allowed_cost.shape[2] > 1

    @cached_property
    def _allowed_cost(self) -> Floats:
        """As [agent, task, level]. It is infinite wherever a cost or any weight is missing."""
        tables = [self.cost, self.weight, *(resource.weight for resource in self.resources)]
        return np.atleast_3d(np.where(np.isfinite(tables).all(axis=0), self.cost, math.inf))

    @cached_property
    def _cost_of_leaving(self) -> Floats:
        """What leaving out each task adds to the objective, or infinity if it must be done."""
        penalty = np.zeros(self.cost.shape[1]) if self.penalty is None else self.penalty
        return np.where(self.optional, 0 - penalty if self.maximize else penalty, math.inf)

    @cached_property
    def _all_resources(self) -> list[Resource]:
        """`weight` and then the others, as [agent, task, level], with 0 for a forbidden entry."""
        allowed = np.isfinite(self._allowed_cost)
        return [
            Resource(each.name, np.where(allowed, np.atleast_3d(each.weight), 0.0), each.capacity)
            for each in (Resource("weight", self.weight, self.capacity), *self.resources)
        ]

    @cached_property
    def _whole_sizes(self) -> list[tuple[Ints, Ints]]:
        """The weights and the capacities of each of those, as whole numbers."""
        return [inputs.scale_exactly(r.name, r.weight, r.capacity) for r in self._all_resources]


def _checked_optional(optional: Any, tasks: int) -> bool | tuple[bool, ...]:
    if not _is_list(optional):
        return inputs.flag("optional", optional)
    if len(optional) != tasks:
        raise bnp.InputError(f"optional: expected {tasks} entries, found {len(optional)}")
    return tuple(inputs.flag(f"optional[{task}]", each) for task, each in enumerate(optional))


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
