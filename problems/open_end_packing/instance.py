"""Ordered open-end bin packing and its checker. A solution is `{"bins": [...]}`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bnp import CompactModel, InvalidSolution, Method, Problem, Solution
from bnp.inputs import Option, array, exact_sum, number, scale_exactly
from problems._leaders.formats import rectangle_formats
from problems._shared.bins import checked_bins, content_words, counted, report_alike
from problems.open_end_packing.tables import LAYOUT

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class OpenEndPacking(Problem):
    """Use the fewest bins, when the last item of each may overflow it.

    The items before the last weigh at most the capacity less one. Items are ordered by `time`, if
    it is given, and then by position.
    """

    weight: NDArray[np.float64]
    capacity: float
    time: NDArray[np.float64] | None = None
    _whole_weight: NDArray[np.int64] = field(init=False, repr=False)
    _whole_room: int = field(init=False, repr=False)
    _rank: NDArray[np.int64] = field(init=False, repr=False)

    name: ClassVar = "open-end-packing"
    formats: ClassVar = rectangle_formats("weight", "time", "capacity")
    options: ClassVar = (Option("capacity", float, "the capacity of a bin", like="weight"),)
    tables: ClassVar = LAYOUT

    def __post_init__(self) -> None:
        weight = array("weight", self.weight, (None,), least=0)
        capacity = number("capacity", self.capacity, least=1)
        time = None if self.time is None else array("time", self.time, weight.shape)
        whole, room = scale_exactly("weight", weight, float(exact_sum(capacity) - 1))
        order = np.arange(len(weight)) if time is None else np.argsort(time, kind="stable")
        self._set(weight=weight, capacity=capacity, time=time)
        self._set(_whole_weight=whole, _whole_room=int(room), _rank=np.argsort(order))

    @property
    def cost_step(self) -> float:
        return 1.0

    def evaluate(self, solution: Solution) -> float:
        bins = checked_bins(self, solution, np.ones(len(self.weight)))
        for position, items, _ in bins:
            last = items[self._rank[items].argmax()]
            if self._whole_weight[items].sum() - self._whole_weight[last] > self._whole_room:
                raise InvalidSolution(f"bin {position} is too full: {self._load(items.tolist())}")
        return len(bins)

    def methods(self) -> Mapping[str, Method]:
        from problems._leaders.methods import methods
        from problems.open_end_packing.ordering import in_leader_order

        return methods(lambda: in_leader_order(self))

    def compact_model(self) -> CompactModel:
        from problems._leaders.compact import compact_model
        from problems.open_end_packing.ordering import in_leader_order

        return compact_model(self.name, in_leader_order(self))

    def describe(self) -> str:
        capacity = self.measure_of("weight", self.capacity)
        return f"{self.name}: {len(self.weight)} items, capacity {capacity}"

    def headline(self, solution: Solution) -> str:
        return counted(len(solution["bins"]), "bin")

    def report(self, solution: Solution) -> str:
        def size(item: int) -> str:
            return self.measure_of("weight", self.weight[item])

        def content(items: list[int]) -> str:
            over = exact_sum(self.weight[items]) - exact_sum(self.capacity)
            rest = f"{self.measure_of('weight', abs(over))} {'over' if over > 0 else 'left'}"
            return f"bin: {content_words(self, items, size)}; {rest}"

        in_order = (sorted(items, key=self._rank.__getitem__) for items in solution["bins"])
        return report_alike(map(content, in_order), "bin")

    def tabulate(self, solution: Solution) -> Iterator[dict[str, Any]]:
        for place, items in enumerate(solution["bins"]):
            for item in sorted(items, key=self._rank.__getitem__):
                yield {"bin": place, "item": self.label("item", item), "weight": self.weight[item]}

    def draw(self, solution: Solution, ax: "Axes") -> float:
        from problems.open_end_packing.plot import draw

        return draw(self, solution, ax)

    @classmethod
    def generator(cls) -> Callable[..., Problem]:
        from problems.open_end_packing.generator import generate

        return generate

    def name_counts(self) -> Mapping[str, int]:
        return {"item": len(self.weight)}

    def _load(self, items: list[int]) -> str:
        *before, last = sorted(items, key=self._rank.__getitem__)
        load = float(exact_sum(self.weight[before]))
        return f"load {load:.15g} of {self.capacity:.15g} before item {self.label('item', last)}"
