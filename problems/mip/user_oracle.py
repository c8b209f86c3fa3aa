"""Calling a `BlockPricer`, and saying what is wrong with a wrong answer."""

import math
import threading
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from functools import cached_property, lru_cache, partial
from numbers import Real
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from bnp import InputError
from bnp.scip.linear import Linear
from pricers.blocks.pointers import AGREEMENT, Pointer, compiled_pointer
from pricers.jit import Floats
from problems.mip.arrays import cleaned, entries, spans
from problems.mip.block_mip import BlockMIP
from problems.mip.block_pricer import BlockPricer
from problems.mip.oracles import NANOSECOND, NO_POINT, Answer, Caller, Pointers
from problems.mip.rivals import Rivals

# Nominal nanoseconds of a call, and for each variable that is not fixed: those of a knapsack table.
_COMPILED_WORK, _PYTHON_WORK, _CHECKING_WORK = (1e3, 1e2), (3e4, 1.5e3), (3e6, 1e4)
_FROM_PYTHON = 1e-4  # nominal seconds to check an answer
_MOST_SHOWN = 1_000  # numbers of an array, in an error
_ORIGINAL_DATA = threading.Lock()  # any thread may check a solution, or explain a fault

# Looking for a cheaper point takes longer than a quick function does. So after a block's first
# answers, which show most mistakes, it is done now and then.
_DOUBTED_FIRST, _DOUBTED_EVERY = 30, 16
_TRIED_LOSSES = 8  # variables of a block, outside the checking mode


