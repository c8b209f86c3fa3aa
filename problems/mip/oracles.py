"""What prices a block: for the tree from Python, and for the compiled search through pointers."""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from bnp import Run
from pricers.blocks.pointers import Pointer, compiled_pointer, python_pointer
from pricers.jit import Floats

NANOSECOND = 1e-9
_FROM_PYTHON = 2e-5  # nominal seconds around a kernel's call


class Answer(NamedTuple):
    points: list[Floats]
    """Solutions of the block, the best first."""
    bound: float
    """No solution within the bounds costs less."""
    work: float


NO_POINT = Answer([], math.inf, 0.0)


class Pointers(NamedTuple):
    """An oracle as one thread of the compiled search calls it. See `pricers.blocks.data.ORACLE`."""

    solve: Pointer
    losses: Pointer | None
    work: float
    work_per_variable: float
    is_checked: bool = False


class Oracle(Protocol):
    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Answer: ...


@dataclass(frozen=True, eq=False)
class CompiledOracle:
    """A kernel with the arguments of a `BlockPricer`'s function. Its answers are not checked.

    If it gives up, it may return a lower bound that is below the cost of its point.
    """

    kind: str
    """How `describe` says that it prices, as in "as knapsacks"."""
    function: Callable[..., float]
    data: Any
    """The kernel may write in it, as each thread gets a copy."""
    _: KW_ONLY
    work: float
    work_per_variable: float
    """Nominal nanoseconds of a call, and for each variable that is not fixed."""
    losses: Callable[..., float] | None = None
    """As `BlockPricer.losses`. It returns 0.0."""

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Answer:
        if (lower > upper).any():
            return NO_POINT
        point = np.zeros(len(cost))
        bound = self.function(self.data, cost.copy(), lower.copy(), upper.copy(), point)
        work = _FROM_PYTHON + NANOSECOND * (self.work + self.work_per_variable * len(cost))
        return Answer([point + 0.0] if bound < math.inf else [], bound, work)

    def pointers(self, run: Run) -> Pointers:
        data = deepcopy(self.data)

        def point_at(function: Callable[..., float], arrays: int) -> Pointer:
            pointer = compiled_pointer(function, data, arrays)
            return pointer or python_pointer(lambda *views: function(data, *views), arrays)

        losses = point_at(self.losses, 6) if self.losses else None
        return Pointers(point_at(self.function, 4), losses, self.work, self.work_per_variable)
