"""The four knapsack problems and their checkers. A solution is `{"items": [...]}`."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bnp import CompactModel, InputError, InvalidSolution, Method, Problem, Solution, solve_compact
from bnp.inputs import (
    Option,
    array,
    common_step,
    exact_sum,
    fits,
    flag,
    indices,
    number,
    scale_exactly,
    solution_field,
)
from problems._shared import resource_columns
from problems._shared.measures import measured
from problems._shared.resources import Resource, checked_resources
from problems.knapsack import compact
from problems.knapsack.formats import read_pisinger
from problems.knapsack.tables import MULTIPLE_CHOICE, OPEN_END, PENALIZED, PLAIN

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_COLUMNS = ("item", "profit", "weight", "taken")
_LEFT_OUT: Any = None  # the default of `weight`, and so of the fields after it


@dataclass(frozen=True, eq=False)
class _Items(Problem):
    """What the four problems share. Profits have any sign; weights are exact decimals.

    Without weights each item counts as one, so that the capacity is a number of items. Weights and
    capacities may be texts with units, such as "2.5 kg".
    """

    profit: Floats
    weight: Floats = _LEFT_OUT
    capacity: float = _LEFT_OUT

    maximize = True
    _least_capacity: ClassVar[int] = 0
    options: ClassVar[tuple[Option, ...]] = (
        Option("capacity", float, "the most that the items may weigh", like="weight"),
    )

    def __post_init__(self) -> None:
        for name in ("capacity", "penalty", "group"):
            if getattr(self, name, 0) is None:
                advice = "; give it with --capacity" * (name == "capacity")
                raise InputError(f"the field {name!r} is missing{advice}")
        self._set(profit=array("profit", self.profit, (None,)))
        amounts = measured(self, "weight", {"weight": self.weight, "capacity": self.capacity})
        weight, capacity = self._checked_sizes("", *amounts)
        self._set(weight=weight, capacity=capacity)
        self._whole_sizes()  # refuses sizes that would overflow

    @property
    def cost_step(self) -> float:
        return common_step(self.profit)

    def evaluate(self, solution: Solution) -> float:
        items = np.sort(indices("items", solution_field(solution, "items"), len(self.profit)))
        if len(twice := items[1:][items[1:] == items[:-1]]):
            raise InvalidSolution(f"item {self.label('item', twice[0])} is taken twice")
        self._check(items)
        return self._worth(items)

    def methods(self) -> Mapping[str, Method]:
        from problems.knapsack.search import solve

        return {"auto": solve, "compact": solve_compact}

    def describe(self) -> str:
        limits = (
            f"{'capacity' if r.name == 'weight' else r.name} {self.measure_of(r.name, r.capacity)}"
            for r in self._all_resources
        )
        return f"{self.name}: {len(self.profit)} items, {', '.join(limits)}"

    def headline(self, solution: Solution) -> str:
        taken, count = len(solution["items"]), len(self.profit)
        profit = self.evaluate(solution)
        return f"{taken} of {count} item{'s' * (count != 1)} taken, total profit {profit:.10g}"

    def report(self, solution: Solution) -> str:
        items = solution["items"]
        loads = [
            f"{each.name} {self.measure_of(each.name, exact_sum(each.weight[items]))} "
            f"for a capacity of {self.measure_of(each.name, each.capacity)}"
            for each in self._all_resources
        ]
        listed = (", " if self.names else " ").join(self.label("item", k) for k in items) or "none"
        return "\n".join([*loads, f"items: {listed}"])

    def tabulate(self, solution: Solution) -> Iterator[dict[str, Any]]:
        taken, resources = set(solution["items"]), self._all_resources
        for item, profit in enumerate(self.profit):
            row = {"item": self.label("item", item), "profit": profit}
            row |= {resource.name: resource.weight[item] for resource in resources}
            yield row | {"taken": int(item in taken)}

    def draw(self, solution: Solution, ax: "Axes") -> None:
        from problems.knapsack.plot import draw

        draw(self, solution["items"], ax)

    def name_counts(self) -> Mapping[str, int]:
        return {"item": len(self.profit)}

    def to_dict(self) -> dict[str, Any]:
        fields = super().to_dict()
        return {key: value for key, value in fields.items() if key != "resources" or value}

    @property
    def _all_resources(self) -> list[Resource]:
        """`weight`, and then the `resources` of the problems that have that field."""
        return [Resource("weight", self.weight, self.capacity), *getattr(self, "resources", ())]

    def _checked_sizes(self, place: str, weight: Any, capacity: Any) -> tuple[Floats, float]:
        weight = np.ones(len(self.profit)) if weight is None else weight
        weight = array(f"{place}weight", weight, self.profit.shape, least=0)
        return weight, number(f"{place}capacity", capacity, least=self._least_capacity)

    def _greatest_loss(self) -> float:
        """Return the most that negative terms can take off the profit of an optimal set."""
        return 0.0

    def _whole_sizes(self) -> tuple[Ints, int]:
        weight, capacity = scale_exactly("weight", self.weight, self.capacity)
        return weight, int(capacity)

    def _check(self, items: Ints) -> None:
        for each in self._all_resources:
            if not fits(each.weight[items], each.capacity):
                load = f"{float(exact_sum(each.weight[items])):.15g}"
                need = f"weigh {load}" if each.name == "weight" else f"need {load} of {each.name}"
                raise InvalidSolution(
                    f"the items {need}, more than the capacity of {each.capacity:.15g}"
                )

    def _worth(self, items: Ints) -> float:
        return math.fsum(self.profit[items].tolist())


@dataclass(frozen=True, eq=False)
class Knapsack(_Items):
    """Choose items of the greatest total profit that weigh at most the capacity.

    `resources` are further limits, each a dictionary with a `name`, a `weight` and a `capacity`.
    """

    _: KW_ONLY
    resources: Sequence[Any] = ()

    name: ClassVar = "knapsack"
    formats: ClassVar = {"pisinger": read_pisinger}
    tables: ClassVar = PLAIN
    options: ClassVar = (*_Items.options, resource_columns.OPTION)

    @classmethod
    def generator(cls) -> Callable[..., Problem]:
        from problems.knapsack.generator import generate

        return generate

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(resources=checked_resources(self, self.resources, self._checked_sizes, _COLUMNS))

    def compact_model(self) -> CompactModel:
        return compact.plain(self)


@dataclass(frozen=True, eq=False)
class PenalizedKnapsack(_Items):
    """A knapsack that pays the largest penalty among its items, or nothing if it is empty."""

    penalty: Floats = _LEFT_OUT

    name: ClassVar = "penalized-knapsack"
    tables: ClassVar = PENALIZED

    @classmethod
    def generator(cls) -> Callable[..., Problem]:
        from problems.knapsack.generator import generate_penalized

        return generate_penalized

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(penalty=array("penalty", self.penalty, self.profit.shape, least=0))

    @property
    def cost_step(self) -> float:
        return common_step(self.profit, self.penalty)

    def compact_model(self) -> CompactModel:
        return compact.penalized(self)

    def _greatest_loss(self) -> float:
        return float(self.penalty.max(initial=0))

    def _worth(self, items: Ints) -> float:
        return math.fsum([*self.profit[items].tolist(), -self.penalty[items].max(initial=0)])


@dataclass(frozen=True, eq=False)
class OpenEndKnapsack(_Items):
    """A knapsack whose last item may overflow it.

    The items before the last weigh at most the capacity less one. Items are in the order given.
    The last one taken earns its `last_profit`, if that is given, in place of its profit.
    """

    _: KW_ONLY
    last_profit: Floats | None = None

    name: ClassVar = "open-end-knapsack"
    tables: ClassVar = OPEN_END
    _least_capacity: ClassVar = 1

    @classmethod
    def generator(cls) -> Callable[..., Problem]:
        from problems.knapsack.generator import generate_open_end

        return generate_open_end

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.last_profit is not None:
            self._set(last_profit=array("last_profit", self.last_profit, self.profit.shape))

    @property
    def cost_step(self) -> float:
        return common_step(self.profit, self._as_last)

    def compact_model(self) -> CompactModel:
        return compact.open_end(self)

    @property
    def _as_last(self) -> Floats:
        return self.profit if self.last_profit is None else self.last_profit

    def _greatest_loss(self) -> float:
        return -float(self._as_last.min(initial=0))

    def _whole_sizes(self) -> tuple[Ints, int]:
        weight, room = scale_exactly("weight", self.weight, float(exact_sum(self.capacity) - 1))
        return weight, int(room) + 1

    def _check(self, items: Ints) -> None:
        if (load := exact_sum(self.weight[items[:-1]])) > exact_sum(self.capacity) - 1:
            raise InvalidSolution(
                f"the items before item {self.label('item', items[-1])} weigh {float(load):.15g}, "
                f"more than the capacity of {self.capacity:.15g} less one"
            )

    def _worth(self, items: Ints) -> float:
        return math.fsum([*self.profit[items[:-1]].tolist(), *self._as_last[items[-1:]].tolist()])


@dataclass(frozen=True, eq=False)
class MultipleChoiceKnapsack(_Items):
    """A knapsack that takes exactly one item of each group, or at most one if `optional`.

    `group` holds a whole number for each item, and items with the same number form a group.
    `resources` are those of a `Knapsack`.
    """

    group: Ints = _LEFT_OUT
    _: KW_ONLY
    optional: bool = False
    resources: Sequence[Any] = ()

    name: ClassVar = "multiple-choice-knapsack"
    tables: ClassVar = MULTIPLE_CHOICE
    options: ClassVar = (*Knapsack.options, Option("optional", bool, "a group may be left out"))

    @classmethod
    def generator(cls) -> Callable[..., Problem]:
        from problems.knapsack.generator import generate_multiple_choice

        return generate_multiple_choice

    def __post_init__(self) -> None:
        super().__post_init__()
        group = array("group", self.group, self.profit.shape, least=0, whole=True).astype(np.int64)
        group.flags.writeable = False
        self._set(group=group, optional=flag("optional", self.optional))
        self._set(resources=checked_resources(self, self.resources, self._checked_sizes, _COLUMNS))

    def compact_model(self) -> CompactModel:
        return compact.multiple_choice(self)

    def name_counts(self) -> Mapping[str, int]:
        return {**super().name_counts(), "group": int(self.group.max(initial=-1)) + 1}

    def _greatest_loss(self) -> float:
        return 0.0 if self.optional else -float(self.profit.clip(max=0).sum())

    def _check(self, items: Ints) -> None:
        super()._check(items)
        groups, counts = np.unique(self.group[items], return_counts=True)
        if (counts > 1).any():
            crowded = self.label("group", groups[counts.argmax()])
            raise InvalidSolution(f"group {crowded} has several items taken")
        if not self.optional and len(missed := np.setdiff1d(self.group, groups)):
            raise InvalidSolution(f"group {self.label('group', missed[0])} has no item taken")
