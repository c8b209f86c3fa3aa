"""The loop of Boschetti and Maniezzo (2009), section 2.2."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from bnp.base import tolerances
from bnp.base.errors import InputError
from bnp.colgen.columns import Floats
from bnp.data.result import Solution
from bnp.data.run import Run
from bnp.inputs import array, whole
from bnp.lagrangean.planes import CuttingPlanes
from bnp.lagrangean.protocols import Relaxed, Update
from bnp.lagrangean.steps import Subgradient, Volume

_UPDATES: dict[str, Callable[[Run, Floats], Update]] = {
    "volume": Volume,
    "subgradient": Subgradient,
    "cutting-planes": CuttingPlanes,
}
_DIVERGED = 1e15  # multipliers grow without end when the relaxed rows cannot be met


@dataclass(frozen=True, kw_only=True)
class DualBound:
    """The best bound of an ascent, before rounding, and the multipliers that gave it."""

    bound: float
    multipliers: Floats


def solve_lagrangean(
    run: Run,
    subproblem: Callable[[Floats], Relaxed | None],
    multipliers: ArrayLike,
    *,
    repair: Callable[[Floats, Floats], Solution | None] | None = None,
    equalities: ArrayLike = False,
    update: str | Update = "volume",
    iterations: int | None = None,
) -> DualBound:
    """Raise a Lagrangean bound and repair the subproblem's solutions, until neither helps.

    Args:
        run: Receives the bounds and the solutions.
        subproblem: Solves the relaxation at some multipliers, or returns None to give up.
        multipliers: Where to start: one for each relaxed row.
        repair: Builds a solution from a point and the multipliers, or returns None.
        equalities: Which rows are equations, whose multipliers may be negative. One flag
            stands for all rows.
        update: "volume", "subgradient", "cutting-planes", or a rule of your own. The first and
            the third give the repair an average of the subproblem's points.
        iterations: The most subproblems to solve.
    """
    start = np.array(array("multipliers", multipliers, (None,)))
    if np.shape(equalities) not in ((), start.shape):
        raise InputError(f"equalities: expected one flag, or one for each of {len(start)} rows")
    least = np.where(equalities, -math.inf, np.zeros_like(start))
    if isinstance(update, str):
        if update not in _UPDATES:
            raise InputError(f"update: expected one of {', '.join(_UPDATES)}, found {update!r}")
        update = _UPDATES[update](run, least)
    current = np.maximum(least, start)
    best = DualBound(bound=-math.inf, multipliers=current)
    with run.part("lagrangean"):
        for _ in count() if iterations is None else range(whole("iterations", iterations)):
            if run.stopped or (relaxed := subproblem(current)) is None:
                break
            run.count(subproblems=1)
            relaxed = _checked(relaxed, len(current))
            if (bound := _safe_bound(relaxed, current)) > best.bound:
                best = DualBound(bound=bound, multipliers=current)
                run.prove(bound)
            if run.lower == run.upper:
                break
            following, point = update.step(current, relaxed)
            if repair is not None:
                with run.part("repair"):
                    if (solution := repair(point, current)) is not None:
                        run.offer(solution)
            if following is None or abs(following).max(initial=0) > _DIVERGED:
                break
            current = np.maximum(least, following)  # the bound holds only for these signs
    return best


def _checked(relaxed: Relaxed, rows: int) -> Relaxed:
    """Copy the arrays, since updates keep them and a subproblem may reuse its own."""
    violation = np.array(relaxed.violation, dtype=np.float64)
    if violation.shape != (rows,) or not np.isfinite(violation).all():
        raise InputError(f"violation: expected a finite number for each of {rows} relaxed rows")
    if not math.isfinite(relaxed.cost):
        raise InputError(f"cost: expected a finite number, found {relaxed.cost}")
    return replace(relaxed, violation=violation, point=np.array(relaxed.point, dtype=np.float64))


def _safe_bound(relaxed: Relaxed, multipliers: Floats) -> float:
    """No solution pays a positive penalty, so none costs less than the subproblem's minimum."""
    bound = relaxed.value(multipliers) if relaxed.bound is None else relaxed.bound
    size = abs(relaxed.cost) + float(abs(multipliers) @ (1 + abs(relaxed.violation)))
    return bound - tolerances.SUMMATION * size
