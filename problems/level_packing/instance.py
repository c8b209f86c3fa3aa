"""Level strip packing and its checker. A solution is `{"bins": [...]}`, one list a level."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from bnp import CompactModel, InvalidSolution, Method, Problem, Solution
from bnp.inputs import Option, array, common_step, exact_sum, number, scale_exactly
from problems._leaders.formats import rectangle_formats
from problems.bins import checked_bins, report_bins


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
    options: ClassVar = (Option("strip_width", float, "replaces the strip's width in the file"),)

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
        for level, items, _ in checked_bins(solution, np.ones(len(self.width))):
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
        return f"{self.name}: {len(self.width)} items, strip width {self.strip_width:.15g}"

    def report(self, solution: Solution) -> str:
        def measure(items: list[int]) -> str:
            return f"height {self.height[items].max():.15g}, width {self._width_of(items)}"

        return report_bins(map(list, solution["bins"]), measure, "level")

    def _width_of(self, items: NDArray[np.int64] | list[int]) -> str:
        return f"{float(exact_sum(self.width[items])):.15g} of {self.strip_width:.15g}"

    def _obstacle(self) -> str | None:
        """Say why no solution exists, if so."""
        for item in np.flatnonzero(self.width > self.strip_width)[:1].tolist():
            return f"item {item} is wider than the strip: {self._width_of([item])}"
        return None