class UserOracle:
    kind = "by your pricers"

    def __init__(self, pricer: BlockPricer, number: int, linear: Linear, rows: list[str]) -> None:
        self.pricer, self._place = pricer, f"pricers[{number}]"
        self._linear, self._integer, self._rows = linear, linear.integer, rows
        self._work = _COMPILED_WORK if is_jitted(pricer.function) else _PYTHON_WORK
        self._work = _CHECKING_WORK if pricer.check else self._work
        self._rivals, self._calls = Rivals(linear), 0

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Answer:
        self._calls += 1
        is_due = self._calls <= _DOUBTED_FIRST or self._calls % _DOUBTED_EVERY == 0
        return self._ask(cost, lower, upper, doubts=is_due)

    def examine(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        """Repeat a call of the compiled search, with the checks that it has no time for."""
        answer = self._ask(cost, lower, upper, doubts=True)
        if self.pricer.losses and answer.points:
            down, up = np.zeros((2, len(cost)))
            self._losses(cost, lower, upper, answer.points[0], down, up, tried=_TRIED_LOSSES)

    def _ask(self, cost: Floats, lower: Floats, upper: Floats, doubts: bool = False) -> Answer:
        lower, upper = np.maximum(lower, self._limits[0]), np.minimum(upper, self._limits[1])
        if (lower > upper).any():
            return NO_POINT
        call, point = (cost, lower, upper), np.zeros(len(cost))
        claimed = self._call(self.pricer.function, call, point)
        if fault := self._fault(claimed, call, point):
            raise self._error(fault, call, point)
        points = [] if claimed == math.inf else [cleaned(point.clip(lower, upper), self._integer)]
        value = float(cost @ points[0]) if points else math.inf
        if self.pricer.check:
            found = self._reference.solve(*(array.copy() for array in call)).points[:1]
            self._compare(value, call, points, found, "SCIP finds")
        elif doubts:
            earlier = self._rivals.earlier(*call)
            self._compare(value, call, points, earlier, "another of its answers fits and costs")
            start = points[0] if points else np.clip(0.0, lower, upper)
            nearby = self._rivals.nearby(*call, start)
            self._compare(value, call, points, nearby, "the block's constraints allow")
        for each in points:
            self._rivals.remember(each)
        work = NANOSECOND * (self._work[0] + self._work[1] * len(cost))
        return Answer([each + 0.0 for each in points], value, _FROM_PYTHON + work)

    def allows(self, values: Floats) -> bool:
        """Whether the function takes these values for a solution of the block."""
        values = cleaned(values, self._integer)
        room = np.where(self._integer, 0.0, AGREEMENT * abs(values).clip(min=1.0))
        lower = np.maximum(values - room, np.minimum(values, self._linear.lower))
        upper = np.minimum(values + room, np.maximum(values, self._linear.upper))
        return bool(self._ask(np.zeros(len(values)), lower, upper).points)

    def pointers(self, caller: Caller) -> Pointers:
        """Where there are threads, each gets a copy of the data: the function may write in it."""
        pricer, data, solve, losses = self.pricer, self.pricer.data, None, None
        with suppress(Exception):  # what cannot be copied is shared
            is_threaded = caller.is_assistant or caller.run.threads > 1
            data = caller.copy(data) if is_threaded and is_jitted(pricer.function) else data
        if is_jitted(pricer.function) and not pricer.check:
            solve = _pointer(pricer.function, data, 4)
            solve = solve or _pointer(_converting(pricer.function), data, 4)
            losses = _pointer(pricer.losses, data, 6)
        function = self._checked_in_place if pricer.check else partial(pricer.function, data)
        solve = solve or caller.through_python(function, 4)
        if pricer.losses and not losses:
            losses = caller.through_python(self._losses, 6)
        return Pointers(solve, losses, *self._work, is_checked=True)

    def slow_down(self, factor: float) -> None:
        """Note that calls take so many times longer than they were said to."""
        self._work = factor * self._work[0], factor * self._work[1]

    def explain(self, frame: Floats, raised: Exception | None) -> InputError:
        """Return or raise the error for the call on which the compiled search has given up."""
        if isinstance(raised, InputError) and str(raised).startswith(f"{self._place}: "):
            return raised
        cost, lower, upper = frame[: 3 * len(self._integer)].reshape(3, -1).copy()
        answer, call = self._ask(cost, lower, upper), (cost, lower, upper)
        self.examine(*call)
        if raised:  # though not a second time
            raise self._error(f"it raised {type(raised).__name__}: {raised}", call) from raised
        fault = f"it returned {answer.bound:g}, but another of its answers fits and costs less"
        return self._error(fault, call, *answer.points)

    def check_point(self, point: Floats) -> None:
        """Raise the error for an answer that breaks one of the block's constraints."""
        if fault := self._broken_row(point):
            raise InputError(f"{self._place}: {fault}\n  point = {_shown(point)}")

    @cached_property
    def _reference(self) -> BlockMIP:
        return BlockMIP(None, self._linear)

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        """The bounds that rows of one integer variable set, as for a task with only one agent."""
        linear, size = self._linear, len(self._integer)
        row, column, value = entries(linear.matrix)
        is_alone = (np.diff(linear.matrix.indptr)[row] == 1) & self._integer[column]
        row, column, value = row[is_alone], column[is_alone], value[is_alone]
        low, high = np.sort([linear.least[row] / value, linear.most[row] / value], axis=0)
        lower, upper = spans(column, low, size)[1], spans(column, high, size)[0]
        return np.ceil(lower - AGREEMENT) + 0.0, np.floor(upper + AGREEMENT)

    def _checked_in_place(self, cost: Floats, lower: Floats, upper: Floats, point: Floats) -> float:
        answer = self._ask(cost, lower, upper)
        point[:] = answer.points[0] if answer.points else 0.0
        return answer.bound

    def _losses(self, *arrays: Floats, tried: int = 0) -> float:
        """Call `losses`, and find the true ones of so many variables, or in checking, of all."""
        cost, lower, upper, point, down, up = arrays
        call = cost, lower, upper
        self._call(self.pricer.losses, call, point.copy(), down, up)
        if np.isnan(down).any() or np.isnan(up).any():
            raise self._error("its losses hold nan", call, point)
        variables = np.flatnonzero(self._integer & ((down > 0) | (up > 0)))
        if not self.pricer.check and len(variables) > tried:
            variables = variables[np.linspace(0, len(variables) - 1, tried).astype(int)]
        for variable in variables:
            below, above = upper.copy(), lower.copy()
            below[variable], above[variable] = point[variable] - 1, point[variable] + 1
            for side, loss, box in (("down", down, (lower, below)), ("up", up, (above, upper))):
                true = self._ask(cost, *box).bound - cost @ point
                if loss[variable] > true + _slack(cost, point):
                    fault = f"its losses put {side}[{variable}] at {loss[variable]:g}"
                    raise self._error(f"{fault}, but the loss is {true:g}", call, point)
        return 0.0

    def _call(self, function: Any, call: tuple[Floats, ...], *results: Floats) -> Any:
        try:
            with _ORIGINAL_DATA if is_jitted(function) else nullcontext():
                return function(self.pricer.data, *(array.copy() for array in call), *results)
        except Exception as error:
            raise self._error(f"it raised {type(error).__name__}: {error}", call) from error

    def _fault(self, claimed: Any, call: tuple[Floats, ...], point: Floats) -> str | None:
        cost, lower, upper = call
        if not isinstance(claimed, Real) or math.isnan(claimed):
            return f"it returned {claimed!r:.60}, not the cost of its point or math.inf"
        if claimed == math.inf:
            return None
        if claimed == -math.inf:
            return "it returned -inf; give the block's variables finite bounds"
        room = AGREEMENT * np.where(self._integer, 1.0, abs(point).clip(min=1.0))
        is_within = np.isfinite(point) & (lower - room <= point) & (point <= upper + room)
        for k in np.flatnonzero(~is_within).tolist():
            return f"it set {self._entry(k, point)}, outside [{lower[k]:g}, {upper[k]:g}]"
        for k in np.flatnonzero(self._integer & (abs(point - point.round()) > AGREEMENT)).tolist():
            return f"it set {self._entry(k, point)}, but that variable is an integer"
        if abs(float(claimed) - cost @ point) > _slack(cost, point):
            return f"it returned {claimed:.10g}, but its point costs {cost @ point:.10g}"
        return self._broken_row(cleaned(point, self._integer))

    def _broken_row(self, point: Floats) -> str | None:
        for row in np.flatnonzero(self._linear.broken_rows(point)):
            return (
                f"its point breaks the constraint {self._rows[row]!r}, which is the block's. "
                "If that is a linking row, list the block's own constraints in `decomposition`"
            )
        return None

    def _compare(
        self,
        value: float,
        call: tuple[Floats, ...],
        points: list[Floats],
        rivals: Iterable[Floats],
        source: str,
    ) -> None:
        """Refuse an answer that a rival beats. The function is asked if its rules forbid that."""
        for rival in rivals:
            cost = float(call[0] @ rival)
            if cost >= value - 10 * max(_slack(call[0], each) for each in [rival, *points]):
                continue
            if self.pricer.unstated_rules:
                fixed = call[0], rival, rival
                if self._call(self.pricer.function, fixed, np.zeros(len(rival))) == math.inf:
                    continue
            fault = f"it returned {value:.10g}, but {source} {cost:.10g}, at {_shown(rival)}"
            if not self.pricer.unstated_rules:
                fault += ". If it keeps rules that the model lacks, set unstated_rules=True"
            raise self._error(fault, call, *points)

    def _entry(self, variable: int, point: Floats) -> str:
        name = list(self.pricer.variables)[variable]
        return f"point[{variable}] ({name}) to {point[variable]:g}"

    def _error(self, fault: str, call: tuple[Floats, ...], *point: Floats) -> InputError:
        arrays = zip(("cost", "lower", "upper", "point"), (*call, *point), strict=False)
        shown = "".join(f"\n  {name} = {_shown(array)}" for name, array in arrays)
        return InputError(f"{self._place}: {fault}. The call had{shown}")


def _pointer(function: Any, data: Any, arrays: int) -> Pointer | None:
    """Whatever numba cannot take goes through Python, where its errors are reported."""
    with suppress(Exception):
        return compiled_pointer(function, data, arrays)
    return None


@lru_cache(maxsize=8)
def _converting(function: Any) -> Any:
    """Wrap a numba function whose signature is fixed, or whose result is no float64."""

    def converted(data: Any, cost: Floats, lower: Floats, upper: Floats, point: Floats) -> Any:
        return np.float64(function(data, cost, lower, upper, point))

    return numba.njit(converted)


def _slack(cost: Floats, point: Floats) -> float:
    return AGREEMENT * (1.0 + float(abs(cost) @ abs(point)))


def _shown(array: Floats) -> str:
    return f"{(array[:_MOST_SHOWN] + 0.0).tolist()}{' ...' * (len(array) > _MOST_SHOWN)}"
