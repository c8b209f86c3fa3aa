"""Level strip packing and its checker. A solution is `{"bins": [...]}`, one list a level."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bnp import CompactModel, InvalidSolution, Method, Problem, Solution
from bnp.inputs import Option, array, common_step, exact_sum, number, scale_exactly
from problems._leaders.formats import rectangle_formats
from problems._shared.bins import checked_bins, content_words, counted, report_alike
from problems.level_packing.tables import LAYOUT

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class LevelPacking(Problem):
    """Put rectangles side by side on levels of a strip, and use the least height in all.

    A level is as high as its tallest rectangle. Rectangles are neither turned nor piled up.
    """

    width: NDArray[np.float64]
    height: NDArray[np.float64]
    strip_width: float
    _whole_width: NDArray[np.int64] = field(init=False, repr=False)
    _whole_strip: int = field(init=False, repr=False)

    name: ClassVar = "level-packing"
    formats: ClassVar = rectangle_formats("width", "height", "strip_width")
    options: ClassVar = (Option("strip_width", float, "the width of the strip", like="width"),)
    tables: ClassVar = LAYOUT

    def __post_init__(self) -> None:
        width = array("width", self.width, (None,), least=0)
        height = array("height", self.height, width.shape, least=0)
        strip_width = number("strip_width", self.strip_width, least=0)
        whole, room = scale_exactly("width", width, strip_width)
        self._set(width=width, height=height, strip_width=strip_width)
        self._set(_whole_width=whole, _whole_strip=int(room))

    @property
    def cost_step(self) -> float:
        return common_step(self.height)

    def evaluate(self, solution: Solution) -> float:
        heights = []
        for level, items, _ in checked_bins(self, solution, np.ones(len(self.width))):
            if self._whole_width[items].sum() > self._whole_strip:
                raise InvalidSolution(f"level {level} is too wide: {self._width_of(items)}")
            heights.append(self.height[items].max())
        return math.fsum(heights)

    def methods(self) -> Mapping[str, Method]:
        from problems._leaders.methods import methods
        from problems.level_packing.ordering import in_leader_order

        return methods(lambda: in_leader_order(self), self._obstacle())

    def compact_model(self) -> CompactModel:
        from problems._leaders.compact import compact_model
        from problems.level_packing.ordering import in_leader_order

        return compact_model(self.name, in_leader_order(self))

    def describe(self) -> str:
        strip = self.measure_of("width", self.strip_width)
        return f"{self.name}: {len(self.width)} items, strip width {strip}"

    def headline(self, solution: Solution) -> str:
        levels = solution["bins"]
        height = exact_sum([self.height[list(items)].max() for items in levels])
        words = f"{counted(len(levels), 'level')}, {self.measure_of('height', height)} high"
        if not (area := float(height) * self.strip_width):
            return words
        return f"{words}, {max(0, 1 - self.width @ self.height / area):.1%} waste"

    def report(self, solution: Solution) -> str:
        def size(item: int) -> str:
            width = self.measure_of("width", self.width[item])
            return f"{width} by {self.measure_of('height', self.height[item])}"

        def level(items: list[int]) -> str:
            height = self.measure_of("height", self.height[items].max())
            left = self.measure_of(
                "width", exact_sum(self.strip_width) - exact_sum(self.width[items])
            )
            in_order = sorted(items, key=lambda k: (-self.height[k], -self.width[k], k))
            return f"level {height} high: {content_words(self, in_order, size)}; {left} left"

        return report_alike((level(list(items)) for items in solution["bins"]), "level")

    def tabulate(self, solution: Solution) -> Iterator[dict[str, Any]]:
        floor = Fraction()
        for level, items in enumerate(map(list, solution["bins"])):
            left = Fraction()
            for item in items:
                size = {"width": self.width[item], "height": self.height[item]}
                corner = {"x": float(left), "y": float(floor)}
                yield {"level": level, "item": self.label("item", item), **size, **corner}
                left += exact_sum(self.width[item])
            floor += exact_sum(self.height[items].max())

    def draw(self, solution: Solution, ax: "Axes") -> float:
        from problems.level_packing.plot import draw

        return draw(self, solution, ax)

    @classmethod
    def generator(cls) -> Callable[..., Problem]:
        from problems.level_packing.generator import generate

        return generate

    def name_counts(self) -> Mapping[str, int]:
        return {"item": len(self.width)}

    def _width_of(self, items: NDArray[np.int64] | list[int]) -> str:
        width = self.measure_of("width", exact_sum(self.width[items]))
        return f"{width} of {self.measure_of('width', self.strip_width)}"

    def _obstacle(self) -> str | None:
        """Say why no solution exists, if so."""
        for item in np.flatnonzero(self._whole_width > self._whole_strip)[:1].tolist():
            name = self.label("item", item)
            return f"item {name} is wider than the strip: {self._width_of([item])}"
        return None
