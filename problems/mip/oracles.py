"""What prices a block: for the tree from Python, and for the compiled search through pointers."""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol, runtime_checkable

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


class Caller:
    """One thread of the compiled search, as the oracles see it."""

    def __init__(self, run: Run, is_assistant: bool) -> None:
        self.run, self.is_assistant = run, is_assistant
        self.shared: dict[Any, Any] = {}
        """What its blocks have in common, such as scratch arrays."""
        self.raised: BaseException | None = None

    def copy(self, data: Any) -> Any:
        return deepcopy(data, self.shared)

    def through_python(self, function: Callable[..., Any], arrays: int) -> Pointer:
        """An exception cannot pass through the search, so it is kept in `raised`."""

        def guarded(*views: Floats) -> float:
            try:
                return float(function(*views))
            except BaseException as error:
                self.raised = error
                return math.nan

        return python_pointer(guarded, arrays)

    def pointer(self, function: Callable[..., Any], data: Any, arrays: int) -> Pointer:
        """Under NUMBA_DISABLE_JIT a kernel has no machine code, and is called through Python."""
        pointer = compiled_pointer(function, data, arrays)
        return pointer or self.through_python(partial(function, data), arrays)


class Oracle(Protocol):
    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Answer: ...


@runtime_checkable
class FastOracle(Oracle, Protocol):
    """One that the compiled search can call."""

    def pointers(self, caller: Caller) -> Pointers: ...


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

    def pointers(self, caller: Caller) -> Pointers:
        data = caller.copy(self.data)
        losses = caller.pointer(self.losses, data, 6) if self.losses else None
        solve = caller.pointer(self.function, data, 4)
        return Pointers(solve, losses, self.work, self.work_per_variable)
